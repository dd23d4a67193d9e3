#pragma once

#include "element/element.h"

#include <leeward/base/range.h>

// The room that local bounds leave for a smooth extreme (doc/method.md, "Local bounds").
namespace leeward
{
  struct Margins
  {
    double below;
    double above;
  };

  /// For data of this `width`. A margin is half the width if their `roughness` is far below the
  /// width, or below the `bend` to its side, and falls continuously to 0. Where a front could pass
  /// for smooth, a finite `span` of all values of the species caps the margins.
  Margins
  smooth_margins(double width, const Margins &bend, double roughness, double span);

  /// The bend of a cell's values, as a width to each side. See bend_weights().
  Margins
  bend_of(const Element &element, const std::vector<double> &values);

  /// The local bounds for values that pass between a cell or a face and its children. `given` is
  /// their range. Their roughness is the highest mode of the `coarse` polynomial, with `dim` axes.
  Range
  bounds_between_levels(const LineRule &rule,
                        int             dim,
                        const double   *coarse,
                        const Range    &given,
                        double          span,
                        const Range    &bounds);
} // namespace leeward
