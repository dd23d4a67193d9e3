#pragma once

#include "limit/cell_content.h"
#include "limit/smooth_margin.h"
#include "scheme/cell_equations.h"

// Limiter/Local bounds for one cell, with laws or with diffusion (doc/method.md, "Local bounds").
namespace leeward
{
  /// Whether nothing but transport changes u in a cell. The equations may be those of any cell.
  bool
  only_transports(const CellEquations &equations, const CellData &data);

  /// Where the reaction, the source and the divergence in a cell take a range of old values. With
  /// laws and in steady mode, the range is only widened, to the values at which those terms
  /// balance.
  RangeByTimeNode
  drifted(const CellEquations &equations, const CellData &data, const Range &start);

  /// The largest jump between a cell's unlimited `values` and its data.
  double
  largest_jump(const CellData &data, const double *values, int n_nodes);

  /// Widens the ranges on both sides, and cuts them to the bounds.
  void
  widen(RangeByTimeNode &ranges, const Margins &margins, const Range &bounds);
} // namespace leeward
