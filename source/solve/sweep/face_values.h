#pragma once

#include "scheme/mortar.h"
#include "scheme/step_system.h"
#include "solve/sweep/schedule.h"

namespace leeward
{
  /// What the sweeps of one rank have done so far.
  struct SweepCounters
  {
    std::uint64_t batches  = 0;
    std::uint64_t messages = 0;
    std::uint64_t bytes    = 0;

    /// Counts what one Imports::fetch() sends.
    void
    add(const Imports &imports, const std::size_t per_item)
    {
      messages += imports.n_messages();
      bytes += imports.n_exports() * per_item * sizeof(double);
    }
  };

  /// The values on the inlets of a Schedule, and the ways in which they get there: from a cell of
  /// this rank, from another rank, or through a mortar.
  ///
  /// The kernels read `current`. The functions here compute what the inlets would receive from some
  /// fields, one for each time node, and return those values by inlet, time node and node. The
  /// Sweep decides which of them become current. A result lasts until the next call for the same
  /// inlets.
  class FaceValues
  {
  public:
    /// Collective.
    FaceValues(const StepSystem &system, const Schedule &schedule, SweepCounters &counters);
    ~FaceValues();
    FaceValues(const FaceValues &) = delete;
    FaceValues &
    operator=(const FaceValues &) = delete;

    /// Takes a new flow on the same schedule. Collective.
    void
    update(const StepSystem &system);

    /// StepData::span, if the mortars keep local bounds too.
    std::optional<double> local_span;

    /// By inlet, time node and node.
    NodalTable        current;
    const std::size_t per_face;

    /// For a part of Schedule::cuts.
    const double *
    across_cuts(const FaceRange &inlets, const double *const *fields);

    /// For the inlets of one mortar, whose values are limited to `bounds` like those of a cell.
    /// Sides on other ranks have the values of the last across_lagged().
    const double *
    across_mortar(const Schedule::MortarInlets &fed,
                  const double *const          *fields,
                  const Range                  &bounds);

    /// For all of Schedule::lagged. Collective.
    std::vector<double>
    across_lagged(const double *const *fields, const Range &bounds);

    /// A pass down the pipeline opens it, and then sends and receives each message of the schedule.
    /// A send does not wait, so a rank can start its next step while the next rank ends this one.
    void
    open_pipeline();
    void
    send(int message, const double *const *fields);
    const double *
    receive(int message);

  private:
    /// Writes the values on a conforming face, with the nodes in the order of the cell across it.
    void
    read_face(const CellFace &at, const double *const *fields, double *values) const;
    /// What the nodes on a hanging face receive from the values `own`, within the bounds.
    void
    cross_mortar(int           hanging_face,
                 int           time_node,
                 const double *own,
                 const Range  &bounds,
                 double       *received) const;

    /// Crosses a hanging face with nonlinear laws, whose mortar must conserve f(u).
    void
    cross_mortar_as_flux(int           hanging_face,
                         int           time_node,
                         const double *own,
                         const Range  &bounds,
                         double       *received) const;

    const Schedule     &schedule;
    const Connectivity &cells;
    const Laws *const   laws;
    const int           n_time_nodes;
    SweepCounters      &counters;

    /// The results by inlet, and the messages by outlet.
    NodalTable               arriving;
    NodalTable               leaving;
    std::vector<MPI_Request> sends;
    std::vector<MPI_Request> receives;

    const Mortar            mortar;
    ByTimeNode<MortarRates> mortar_rates;
    double                  imbalance = 0;

    /// For each time node, the values on the sides of the hanging faces.
    std::vector<NodalTable> on_sides;
  };
} // namespace leeward
