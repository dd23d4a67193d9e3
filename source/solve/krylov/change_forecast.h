#pragma once

#include <leeward/base/communicator.h>

#include <vector>

namespace leeward
{
  /// Guesses the change in a step from that in the step before, if both have one length. The change
  /// is taken to carry on by the factor that would have been best last time. That factor is near 1
  /// in a smooth run, and near 0 where a front moves on to other cells.
  class ChangeForecast
  {
  public:
    /// Writes the guess for a step of length `dt`, in units of `unit`, and returns whether there is
    /// one.
    bool
    guess(double dt, double unit, std::vector<double> &change) const;

    /// Takes the change of a step, and leaves scratch space in its place. Collective.
    void
    learn(const Communicator &communicator, double dt, double unit, std::vector<double> &change);

  private:
    /// The latest change, with its unit and its step.
    std::vector<double> latest;
    double              latest_unit = 1;
    double              latest_dt   = 0;
    double              factor      = 0;
  };
} // namespace leeward
