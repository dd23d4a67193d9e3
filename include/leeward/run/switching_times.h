#pragma once

#include <leeward/problem/problem.h>

namespace leeward
{
  /// The times at which a step must end, since a total would otherwise be wrong: those at which a
  /// flow solver's rates jump, and those at which a well, a flux or a transfer is switched.
  class SwitchingTimes
  {
  public:
    explicit SwitchingTimes(const Problem &problem);

    /// The first within the step from `time` to `time + dt`, or any later time.
    double
    first_in(double time, double dt) const;

  private:
    void
    add_switches(const Formula::Pointer &formula);

    std::shared_ptr<const Series> face_rates;

    /// Parts of formulas that depend on t alone, and are constant between their jumps.
    std::set<Formula::Pointer> switches;
  };
} // namespace leeward
