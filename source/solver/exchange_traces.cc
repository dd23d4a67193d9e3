#include <leeward/limiter/keep_within.h>
#include <leeward/solver/exchange_traces.h>

namespace leeward
{
  ExchangeTraces::ExchangeTraces(const StepSystem &system, SweepCounters &counters)
    : inlets(system.diffusion->fixed_faces)
    , diffusion(*system.diffusion)
    , layout(system.schedule.layout)
    , counters(counters)
    , layers(system.layers())
    , n_lines(system.mesh().element.n_face_nodes)
    , on_faces(system.mesh().element.n_faces() * n_lines)
  {
    const Mesh &mesh = system.mesh();
    inlets.insert(inlets.end(), mesh.remote_faces.begin(), mesh.remote_faces.end());
    for (int index = 0; index < mesh.hanging.size(); ++index)
      mesh.hanging.for_each_local_side(index, [&](const HangingFace::Side &side, std::size_t) {
        inlets.push_back({side.cell, side.face});
      });
    if (mesh.hanging.exist)
      junction.emplace(mesh.element);

    traces = Field(layout.cell_in_slot.size() * layers * on_faces);
    inlet_values.resize(inlets.size() * layers * n_lines);
    links      = Links(layout, inlets, [](int, int) { return true; });
    dependents = Dependents(links, system.schedule.feed_dependences());

    const int n_possible = mesh.element.dim == 3 ? Element::n_orientations : mesh.element.dim;
    for (int face = 0; face < mesh.element.n_faces(); ++face)
      for (int i = 0; i < Element::n_orientations * n_lines; ++i)
        node_maps.push_back(face * n_lines +
                            mesh.element.node_across(i / n_lines % n_possible, i % n_lines));
  }

  ExchangeTables
  ExchangeTraces::tables()
  {
    return {links.first.data(), links.list.data(),   node_maps.data(),
            traces.data(),      inlet_values.data(), 1,
            &largest_change};
  }

  void
  ExchangeTraces::clear()
  {
    std::fill_n(traces.data(), traces.size(), 0.);
    std::fill(inlet_values.begin(), inlet_values.end(), 0.);
  }

  void
  ExchangeTraces::start_from(const Field &state, const std::vector<double> &fixed_values)
  {
    const Element &element = layout.mesh.element;
    double        *trace   = traces.data();
    for (std::size_t batch = 0; batch < std::size_t(layout.n_batches()); ++batch)
      for (int layer = 0; layer < layers; ++layer)
        for (int face = 0; face < element.n_faces(); ++face)
          for (int k = 0; k < n_lines; ++k)
            for (int lane = 0; lane < layout.lanes; ++lane)
              *trace++ =
                state[(batch * element.n_nodes + element.face_node(face, k)) * layout.lanes + lane];
    std::copy(fixed_values.begin(), fixed_values.end(), inlet_values.begin());
  }

  void
  ExchangeTraces::read(const CellFace &at, const int orientation, double *values) const
  {
    for (int layer = 0; layer < layers; ++layer)
      for (int k = 0; k < n_lines; ++k)
        values[layer * n_lines + layout.mesh.element.node_across(orientation, k)] =
          traces[index(at.cell, layer, at.face) + std::size_t(k) * layout.lanes];
  }

  void
  ExchangeTraces::append_from_hanging_faces(const Range &bounds, std::vector<double> &values) const
  {
    const HangingFaces       &hanging  = layout.mesh.hanging;
    const int                 per_face = layers * n_lines;
    const std::vector<double> on_sides =
      hanging.gather(per_face, [&](const HangingFace::Side &side, double *own) {
        read({side.cell, side.face}, side.orientation, own);
      });

    std::vector<double> own(junction->size);
    std::vector<double> received(std::size_t(layers) * junction->size);
    for (int face = 0; face < hanging.size(); ++face)
      {
        for (int layer = 0; layer < layers; ++layer)
          {
            for (int side = 0; side < hanging.n_sides; ++side)
              std::copy_n(&on_sides[(std::size_t(face) * hanging.n_sides + side) * per_face +
                                    layer * n_lines],
                          n_lines, &own[side * n_lines]);
            const double *rates =
              &diffusion.hanging_exchanges(layer)[std::size_t(face) * junction->size];
            double *of_layer = &received[layer * junction->size];
            keep_within(bounds, junction->size, rates,
                        junction->cross(rates, rates, own.data(), of_layer), 0, of_layer);
          }
        hanging.for_each_local_side(face, [&](const HangingFace::Side &side,
                                              const std::size_t        place) {
          for (int layer = 0; layer < layers; ++layer)
            for (int k = 0; k < n_lines; ++k)
              values.push_back(received[layer * junction->size + place % hanging.n_sides * n_lines +
                                        layout.mesh.element.node_across(side.orientation, k)]);
        });
      }
  }

  double
  ExchangeTraces::refresh_inlets(const Range               &bounds,
                                 const double               threshold,
                                 std::vector<std::uint8_t> &is_outdated)
  {
    const Mesh         &mesh     = layout.mesh;
    const int           per_face = layers * n_lines;
    std::vector<double> values(mesh.remote_faces.size() * per_face);
    for (std::size_t r = 0; r < mesh.remote_faces.size(); ++r)
      read(mesh.remote_faces[r],
           mesh.across(mesh.remote_faces[r].cell, mesh.remote_faces[r].face).orientation,
           &values[r * per_face]);
    counters.messages += mesh.peers.size();
    counters.bytes += values.size() * sizeof(double);
    values = mesh.exchange(values, per_face);
    if (junction)
      append_from_hanging_faces(bounds, values);

    double        largest = 0;
    const double *value   = values.data();
    for (std::size_t inlet = diffusion.fixed_faces.size(); inlet < inlets.size();
         ++inlet, value += per_face)
      {
        double change = 0;
        for (int i = 0; i < per_face; ++i)
          change = std::max(change, std::abs(value[i] - inlet_values[inlet * per_face + i]));
        largest = std::max(largest, change);
        if (change > threshold)
          {
            std::copy_n(value, per_face, &inlet_values[inlet * per_face]);
            is_outdated[layout.batch_of(inlets[inlet].cell)] = 1;
          }
      }
    return largest;
  }

  std::vector<double>
  ExchangeTraces::on_fixed_faces() const
  {
    std::vector<double> values(diffusion.fixed_faces.size() * layers * n_lines);
    for (std::size_t i = 0; i < diffusion.fixed_faces.size(); ++i)
      read(diffusion.fixed_faces[i], 0, &values[i * layers * n_lines]);
    return values;
  }
} // namespace leeward
