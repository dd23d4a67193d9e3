#include "base/text.h"
#include "expression/enclosure.h"
#include "expression/time_profile.h"

namespace leeward
{
  namespace
  {
    /// A jump is located to so many digits of the time. Rounding to fewer then gives the number
    /// that the formula has.
    constexpr double located_to     = 1e-14;
    constexpr int    digits_of_time = 13;

    /// Interval arithmetic may never rule out a jump, as in t < t. The search gives up after so
    /// many looks.
    constexpr int most_looks = 1000;

    /// By bisection, the earlier half first.
    double
    first_change(const Formula &formula, const Range &times, int &looks)
    {
      const auto over = [&](const Range &some) { return values_within(formula, {}, some); };
      if (const Range values = over(times); values.lower == values.upper || ++looks > most_looks)
        return infinity;
      const double middle = (times.lower + times.upper) / 2;
      if (times.upper - times.lower <= located_to * times.magnitude())
        return over({times.lower, times.lower}).lower != over({times.upper, times.upper}).lower ?
                 middle :
                 infinity;
      const double early = first_change(formula, {times.lower, middle}, looks);
      return early < infinity ? early : first_change(formula, {middle, times.upper}, looks);
    }

    /// An interval with the values at its start, its middle and its end.
    struct Stretch
    {
      Range                times;
      std::array<Range, 3> samples;

      /// Above 1, it must be split.
      double urgency;

      bool
      operator<(const Stretch &other) const
      {
        return urgency < other.urgency;
      }
    };
  } // namespace

  Range
  values_within(const Formula &formula, const Extent &where, const Range &times)
  {
    return enclose(formula, [&](const int variable) {
      return variable == Formula::time_variable ? times : where.along[variable];
    });
  }

  TimeProfile
  profile_in_time(const Formula &formula,
                  const Extent  &where,
                  const Range   &times,
                  const double   doubt,
                  const double   height,
                  const int      most_splits)
  {
    TimeProfile profile;
    const auto  sample = [&](const double time) {
      const Range values = values_within(formula, where, {time, time});
      profile.values.include(values);
      return values;
    };
    std::vector<Stretch> heap;
    const auto           add = [&](const Range &some, const Range &first, const Range &last) {
      const Range middle = sample((some.lower + some.upper) / 2);
      Range       seen   = middle;
      seen.include(first);
      seen.include(last);
      const double unseen = excess_over(seen, values_within(formula, where, some));
      const double bend = std::max(std::abs(middle.lower - (first.lower + last.lower) / 2),
                                             std::abs(middle.upper - (first.upper + last.upper) / 2));
      const double urgency =
        std::max(std::max(unseen, bend) * (some.upper - some.lower) / doubt, unseen / height);
      heap.push_back({some, {first, middle, last}, std::isfinite(urgency) ? urgency : 0});
      std::push_heap(heap.begin(), heap.end());
    };

    add(times, sample(times.lower), sample(times.upper));
    for (int count = 0; count < most_splits && heap[0].urgency > 1; ++count)
      {
        std::pop_heap(heap.begin(), heap.end());
        const Stretch worst = heap.back();
        heap.pop_back();
        const double middle = (worst.times.lower + worst.times.upper) / 2;
        add({worst.times.lower, middle}, worst.samples[0], worst.samples[1]);
        add({middle, worst.times.upper}, worst.samples[1], worst.samples[2]);
      }

    for (const auto &[some, samples, urgency] : heap) // by Simpson's rule
      for (const auto end : {&Range::lower, &Range::upper})
        profile.integrals.*end +=
          (some.upper - some.lower) / 6 * (samples[0].*end + 4 * samples[1].*end + samples[2].*end);
    return profile;
  }

  double
  first_jump(const Formula &formula, const Range &times)
  {
    int          looks = 0;
    const double found = times.lower < times.upper ? first_change(formula, times, looks) : infinity;
    return found < infinity ? to_number(rounded(found, digits_of_time)) : infinity;
  }
} // namespace leeward
