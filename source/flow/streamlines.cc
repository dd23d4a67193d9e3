#include <leeward/flow/streamlines.h>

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
      int cell;

      /// On the unit cell.
      Point  place;
      double length = 0;
      double cells  = 0;
    };

    /// On the way to another cell: its place on the face, its length and its cells. The last is 0
    /// if there is no tracer.
    using Crossing = std::array<double, 4>;

    /// Pollock's method (Ground Water 26, 1988): along each axis of a cell, the speed varies
    /// linearly between the net flows of the two faces. Without divergence, loops then close
    /// exactly.
    class UpstreamTracer
    {
    public:
      UpstreamTracer(const Flow &flow, const std::function<bool(int)> &reacts)
        : flow(flow)
        , mesh(flow.mesh)
        , reacts(reacts)
        , waiting(mesh.remote_faces.size())
      {
        // Spread by the golden ratio, and off centre, to miss lines of symmetry.
        const double share =
          static_cast<double>(n_streamlines) / static_cast<double>(mesh.n_global_cells());
        for (int cell = 0; cell < mesh.n_cells(); ++cell)
          if (std::fmod(static_cast<double>(mesh.global_index(cell)) * (std::sqrt(5.) - 1) / 2,
                        1.) < share)
            tracers.push_back({cell, {0.43, 0.49, 0.55}});
      }

      /// A local cell on an endless streamline, if some rank has found one and it is this.
      std::optional<int>
      find_endless_streamline()
      {
        std::optional<int> found;
        do
          {
            for (const Tracer &tracer : std::exchange(tracers, {}))
              found = found ? found : follow(tracer);
            if (mesh.communicator.any(found.has_value()))
              return found;
          }
        while (pass_between_ranks());
        return std::nullopt;
      }

    private:
      std::optional<int>
      follow(Tracer tracer)
      {
        while (tracer.length < longest_streamline && tracer.cells < most_cells)
          {
            const std::optional<int> face = reacts(tracer.cell) ? std::nullopt : cross_cell(tracer);
            if (!face || mesh.across(tracer.cell, *face).is_boundary())
              return std::nullopt;
            const Neighbor &other    = mesh.across(tracer.cell, *face);
            const Crossing  crossing = leave(tracer, *face, other.orientation);
            if (other.is_remote())
              {
                waiting[other.index].push_back(crossing);
                return std::nullopt;
              }
            tracer = enter({other.index, other.face}, crossing);
          }
        return tracer.cell;
      }

      /// Moves to the face through which the streamline came, unless it starts in this cell.
      std::optional<int>
      cross_cell(Tracer &tracer) const
      {
        Point              speed = {};
        Point              slope = {};
        double             time  = infinity;
        std::optional<int> exit;
        for (int axis = 0; axis < mesh.element.dim; ++axis)
          {
            const double at_lower = flow.net_outflow(tracer.cell, 2 * axis);
            const double at_upper = -flow.net_outflow(tracer.cell, 2 * axis + 1);
            slope[axis]           = at_upper - at_lower;
            speed[axis]           = at_lower + slope[axis] * tracer.place[axis];
            const int side        = speed[axis] > 0 ? 1 : 0;
            if (speed[axis] == 0 || !((side == 1 ? at_upper : at_lower) / speed[axis] > 0))
              continue;
            const double steady_time = (side - tracer.place[axis]) / speed[axis];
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
              const double end = std::clamp(tracer.place[axis] + way, 0., 1.);
              tracer.length += std::abs(end - tracer.place[axis]) *
                               mesh.geometry.relative_width(tracer.cell, axis);
              tracer.place[axis] = end;
            }
        return exit;
      }

      static Crossing
      leave(const Tracer &tracer, const int face, const int orientation)
      {
        const int axis             = face / 2;
        const auto [first, second] = Element::place_across(
          orientation, tracer.place[axis == 0 ? 1 : 0], tracer.place[axis == 2 ? 1 : 2], 1.);
        return {first, second, tracer.length, tracer.cells + 1};
      }

      static Tracer
      enter(const CellFace &at, const Crossing &crossing)
      {
        const int axis                  = at.face / 2;
        Tracer    tracer                = {at.cell, {}, crossing[2], crossing[3]};
        tracer.place[axis]              = at.face % 2;
        tracer.place[axis == 0 ? 1 : 0] = crossing[0];
        tracer.place[axis == 2 ? 1 : 2] = crossing[1];
        return tracer;
      }

      /// One tracer crosses each face at a time. Returns whether any did, on any rank.
      bool
      pass_between_ranks()
      {
        constexpr std::size_t size = std::tuple_size_v<Crossing>;
        std::vector<double>   sent(size * waiting.size());
        for (std::size_t r = 0; r < waiting.size(); ++r)
          if (!waiting[r].empty())
            {
              std::copy_n(waiting[r].back().begin(), size, &sent[size * r]);
              waiting[r].pop_back();
            }
        const std::vector<double> received = mesh.exchange(sent, size);
        for (std::size_t r = 0; r < waiting.size(); ++r)
          {
            Crossing crossing = {};
            std::copy_n(&received[size * r], size, crossing.begin());
            if (crossing.back() > 0)
              tracers.push_back(enter(mesh.remote_faces[r], crossing));
          }
        return mesh.communicator.any(!tracers.empty());
      }

      const Flow                        &flow;
      const Mesh                        &mesh;
      const std::function<bool(int)>    &reacts;
      std::vector<Tracer>                tracers;
      std::vector<std::vector<Crossing>> waiting;
    };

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
  reason_against_steady_state(const Flow &flow, const std::function<bool(int)> &reacts)
  {
    const Mesh &mesh  = flow.mesh;
    const auto  place = [&](const int cell) {
      return describe(mesh.geometry.position(cell, 0), mesh.element.dim);
    };

    const std::vector<CellFlow> flows = flow.cell_flows();
    std::optional<std::string>  reason;
    bool                        is_fed_or_drained = false;
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      {
        if (!reason && (flows[cell].enters | flows[cell].leaves) == 0 && !reacts(cell))
          reason = "there is no flow and no reaction in the cell at " + place(cell);
        is_fed_or_drained = is_fed_or_drained || reacts(cell);
        for (int face = 0; face < mesh.element.n_faces(); ++face)
          is_fed_or_drained =
            is_fed_or_drained || (contains(flows[cell].enters | flows[cell].leaves, face) &&
                                  mesh.across(cell, face).is_boundary());
      }
    if (reason = first_reason(mesh.communicator, reason); reason)
      return reason;
    if (!mesh.communicator.any(is_fed_or_drained))
      return "there are only closed streamlines, and there is no reaction";

    // The streamlines of a uniform flow are alike, however often they wind round a periodic axis.
    if (flow.uniform_velocity() && flow.equation.reaction.is_constant())
      return std::nullopt;
    if (const std::optional<int> cell = UpstreamTracer(flow, reacts).find_endless_streamline())
      reason =
        "there are closed streamlines without reaction, as through the cell at " + place(*cell);
    return first_reason(mesh.communicator, reason);
  }
} // namespace leeward
