#pragma once

#include <leeward/solver/step_solver.h>

namespace leeward
{
  /// The mass of each node times `factor(cell, node)`, and zero in empty slots.
  Field
  weighted_masses(const Layout &layout, const std::function<double(int, int)> &factor);

  /// What a solution loses on this rank in unit time, as a mean over its step.
  class MassLoss
  {
  public:
    explicit MassLoss(const StepSystem &system);

    /// Outflow and reaction together.
    double
    rate(const StepSolution &solution) const;

  private:
    struct Exit
    {
      std::size_t index;
      double      flux;
    };

    std::vector<double>            time_weights;
    std::vector<std::vector<Exit>> exits;

    /// If the reaction is constant and there is one layer, the summaries hold all that is needed.
    double uniform_reaction = 0;

    /// Otherwise these do, unless there is no reaction.
    std::vector<Field> absorption;
  };
} // namespace leeward
