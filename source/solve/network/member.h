#pragma once

#include "solve/newton/first_guess.h"
#include "solve/step_finisher.h"

namespace leeward
{
  /// One vector in cell order for each species of a network.
  using SpeciesVectors = std::vector<std::vector<double>>;

  /// One species of a network: its unknowns in a step, and its equations without the reactions.
  /// Vectors are in cell order, and rows are not divided by the masses. All functions are
  /// collective.
  ///
  /// With a **relaxation** w, each row gains w M (m(u) - m(anchor)), as in a step of backward Euler
  /// from the anchor.
  class Member
  {
  public:
    /// See ScalarEquation::moves().
    Member(const SolverSetup &setup, bool moves);

    const bool moves;

    /// Must be called again after any change to the system, its coefficients or its schedule.
    void
    prepare(const StepSystem &step, const Schedule &schedule);

    long                        n_preparations = 0;
    std::optional<StepSystem>   system;
    std::optional<StepFinisher> finisher;

    /// Takes the data of a step. Unless it `goes_on` with its values, it makes a first guess.
    void
    start(const StepData &step, bool goes_on, StepSolution &scratch);

    /// Takes data that differ from those of start() in their bounds alone.
    void
    take_bounds(const StepData &step)
    {
      data->bounds = step.bounds;
      data->span   = step.span;
    }

    std::optional<StepData> data;
    StepBalance::Data       sums;

    /// For each unknown. The anchor starts as the old state.
    std::vector<double> masses;
    std::vector<double> anchor;

    std::vector<double> &
    values()
    {
      return iterate.values;
    }

    const std::vector<double> &
    values() const
    {
      return iterate.values;
    }

    /// Makes the present values the anchor.
    void
    move_anchor();

    double relaxation = 0;

    /// Writes the residual at the values, and finds the matrix, the capacities and the
    /// significances there.
    void
    linearize(std::vector<double> &residual);

    std::optional<CoupledSystem> matrix;

    /// M m'(u).
    const std::vector<double> &
    capacities() const
    {
      return system->laws != nullptr ? capacities_of_laws : masses;
    }

    /// How much more a change of u weighs than one with typical slopes. It is empty without laws.
    std::vector<double> significances;

    /// Adds a step of Newton's method to the values. With laws the step is taken in the sums of
    /// Laws::change_sums(), and `changes` gets what the values have then gained. `own_slopes` are
    /// those of the reactions, times the masses.
    void
    advance(std::vector<double> &changes, const std::vector<double> &own_slopes);

    /// Subtracts the terms in time that act on these `factors` times a vector.
    void
    subtract_stored(const std::vector<double> &factors,
                    const std::vector<double> &vector,
                    std::vector<double>       &rows) const;

    /// The geometric mean of the eigenvalues of the terms in time, with the relaxation.
    double
    time_rate() const;

    /// About the rate at which the transport removes the smoothest pattern in the domain.
    double transport_rate = 0;

    /// Whether nothing passes between the cells. A transfer may still act at the boundary.
    bool
    is_still() const
    {
      return transport_rate == 0;
    }

    double
    storage_slope() const
    {
      return system->laws != nullptr ? system->laws->typical().storage_slope : 1;
    }

    /// The least that the equations resist a change of u, for each unit of mass.
    double
    slowest_rate() const
    {
      return time_rate() * storage_slope() + transport_rate;
    }

    /// More than the transport takes from one unknown for a unit of its value.
    double
    largest_diagonal(std::size_t unknown) const;

    /// Its terms in space.
    double
    largest_loss(std::size_t unknown) const;

    /// The most that a cell passes on, over what it stores. It tells how far round-off is
    /// amplified.
    double
    stiffness() const;

  private:
    KrylovWorkspace workspace;
    const Kernels   kernels;
    const bool      limit;
    FirstGuess      first_guess;

    NonlinearStep::Iterate iterate;

    /// Without laws.
    std::optional<CoupledSystem> linear;
    std::vector<double>          rhs;

    /// With laws.
    std::optional<NonlinearStep> nonlinear;
    std::vector<double>          stored_anchor;
    std::vector<double>          capacities_of_laws;
    std::vector<LawWeights>      weights;

    /// Over all ranks, the most that a cell passes on for each unit of its volume.
    double fastest_rate = 0;
  };
} // namespace leeward
