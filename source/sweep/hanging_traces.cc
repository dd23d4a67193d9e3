#include <leeward/limiter/keep_within.h>
#include <leeward/sweep/hanging_traces.h>

#include <numeric>

namespace leeward
{
  HangingTraces::HangingTraces(const StepSystem &system)
    : schedule(system.schedule)
    , n_time_nodes(system.n_time_nodes())
    , junction(system.mesh().element)
    , rates(system)
    , imbalance(system.flow.imbalance())
    , on_sides(std::size_t(system.mesh().hanging.size()) * junction.size * n_time_nodes)
    , own(junction.size)
    , received(junction.size)
  {
  }

  void
  HangingTraces::update(const StepSystem &system)
  {
    if (system.flow.depends_on_time())
      rates = HangingRates(system);
    imbalance = system.flow.imbalance();
  }

  void
  HangingTraces::read_local_sides(const int index, const FieldPointers &fields)
  {
    const Element &element = schedule.mesh.element;
    schedule.mesh.hanging.for_each_local_side(
      index, [&](const HangingFace::Side &side, const std::size_t place) {
        for (int k = 0; k < junction.per_side; ++k)
          {
            const std::size_t node =
              schedule.layout.index(side.cell, element.face_node(side.face, k));
            double *value = &on_sides[place * n_time_nodes * junction.per_side +
                                      element.node_across(side.orientation, k)];
            for (int time_node = 0; time_node < n_time_nodes; ++time_node)
              value[time_node * junction.per_side] = fields[time_node][node];
          }
      });
  }

  void
  HangingTraces::feed_inlets(const Schedule::Feed &feed, const Range &bounds, double *values)
  {
    const Mesh &mesh  = schedule.mesh;
    const int   n     = junction.per_side;
    const int   index = feed.hanging_face;
    for (int time_node = 0; time_node < n_time_nodes; ++time_node)
      {
        const double *first =
          &on_sides[std::size_t(index) * junction.size * n_time_nodes + time_node * n];
        for (int side = 0; side < mesh.hanging.n_sides; ++side)
          for (int k = 0; k < n; ++k)
            own[side * n + k] = first[side * n_time_nodes * n + k];

        const double *entering = rates.entering(index, time_node);
        const double  balance =
          junction.cross(rates.leaving(index, time_node), entering, own.data(), received.data());
        const double total = std::accumulate(entering, entering + junction.size, 0.);
        const double mean  = total > 0 ? balance / total : own[0];

        // A node that takes nothing in would only disturb the iteration.
        for (int i = 0; i < junction.size; ++i)
          received[i] = entering[i] > 0 ? received[i] : mean;
        keep_within(bounds, junction.size, entering, balance, imbalance, received.data());

        for (int i = 0; i < feed.n_inlets; ++i)
          {
            const auto [cell, face] = schedule.inlets[feed.first_inlet + i];
            const Neighbor &side    = mesh.across(cell, face);
            for (int k = 0; k < n; ++k)
              values[(i * n_time_nodes + time_node) * n + k] =
                received[side.face * n + mesh.element.node_across(side.orientation, k)];
          }
      }
  }

  void
  HangingTraces::cross(const Schedule::Feed &feed,
                       const FieldPointers  &fields,
                       const Range          &bounds,
                       double               *values)
  {
    assert(schedule.mesh.hanging[feed.hanging_face].is_local);
    read_local_sides(feed.hanging_face, fields);
    feed_inlets(feed, bounds, values);
  }

  void
  HangingTraces::collect_lagged(const FieldPointers &fields,
                                const Range         &bounds,
                                std::vector<double> &lagged)
  {
    const HangingFaces &hanging = schedule.mesh.hanging;
    for (int index = 0; index < hanging.size(); ++index)
      if (!hanging[index].is_local)
        read_local_sides(index, fields);
    hanging.share(on_sides, n_time_nodes * junction.per_side);

    for (const Schedule::Feed &feed : schedule.lagged_feeds)
      {
        if (hanging[feed.hanging_face].is_local)
          read_local_sides(feed.hanging_face, fields);
        feed_inlets(feed, bounds,
                    &lagged[std::size_t(feed.first_inlet - schedule.n_boundary_inlets()) *
                            n_time_nodes * junction.per_side]);
      }
  }
} // namespace leeward
