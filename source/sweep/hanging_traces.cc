#include <leeward/limiter/keep_within.h>
#include <leeward/sweep/hanging_traces.h>

#include <numeric>

namespace leeward
{
  HangingTraces::HangingTraces(const StepSystem &system, const Schedule &schedule)
    : schedule(schedule)
    , n_time_nodes(system.n_time_nodes())
    , mortar(system.mesh())
    , on_sides(n_time_nodes, mortar.make_table())
  {
    update(system);
  }

  void
  HangingTraces::update(const StepSystem &system)
  {
    rates.resize(system.flow.depends_on_time() ? n_time_nodes : 1);
    for (int time_node = 0; time_node < rates.n_distinct(); ++time_node)
      rates[time_node] = mortar.rates_of(system.flow, time_node);
    imbalance = system.flow.imbalance();
  }

  void
  HangingTraces::read_local_sides(const int index, const FieldPointers &fields)
  {
    for (int time_node = 0; time_node < n_time_nodes; ++time_node)
      mortar.read(
        index,
        [&](const int cell, const int face, const int k) {
          return fields[time_node]
                       [schedule.layout.index(cell, schedule.mesh.element.face_node(face, k))];
        },
        on_sides[time_node]);
  }

  void
  HangingTraces::feed_inlets(const Schedule::Feed &feed, const Range &bounds, double *values)
  {
    const int n = mortar.per_side;
    for (int time_node = 0; time_node < n_time_nodes; ++time_node)
      {
        double        received[Mortar::most_nodes];
        const double *own      = &on_sides[time_node](feed.hanging_face);
        const double *entering = &rates[time_node].entering(feed.hanging_face);
        const double  balance  = mortar.apply(feed.hanging_face, rates[time_node], own, received);
        const double  total    = std::accumulate(entering, entering + mortar.size, 0.);
        const double  mean     = total > 0 ? balance / total : own[0];

        // A node that takes nothing in would only disturb the iteration.
        for (int i = 0; i < mortar.size; ++i)
          received[i] = entering[i] > 0 ? received[i] : mean;
        keep_within(bounds, mortar.size, entering, balance, imbalance, received);

        for (int i = 0; i < feed.n_inlets; ++i)
          {
            const auto [cell, face] = schedule.inlets[feed.first_inlet + i];
            std::copy_n(&received[schedule.mesh.across(cell, face).face * n], n,
                        &values[(i * n_time_nodes + time_node) * n]);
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
    for (NodalTable &table : on_sides)
      hanging.share(table.values, mortar.per_side);

    for (const Schedule::Feed &feed : schedule.lagged_feeds)
      {
        if (hanging[feed.hanging_face].is_local)
          read_local_sides(feed.hanging_face, fields);
        feed_inlets(feed, bounds,
                    &lagged[std::size_t(feed.first_inlet - schedule.n_boundary_inlets()) *
                            n_time_nodes * mortar.per_side]);
      }
  }
} // namespace leeward
