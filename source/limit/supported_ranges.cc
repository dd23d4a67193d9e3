#include "base/thresholds.h"
#include "limit/smooth_margin.h"
#include "limit/supported_ranges.h"

namespace leeward
{
  namespace
  {
    /// What weak faces bring adds up lap after lap in an eddy. After so many passes, all faces
    /// count in full, which ends that.
    constexpr int most_weighted_passes = 1000;

    /// The ranges are complete when none grows by this much of the solution's range.
    constexpr double negligible_growth = 1e-7;

    /// A faster reaction, as beta dt, counts as this one. The step would not resolve its decay.
    constexpr double most_fading = 1;

    Range
    only(const double value)
    {
      return {value, value};
    }

    class RangeSupport
    {
    public:
      RangeSupport(const StepSystem &system,
                   const StepData   &step,
                   CellDataOfStep   &all_data,
                   const double     *unknowns)
        : system(system)
        , mesh(system.mesh())

        , per_face(2 * system.n_time_nodes())
        , starts(mesh.n_cells())
        , beyond(mesh.n_cells(), Range{0, 0})
        , fadings(std::size_t(mesh.n_cells()) * system.n_time_nodes(), 1.)
        , on_faces(mesh.n_sides())
        , strengths(on_faces.size())
      {
        for (int cell = 0; cell < mesh.n_cells(); ++cell)
          read_faces(cell, unknowns,
                     system.laws == nullptr ?
                       LawValues() :
                       mean_slopes(all_data.of_cell(cell), unknowns + system.index(cell)));
        const auto add_given = [&](const int time_node, const int cell, const int face, int,
                                   const double value) {
          on_faces[mesh.side(cell, face)][time_node].include(value);
        };
        step.forcing.inflow.for_each_used(system, add_given);
        if (step.forcing.fixed)
          step.forcing.fixed->for_each_used(system, add_given);
      }

      /// One pass over the cells, forward or backward. Returns the largest growth. Collective.
      double
      grow(const bool is_backward, const bool is_weighted)
      {
        std::vector<double> remote(mesh.remote_faces.size() * per_face);
        for (std::size_t i = 0; i < mesh.remote_faces.size(); ++i)
          write_offer(mesh.remote_faces[i].cell, mesh.remote_faces[i].face, &remote[i * per_face]);
        remote = mesh.exchange(remote, per_face);
        const std::vector<double> on_sides =
          mesh.hanging.gather(per_face, [&](const HangingFace::Side &side, double *offer) {
            write_offer(side.cell, side.face, offer);
          });

        double growth = 0;
        for (int count = 0; count < mesh.n_cells(); ++count)
          {
            const int cell = is_backward ? mesh.n_cells() - 1 - count : count;

            // As in finite volumes, the faces' shares add up, but not beyond the furthest offer.
            Range furthest = {0, 0};
            Range sum      = {0, 0};
            for (int face = 0; face < mesh.n_faces(cell); ++face)
              if (const double strength = strengths[mesh.side(cell, face)]; strength > 0)
                {
                  const Range  offered = offered_through(cell, face, remote, on_sides);
                  const double share   = is_weighted ? strength : 1;
                  furthest.include(offered);
                  sum = {sum.lower + share * offered.lower, sum.upper + share * offered.upper};
                }
            const Range before = beyond[cell];
            beyond[cell].include(
              Range{std::max(sum.lower, furthest.lower), std::min(sum.upper, furthest.upper)});
            growth = std::max(growth, excess_over(before, beyond[cell]));
          }
        return mesh.communicator.max(growth);
      }

      Range
      range(const int cell, const int time_node) const
      {
        const Range &start = starts[cell][time_node];
        const double left  = fadings[std::size_t(cell) * system.n_time_nodes() + time_node];
        return {start.lower + left * beyond[cell].lower, start.upper + left * beyond[cell].upper};
      }

      const StepSystem &system;
      const Mesh       &mesh;

      const int per_face;

      /// By cell: the range that its own data give, and how far it has grown on each side.
      std::vector<RangeByTimeNode> starts;
      std::vector<Range>           beyond;

      /// By cell and time node, the share of that growth which the reaction leaves.
      std::vector<double> fadings;

    private:
      /// Of the laws, over the values and the data of a cell. Where the flux is flat, the flow
      /// carries no change, and even a weak diffusion decides the values.
      LawValues
      mean_slopes(const CellData &data, const double *own) const
      {
        Range values = data.range();
        for (int i = 0; i < system.unknowns_per_cell(); ++i)
          values.include(own[i]);
        const Places middle = {data.cell, mesh.element.n_nodes / 2};
        LawValues    slopes = system.laws->at(values.upper, middle);
        const double width  = values.upper - values.lower;
        if (width > negligible_growth * system.laws->typical_value())
          {
            const LawValues lowest = system.laws->at(values.lower, middle);
            slopes.storage_slope   = std::max((slopes.storage - lowest.storage) / width, 0.);
            slopes.flux_slope      = std::max((slopes.flux - lowest.flux) / width, 0.);
          }
        return slopes;
      }

      /// An inflow sets the values on its face at any step, so it competes only with other inflows.
      /// Diffusion competes with those and with the storage, but not with diffusion through the
      /// other faces: in a stack of thin cells, that only links cells that wait for the same value.
      void
      read_faces(const int cell, const double *unknowns, const LawValues &slopes)
      {
        const Element &element = mesh.element;
        exchanges.assign(mesh.n_faces(cell), 0.);
        inflows.assign(exchanges.size(), 0.);

        // A facet offers all values of its cell, since no node lies on it.
        RangeByTimeNode of_cell;
        for (int i = 0; i < system.unknowns_per_cell() && mesh.is_polyhedral(); ++i)
          of_cell[i / element.n_nodes].include(unknowns[system.index(cell) + i]);
        double inflow = 0;
        for (int face = 0; face < mesh.n_faces(cell); inflow += inflows[face++])
          for (int time_node = 0; time_node < system.n_time_nodes(); ++time_node)
            {
              if (system.diffusion != nullptr)
                exchanges[face] += system.time_rule.weights[time_node] *
                                   system.diffusion->exchange_through(time_node, cell, face);
              for (int k = 0; k < element.n_face_nodes; ++k)
                {
                  inflows[face] -=
                    slopes.flux_slope * std::min(system.face_flux(time_node, cell, face, k), 0.);
                  if (!mesh.across(cell, face).is_boundary())
                    on_faces[mesh.side(cell, face)][time_node].include(
                      mesh.is_polyhedral() ?
                        of_cell[time_node] :
                        only(unknowns[system.index(cell, time_node, element.face_node(face, k))]));
                }
            }
        const double renewed =
          inflow + slopes.storage_slope * system.inverse_dt * system.flow.old_pores().volume(cell);
        const auto share = [](const double part, const double all) {
          return part > 0 ? part / all : 0;
        };
        for (int face = 0; face < mesh.n_faces(cell); ++face)
          strengths[mesh.side(cell, face)] = std::min(
            threshold::weakest_full_face * (share(inflows[face], inflow + exchanges[face]) +
                                            share(exchanges[face], renewed + exchanges[face])),
            1.);
      }

      /// By time node, the least and the largest value that a face supports.
      void
      write_offer(const int cell, const int face, double *offer) const
      {
        for (int time_node = 0; time_node < system.n_time_nodes(); ++time_node)
          {
            const Range &values = on_faces[mesh.side(cell, face)][time_node];
            const Range  held =
              mesh.across(cell, face).is_boundary() ? unbounded : range(cell, time_node);
            *offer++ = std::max(values.lower, held.lower);
            *offer++ = std::min(values.upper, held.upper);
          }
      }

      /// How far the offers across a face lie beyond the cell's start. `remote` and `on_sides` have
      /// those of the other ranks and of the hanging faces.
      Range
      offered_through(const int                  cell,
                      const int                  face,
                      const std::vector<double> &remote,
                      const std::vector<double> &on_sides) const
      {
        const Neighbor &other   = mesh.across(cell, face);
        const int       n_sides = mesh.hanging.n_sides;
        Range           offered = {0, 0};
        if (other.is_hanging())
          for (int side = 0; side < n_sides; ++side)
            take(cell, &on_sides[(std::size_t(other.index) * n_sides + side) * per_face], offered);
        else if (other.is_remote())
          take(cell, &remote[std::size_t(other.index) * per_face], offered);
        else
          {
            double offer[2 * max_time_nodes];
            other.is_local() ? write_offer(other.index, other.face, offer) :
                               write_offer(cell, face, offer);
            take(cell, offer, offered);
          }
        return offered;
      }

      /// Widens `offered` to how far the offer lies beyond the cell's start.
      void
      take(const int cell, const double *offer, Range &offered) const
      {
        for (int time_node = 0; time_node < system.n_time_nodes(); ++time_node, offer += 2)
          {
            const Range &start = starts[cell][time_node];
            const double left  = fadings[std::size_t(cell) * system.n_time_nodes() + time_node];
            if (offer[0] < start.lower)
              offered.include((offer[0] - start.lower) / left);
            if (offer[1] > start.upper)
              offered.include((offer[1] - start.upper) / left);
          }
      }

      /// By cell and face: the cell's values there, or on the boundary the given ones, and the
      /// share of an offer that the cell takes.
      std::vector<RangeByTimeNode> on_faces;
      std::vector<double>          strengths;

      /// Scratch space for read_faces().
      std::vector<double> exchanges;
      std::vector<double> inflows;
    };
  } // namespace

  std::vector<RangeByTimeNode>
  supported_ranges(const StepSystem &system, const StepData &step, const double *unknowns)
  {
    const Mesh    &mesh = system.mesh();
    CellDataOfStep all_data(system, step, unknowns, false);
    RangeSupport   support(system, step, all_data, unknowns);
    CellEquations  equations(system);
    Range          values;

    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      {
        const CellData &data = all_data.of_cell(cell);
        Range           own;
        Range           old;
        for (int i = 0; i < equations.size; ++i)
          own.include(unknowns[system.index(cell) + i]);
        for (const double value : data.old)
          old.include(value);
        values.include(own);

        // A steady cell has no old values, and starts each side from its far end.
        const Range start = data.old.empty() ? Range{own.upper, own.lower} : old;
        if (only_transports(equations, data))
          support.starts[cell] = at_all_time_nodes(start);
        else
          {
            equations.move_to(cell);
            support.starts[cell] = drifted(equations, data, start);
            for (int time_node = 0; time_node < system.n_time_nodes() &&
                                    system.n_time_nodes() > 1 && system.laws == nullptr;
                 ++time_node)
              support.fadings[std::size_t(cell) * system.n_time_nodes() + time_node] =
                std::exp(-std::min(equations.least_reaction() / system.inverse_dt, most_fading) *
                         system.time_rule.nodes[time_node]);
          }
      }

    values             = mesh.communicator.hull(values);
    const double slack = negligible_growth * (values.upper - values.lower) +
                         threshold::rounded_value * values.magnitude();
    for (int pass = 0; support.grow(pass % 2 == 1, pass < most_weighted_passes) > slack;)
      ++pass;

    std::vector<RangeByTimeNode> ranges(mesh.n_cells());
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      {
        for (int time_node = 0; time_node < system.n_time_nodes(); ++time_node)
          {
            const Range found       = support.range(cell, time_node);
            ranges[cell][time_node] = {std::min(found.lower, found.upper),
                                       std::max(found.lower, found.upper)};
          }

        // All that a held cell passes on shows as a tiny departure from its value.
        if (system.reaction.is_held(cell))
          ranges[cell] = at_all_time_nodes(step.bounds);

        // What the inflow does in time, as under a reaction, is no sign of an extreme between the
        // nodes.
        const CellData &data = all_data.of_cell(cell);
        Range           own  = data.old.empty() ? data.range() : Range();
        for (const double value : data.old)
          own.include(value);
        widen(ranges[cell],
              smooth_margins(std::max(own.upper - own.lower, 0.), bend_of(mesh.element, data.old),
                             largest_jump(data, unknowns + system.index(cell), equations.n_nodes),
                             step.span),
              step.bounds);
      }
    return ranges;
  }
} // namespace leeward
