#pragma once

#include "limit/limiter_kernels.h"
#include "scheme/mass_budget.h"

namespace leeward
{
  /// Makes the mass budget of a solved step exact, where an iteration has left it open by about its
  /// tolerance (doc/method.md, "Exact mass"). What the budget lacks goes to the stored mass and to
  /// the outflows, as a factor on u would divide it. All functions are collective.
  struct BudgetClosure
  {
    const StepSystem     &system;
    const LimiterKernels &kernels;
    const Range           bounds;

    /// What this rank stored before the step, and Mixing::lost_shares().
    const double              old_mass;
    const std::vector<double> lost_shares;

    /// `rates` are those of `solution`.
    StepSolution &solution;
    MassRates    &rates;

    const Mesh      &mesh    = system.mesh();
    const PoreSpace &pores   = system.flow.pores(system.n_time_nodes() - 1);
    Field           &at_end  = solution.fields.back();
    double           lacking = 0;

    /// Changes the values by little more than the relative `tolerance`, and makes no new extreme.
    /// Returns the mass that the budget lacked in unit time.
    double
    close(double tolerance);

  private:
    /// Gives the outflows their share. Returns the mass that all ranks together must store.
    double
    share_with_outlets(double stored_now);

    /// Adds mass to the fronts in one batch out of `stride`, and changes no value by more than
    /// `largest_change`. `range` holds all values. Returns what is still missing.
    double
    add_to_fronts(double missing, const Range &range, long stride, double largest_change);

    /// Gives the end of the solution this total mass.
    void
    store_with_mass(double mass);

    std::vector<double>
    carried_masses() const;
    double
    stored_mass(const std::vector<double> &values) const;
  };
} // namespace leeward
