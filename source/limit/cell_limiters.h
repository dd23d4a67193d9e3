#pragma once

#include "base/thresholds.h"
#include "limit/limiter_tables.h"
#include "scheme/batch/batch_tables.h"
#include "scheme/batch/reductions.h"
#include "scheme/batch/tensor_kernels.h"

// The limiters that work within a cell, for one batch.
namespace leeward
{
  /// The lanes that pass a bound by more than `slack`, which is relative.
  template <typename Pack>
  LEEWARD_INLINE LaneSet
  lanes_outside(const Extremes<Pack> &extremes, const BoundTables &bounds, const double slack)
  {
    const double margin = slack * bounds.scale;
    return lanes_below(extremes.min, broadcast<Pack>(bounds.lower - margin)) |
           lanes_below(broadcast<Pack>(bounds.upper + margin), extremes.max);
  }

  /// The mean over each cell. With `has_even_density`, the caller knows that there are no
  /// BatchTables::shares.
  template <typename Shape, bool has_even_density, typename Pack>
  LEEWARD_INLINE Pack
  mean_of(const BatchTables &mesh, const long batch, const Pack *values)
  {
    if (has_even_density || mesh.shares == nullptr)
      return sum_over<Shape::n>(Shape::n_nodes,
                                [&](const int node) { return mesh.weights[node] * values[node]; });
    const Pack *shares = packs<Pack>(mesh.shares) + batch * Shape::n_nodes;
    return sum_over<Shape::n>(Shape::n_nodes,
                              [&](const int node) { return shares[node] * values[node]; });
  }

  template <typename Shape, bool has_even_density, typename Pack>
  LEEWARD_INLINE BatchSummary
  summarize(const BatchTables    &mesh,
            const long            batch,
            const BoundTables    &bounds,
            const Pack           *values,
            const Extremes<Pack> &extremes)
  {
    const LaneSet occupied = mesh.occupied_lanes[batch];
    const Pack    huge     = broadcast<Pack>(__builtin_inf());
    const Pack    mean     = mean_of<Shape, has_even_density>(mesh, batch, values);
    const Pack    volume   = packs<Pack>(mesh.geometry + batch * mesh.geometry_stride)[Shape::dim];
    return {smallest_lane(select(occupied, extremes.min, huge)),
            largest_lane(select(occupied, extremes.max, -huge)),
            smallest_lane(select(occupied, mean, huge)),
            largest_lane(select(occupied, mean, -huge)),
            sum_of_lanes(select(occupied, mean * volume, Pack{})),
            0,
            std::uint8_t(occupied & lanes_outside(extremes, bounds, threshold::visible_excess))};
  }

  /// Zhang and Shu's limiter (equation 48 of the paper), for the cells in `lanes`:
  /// u <- mean + theta (u - mean), with the largest theta <= 1 that keeps the bounds.
  template <typename Shape, typename Pack>
  void
  scale_to_bounds(const BatchTables    &mesh,
                  const long            batch,
                  const BoundTables    &bounds,
                  const LaneSet         lanes,
                  const Extremes<Pack> &extremes,
                  Pack                 *values)
  {
    const Pack lower      = broadcast<Pack>(bounds.lower);
    const Pack upper      = broadcast<Pack>(bounds.upper);
    const Pack one        = broadcast<Pack>(1);
    const Pack mean       = mean_of<Shape, false>(mesh, batch, values);
    const Pack from_above = extremes.max > upper ? (upper - mean) / (extremes.max - mean) : one;
    const Pack from_below = extremes.min < lower ? (lower - mean) / (extremes.min - mean) : one;
    const Pack theta      = select(lanes_below(lower, mean) & lanes_below(mean, upper),
                                   smaller(from_above, from_below), Pack{});

    // The clip removes round-off only: a mean that is really out of bounds stays where it is.
    const LaneSet is_lost =
      lanes_outside(Extremes<Pack>{mean, mean}, bounds, threshold::rounded_value);
    const Pack floor   = select(is_lost, mean, lower);
    const Pack ceiling = select(is_lost, mean, upper);
    for (int node = 0; node < Shape::n_nodes; ++node)
      values[node] =
        select(lanes, clamped(mean + theta * (values[node] - mean), floor, ceiling), values[node]);
  }

  /// The sum of a cell's equations, w . u = content. The terms within the cell cancel in that sum.
  template <typename Pack>
  struct CellBalance
  {
    /// The weights w of `size` unknowns.
    int              size;
    ColumnSums<Pack> weights;

    /// The sum of the right-hand side: old mass, source and inflow. It is free of the solve's
    /// error.
    Pack content;

    /// The net flow out of the cell, relative to its flow, that is only round-off.
    double imbalance = 0;
  };

  /// The limiter `sweep` within the cells of `lanes` (doc/method.md, "Limiters"). It clips the
  /// values, and then moves each the same fraction of its way to the bound b that restores the
  /// balance:
  ///
  ///     u <- clip(u) + (b - clip(u)) (content - w . clip(u)) / (b w . 1 - w . clip(u)).
  ///
  /// If content / (w . 1) lies beyond the bounds, conservation wins, and the cell takes that value.
  /// Returns the lanes in which that happened. `n` divides the size, and only unrolls the loops.
  template <int n, typename Pack>
  LEEWARD_INLINE LaneSet
  clip_and_balance(const BoundTables       &bounds,
                   const LaneSet            lanes,
                   const CellBalance<Pack> &balance,
                   Pack *__restrict values)
  {
    const auto &[size, sums, content, imbalance] = balance;
    const Pack  lower                            = broadcast<Pack>(bounds.lower);
    const Pack  upper                            = broadcast<Pack>(bounds.upper);
    const Pack  zero                             = {};
    const Pack *weights                          = sums.values;
    const Pack  total_weight                     = sums.total;
    const Pack  negligible_weight                = threshold::negligible_weight * sums.largest;
    const Pack  kept =
      sum_over<n>(size, [&](const int i) { return weights[i] * clamped(values[i], lower, upper); });

    // Each node moves the same fraction of its way to one bound. Only round-off can point to an
    // infinite bound, and then nothing moves.
    const Pack    excess = content - kept;
    const Pack    bound  = excess > zero ? upper : lower;
    const Pack    room   = bound * total_weight - kept;
    const LaneSet moves  = lanes & lanes_below(zero, magnitude(room)) &
                          lanes_below(magnitude(room), broadcast<Pack>(__builtin_inf()));
    const Pack target   = select(moves, bound, zero);
    const Pack fraction = select(moves, clamped(excess / room, zero, broadcast<Pack>(1)), zero);
    LEEWARD_UNROLL
    for (int i = 0; i < size; ++i)
      {
        const Pack clipped = clamped(values[i], lower, upper);
        values[i]          = weights[i] > negligible_weight ?
                               clamped(clipped + fraction * (target - clipped), lower, upper) :
                               clipped;
      }

    const double  slack   = (threshold::lost_balance + imbalance) * bounds.scale;
    const LaneSet is_lost = lanes & (lanes_below(content, (lower - slack) * total_weight) |
                                     lanes_below((upper + slack) * total_weight, content));
    if (is_lost != 0)
      for (int i = 0; i < size; ++i)
        values[i] = select(is_lost & lanes_below(negligible_weight, weights[i]),
                           content / total_weight, values[i]);
    return is_lost;
  }
} // namespace leeward
