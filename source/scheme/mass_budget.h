#pragma once

#include "scheme/forcing.h"
#include "scheme/step_solution.h"

namespace leeward
{
  /// The mass of each node times `factor(cell, node)`, and zero in empty slots.
  Field
  weighted_masses(const Layout                          &layout,
                  const PoreSpace                       &pores,
                  const std::function<double(int, int)> &factor);

  /// What comes and goes on this rank in unit time, as a mean over a step.
  struct MassRates
  {
    double source   = 0;
    double reaction = 0;

    /// For each part of the boundary and each well, net of what enters: the mass, and the volume.
    std::vector<double> outflows;
    std::vector<double> flows;

    /// For each part, the volume that leaves and the mass that it carries, whatever enters or
    /// diffuses.
    std::vector<double> leaving_volumes;
    std::vector<double> carried_masses;

    /// How the leaving volume, its mass, the rest of the flow and the rest of the outflow vary
    /// within the step. By part, then by time node. The old state gives the first of `carried`, so
    /// that the curve is continuous.
    struct Courses
    {
      std::vector<double> leaving;
      std::vector<double> carried;
      std::vector<double> other_volumes;
      std::vector<double> others;
    };
    Courses courses = {};

    /// What both the source and the reaction have besides. It stays apart, since its round-off in a
    /// fast exchange would swamp the gain.
    double turnover = 0;

    double
    gain() const;

    /// Books under one part whatever the gain lacks of `stored`.
    void
    close_through(int part, double stored);

    /// Multiplies the masses, and not the volumes.
    void
    scale(double factor);
  };

  /// Finds the MassRates of the solutions of one system. They close the sum of the step's
  /// equations: (new mass - old mass) / dt = source - reaction - outflows.
  class MassBudget
  {
  public:
    explicit MassBudget(const StepSystem &system);

    MassRates
    rates(const Forcing &forcing, const Field &old, const StepSolution &solution) const;

  private:
    /// A term of an outflow: `flux` times the value at `index`.
    struct Exit
    {
      std::size_t index;
      double      flux;
      int         part;
    };

    const Laws                    *laws;
    std::vector<double>            time_weights;
    std::vector<std::vector<Exit>> exits;

    /// The volumes, which all solutions share. The masses are zero or empty.
    MassRates of_flow;

    /// For each of StepSolution::fixed_fluxes, its part and its time node.
    std::vector<std::pair<int, int>> exchanges;

    /// A constant reaction with backward Euler, whose rate follows from the masses of the batches.
    double uniform_reaction = 0;

    /// For any other reaction: beta times the mass of each node.
    ByTimeNode<Field> absorption;
  };
} // namespace leeward
