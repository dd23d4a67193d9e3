#pragma once

#include <leeward/scheme/forcing.h>
#include <leeward/solver/step_solver.h>

namespace leeward
{
  /// The mass of each node times `factor(cell, node)`, and zero in empty slots.
  Field
  weighted_masses(const Layout &layout, const std::function<double(int, int)> &factor);

  /// What comes and goes on this rank in unit time, as a mean over a step.
  struct MassRates
  {
    double source   = 0;
    double reaction = 0;

    /// For each part of the boundary, net of what enters: the mass, and the volume.
    std::vector<double> outflows;
    std::vector<double> flows;

    double
    gain() const;
  };

  /// Finds those rates for the solutions of one system.
  class MassBudget
  {
  public:
    explicit MassBudget(const StepSystem &system);

    MassRates
    rates(const Forcing &forcing, const StepSolution &solution) const;

  private:
    struct Exit
    {
      std::size_t index;
      double      flux;
      int         part;
    };

    std::vector<double>            time_weights;
    std::vector<std::vector<Exit>> exits;
    std::vector<double>            flows;

    /// One for each of StepSolution::fixed_fluxes, with the weight of its time node.
    std::vector<Exit> exchanges;

    /// If the reaction is constant and there is one time node, the summaries hold all that is
    /// needed.
    double uniform_reaction = 0;

    /// Otherwise these do, unless there is no reaction.
    ByTimeNode<Field> absorption;
  };
} // namespace leeward
