#pragma once

#include <leeward/solver/step_solver.h>

namespace leeward
{
  /// One field for each time node.
  using FieldPointers = std::array<const double *, max_time_nodes>;

  /// Carries the values on the faces from the outlets of a schedule to its inlets, across ranks
  /// too. A face holds its nodes time node by time node, in the order of the cell that receives
  /// them.
  class Traces
  {
  public:
    Traces(const Schedule &schedule, int n_time_nodes, SweepCounters &counters);
    ~Traces();
    Traces(const Traces &) = delete;
    Traces &
    operator=(const Traces &) = delete;

    const std::size_t per_face;

    /// What the lagged inlets would now receive from `fields`, with zeros on hanging faces.
    /// Collective.
    std::vector<double>
    collect_lagged(const FieldPointers &fields);

    /// A pass down the pipeline: open() it, then send() and receive() each message of the schedule.
    /// Sends do not wait, so a rank can start its next step while the next rank ends this one.
    void
    open();
    void
    send(std::size_t message, const FieldPointers &fields);
    const double *
    receive(std::size_t message);

    /// The values of some outlets, as their inlets would receive them.
    void
    read_outlets(int first, int count, const FieldPointers &fields, double *values) const;

  private:
    void
    start_send(const Schedule::Message &message,
               const FieldPointers     &fields,
               int                      tag,
               MPI_Request             &request);
    void
    start_receive(const Schedule::Message &message, int tag, MPI_Request &request);

    const Schedule          &schedule;
    int                      n_time_nodes;
    SweepCounters           &counters;
    std::vector<double>      at_outlets;
    std::vector<double>      at_inlets;
    std::vector<MPI_Request> sends;
    std::vector<MPI_Request> receives;
  };
} // namespace leeward
