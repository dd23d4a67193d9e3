#pragma once

#include "algebra/nodal_lu.h"
#include "base/thresholds.h"
#include "case/problem_data.h"
#include "expression/program.h"
#include "model/switches.h"

namespace leeward
{
  /// The net rates R = source - reaction * u of the species in a ReactionNetwork, and their slopes
  /// (doc/method.md, "Species that react"). It works on a run of points at a time. Its species are
  /// numbered as in the network.
  ///
  /// With P u = max(u, 0) for the species that stay positive, the rates are R(P u) + R'(P u) (u - P
  /// u). So a reaction runs backwards to refill an undershoot. A species is left out of the second
  /// term where its own slope is
  /// positive, since it would run away.
  class Kinetics
  {
  public:
    explicit Kinetics(const ReactionNetwork &network);

    const int n_species;

    static constexpr int most_points = 64;

    /// The largest branches of the formulas that name no species of the network.
    std::vector<Expression> parameters;

    /// The rows and the columns of the slopes. Slope k is that of species k with itself.
    std::vector<NodalLu::Entry> entries;

    /// Whether the slopes are the same for all values of the species.
    bool is_linear = true;

    /// The species that are left out of the second term everywhere. The rates would otherwise jump
    /// where their own slope changes its sign. For these species P also clips to the bounds, so
    /// that an overshoot
    /// ignites nothing.
    std::vector<bool> is_clipped;

    /// Empty, or by entry and point the slopes that stand for R'(P u) in the second term.
    std::vector<double> refill_slopes;

    /// Whether any rate jumps, and whether one does so at a value other than 0, where its ramp has
    /// two kinks.
    bool has_switches   = false;
    bool has_thresholds = false;

    /// By species, whether its rate names it.
    std::vector<bool> acts_on_itself;

    /// Widens and rounds those ramps, so that their tails are like this over the distance from the
    /// ramp. It is 0 for the true rates.
    void
    set_smoothing(double smoothing);

    /// A species' size, and its bounds. It is to stay positive if they are.
    void
    set_scale(int species, double scale, const Range &bounds);

    double
    scale(const int species) const
    {
      return scales[species];
    }

    // To be filled before evaluate().
    double *
    value(const int species)
    {
      return &values[species * most_points];
    }

    double *
    parameter(const std::size_t index)
    {
      return program->unknown(unknown_of_parameter(index));
    }

    void
    evaluate(int n_points);

    const double *
    rate(const int species) const
    {
      return &results[species * most_points];
    }

    const double *
    slope(const std::size_t entry) const
    {
      return &results[(n_species + entry) * most_points];
    }

    /// A gain and a loss that cancel leave this share of themselves.
    static constexpr double rounded_rates = 8 * threshold::epsilon;

    /// After evaluate(), writes that share of the terms of each rate, by species and `most_points`.
    void
    find_round_off(int n_points, std::vector<double> &errors) const;

    /// A species' source and its loss as they were written, and the unknown that stands for a
    /// parameter.
    std::vector<Formula::Pointer> sources;
    std::vector<Formula::Pointer> losses;

    int
    unknown_of_parameter(const std::size_t index) const
    {
      return RampInputs{n_species}.end() + static_cast<int>(index);
    }

  private:
    /// The species that have a sink which only works at 0 because it is switched by `u >= 0`.
    std::set<int>
    find_sinks_at_zero() const;

    /// Replaces the results that are not finite at 0, such as the slope of sqrt(u).
    void
    step_off_zero(int n_points);

    /// The program's results are the net rates, and then their slopes.
    std::optional<FormulaProgram> program;

    std::vector<double> scales;

    /// Below its floor, a species counts as 0 in P u.
    std::vector<double> floors;
    std::vector<Range>  bounds_of_species;

    Range
    clipping_range(const int species) const
    {
      return is_clipped[species] ? bounds_of_species[species] : unbounded;
    }

    std::vector<double> values;
    std::vector<double> results;

    /// By species, the entries in its column.
    std::vector<std::vector<int>> columns;
  };
} // namespace leeward
