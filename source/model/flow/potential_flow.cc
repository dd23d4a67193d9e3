#include "mesh/metric_terms.h"
#include "mesh/polyhedra/polyhedra.h"
#include "model/flow/potential_flow.h"

#include <numeric>

namespace leeward
{
  namespace
  {
    /// A potential flow on skewed cells is iterated until its error has this part of its energy.
    constexpr double rotational_energy = 1e-8;

    /// Conjugate gradients need some 10 on split triangles, and more as their angles shrink.
    constexpr int most_energy_steps = 200;

    double
    mean_area_factor(const Mesh &mesh, const int cell, const int face)
    {
      double mean = 0;
      for (int k = 0; k < mesh.element.n_face_nodes; ++k)
        mean += mesh.element.face_weights[k] *
                mesh.thickness.area_factor(cell, face / 2, mesh.element.face_node(face, k));
      return mean;
    }

    /// The middle of a facet, from the centre of its cell, and its outer normal times its real
    /// area.
    Polyhedra::FacetNode
    whole_facet(const Mesh &mesh, const int cell, const int face)
    {
      Polyhedra::FacetNode whole = {Eigen::Vector3d::Zero(), Eigen::Vector3d::Zero()};
      double               size  = 0;
      for (int k = 0; k < mesh.element.n_face_nodes; ++k)
        {
          const auto [offset, area] = mesh.polyhedra->facet_node(cell, face, k);
          whole.offset += area.norm() * offset;
          whole.area += mesh.thickness.of_cell(cell) * area;
          size += area.norm();
        }
      whole.offset /= size > 0 ? size : 1;
      return whole;
    }

    /// Half the width of the equivalent box across a facet, over the facet's area.
    double
    resistance_of_facet(const Mesh &mesh, const int cell, const Eigen::Vector3d &area)
    {
      return area.isZero(0) ? infinity :
                              (mesh.polyhedra->boxes[cell].axes.transpose() * area).norm() /
                                area.squaredNorm() / 2;
    }

    /// The energy of a polyhedron is that of its mean velocity, plus that of the flows which the
    /// mean does not explain. So it is exact for a uniform flow.
    std::vector<double>
    drops_in_polyhedra(const Mesh                              &mesh,
                       const std::vector<Polyhedra::FacetNode> &facets,
                       const std::vector<double>               &flows)
    {
      std::vector<double> drops(flows.size());
      for (int cell = 0; cell < mesh.n_cells(); ++cell)
        {
          const std::size_t first  = mesh.side(cell, 0);
          const std::size_t end    = first + mesh.n_faces(cell);
          const double      volume = mesh.volume(cell) * mesh.thickness.of_cell(cell);
          Eigen::Vector3d   mean   = Eigen::Vector3d::Zero();
          for (std::size_t i = first; i < end; ++i)
            mean += flows[i] / volume * facets[i].offset;
          Eigen::Vector3d gradient = mean;
          for (std::size_t i = first; i < end; ++i)
            if (const Eigen::Vector3d &area = facets[i].area; !area.isZero(0))
              {
                drops[i] = resistance_of_facet(mesh, cell, area) * (flows[i] - mean.dot(area));
                gradient -= drops[i] / volume * area;
              }
          for (std::size_t i = first; i < end; ++i)
            drops[i] += gradient.dot(facets[i].offset);
        }
      return drops;
    }
  } // namespace

  PotentialFlow::PotentialFlow(const Mesh                &mesh,
                               const Bodies              &bodies,
                               const std::vector<double> &areas,
                               std::vector<bool>          open_faces)
    : mesh(mesh)
    , is_open(std::move(open_faces))
  {
    // Two half cells in a row, each with the resistance of half its length over its area. The
    // boundary has a potential of its own, and no resistance.
    const auto resistance = [&](const int cell, const int face) {
      if (mesh.is_polyhedral())
        return resistance_of_facet(mesh, cell, whole_facet(mesh, cell, face).area);
      const double thickness = mesh.thickness.is_unit ? 1 : mean_area_factor(mesh, cell, face);
      const double area      = areas[mesh.side(cell, face)];
      return area > 0 ? thickness * mesh.volume(cell) / area / area / 2 : infinity;
    };
    std::vector<double> resistances;
    resistances.reserve(mesh.n_sides());
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      for (int face = 0; face < mesh.n_faces(cell); ++face)
        resistances.push_back(resistance(cell, face));
    conductances = mesh.values_across(resistances);
    for (std::size_t i = 0; i < conductances.size(); ++i)
      conductances[i] = 1 / (conductances[i] + (is_open[i] ? 0 : resistances[i]));

    const HangingFaces       &hanging = mesh.hanging;
    const std::vector<double> of_sides =
      hanging.gather(2, [&](const HangingFace::Side &side, double *area_and_resistance) {
        area_and_resistance[0] = areas[mesh.side(side.cell, side.face)];
        area_and_resistance[1] = resistance(side.cell, side.face);
      });
    for (std::size_t first = 0; first < of_sides.size(); first += 2 * hanging.n_sides)
      {
        double fine_area = 0;
        for (int side = 1; side < hanging.n_sides; ++side)
          fine_area += of_sides[first + 2 * side];
        double total = 0;
        for (int side = 0; side < hanging.n_sides; ++side)
          total += std::pow(hanging_shares.emplace_back(
                              side == 0 ? 1 : -of_sides[first + 2 * side] / fine_area),
                            2) *
                   of_sides[first + 2 * side + 1];
        hanging_conductances.push_back(1 / total);
      }
    laplacian.emplace(conductances_of_cells(bodies));
  }

  SparseMatrix
  PotentialFlow::conductances_of_cells(const Bodies &bodies) const
  {
    const RowNumbers numbers(mesh.n_cells(), mesh.communicator);
    MatrixBuilder    matrix(numbers);
    const auto       tie = [&](const int cell, const double other, const double rate) {
      matrix.add(numbers.global(cell), numbers.global(cell), rate);
      matrix.add(numbers.global(cell), static_cast<int>(other), -rate);
    };
    std::vector<double> rows;
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      rows.insert(rows.end(), mesh.n_faces(cell), numbers.global(cell));
    rows = mesh.values_across(rows);
    std::vector<double> has_opening(bodies.first_cells.size());
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      for (int face = 0; face < mesh.n_faces(cell); ++face)
        has_opening[bodies.body_of_cell[cell]] += is_open[mesh.side(cell, face)] ? 1 : 0;
    mesh.communicator.reduce(has_opening, MPI_MAX);
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      for (int face = 0; face < mesh.n_faces(cell); ++face)
        {
          const std::size_t i = mesh.side(cell, face);
          if (rows[i] != numbers.global(cell))
            tie(cell, rows[i], conductances[i]);

          // Grounding one cell of a closed body makes the matrix regular. Nothing flows to the
          // ground.
          const int body = bodies.body_of_cell[cell];
          if (is_open[i] || (has_opening[body] == 0 && static_cast<double>(mesh.global_index(
                                                         cell)) == bodies.first_cells[body]))
            matrix.add(numbers.global(cell), numbers.global(cell), conductances[i]);
        }

    // The energy of a hanging face is its conductance times the square of the drop across it.
    const HangingFaces       &hanging  = mesh.hanging;
    const std::vector<double> of_sides = hanging.gather(
      1, [&](const HangingFace::Side &side, double *row) { *row = numbers.global(side.cell); });
    for (int index = 0; index < hanging.size(); ++index)
      hanging.for_each_local_side(index, [&](const HangingFace::Side &side, const std::size_t own) {
        for (std::size_t first = std::size_t(index) * hanging.n_sides, other = first;
             other < first + hanging.n_sides; ++other)
          if (other != own)
            tie(side.cell, of_sides[other],
                -hanging_conductances[index] * hanging_shares[own] * hanging_shares[other]);
      });
    return std::move(matrix).finish();
  }

  std::vector<double>
  PotentialFlow::driven_by(const std::vector<double> &on_sides) const
  {

    std::vector<double> flows = mesh.values_across(on_sides);

    for (std::size_t i = 0; i < flows.size(); ++i)
      flows[i] = conductances[i] * (on_sides[i] - (is_open[i] ? 0 : flows[i]));

    const HangingFaces       &hanging = mesh.hanging;
    const std::vector<double> potentials =
      hanging.gather(1, [&](const HangingFace::Side &side, double *potential) {
        *potential = on_sides[mesh.side(side.cell, side.face)];
      });
    for (int index = 0; index < hanging.size(); ++index)
      {
        const std::size_t first = std::size_t(index) * hanging.n_sides;
        double            drop  = 0;
        for (std::size_t fine = first + 1; fine < first + hanging.n_sides; ++fine)
          drop += hanging_shares[fine] * (potentials[fine] - potentials[first]);
        hanging.for_each_local_side(index,
                                    [&](const HangingFace::Side &side, const std::size_t place) {
                                      flows[mesh.side(side.cell, side.face)] =
                                        hanging_shares[place] * hanging_conductances[index] * drop;
                                    });
      }
    return flows;
  }

  std::vector<double>
  PotentialFlow::with_outflows(const std::vector<double> &outflows, const double tolerance) const
  {
    std::vector<double> on_sides;
    on_sides.reserve(conductances.size());
    const std::vector<double> potentials = laplacian->solve(outflows, tolerance);
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      on_sides.insert(on_sides.end(), mesh.n_faces(cell), potentials[cell]);
    return driven_by(on_sides);
  }

  std::vector<double>
  PotentialFlow::circulation_by(const std::vector<double> &on_sides) const
  {
    std::vector<double> flows = driven_by(on_sides);
    std::vector<double> missing(mesh.n_cells());
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      for (int face = 0; face < mesh.n_faces(cell); ++face)
        missing[cell] -= flows[mesh.side(cell, face)];
    const std::vector<double> balancing = with_outflows(missing, projection_pass);
    std::transform(flows.begin(), flows.end(), balancing.begin(), flows.begin(), std::plus<>());
    return flows;
  }

  /// The energy is summed over the corners, each with the flows of its own faces. That is exact for
  /// a uniform flow on any quadrilateral (Wheeler and Yotov, SIAM J. Numer. Anal. 44, 2006).
  std::vector<double>
  PotentialFlow::resistance_matrices() const
  {
    const Element      &element = mesh.element;
    const int           dim     = element.dim;
    const int           n       = element.n_nodes;
    std::vector<double> matrices(conductances.size() * element.n_faces());
    std::vector<double> tangents(dim * dim * n);
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      {
        mesh.geometry.tangents(cell, tangents.data());
        std::array<double, 6> scales = {};
        for (int face = 0; face < element.n_faces(); ++face)
          if (const double thickness = mean_area_factor(mesh, cell, face); thickness > 0)
            scales[face] = (face % 2 == 0 ? -1 : 1) / std::sqrt(thickness);
        for (int corner = 0; corner < 1 << dim; ++corner)
          {
            const int    node   = corner_node(element.rule.size, corner);
            const double weight = std::ldexp(1 / jacobian(dim, tangents.data(), n, node), -dim);
            for (int a = 0; a < dim; ++a)
              for (int b = 0; b < dim; ++b)
                for (int component = 0; component < dim; ++component)
                  {
                    const int row    = 2 * a + (corner >> a & 1);
                    const int column = 2 * b + (corner >> b & 1);
                    matrices[(std::size_t(cell) * element.n_faces() + row) * element.n_faces() +
                             column] += weight * scales[row] * scales[column] *
                                        tangents[(a * dim + component) * n + node] *
                                        tangents[(b * dim + component) * n + node];
                  }
          }
      }
    return matrices;
  }

  /// By conjugate gradients among the flows without net outflow, with the network as
  /// preconditioner.
  void
  PotentialFlow::remove_rotation(std::vector<double> &flows) const
  {
    if (mesh.geometry.is_cartesian())
      return;
    const std::size_t         n_faces = mesh.element.n_faces();
    const std::vector<double> matrices =
      mesh.is_polyhedral() ? std::vector<double>() : resistance_matrices();
    std::vector<Polyhedra::FacetNode> facets;
    for (int cell = 0; cell < mesh.n_cells() && mesh.is_polyhedral(); ++cell)
      for (int face = 0; face < mesh.n_faces(cell); ++face)
        facets.push_back(whole_facet(mesh, cell, face));
    const auto drops_of = [&](const std::vector<double> &some) {
      if (mesh.is_polyhedral())
        return drops_in_polyhedra(mesh, facets, some);
      std::vector<double> drops(some.size());
      for (std::size_t i = 0; i < drops.size(); ++i)
        drops[i] = std::inner_product(&matrices[i * n_faces], &matrices[i * n_faces] + n_faces,
                                      &some[i - i % n_faces], 0.);
      return drops;
    };
    const auto product = [&](const std::vector<double> &a, const std::vector<double> &b) {
      return mesh.communicator.sum(std::inner_product(a.begin(), a.end(), b.begin(), 0.));
    };

    std::vector<double> drops = drops_of(flows);
    std::vector<double> direction(flows.size());
    const double        energy   = product(drops, flows);
    double              previous = infinity;
    for (int step = 0; step < most_energy_steps; ++step)
      {
        const std::vector<double> eddies = circulation_by(drops);
        const double              excess = product(drops, eddies);
        if (!(excess > rotational_energy * energy))
          return;
        for (std::size_t i = 0; i < flows.size(); ++i)
          direction[i] = excess / previous * direction[i] - eddies[i];
        const std::vector<double> change = drops_of(direction);
        const double              length = excess / product(change, direction);
        for (std::size_t i = 0; i < flows.size(); ++i)
          {
            flows[i] += length * direction[i];
            drops[i] += length * change[i];
          }
        previous = excess;
      }
  }
} // namespace leeward
