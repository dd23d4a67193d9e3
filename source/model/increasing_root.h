#pragma once

#include <leeward/base/range.h>

#include <array>
#include <cstdint>
#include <cstring>
#include <utility>

namespace leeward
{
  /// Halves the count of numbers in a range, so that 64 halvings find a root of any magnitude.
  inline double
  middle_number(const Range &range)
  {
    if (range.lower < 0 && range.upper > 0)
      return 0;
    const std::array<double, 2>  ends = {std::abs(range.lower), std::abs(range.upper)};
    std::array<std::uint64_t, 2> bits;
    std::memcpy(bits.data(), ends.data(), sizeof(bits));
    const std::uint64_t between = (bits[0] + bits[1]) / 2;
    double              middle  = 0;
    std::memcpy(&middle, &between, sizeof(middle));
    return range.lower < 0 ? -middle : middle;
  }

  /// A point of `bracket` at which a continuous function that does not decrease is within
  /// `tolerance` of 0, or else the end of the bracket that comes closest. `function` returns its
  /// value and its slope. If the bracket is open, the search for its other end starts with `step`.
  ///
  /// This is Newton's method. A step that leaves the bracket is replaced by false position, which
  /// suits an infinite slope at an end, as Freundlich's isotherm has it.
  template <typename Function>
  double
  increasing_root(const Function &function,
                  Range           bracket,
                  const double    guess,
                  const double    tolerance,
                  double          step)
  {
    // After so many steps every other one is a bisection, so that the search must end.
    constexpr int free_steps = 12;
    constexpr int most_steps = 250;

    // The values at the ends of the bracket, once they are known.
    Range  at_ends = unbounded;
    double x       = std::clamp(guess, bracket.lower, bracket.upper);
    for (int count = 0; count < most_steps; ++count)
      {
        const auto [value, slope] = function(x);
        if (!(std::abs(value) > tolerance))
          break;
        const bool is_above                        = value < 0;
        (is_above ? bracket.lower : bracket.upper) = x;
        (is_above ? at_ends.lower : at_ends.upper) = value;

        const double end      = is_above ? bracket.upper : bracket.lower;
        const bool   is_known = std::isfinite(at_ends.upper - at_ends.lower);
        const bool   bisects  = count >= free_steps && count % 2 == 0;
        double       next     = x - value / slope;
        if (next == x)
          break;
        if (bisects || !(next > bracket.lower && next < bracket.upper))
          {
            const double share = at_ends.lower / (at_ends.lower - at_ends.upper);
            next               = is_known && bisects ? middle_number(bracket) :
                                 is_known ? bracket.lower + share * (bracket.upper - bracket.lower) :
                                 std::isfinite(end) ? end :
                                                      x + (is_above ? step : -step);
            step *= 4;
          }
        if (next == x || (is_known && next == end))
          break;
        x = next;
      }
    return x;
  }
} // namespace leeward
