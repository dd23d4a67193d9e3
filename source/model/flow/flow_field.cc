#include "base/huge_pages.h"
#include "base/thresholds.h"
#include "element/cell_projection.h"
#include "mesh/polyhedra/polyhedra.h"
#include "model/flow/flow_field.h"

#include <cassert>
#include <numeric>

namespace leeward
{
  namespace
  {
    /// Relative to the fastest flow: what a formula of some hundred operations can be off by.
    constexpr double rounded_speed = 1e-13;

    /// A node's divergence sums the rounded speeds of a line, with weights that add up to this.
    constexpr double rounded_speeds_in_divergence = 4;

    /// If the velocity jumps on a face, what crosses is what the upwind side sends. Nodal samples
    /// differ only on a seam, and are averaged.
    double
    flux_across(const double here, const double there, const Sampling sampling)
    {
      return sampling == Sampling::nodal ? (here + there) / 2 :
                                           std::max(here, 0.) + std::min(there, 0.);
    }

    void
    drop_below(const double negligible, double *fluxes, const int count)
    {
      for (int i = 0; i < count; ++i)
        fluxes[i] = std::abs(fluxes[i]) < negligible ? 0 : fluxes[i];
    }

    /// The most that the sides of a hanging face differ at the nodes which they share.
    double
    jump_at_corners(const Element &element, const double *outward, const int n_fine_sides)
    {
      double largest = 0;
      for (int child = 0; child < n_fine_sides; ++child)
        {
          const int    corner = corner_node(element.rule.size, child);
          const double fine   = outward[(1 + child) * element.n_face_nodes + corner];
          largest             = std::max(largest, std::abs(outward[corner] + n_fine_sides * fine));
        }
      return largest;
    }

    double
    crossing_rate_of(const Mesh &mesh, const FlowField &field)
    {
      const Element &element = mesh.element;
      const double  *fluxes  = field.contravariant.data();
      double         rate    = 0;
      for (int cell = 0; cell < mesh.n_cells(); ++cell)
        for (int axis = 0; axis < element.dim; ++axis, fluxes += element.n_nodes)
          rate = std::max(rate, largest_magnitude(fluxes, element.n_nodes) / mesh.volume(cell) *
                                  mesh.geometry.relative_width(cell, axis));
      return mesh.communicator.max(rate);
    }

    /// See FlowField::uneven_sources.
    std::vector<double>
    uneven_part(const Element &element, std::vector<double> sources)
    {
      for (double *own = sources.data(); own < sources.data() + sources.size();
           own += element.n_nodes)
        {
          const double total = std::reduce(own, own + element.n_nodes);
          for (int node = 0; node < element.n_nodes; ++node)
            own[node] -= element.weights[node] * total;
          if (largest_magnitude(own, element.n_nodes) <= rounded_speed * std::abs(total))
            std::fill_n(own, element.n_nodes, 0.);
        }
      return largest_magnitude(sources.data(), sources.size()) > 0 ? sources :
                                                                     std::vector<double>();
    }

    /// Rounded nodes tilt a face, the more the smaller it is.
    double
    tilt_of_face(const Mesh &mesh, const Point &relative_widths, const int axis)
    {
      double tilt = 0;
      for (int along = 0; along < mesh.element.dim && !mesh.geometry.is_cartesian(); ++along)
        if (along != axis)
          tilt += threshold::rounded_node / mesh.element.rule.weights[0] / relative_widths[along];
      return tilt;
    }
  } // namespace

  FlowField::FlowField(const Mesh &mesh)
    : contravariant(
        zeros_on_huge_pages(std::size_t(mesh.n_cells()) * mesh.element.dim * mesh.element.n_nodes))
    , outward(zeros_on_huge_pages(mesh.n_sides() * mesh.element.n_face_nodes))
    , round_off(std::size_t(mesh.n_cells()) * mesh.element.dim)
  {
  }

  std::vector<double>
  FlowField::nodal_sources(const Mesh &mesh) const
  {
    std::vector<double> rates(sources.empty() ? 0 :
                                                std::size_t(mesh.n_cells()) * mesh.element.n_nodes);
    for (const NodeSource &source : sources)
      rates[std::size_t(source.cell) * mesh.element.n_nodes + source.node] += source.rate;
    return rates;
  }

  double
  largest_rate_of(const Mesh &mesh, const FlowSum &flow)
  {
    const std::size_t             n_nodes = mesh.element.n_nodes;
    double                        rate    = 0;
    std::array<double, max_nodes> fluxes;

    // Water passes a dry cell at once, and that must not shorten the steps.
    std::vector<CellWater> water;
    mesh.communicator.together([&] { water = mesh.water_at(mesh.time); });
    const auto volume_of = [&](const int cell) {
      return mesh.pores.volume(cell) /
             (!water.empty() && water[cell].saturation < least_drawn_saturation ?
                water[cell].saturation :
                1);
    };
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      for (int axis = 0; axis < mesh.element.dim; ++axis)
        {
          std::fill_n(fluxes.begin(), n_nodes, 0.);
          for (const FlowTerm &term : flow)
            {
              const double *first =
                &term.field->contravariant[(std::size_t(cell) * mesh.element.dim + axis) * n_nodes];
              for (std::size_t node = 0; node < n_nodes; ++node)
                fluxes[node] += term.weight * first[node];
            }
          for (int node = 0; node < mesh.element.n_nodes && !mesh.pores.is_even(); ++node)
            fluxes[node] = mesh.thickness.is_weightless(cell, node) ?
                             0 :
                             fluxes[node] / mesh.pores.density(cell, node);
          rate = std::max(rate, largest_magnitude(fluxes.data(), n_nodes) / volume_of(cell));
        }
    return mesh.communicator.max(rate);
  }

  FlowTotals
  flow_totals(const Element &element, const double *outward, const int n_faces)
  {
    FlowTotals totals;
    for (int face = 0; face < n_faces; ++face)
      for (const double weight : element.face_weights)
        {
          totals.net += weight * *outward;
          totals.gross += weight * std::abs(*outward++);
        }
    return totals;
  }

  void
  add_fitted_velocity(const Mesh   &mesh,
                      const int     cell,
                      const double *outward,
                      double       *contravariant)
  {
    // With z from the centre of the unit box, whose variance is 1/12, Gauss's theorem gives the
    // means of c and of z c + c z.
    const Element         &element  = mesh.element;
    const Eigen::Matrix3d &to_box   = mesh.polyhedra->boxes[cell].inverse_axes;
    Eigen::Vector3d        mean     = Eigen::Vector3d::Zero();
    Eigen::Matrix3d        gradient = Eigen::Matrix3d::Zero();
    for (int face = 0; face < mesh.n_faces(cell); ++face)
      for (int k = 0; k < element.n_face_nodes; ++k)
        if (const double rate = element.face_weights[k] * *outward++; rate != 0)
          {
            const Eigen::Vector3d z = to_box * mesh.polyhedra->facet_node(cell, face, k).offset;
            mean += rate * z;
            gradient += rate * (6 * z * z.transpose() - Eigen::Matrix3d::Identity() / 2);
          }
    for (int node = 0; node < element.n_nodes; ++node)
      {
        const Eigen::Vector3d velocity = mean + gradient * mesh.polyhedra->unit_offset_of(node);
        for (int axis = 0; axis < element.dim; ++axis)
          contravariant[axis * element.n_nodes + node] += velocity[axis];
      }
  }

  void
  drop_round_off(const Mesh &mesh, FlowField &field)
  {
    const Element &element = mesh.element;
    const double   of_speed =
      rounded_speed + threshold::rounded_position * mesh.geometry.remoteness();
    field.crossing_rate = crossing_rate_of(mesh, field);

    // Where sources and sinks cancel, as recharge and storage can, their round-off is all that
    // flows.
    std::vector<double> gross(field.sources.empty() ? 0 : mesh.n_cells());
    for (const NodeSource &source : field.sources)
      gross[source.cell] += std::abs(source.rate);

    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      {
        Point widths = {};
        for (int axis = 0; axis < element.dim; ++axis)
          widths[axis] = mesh.geometry.relative_width(cell, axis);
        for (int axis = 0; axis < element.dim; ++axis)
          {
            const std::size_t row        = std::size_t(cell) * element.dim + axis;
            const double      fastest    = field.crossing_rate * mesh.volume(cell) / widths[axis];
            const double      negligible = field.round_off[row] +=
              (of_speed + tilt_of_face(mesh, widths, axis)) * fastest +
              (gross.empty() ? 0 : rounded_speed * gross[cell]);
            drop_below(negligible, &field.contravariant[row * element.n_nodes], element.n_nodes);
            if (!mesh.is_polyhedral())
              drop_below(negligible, &field.outward[2 * row * element.n_face_nodes],
                         2 * element.n_face_nodes);
          }
        if (mesh.is_polyhedral())
          drop_below(
            largest_magnitude(&field.round_off[std::size_t(cell) * element.dim], element.dim),
            &field.outward[mesh.side(cell, 0) * element.n_face_nodes],
            mesh.n_faces(cell) * element.n_face_nodes);
      }
  }

  void
  join_at_faces(const Mesh              &mesh,
                const std::vector<bool> &is_wall,
                const Sampling           sampling,
                FlowField               &field)
  {
    assert(static_cast<int>(is_wall.size()) >= mesh.n_parts());
    const Element &element = mesh.element;
    const int      n       = element.n_face_nodes;
    const auto     on_face = [&](const int cell, const int face) {
      return &field.outward[mesh.side(cell, face) * n];
    };

    std::vector<double> own;
    for (const auto &[cell, face] : mesh.remote_faces)
      own.insert(own.end(), on_face(cell, face), on_face(cell, face) + n);
    std::vector<double> remote = mesh.exchange(own, n);

    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      for (int face = 0; face < mesh.n_faces(cell); ++face)
        if (const Neighbor &other = mesh.across(cell, face);
            other.is_boundary() && is_wall[other.index])
          std::fill_n(on_face(cell, face), n, 0.);
        else if (other.is_remote() ||
                 (other.is_local() &&
                  std::pair(cell, face) < std::pair<int, int>(other.index, other.face)))
          {
            assert(other.is_remote() || mesh.across(other.index, other.face).index == cell);
            double *ours   = on_face(cell, face);
            double *theirs = other.is_local() ? on_face(other.index, other.face) :
                                                &remote[std::size_t(other.index) * n];
            for (int k = 0; k < n; ++k)
              {
                double &match = theirs[element.node_across(other.orientation, k)];
                ours[k]       = flux_across(ours[k], -match, sampling);
                match         = -ours[k];
              }
          }
  }

  bool
  join_at_hanging_faces(const Mesh &mesh, const Sampling sampling, FlowField &field)
  {
    if (!mesh.hanging.exist)
      return false;
    const Element &element = mesh.element;
    const int      n       = element.n_face_nodes;
    const int      n_sides = mesh.hanging.n_sides;
    const auto     on_face = [&](const HangingFace::Side &side) {
      return &field.outward[(std::size_t(side.cell) * element.n_faces() + side.face) * n];
    };
    const std::vector<double> all =
      mesh.hanging.gather(n, [&](const HangingFace::Side &side, double *values) {
        for (int k = 0; k < n; ++k)
          values[element.node_across(side.orientation, k)] = on_face(side)[k];
      });

    bool has_jump = false;
    for (int index = 0; index < mesh.hanging.size(); ++index)
      {
        const double    *fluxes = &all[std::size_t(index) * n_sides * n];
        const FlowTotals coarse = flow_totals(element, fluxes, 1);
        const FlowTotals fine   = flow_totals(element, fluxes + n, n_sides - 1);
        const double     agreed = flux_across(coarse.net, -fine.net, sampling);
        mesh.hanging.for_each_local_side(
          index, [&](const HangingFace::Side &side, const std::size_t place) {
            // In proportion to the fluxes, so that a node keeps its direction, or stays at rest.
            const bool is_coarse    = place % n_sides == 0;
            const auto [net, gross] = is_coarse ? coarse : fine;
            const double missing    = (is_coarse ? agreed : -agreed) - net;
            for (double *flux = on_face(side); flux < on_face(side) + n; ++flux)
              *flux += gross > 0 ? missing * (std::abs(*flux) / gross) :
                                   missing / (is_coarse ? 1 : n_sides - 1);
            if (is_coarse && !has_jump)
              has_jump =
                jump_at_corners(element, fluxes, n_sides - 1) >
                n_sides * field.round_off[std::size_t(side.cell) * element.dim + side.face / 2];
          });
      }
    return mesh.communicator.any(has_jump);
  }

  void
  measure_divergence(const Mesh &mesh, FlowField &field)
  {
    const Element                &element = mesh.element;
    std::array<double, max_nodes> divergence;
    bool                          is_found    = false;
    double                        imbalance   = 0;
    const std::vector<double>     all_sources = field.nodal_sources(mesh);
    for (int cell = 0; cell < mesh.n_cells() && !is_found; ++cell)
      {
        const double *outward = &field.outward[mesh.side(cell, 0) * element.n_face_nodes];
        const double *sources =
          all_sources.empty() ? nullptr : &all_sources[std::size_t(cell) * element.n_nodes];
        auto [net, gross] = flow_totals(element, outward, mesh.n_faces(cell));
        for (int node = 0; node < element.n_nodes && sources != nullptr; ++node)
          {
            net -= sources[node];
            gross += std::abs(sources[node]);
          }

        // The terms of a polyhedron keep constants whenever the cell is balanced as a whole.
        const double *round_off = &field.round_off[std::size_t(cell) * element.dim];
        if (mesh.is_polyhedral())
          is_found = std::abs(net) > mesh.n_faces(cell) * rounded_speeds_in_divergence *
                                       largest_magnitude(round_off, element.dim);
        else
          {
            compute_divergence(
              element, &field.contravariant[std::size_t(cell) * element.dim * element.n_nodes],
              outward, divergence.data(), sources);
            is_found = largest_magnitude(divergence.data(), element.n_nodes) >
                       rounded_speeds_in_divergence *
                         std::accumulate(round_off, round_off + element.dim, 0.) /
                         element.rule.weights[0];
          }
        if (gross > 0)
          imbalance = std::max(imbalance, 2 * std::abs(net) / gross);
      }
    if (mesh.is_polyhedral())
      field.uneven_sources = uneven_part(element, all_sources);
    field.has_divergence = mesh.communicator.any(is_found);
    field.imbalance      = field.has_divergence ?
                             0 :
                             std::min(mesh.communicator.max(imbalance), threshold::forgiven_imbalance);
  }
} // namespace leeward
