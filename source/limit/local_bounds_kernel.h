#pragma once

#include "base/thresholds.h"
#include "limit/cell_limiters.h"

// Limiter/Local bounds for one batch of linear cells (doc/method.md, "Local bounds").
namespace leeward
{
  template <typename Pack>
  LEEWARD_INLINE Extremes<Pack>
                 hull_of(const Extremes<Pack> &a, const Extremes<Pack> &b)
  {
    return {smaller(a.min, b.min), larger(a.max, b.max)};
  }

  /// The data of a batch's cells. A range without any values runs from infinity to -infinity.
  template <typename Pack>
  struct DataOfCells
  {
    Extremes<Pack> old;
    Extremes<Pack> entering[max_time_nodes];

    /// The largest jump between the unlimited solution and these data.
    Pack jump;

    /// The mean of the old values at the corners, less their mean over the unit cell.
    Pack bend;

    /// The terms of u' = s - beta u by unknown, where beta includes the divergence. Both are null
    /// if there is no source, and beta is `even_decay` everywhere.
    const Pack *sources;
    const Pack *decays;
    double      even_decay;

    LEEWARD_INLINE bool
    only_transports() const
    {
      return decays == nullptr && even_decay == 0;
    }
  };

  /// Finds the range that each cell's data allow at each time node, and keeps the cell within it.
  template <typename Shape>
  class LocalBounds
  {
  public:
    using Pack = typename Shape::Pack;

    LocalBounds(const DataOfCells<Pack> &data,
                const TimeTables        &time,
                const BoundTables       &bounds,
                const int                n_time_nodes,
                const Pack              *values)
      : n_time_nodes(n_time_nodes)
    {
      Extremes<Pack> all = data.old;
      for (int time_node = 0; time_node < n_time_nodes; ++time_node)
        all = hull_of(all, data.entering[time_node]);
      const LaneSet has_data = ~lanes_below(all.max, all.min);

      if (!data.only_transports() && time.inverse_dt > 0)
        follow_trajectories(data, time);
      else
        {
          const Extremes<Pack> range = data.only_transports() ? all : with_equilibria(data, all);
          for (int time_node = 0; time_node < n_time_nodes; ++time_node)
            ranges[time_node] = range;
        }

      // smooth_margins(), and room for round-off.
      const Pack width  = all.max - all.min;
      const Pack size   = larger(magnitude(all.min), magnitude(all.max));
      const Pack jump   = threshold::width_over_smooth_jump * data.jump;
      const Pack slack  = threshold::rounded_value * size;
      const auto margin = [&](const Pack bend) {
        constexpr BendWeights weights = bend_weights(Shape::n - 1);
        const Pack widest = larger(width, larger(weights.toward * bend, -weights.away * bend));
        return clamped(widest - jump, Pack{}, 0.5 * width) + slack;
      };
      const Pack below  = margin(data.bend);
      const Pack above  = margin(-data.bend);
      const Pack lower  = broadcast<Pack>(bounds.lower);
      const Pack upper  = broadcast<Pack>(bounds.upper);
      Pack       excess = {};
      for (int time_node = 0; time_node < n_time_nodes; ++time_node)
        {
          Extremes<Pack> &range = ranges[time_node];
          range                 = {clamped(range.min - below, lower, upper),
                                   clamped(range.max + above, lower, upper)};
          const Extremes<Pack> own =
            extremes_of<Shape::n>(values + time_node * Shape::n_nodes, Shape::n_nodes);
          excess = larger(excess, larger(range.min - own.min, own.max - range.max));
          all    = hull_of(all, own);
        }
      outside         = has_data & lanes_below(Pack{}, excess);
      visibly_outside = outside & lanes_below(threshold::visible_excess *
                                                larger(size, broadcast<Pack>(bounds.scale)),
                                              excess);
      reach           = {all.min - (all.max - all.min), all.max + (all.max - all.min)};
    }

    /// The lanes with a value beyond its range, and those where that is more than round-off.
    LaneSet outside;
    LaneSet visibly_outside;

    /// As clip_and_balance(), for the cells in `lanes` whose balance fits their ranges.
    void
    limit(LaneSet lanes, const CellBalance<Pack> &balance, Pack *__restrict values)
    {
      const Pack    *weights = balance.weights.values;
      Extremes<Pack> held    = {};
      for (int time_node = 0, first = 0; time_node < n_time_nodes;
           ++time_node, first += Shape::n_nodes)
        {
          const Pack lower = ranges[time_node].min = larger(ranges[time_node].min, reach.min);
          const Pack upper = ranges[time_node].max = smaller(ranges[time_node].max, reach.max);
          const Pack weight                        = sum_over<Shape::n>(
            Shape::n_nodes, [&](const int node) { return weights[first + node]; });
          held = {held.min + weight * lower, held.max + weight * upper};
        }
      lanes &= ~lanes_below(balance.content, held.min) & ~lanes_below(held.max, balance.content);

      const Pack huge = broadcast<Pack>(__builtin_inf());
      Pack       kept = {};
      for (int time_node = 0, first = 0; time_node < n_time_nodes;
           ++time_node, first += Shape::n_nodes)
        {
          const Pack lower = select(lanes, ranges[time_node].min, -huge);
          const Pack upper = select(lanes, ranges[time_node].max, huge);
          kept += sum_over<Shape::n>(Shape::n_nodes, [&](const int node) {
            values[first + node] = clamped(values[first + node], lower, upper);
            return weights[first + node] * values[first + node];
          });
        }

      // Round-off may pass a range here. The bounds themselves are enforced afterwards.
      const Pack    zero  = {};
      const LaneSet rises = lanes_below(kept, balance.content);
      const Pack    room  = select(rises, held.max, held.min) - kept;
      const Pack    fraction =
        select(lanes & lanes_below(zero, magnitude(room)),
               clamped((balance.content - kept) / room, zero, broadcast<Pack>(1)), zero);
      const Pack negligible_weight = threshold::negligible_weight * balance.weights.largest;
      for (int time_node = 0, first = 0; time_node < n_time_nodes;
           ++time_node, first += Shape::n_nodes)
        {
          const Pack target =
            select(lanes, select(rises, ranges[time_node].max, ranges[time_node].min), zero);
          LEEWARD_UNROLL_LINES
          for (int i = first; i < first + Shape::n_nodes; ++i)
            values[i] = weights[i] > negligible_weight ?
                          values[i] + fraction * (target - values[i]) :
                          values[i];
        }
    }

  private:
    /// In a steady state, each end moves out to the furthest value to which a node's terms drive
    /// it.
    static Extremes<Pack>
    with_equilibria(const DataOfCells<Pack> &data, Extremes<Pack> range)
    {
      const Pack zero = {};
      const Pack huge = broadcast<Pack>(__builtin_inf());
      for (int node = 0; node < Shape::n_nodes; ++node)
        {
          const Pack source = data.decays != nullptr ? data.sources[node] : zero;
          const Pack decay =
            data.decays != nullptr ? data.decays[node] : broadcast<Pack>(data.even_decay);
          const Pack level = source / decay;
          range = {source < decay * range.min ? (decay > zero ? level : -huge) : range.min,
                   source > decay * range.max ? (decay > zero ? level : huge) : range.max};
        }
      return range;
    }

    /// Solves u' = s - beta u from `start` by the scheme in time, with the nodes' rates that lead
    /// furthest to one side. So a constant state in a cell meets both sides exactly.
    void
    trajectory(const DataOfCells<Pack> &data,
               const TimeTables        &time,
               const Extremes<Pack>    *decays,
               const Pack               start,
               const bool               is_upper,
               Pack                    *path) const
    {
      Pack matrix[max_time_nodes][max_time_nodes];
      for (int time_node = 0, first = 0; time_node < n_time_nodes;
           ++time_node, first += Shape::n_nodes)
        {
          Extremes<Pack> extremes = {-data.even_decay * start, -data.even_decay * start};
          if (data.decays != nullptr)
            {
              Pack rates[Shape::n_nodes];
              LEEWARD_UNROLL_LINES
              for (int node = 0; node < Shape::n_nodes; ++node)
                rates[node] = data.sources[first + node] - data.decays[first + node] * start;
              extremes = extremes_of<Shape::n>(rates, Shape::n_nodes);
            }
          path[time_node]    = is_upper ? extremes.max : extremes.min;
          const Pack outward = is_upper ? extremes.max : -extremes.min;
          for (int from = 0; from < n_time_nodes; ++from)
            matrix[time_node][from] = broadcast<Pack>(time.coupling[time_node][from]);
          matrix[time_node][time_node] +=
            outward > Pack{} ? decays[time_node].min : decays[time_node].max;
        }

      // The pivots of the upwind derivative in time are positive.
      Pack inverse_pivots[max_time_nodes];
      for (int pivot = 0; pivot < n_time_nodes; ++pivot)
        {
          inverse_pivots[pivot] = 1 / matrix[pivot][pivot];
          for (int row = 0; row < n_time_nodes; ++row)
            if (const Pack factor = matrix[row][pivot] * inverse_pivots[pivot]; row != pivot)
              {
                path[row] -= factor * path[pivot];
                for (int column = pivot + 1; column < n_time_nodes; ++column)
                  matrix[row][column] -= factor * matrix[pivot][column];
              }
        }
      for (int time_node = 0; time_node < n_time_nodes; ++time_node)
        path[time_node] = start + path[time_node] * inverse_pivots[time_node];
    }

    void
    follow_trajectories(const DataOfCells<Pack> &data, const TimeTables &time)
    {
      const Pack     huge                   = broadcast<Pack>(__builtin_inf());
      Extremes<Pack> decays[max_time_nodes] = {};
      Pack           least_decay            = huge;
      for (int time_node = 0; time_node < n_time_nodes; ++time_node)
        {
          const Pack even = broadcast<Pack>(data.even_decay);
          decays[time_node] =
            data.decays != nullptr ?
              extremes_of<Shape::n>(data.decays + time_node * Shape::n_nodes, Shape::n_nodes) :
              Extremes<Pack>{even, even};
          least_decay = smaller(least_decay, decays[time_node].min);
        }
      Pack lowest[max_time_nodes];
      Pack highest[max_time_nodes];
      trajectory(data, time, decays, data.old.min, false, lowest);
      trajectory(data, time, decays, data.old.max, true, highest);
      Extremes<Pack> paths[max_time_nodes];
      for (int time_node = 0; time_node < n_time_nodes; ++time_node)
        paths[time_node] = {smaller(lowest[time_node], highest[time_node]),
                            larger(lowest[time_node], highest[time_node])};

      // By as much as an inflow lies beyond the old values' path, it stays beyond, but for its
      // decay. That leaves at most 1 / (1 + z + z^2 / 2) of it.
      const LaneSet grows =
        lanes_below(least_decay, broadcast<Pack>(-threshold::most_growth * time.inverse_dt));
      for (int now = 0; now < n_time_nodes; ++now)
        {
          Extremes<Pack> beyond = {};
          for (int then = 0; then < n_time_nodes; ++then)
            {
              Pack left = broadcast<Pack>(1);
              if (then < now)
                {
                  const Pack z =
                    larger(least_decay, Pack{}) * (time.elapsed[now] - time.elapsed[then]);
                  left = 1 / (1 + z * (1 + 0.5 * z));
                }
              beyond = hull_of(beyond, {left * (data.entering[then].min - paths[then].min),
                                        left * (data.entering[then].max - paths[then].max)});
            }
          ranges[now] = {select(grows, -huge, paths[now].min + beyond.min),
                         select(grows, huge, paths[now].max + beyond.max)};
        }
    }

    const int      n_time_nodes;
    Extremes<Pack> ranges[max_time_nodes];

    /// Well beyond all values and data. It stands for a side that is open.
    Extremes<Pack> reach;
  };
} // namespace leeward
