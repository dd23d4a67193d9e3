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
    StepFinisher(const StepSystem &system,
                 const Kernels    &kernels,
                 const bool        limit,
                 const bool        opens_all_faces = false)
      : balance(system, opens_all_faces)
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

    // The parts of finish(), in their order. A network has its own work between them.

    /// Closes the budget of each body, for unknowns that are off by about `tolerance` times their
    /// change. Returns the mass that the budgets lacked, in unit time.
    double
    repair_mass(const StepData          &step,
                const StepBalance::Data &data,
                double                   tolerance,
                std::vector<double>     &values) const;

    /// Gives the solution what it needs of the unlimited unknowns.
    void
    keep_unlimited(const StepBalance::Data &data,
                   std::vector<double>     &unknowns,
                   StepSolution            &solution);

    /// Returns the means of the cells that were beyond the bounds.
    Range
    apply_limiter(const StepData &step, std::vector<double> &unknowns);

    void
    store(const StepData            &step,
          const StepBalance::Data   &data,
          const std::vector<double> &unknowns,
          StepSolution              &solution) const;

  private:
    const Kernels kernels;
    const bool    limit;

    /// The cells that were visibly beyond the bounds.
    std::vector<int> limited_cells;

    /// Built when it is first needed.
    std::optional<Redistribution> redistribution;
  };
} // namespace leeward
