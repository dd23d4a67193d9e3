#pragma once

#include "case/problem_data.h"
#include "expression/program.h"

#include <leeward/base/range.h>

namespace leeward
{
  /// The net rates R = source - reaction * u of the species in a ReactionNetwork, and their slopes
  /// (doc/method.md, "Species that react"). It works on a run of points at a time. Its species are
  /// numbered as in the network.
  class Kinetics
  {
  public:
    explicit Kinetics(const ReactionNetwork &network);

    const int            n_species;
    static constexpr int most_points = 64;

    /// The largest branches of the formulas that name no species of the network.
    std::vector<Expression> parameters;

    /// A species' size, and whether its rates are to be taken at no value below 0.
    void
    set_scale(int species, double scale, bool is_positive);

    /// Where the values of a run of points lie: one array for each species or parameter.
    struct Points
    {
      int                         count;
      std::vector<const double *> parameters;
      std::vector<double *>       values;
    };

    /// Afterwards, source() and net_rate() hold for these points. Without `with_floors` they
    /// may not be finite.
    void
    evaluate(const Points &points, bool with_floors = true);

    double
    source(const int species, const int point) const
    {
      return program->result(species)[point];
    }

    double
    net_rate(const int species, const int point) const
    {
      return source(species, point) - program->result(n_species + species)[point];
    }

    /// Solves d (v - target) = R(v) at each point, from the values v that the points have. It
    /// writes each species' `stiffnesses`: the slope of -R with that species, while the others
    /// follow their own equations. All arrays are by species. Returns whether all points have
    /// settled.
    bool
    settle(const Points                      &points,
           const std::vector<const double *> &rates_d,
           const std::vector<const double *> &targets,
           const std::vector<double *>       &stiffnesses);

  private:
    /// Sets `matrix` to the LU factors of d - dR/dv at a point, with the pivots inverted, and
    /// `changes` to Newton's step.
    void
    find_step(const Points                      &points,
              int                                point,
              const std::vector<const double *> &rates_d,
              const std::vector<const double *> &targets);

    void
    solve_with_factors(std::vector<double> &vector) const;

    /// The program's results are the sources, the losses, and the slopes that are not zero.
    std::optional<FormulaProgram> program;

    struct Slope
    {
      int row;
      int column;
    };
    std::vector<Slope> slopes;

    std::vector<double> scales;

    /// The least value at which each species is evaluated. Below it, the rates go on linearly.
    std::vector<double> floors;

    std::vector<double> matrix;
    std::vector<double> changes;
    std::vector<double> residuals;
  };
} // namespace leeward
