#include <leeward/limiter/keep_within.h>
#include <leeward/solver/hanging_traces.h>

#include <numeric>

namespace leeward
{
  HangingTraces::HangingTraces(const StepSystem &system)
    : schedule(system.schedule)
    , layers(system.layers())
    , junction(system.mesh().element)
    , rates(system)
    , imbalance(system.flow.imbalance())
    , on_sides(std::size_t(system.mesh().hanging.size()) * junction.size * layers)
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
  HangingTraces::read_local_sides(const int index, const LayerPointers &fields)
  {
    const Element &element = schedule.mesh.element;
    schedule.mesh.hanging.for_each_local_side(
      index, [&](const HangingFace::Side &side, const std::size_t place) {
        for (int k = 0; k < junction.per_side; ++k)
          {
            const std::size_t node =
              schedule.layout.index(side.cell, element.face_node(side.face, k));
            double *value = &on_sides[place * layers * junction.per_side +
                                      element.node_across(side.orientation, k)];
            for (int layer = 0; layer < layers; ++layer)
              value[layer * junction.per_side] = fields[layer][node];
          }
      });
  }

  void
  HangingTraces::feed_inlets(const Schedule::Feed &feed, const Range &bounds, double *values)
  {
    const Mesh &mesh  = schedule.mesh;
    const int   n     = junction.per_side;
    const int   index = feed.hanging_face;
    for (int layer = 0; layer < layers; ++layer)
      {
        const double *first = &on_sides[std::size_t(index) * junction.size * layers + layer * n];
        for (int side = 0; side < mesh.hanging.n_sides; ++side)
          for (int k = 0; k < n; ++k)
            own[side * n + k] = first[side * layers * n + k];

        const double *entering = rates.entering(index, layer);
        const double  balance =
          junction.cross(rates.leaving(index, layer), entering, own.data(), received.data());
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
              values[(i * layers + layer) * n + k] =
                received[side.face * n + mesh.element.node_across(side.orientation, k)];
          }
      }
  }

  void
  HangingTraces::cross(const Schedule::Feed &feed,
                       const LayerPointers  &fields,
                       const Range          &bounds,
                       double               *values)
  {
    assert(schedule.mesh.hanging[feed.hanging_face].is_local);
    read_local_sides(feed.hanging_face, fields);
    feed_inlets(feed, bounds, values);
  }

  void
  HangingTraces::collect_lagged(const LayerPointers &fields,
                                const Range         &bounds,
                                std::vector<double> &lagged)
  {
    const HangingFaces &hanging = schedule.mesh.hanging;
    for (int index = 0; index < hanging.size(); ++index)
      if (!hanging[index].is_local)
        read_local_sides(index, fields);
    hanging.share(on_sides, layers * junction.per_side);

    for (const Schedule::Feed &feed : schedule.lagged_feeds)
      {
        if (hanging[feed.hanging_face].is_local)
          read_local_sides(feed.hanging_face, fields);
        feed_inlets(feed, bounds,
                    &lagged[std::size_t(feed.first_inlet - schedule.n_boundary_inlets()) * layers *
                            junction.per_side]);
      }
  }
} // namespace leeward
