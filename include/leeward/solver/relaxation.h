#pragma once

#include <leeward/base/range.h>

namespace leeward
{
  /// Finds the factor for successive over-relaxation from the residuals that it leaves, by Young's
  /// formula. That holds only roughly here, so a factor that does harm is taken back.
  class Relaxation
  {
  public:
    double
    factor() const
    {
      return current;
    }

    /// For another iteration on the same system. It keeps the factor.
    void
    restart();

    /// Takes the residual after each sweep. Returns false once relaxation has proved too slow.
    bool
    goes_on(double residual);

  private:
    double current = 1;

    /// Halfway to one that has done harm.
    double ceiling = 1.75;

    /// The factor before, and its rate of contraction.
    double previous      = 1;
    double previous_rate = infinity;

    /// Negative while the residual settles.
    int    sweeps         = 0;
    double first_residual = 0;
  };
} // namespace leeward
