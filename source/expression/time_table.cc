#include "expression/time_table.h"

#include <cassert>

namespace leeward
{
  namespace
  {
    /// A bend is sharp if the two slopes would part by this share of the column's range, over the
    /// longer of their rows. Gentle bends are resolved as a smooth formula is.
    constexpr double sharp_bend = 0.02;
  } // namespace

  TimeTable::TimeTable(std::vector<double> given_times,
                       std::vector<double> given_values,
                       const bool          is_linear)
    : is_linear(is_linear)
    , times(std::move(given_times))
    , values(std::move(given_values))
  {
    assert(!times.empty() && times.size() == values.size() &&
           std::is_sorted(times.begin(), times.end()));
    const Range all = over(unbounded);
    for (std::size_t row = 0; row < times.size(); ++row)
      {
        const std::size_t before = row > 0 ? row - 1 : row;
        const std::size_t after  = std::min(row + 1, times.size() - 1);
        const auto        slope  = [&](const std::size_t from, const std::size_t to) {
          return from == to ? 0 : (values[to] - values[from]) / (times[to] - times[from]);
        };
        const double bend = std::abs(slope(row, after) - slope(before, row)) *
                            std::max(times[after] - times[row], times[row] - times[before]);
        if (is_linear ? bend > sharp_bend * (all.upper - all.lower) : values[row] != values[before])
          breaks.push_back(times[row]);
      }
  }

  std::size_t
  TimeTable::row_at(const double time) const
  {
    return std::upper_bound(times.begin() + 1, times.end(), time) - times.begin() - 1;
  }

  double
  TimeTable::at(const double time) const
  {
    const std::size_t row = row_at(time);
    if (!is_linear || row + 1 == times.size() || time <= times[row])
      return values[row];
    return values[row] +
           (values[row + 1] - values[row]) * ((time - times[row]) / (times[row + 1] - times[row]));
  }

  Range
  TimeTable::over(const Range &interval) const
  {
    Range range;
    range.include(at(interval.lower));
    range.include(at(interval.upper));
    for (std::size_t row = row_at(interval.lower) + 1, last = row_at(interval.upper); row <= last;
         ++row)
      range.include(values[row]);
    return range;
  }

  double
  TimeTable::next_break_after(const double time) const
  {
    const auto next = std::upper_bound(breaks.begin(), breaks.end(), time);
    return next != breaks.end() ? *next : infinity;
  }

  TimeTable
  TimeTable::backward_from(const double start) const
  {
    std::vector<double> new_times;
    std::vector<double> new_values(values.rbegin(), values.rend());
    for (auto time = times.rbegin(); time != times.rend(); ++time)
      new_times.push_back(start - *time);

    // A value that holds now starts where it used to end.
    if (!is_linear)
      {
        new_times.insert(new_times.begin(), std::nextafter(new_times[0], -infinity));
        new_times.pop_back();
      }
    return {std::move(new_times), std::move(new_values), is_linear};
  }
} // namespace leeward
