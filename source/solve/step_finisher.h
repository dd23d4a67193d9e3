#pragma once

#include "limit/redistribution.h"
#include "solve/step_solver.h"

namespace leeward
{
  /// Turns the result of a linear solve into the solution of a step: with the exact mass, whatever
  /// the tolerance was, and with `limit` within the bounds (doc/method.md, "Exact mass" and "The
  /// limiter after a solve"). All its functions are collective.
  class StepFinisher
  {
  public:
    StepFinisher(const StepSystem &system, const Kernels &kernels, const bool limit)
      : balance(system)
      , kernels(kernels)
      , limit(limit)
    {
    }

    StepFinisher(const StepFinisher &) = delete;
    StepFinisher &
    operator=(const StepFinisher &) = delete;

    const StepBalance balance;

    /// `unknowns` are in cell order. Sets the report's `unlimited_means` and `repaired_rate`.
    void
    finish(const StepData          &step,
           const StepBalance::Data &data,
           double                   tolerance,
           std::vector<double>      unknowns,
           StepSolution            &solution,
           SolveReport             &report);

  private:
    /// Lists the cells that were visibly beyond the bounds.
    Range
    apply_limiter(const StepData      &step,
                  std::vector<double> &unknowns,
                  std::vector<int>    &limited_cells);

    const Kernels kernels;
    const bool    limit;

    /// Built when it is first needed.
    std::optional<Redistribution> redistribution;
  };
} // namespace leeward
