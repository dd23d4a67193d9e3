#include "base/thresholds.h"
#include "limit/keep_within.h"
#include "limit/redistribution.h"
#include "limit/spread.h"

#include <numeric>

namespace leeward
{
  namespace
  {
    /// An excess that finds no room spreads like a random walk, some 10 cells in so many rounds.
    constexpr int most_rounds = 300;

    /// The walk may end after a few cells, once it has thinned every excess to this share of the
    /// reach.
    constexpr int    fewest_rounds = 30;
    constexpr double thin_excess   = 0.005;

    /// An excess that diffuses is split into at least so many shares, one for each neighbour. The
    /// faces of a cube set the number for all dimensions, so that a case gives one result on a
    /// line, in a plane and in space.
    constexpr int fewest_shares = 6;
  } // namespace

  Redistribution::Redistribution(const StepBalance &balance)
    : balance(balance)
    , mesh(balance.system.mesh())
    , graph(mesh, [&](const int cell, const int face) { return balance.is_open(cell, face); })
    , content(balance.system)
    , capacities(graph.size())
    , contents(graph.size())
    , floors(graph.size())
    , ceilings(graph.size())
    , given_by_room(graph.size())
    , given_by_capacity(graph.size())
    , gains(mesh.n_cells())
    , is_listed(mesh.n_cells())
  {
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      {
        move_to(cell);
        capacities[cell] = content.capacity();
      }
    graph.update_ghosts(capacities);
  }

  void
  Redistribution::move_to(const int cell)
  {
    content.cell = cell;
    balance.weights_of(cell, content.weights.data());
    content.exits = balance.exits_of(cell);
  }

  void
  Redistribution::apply(const Range                        &bounds,
                        const std::vector<RangeByTimeNode> &local,
                        const Range                        &values,
                        const double                        reach,
                        double                             *unknowns)
  {
    const double          scale  = std::max(values.magnitude(), bounds.magnitude());
    const std::size_t     size   = balance.system.unknowns_per_cell();
    const RangeByTimeNode global = at_all_time_nodes(bounds);
    content.bounds_of_exits      = bounds;
    const auto ranges            = [&](const int cell) -> const RangeByTimeNode            &{
      return local.empty() ? global : local[cell];
    };

    std::vector<double> near(size);
    std::vector<double> far(size);
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      {
        const double *own = unknowns + cell * size;
        move_to(cell);
        contents[cell] = content.of(own);
        floors[cell]   = content_when_shifted(own, -reach, ranges(cell), far);
        ceilings[cell] =
          std::max(floors[cell], content_when_shifted(own, reach, ranges(cell), far));
      }
    graph.update_ghosts(floors);
    graph.update_ghosts(ceilings);

    const std::vector<double> before = contents;
    pass_to_neighbors(scale, reach);
    const double widest_reach = spread_over_bodies(bounds, scale, reach, unknowns);

    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      if (double *own = unknowns + cell * size; contents[cell] != before[cell] || !local.empty() ||
                                                balance.exits_of(cell) != nullptr ||
                                                any_outside(bounds, size, own))
        {
          // The new values lie between two shifts whose contents enclose the new content.
          move_to(cell);
          double       at_near = content_when_shifted(own, 0, ranges(cell), near);
          const double sign    = contents[cell] > at_near ? 1 : -1;
          double       at_far  = content_when_shifted(own, sign * reach, ranges(cell), far);
          for (double wider = 2 * reach;
               wider <= widest_reach && sign * (contents[cell] - at_far) > 0; wider *= 2)
            {
              std::swap(near, far);
              at_near = std::exchange(at_far, content_when_shifted(own, sign * wider, global, far));
            }
          // An exit that lies on its bound leaves only round-off as room, however far the nodes
          // move.
          const double room = at_far - at_near;
          const double least_room =
            content.exits != nullptr ? threshold::rounded_solution * scale * capacities[cell] : 0;
          const double fraction =
            std::abs(room) > least_room ? std::clamp((contents[cell] - at_near) / room, 0., 1.) : 0;
          for (std::size_t i = 0; i < size; ++i)
            if (content.moves(i))
              own[i] = near[i] + fraction * (far[i] - near[i]);

          // The limiter clips the nodes without weight, and places what the bounds do not hold and
          // what nonlinear laws have left.
          content.limit(contents[cell], local.empty() ? nullptr : &local[cell], bounds, own);
        }
  }

  double
  Redistribution::content_when_shifted(const double          *values,
                                       const double           shift,
                                       const RangeByTimeNode &ranges,
                                       std::vector<double>   &shifted)
  {
    std::transform(values, values + shifted.size(), shifted.begin(),
                   [shift](const double value) { return value + shift; });
    content.clip(ranges, shifted.data());
    return content.of(shifted.data());
  }

  double
  Redistribution::excess_of(const int cell) const
  {
    return contents[cell] - std::min(std::max(contents[cell], floors[cell]), ceilings[cell]);
  }

  double
  Redistribution::room_in(const int cell, const double sign) const
  {
    return std::max(sign > 0 ? ceilings[cell] - contents[cell] : contents[cell] - floors[cell], 0.);
  }

  void
  Redistribution::pass_to_neighbors(const double scale, const double reach)
  {
    const auto keeps_its_content = [&](const int cell) {
      const CellGraph::Neighbors others = graph.neighbors(cell);
      return std::abs(excess_of(cell)) <= threshold::negligible_excess * scale * capacities[cell] ||
             std::none_of(others.begin(), others.end(),
                          [&](const int other) { return capacities[other] > 0; });
    };
    std::vector<int> givers(mesh.n_cells());
    std::iota(givers.begin(), givers.end(), 0);
    for (int round = 0; round < most_rounds; ++round)
      {
        givers.erase(std::remove_if(givers.begin(), givers.end(), keeps_its_content), givers.end());
        const double least = round < fewest_rounds ? 0 : thin_excess * reach;
        if (!mesh.communicator.any(std::any_of(givers.begin(), givers.end(), [&](const int cell) {
              return std::abs(excess_of(cell)) > least * capacities[cell];
            })))
          return;
        givers = pass_once(givers);
      }
  }

  /// All cells move at once, so the result depends neither on their order nor on the ranks. What
  /// finds no room diffuses: a face carries the same share of the smaller capacity in both
  /// directions. So a solution that is constant along an axis stays so, however the cells are
  /// graded along it.
  std::vector<int>
  Redistribution::pass_once(const std::vector<int> &givers)
  {
    graph.update_ghosts(contents);
    for (const int cell : givers)
      {
        const double excess  = excess_of(cell);
        double       room    = 0;
        const int    n_links = static_cast<int>(graph.neighbors(cell).size());
        for (const int other : graph.neighbors(cell))
          room += room_in(other, excess);
        const double placed = std::clamp(excess, -room, room);
        given_by_room[cell] = room > 0 ? placed / room : 0;
        given_by_capacity[cell] =
          (excess - placed) / capacities[cell] / std::max(n_links, fewest_shares);
      }
    graph.update_ghosts(given_by_room);
    graph.update_ghosts(given_by_capacity);

    std::vector<int> changed;
    const auto       add = [&](const int cell, const double gain) {
      if (cell >= mesh.n_cells())
        return;
      if (std::exchange(is_listed[cell], 1) == 0)
        changed.push_back(cell);
      gains[cell] += gain;
    };
    const auto give = [&](const int cell) {
      const double by_room     = std::exchange(given_by_room[cell], 0);
      const double by_capacity = std::exchange(given_by_capacity[cell], 0);
      if (by_room == 0 && by_capacity == 0)
        return;
      double given = 0;
      for (const int other : graph.neighbors(cell))
        {
          const double amount = by_room * room_in(other, by_room + by_capacity) +
                                by_capacity * std::min(capacities[cell], capacities[other]);
          add(other, amount);
          given += amount;
        }
      add(cell, -given);
    };
    std::for_each(givers.begin(), givers.end(), give);
    for (int ghost = mesh.n_cells(); ghost < graph.size(); ++ghost)
      give(ghost);

    for (const int cell : changed)
      {
        contents[cell] += std::exchange(gains[cell], 0);
        is_listed[cell] = 0;
      }
    return changed;
  }

  template <typename Room>
  void
  Redistribution::spread_contents(const Room &room, std::vector<double> &rests)
  {
    const std::vector<int> &body_of = balance.body_of_cell;
    spread(
      mesh.communicator, rests, mesh.n_cells(), [&](const int cell) { return body_of[cell]; },
      [&](const int cell) { return capacities[cell] > 0 ? room(cell, rests[body_of[cell]]) : 0; },
      [&](const int cell, double, const double amount) { contents[cell] += amount; });
  }

  /// A wider reach moves all nodes alike. Moving each by a share of its way to the bound would
  /// instead take most from the large values, however little they weigh in the budget.
  double
  Redistribution::spread_beyond_reach(const Range         &bounds,
                                      double               reach,
                                      const double        *unknowns,
                                      std::vector<double> &rests)
  {
    if (largest_magnitude(rests.data(), rests.size()) == 0)
      return reach;

    // The shift that takes all nodes of a cell to the bound on the side of its body's rest.
    std::vector<double> shifted(balance.system.unknowns_per_cell());
    std::vector<double> ways(mesh.n_cells());
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      {
        const double bound = rests[balance.body_of_cell[cell]] > 0 ? bounds.upper : bounds.lower;
        for (std::size_t i = 0; i < shifted.size() && std::isfinite(bound); ++i)
          ways[cell] = std::max(ways[cell], std::abs(bound - unknowns[cell * shifted.size() + i]));
      }

    for (double covered = 0;; covered = reach)
      {
        bool has_room = false;
        for (int cell = 0; cell < mesh.n_cells() && !has_room; ++cell)
          has_room = rests[balance.body_of_cell[cell]] != 0 && ways[cell] > covered;
        if (!mesh.communicator.any(has_room))
          return reach;

        reach *= 2;
        spread_contents(
          [&](const int cell, const double rest) {
            if (!(ways[cell] > covered))
              return 0.;
            const double sign = rest > 0 ? 1 : -1;
            move_to(cell);
            const double held = content_when_shifted(unknowns + cell * shifted.size(), sign * reach,
                                                     at_all_time_nodes(bounds), shifted);
            return std::max(sign * (held - contents[cell]), 0.);
          },
          rests);
      }
  }

  double
  Redistribution::spread_over_bodies(const Range  &bounds,
                                     const double  scale,
                                     const double  reach,
                                     const double *unknowns)
  {
    // By body: the excess above, the excess below, and the capacity.
    std::vector<double> sums(3 * balance.n_bodies);
    std::vector<double> excesses(mesh.n_cells());
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      // The last body is not connected, so its cells share only the errors of the solve.
      if (const int body = balance.body_of_cell[cell];
          body + 1 < balance.n_bodies ||
          std::abs(excess_of(cell)) < threshold::opposed_excess * scale * capacities[cell])
        {
          excesses[cell] = excess_of(cell);
          contents[cell] = std::min(std::max(contents[cell], floors[cell]), ceilings[cell]);
          sums[3 * body + (excesses[cell] > 0 ? 0 : 1)] += excesses[cell];
          sums[3 * body + 2] += capacities[cell];
        }
    mesh.communicator.reduce(sums, MPI_SUM);
    std::vector<double> rests(balance.n_bodies);
    for (int body = 0; body < balance.n_bodies; ++body)
      rests[body] = sums[3 * body] + sums[3 * body + 1];

    // First by the room in both directions, which leaves a constant state at a bound as it is.
    spread_contents(
      [&](const int cell, const double rest) {
        const double width = ceilings[cell] - floors[cell];
        return width > 0 ? room_in(cell, rest) * (room_in(cell, -rest) / width) : 0;
      },
      rests);
    spread_contents([&](const int cell, const double rest) { return room_in(cell, rest); }, rests);

    // The fixed values take the flux that a change within the reach would drive through them. Only
    // then do the cells go beyond the reach.
    for (int body = 0; body < balance.n_bodies; ++body)
      rests[body] -= std::clamp(rests[body], -reach * balance.fixed_exchange(body),
                                reach * balance.fixed_exchange(body));
    const double widest_reach = spread_beyond_reach(bounds, reach, unknowns, rests);

    // Conservation wins over bounds that cannot hold, unless only round-off is at stake. Towards an
    // infinite bound only local bounds can fail, which is no reason to use the fixed values.
    const auto can_leave = [&](const int body) {
      return balance.fixed_exchange(body) > 0 &&
             std::isfinite(rests[body] > 0 ? bounds.upper : bounds.lower);
    };
    const double slack = (threshold::lost_balance + balance.system.flow.imbalance()) * scale;
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      if (const int body = balance.body_of_cell[cell];
          !can_leave(body) && std::abs(rests[body]) > slack * sums[3 * body + 2] &&
          excesses[cell] != 0 && (excesses[cell] > 0) == (rests[body] > 0))
        contents[cell] +=
          excesses[cell] * (rests[body] / sums[3 * body + (rests[body] > 0 ? 0 : 1)]);
    return widest_reach;
  }
} // namespace leeward
