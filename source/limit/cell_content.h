#pragma once

#include "scheme/step_balance.h"
#include "scheme/step_system.h"

namespace leeward
{
  /// One range for each time node of a cell.
  using RangeByTimeNode = std::array<Range, max_time_nodes>;

  inline RangeByTimeNode
  at_all_time_nodes(const Range &range)
  {
    RangeByTimeNode ranges;
    ranges.fill(range);
    return ranges;
  }

  /// The weighted sum of m(u), f(u) and u over the unknowns of a cell, and the limiter `sweep` that
  /// keeps this sum. It is clip_and_balance() for nonlinear laws and after a solve.
  class CellContent
  {
  public:
    explicit CellContent(const StepSystem &system);

    /// The caller sets the cell, and its weights by time node and node.
    int                     cell = 0;
    std::vector<LawWeights> weights;

    /// The caller sets them for a polyhedron at an outlet, with the bounds that they keep. Some of
    /// its weights may be negative, but the limiter needs only that their sum is not: it then moves
    /// all nodes.
    const std::vector<StepBalance::Exit> *exits           = nullptr;
    Range                                 bounds_of_exits = unbounded;

    /// Clips the values to the ranges, and draws those of a time node towards their mean until its
    /// exits keep their bounds.
    void
    clip(const RangeByTimeNode &ranges, double *values);

    /// Whether the limiter may move an unknown to meet a content.
    bool
    moves(const std::size_t i) const
    {
      return exits != nullptr || weights[i].slope({}) > 0;
    }

    double
    of(const double *values);

    /// The slope of the content with a constant u. For laws, that is a typical slope.
    double
    capacity() const;

    /// Clips the values, and moves each the same fraction of its way to the bound that restores
    /// `content`. Returns what is still missing, which is 0 if the ranges hold the content.
    double
    meet(double content, const RangeByTimeNode &ranges, double *values);

    /// Meets the content within the `local` ranges if they hold it, and otherwise within `bounds`.
    /// If those do not hold it either, conservation wins, and it returns false.
    bool
    limit(double content, const RangeByTimeNode *local, const Range &bounds, double *values);

  private:
    const Laws *const          nonlinear_laws;
    const std::vector<double> &node_weights;
    const int                  n_nodes;
    const double               imbalance;

    /// At the values of the last call of of().
    std::vector<LawValues> laws;
    std::vector<double>    clipped;
    std::vector<double>    ways;
  };
} // namespace leeward
