#include "mesh/crossings.h"
#include "model/flow/streamlines.h"

#include <utility>

namespace leeward
{
  namespace
  {
    constexpr std::uint64_t n_streamlines = 256;

    /// A streamline is endless after this many lengths of the domain, or this many cells.
    constexpr double longest_streamline = 50;
    constexpr double most_cells         = 2e5;

    struct Tracer
    {
      Place  place;
      double length = 0;
      double cells  = 0;
    };

    /// Moves to the face through which the streamline came, unless it starts in this cell.
    ///
    /// Pollock's method (Ground Water 26, 1988): along each axis of a cell, the speed varies
    /// linearly between the net flows of the two faces. Without divergence, loops then close
    /// exactly.
    std::optional<int>
    cross_cell(const Flow &flow, Tracer &tracer)
    {
      const Mesh        &mesh  = flow.mesh;
      Point              speed = {};
      Point              slope = {};
      double             time  = infinity;
      std::optional<int> exit;
      for (int axis = 0; axis < mesh.element.dim; ++axis)
        {
          const double at_lower = flow.net_outflow(tracer.place.cell, 2 * axis);
          const double at_upper = -flow.net_outflow(tracer.place.cell, 2 * axis + 1);
          slope[axis]           = at_upper - at_lower;
          speed[axis]           = at_lower + slope[axis] * tracer.place.unit[axis];
          const int side        = speed[axis] > 0 ? 1 : 0;
          if (speed[axis] == 0 || !((side == 1 ? at_upper : at_lower) / speed[axis] > 0))
            continue;
          const double steady_time = (side - tracer.place.unit[axis]) / speed[axis];
          const double growth      = slope[axis] * steady_time;
          if (const double needed =
                growth == 0 ? steady_time : steady_time * std::log1p(growth) / growth;
              needed < time)
            {
              time = needed;
              exit = 2 * axis + side;
            }
        }

      for (int axis = 0; axis < mesh.element.dim && exit; ++axis)
        if (speed[axis] != 0)
          {
            const double way =
              speed[axis] *
              (slope[axis] == 0 ? time : std::expm1(slope[axis] * time) / slope[axis]);
            const double end = std::clamp(tracer.place.unit[axis] + way, 0., 1.);
            tracer.length += std::abs(end - tracer.place.unit[axis]) *
                             mesh.geometry.relative_width(tracer.place.cell, axis);
            tracer.place.unit[axis] = end;
          }
      return exit;
    }

    /// Averaging a flow to cells makes errors that outweigh the flow in its slowest cells, as in a
    /// tight lens. An eddy there is not one of the given flow.
    bool
    is_mostly_projected(const FlowSum &terms, const int cell)
    {
      return std::any_of(terms.begin(), terms.end(), [&](const FlowTerm &term) {
        return !term.field->is_mostly_projected.empty() && term.field->is_mostly_projected[cell];
      });
    }

    /// A local cell on an endless streamline, if there is one. Collective.
    std::optional<int>
    find_endless_streamline(const Flow &flow, const std::function<bool(int)> &is_drained)
    {
      const Mesh     &mesh = flow.mesh;
      const Crossings crossings(mesh);

      // Spread by the golden ratio, and off centre, to miss lines of symmetry.
      const double share =
        static_cast<double>(n_streamlines) / static_cast<double>(mesh.n_global_cells());
      std::vector<Tracer> tracers;
      for (int cell = 0; cell < mesh.n_cells(); ++cell)
        if (std::fmod(static_cast<double>(mesh.global_index(cell)) * (std::sqrt(5.) - 1) / 2, 1.) <
            share)
          tracers.push_back({{mesh.communicator.rank, cell, {0.43, 0.49, 0.55}}});

      std::optional<int> found;
      crossings.follow_all(std::move(tracers), [&](Tracer &tracer) {
        if (found)
          return false;
        for (; tracer.length < longest_streamline && tracer.cells < most_cells; ++tracer.cells)
          {
            if (is_drained(tracer.place.cell) ||
                is_mostly_projected(flow.terms(0), tracer.place.cell))
              return false;
            const std::optional<int>   face = cross_cell(flow, tracer);
            const std::optional<Place> next =
              face ? crossings.across(tracer.place, *face) : std::nullopt;
            if (!next)
              return false;
            tracer.place = *next;
            if (next->rank != mesh.communicator.rank)
              {
                ++tracer.cells;
                return true;
              }
          }
        found = tracer.place.cell;
        return false;
      });
      return found;
    }

    /// The words of the lowest rank that has any.
    std::optional<std::string>
    first_reason(const Communicator &communicator, const std::optional<std::string> &reason)
    {
      const int rank =
        -static_cast<int>(communicator.max(reason ? -communicator.rank : -communicator.size));
      return rank == communicator.size ?
               std::nullopt :
               std::optional(communicator.broadcast(reason.value_or(""), rank));
    }
  } // namespace

  std::optional<std::string>
  reason_against_steady_state(const Flow &flow, const std::function<bool(int)> &is_drained)
  {
    const Mesh &mesh  = flow.mesh;
    const auto  place = [&](const int cell) {
      return describe(mesh.geometry.position(cell, 0), mesh.element.dim);
    };

    std::optional<std::string> reason;
    bool                       is_fed_or_drained = false;
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      {
        bool is_reached   = is_drained(cell);
        is_fed_or_drained = is_fed_or_drained || is_reached;
        for (int face = 0; face < mesh.n_faces(cell) && !(is_reached && is_fed_or_drained); ++face)
          if (flow.fluxes_through(cell, face).magnitude() > 0)
            {
              is_reached        = true;
              is_fed_or_drained = is_fed_or_drained || mesh.across(cell, face).is_boundary();
            }
        if (!reason && !is_reached)
          reason = "there is no flow and no reaction in the cell at " + place(cell);
      }
    if (reason = first_reason(mesh.communicator, reason); reason)
      return reason;
    if (!mesh.communicator.any(is_fed_or_drained))
      return "there are only closed streamlines, and there is no reaction";

    // The streamlines of a uniform flow are alike, however often they wind round a periodic axis.
    // Pollock's method cannot follow those through polyhedra.
    if ((flow.uniform_velocity() && flow.equation.reaction.is_constant()) || mesh.is_polyhedral())
      return std::nullopt;
    if (const std::optional<int> cell = find_endless_streamline(flow, is_drained))
      reason =
        "there are closed streamlines without reaction, as through the cell at " + place(*cell);
    return first_reason(mesh.communicator, reason);
  }
} // namespace leeward
