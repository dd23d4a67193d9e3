#pragma once

#include "expression/formula.h"

#include <functional>

namespace leeward
{
  /// The operation of `formula`, on operands that are rewritten.
  Formula::Pointer
  with_operands(const Formula::Pointer                                          &formula,
                const std::function<Formula::Pointer(const Formula::Pointer &)> &rewrite);

  /// `formula`, with every jump decided by the inner variables. If those lie just beside
  /// the plain ones, the value is the limit from that side. Smooth parts stay as they are.
  Formula::Pointer
  one_sided(const Formula::Pointer &formula);

  /// `formula`, in coordinates that count from `origin`. The origin cancels in terms such
  /// as x - 500000 before anything is rounded, so that map coordinates cost no digits.
  Formula::Pointer
  relative_to(const std::array<double, 3> &origin, const Formula::Pointer &formula);

  /// `formula`, with one value in each cell: that at its centre.
  Formula::Pointer
  at_cell_centres(const Formula::Pointer &formula);

  /// `formula` of the real time, on a clock that runs back from `start`. The fields of a series
  /// stay as they are.
  Formula::Pointer
  backward_from(double start, const Formula::Pointer &formula);

  /// `formula`, with the fields of a series held at t = 0.
  Formula::Pointer
  with_data_at_start(const Formula::Pointer &formula);
} // namespace leeward
