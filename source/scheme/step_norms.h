#pragma once

#include "scheme/batch/batch_tables.h"

#include <array>

namespace leeward
{
  /// The L2 norms from which the error of a step is estimated (doc/method.md, "Chosen steps").
  struct StepNorms
  {
    /// The jump between the old state and the first time node.
    double jump = 0;

    /// The change from the old state to the time node before the last, and to the last.
    double change_to_middle = 0;
    double change_to_end    = 0;

    double old_state = 0;
    double new_state = 0;

    /// The highest modes in space: of the change to the end, and of the new state in the cells that
    /// were limited. Only chosen steps measure them.
    double rough_change  = 0;
    double rough_limited = 0;

    std::array<double *, 7>
    all()
    {
      return {&jump,      &change_to_middle, &change_to_end, &old_state,
              &new_state, &rough_change,     &rough_limited};
    }
  };

  /// One pass over the fields of a step.
  struct NormTask
  {
    BatchTables         mesh;
    const BatchSummary *summaries;
    const double       *old;
    const double       *first;
    const double       *middle;
    const double       *last;

    /// Stands for `first` in the limited cells.
    const double *unlimited_first;

    /// Backward Euler has no jump. `first` is then the end of a step of half the length, and the
    /// distance of the two extrapolations from it stands for the jump.
    bool has_half_step;

    /// The values are multiplied by this, so that their squares stay within the range of a double.
    double factor;

    /// A line's sum with these weights is the norm of its highest mode. Null leaves those out.
    const double *highest_mode;

    /// Whether all cells count as limited. A transfer between meshes disturbs any cell as a limiter
    /// does, and diffusion undoes that.
    bool is_disturbed;
  };
} // namespace leeward
