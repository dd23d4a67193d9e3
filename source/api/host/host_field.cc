#include "api/host/host_field.h"
#include "mesh/domain/dealii_errors.h"

namespace leeward
{
  HostField::HostField(HostDatum datum, std::string origin)
    : datum(std::move(datum))
    , origin(std::move(origin))
  {
  }

  void
  HostField::forget()
  {
    has_started = false;
    sampled_time.reset();
  }

  const double *
  HostField::all_components(const Topology &topology,
                            const Geometry &geometry,
                            const int       cell,
                            const int       fixed_axis,
                            const Instant  &instant)
  {
    if (!has_started)
      datum.source->start(topology);
    has_started = true;

    // Data on the boundary are no reason to visit every cell.
    const std::size_t per_cell = std::size_t(datum.n_components) * topology.element.n_nodes;
    if (fixed_axis >= 0)
      {
        on_face.resize(per_cell);
        datum.source->sample(geometry, cell, fixed_axis, instant, on_face.data());
        return on_face.data();
      }

    if (!sampled_time ||
        (*sampled_time != instant.time && datum.changes && !datum.source->ignores_time()))
      {
        sampled_time.reset();
        in_cells.resize(topology.n_cells() * per_cell);
        for (int each = 0; each < topology.n_cells(); ++each)
          datum.source->sample(geometry, each, -1, instant, &in_cells[each * per_cell]);
        sampled_time = instant.time;
      }
    return &in_cells[cell * per_cell];
  }

  void
  HostField::values_in(const Topology &topology,
                       const Geometry &geometry,
                       const int       cell,
                       const int       component,
                       const int       fixed_axis,
                       const Instant  &instant,
                       double         *values)
  {
    const int n_nodes = topology.element.n_nodes;
    try
      {
        std::copy_n(all_components(topology, geometry, cell, fixed_axis, instant) +
                      component * n_nodes,
                    n_nodes, values);
      }
    catch (const std::exception &exception)
      {
        throw bad_input(origin + ": " + cause_of(exception));
      }
  }
} // namespace leeward
