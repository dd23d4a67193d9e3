#pragma once

#include <leeward/base/range.h>

#include <vector>

namespace leeward
{
  /// A function of time, from a column of Data/Tables. It is constant beyond its first and last
  /// rows.
  class TimeTable
  {
  public:
    /// The times increase. Unless `is_linear`, each value holds from its time to the next.
    TimeTable(std::vector<double> times, std::vector<double> values, bool is_linear);

    const bool is_linear;

    double
    at(double time) const;

    Range
    over(const Range &interval) const;

    /// The same function, on a clock that runs back from `start`.
    TimeTable
    backward_from(double start) const;

    /// The next row at which the function jumps or bends sharply, or infinity.
    double
    next_break_after(double time) const;

  private:
    /// The last row that starts no later than `time`, or else the first.
    std::size_t
    row_at(double time) const;

    std::vector<double> times;
    std::vector<double> values;
    std::vector<double> breaks;
  };
} // namespace leeward
