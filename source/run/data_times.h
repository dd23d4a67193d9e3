#pragma once

#include "mesh/mesh.h"

namespace leeward
{
  /// What the data demand of the steps: to end where they jump, and to resolve their pulses
  /// (doc/method.md, "Data in time"). It gives the same on all ranks.
  class DataTimes
  {
  public:
    /// The pulses are weighed against the data's totals over `run`. Unless the settings follow the
    /// data, only the switches of wells, fluxes, transfers and a flow solver's rates count.
    /// Collective.
    DataTimes(const ProblemData  &problem,
              const TimeSettings &settings,
              const Mesh         &mesh,
              const Range        &run);

    /// The first break after `time` and up to about `time + dt`, or any later time.
    double
    first_break_in(double time, double dt) const;

    /// Whether the time nodes of this step, which holds no break, see all data well enough.
    bool
    resolves(double time, double dt) const;

  private:
    /// A part of a datum that depends on t, and at most on the coordinates besides.
    struct Signal
    {
      Formula::Pointer formula;
      Extent           where;

      /// Over the run: the width of its values, and the integral of its distance from its level.
      double amplitude = 0;
      double total     = 0;
    };

    void
    add(const Formula::Pointer &formula, const Extent &where);
    void
    add_switches(const Formula::Pointer &formula);

    const bool    follows_data;
    const bool    are_steps_chosen;
    const Lobatto time_rule;

    /// The share of a signal's total that one step may miss.
    const double tolerance;

    const std::vector<double>                 &cell_breaks;
    std::set<const Series *>                   series;
    std::set<std::shared_ptr<const TimeTable>> tables;
    std::vector<Signal>                        signals;

    /// Parts of formulas that depend on t alone, and are constant between their jumps.
    std::set<Formula::Pointer> switches;
  };
} // namespace leeward
