#include <leeward/base/mpi_tags.h>
#include <leeward/sweep/traces.h>

namespace leeward
{
  namespace
  {
    void
    wait_for(std::vector<MPI_Request> &requests)
    {
      MPI_Waitall(static_cast<int>(requests.size()), requests.data(), MPI_STATUSES_IGNORE);
    }
  } // namespace

  Traces::Traces(const Schedule &schedule, const int n_time_nodes, SweepCounters &counters)
    : per_face(std::size_t(n_time_nodes) * schedule.mesh.element.n_face_nodes)
    , schedule(schedule)
    , n_time_nodes(n_time_nodes)
    , counters(counters)
    , at_outlets(schedule.outlets.size() * per_face)
    , at_inlets(schedule.inlets.size() * per_face)
    , sends(schedule.pipelined_sends.size(), MPI_REQUEST_NULL)
    , receives(schedule.pipelined_receives.size(), MPI_REQUEST_NULL)
  {
  }

  Traces::~Traces()
  {
    wait_for(sends);
  }

  void
  Traces::read_outlets(const int            first,
                       const int            count,
                       const FieldPointers &fields,
                       double              *values) const
  {
    const Element &element = schedule.mesh.element;
    for (int outlet = first; outlet < first + count; ++outlet)
      {
        const auto [cell, face] = schedule.outlets[outlet];
        const int orientation   = schedule.mesh.across(cell, face).orientation;
        for (int time_node = 0; time_node < n_time_nodes;
             ++time_node, values += element.n_face_nodes)
          for (int k = 0; k < element.n_face_nodes; ++k)
            values[element.node_across(orientation, k)] =
              fields[time_node][schedule.layout.index(cell, element.face_node(face, k))];
      }
  }

  void
  Traces::start_send(const Schedule::Message &message,
                     const FieldPointers     &fields,
                     const int                tag,
                     MPI_Request             &request)
  {
    double *values = &at_outlets[message.first * per_face];
    read_outlets(message.first, message.count, fields, values);
    MPI_Isend(values, static_cast<int>(message.count * per_face), MPI_DOUBLE, message.rank, tag,
              schedule.mesh.communicator.handle, &request);
    ++counters.messages;
    counters.bytes += message.count * per_face * sizeof(double);
  }

  void
  Traces::start_receive(const Schedule::Message &message, const int tag, MPI_Request &request)
  {
    MPI_Irecv(&at_inlets[message.first * per_face], static_cast<int>(message.count * per_face),
              MPI_DOUBLE, message.rank, tag, schedule.mesh.communicator.handle, &request);
  }

  std::vector<double>
  Traces::collect_lagged(const FieldPointers &fields)
  {
    std::vector<MPI_Request> requests;
    for (const Schedule::Message &message : schedule.lagged_receives)
      start_receive(message, lagged_face_tag, requests.emplace_back());
    for (const Schedule::Message &message : schedule.lagged_sends)
      start_send(message, fields, lagged_face_tag, requests.emplace_back());
    double *lagged = at_inlets.data() + schedule.n_boundary_inlets() * per_face;
    read_outlets(0, schedule.n_local_lagged, fields, lagged);
    wait_for(requests);
    return {lagged, lagged + schedule.n_lagged * per_face};
  }

  void
  Traces::open()
  {
    for (std::size_t message = 0; message < receives.size(); ++message)
      start_receive(schedule.pipelined_receives[message], pipeline_tag, receives[message]);
  }

  void
  Traces::send(const std::size_t message, const FieldPointers &fields)
  {
    MPI_Wait(&sends[message], MPI_STATUS_IGNORE); // the pass before may still use the buffer
    start_send(schedule.pipelined_sends[message], fields, pipeline_tag, sends[message]);
  }

  const double *
  Traces::receive(const std::size_t message)
  {
    MPI_Wait(&receives[message], MPI_STATUS_IGNORE);
    return &at_inlets[schedule.pipelined_receives[message].first * per_face];
  }
} // namespace leeward
