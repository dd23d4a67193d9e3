#include <leeward/base/thresholds.h>
#include <leeward/limiter/scaling.h>
#include <leeward/scheme/axis_values.h>
#include <leeward/scheme/fixed_values.h>
#include <leeward/solver/step_finisher.h>

namespace leeward
{
  Range
  StepFinisher::finish(const StepBalance::Data &data,
                       const Range             &bounds,
                       const double             tolerance,
                       std::vector<double>      unknowns,
                       StepSolution            &solution)
  {
    const StepSystem &system = balance.system;
    balance.restore(data, tolerance, unknowns.data());

    // The fluxes through the fixed faces are those of the unlimited solution. The limiter keeps all
    // other terms of the mass budget in sum, and what it cannot place is added to these fluxes
    // below.
    solution.fixed_fluxes = fluxes_through_fixed_faces(system, unknowns.data(), data.fixed_values);
    // The equations leave poor values on the axis, which must not set the limiter's reach.
    for (const int cell : system.mesh().thickness.cells_on_axis)
      for (int time_node = 0; time_node < system.n_time_nodes(); ++time_node)
        complete_on_axis(system.mesh(), cell, unbounded, &unknowns[system.index(cell, time_node)]);
    std::vector<int> limited_cells;
    const Range      means = limit ? apply_limiter(bounds, unknowns, limited_cells) : Range();
    balance.close_at_fixed_values(data, unknowns.data(), solution.fixed_fluxes);

    const Layout &layout = system.layout;
    solution.from_cell_order(system, unknowns.data());
    summarize_field(kernels.limiter, layout, bounds, solution.fields.back(), solution.summaries);
    for (const int cell : limited_cells)
      solution.summaries[layout.batch_of(cell)].limited |= 1 << layout.lane_of(cell);
    return means;
  }

  Range
  StepFinisher::apply_limiter(const Range         &bounds,
                              std::vector<double> &unknowns,
                              std::vector<int>    &limited_cells)
  {
    const Mesh        &mesh = balance.system.mesh();
    const std::size_t  size = balance.system.unknowns_per_cell();
    std::vector<Range> ranges(mesh.n_cells());
    Range              values;
    Range              means;
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      {
        for (std::size_t i = cell * size; i < (cell + 1) * size; ++i)
          ranges[cell].include(unknowns[i]);
        values.include(ranges[cell]);
        if (!bounds.holds(ranges[cell], 0))
          means.include(mesh.pores.mean(cell, &unknowns[(cell + 1) * size - mesh.element.n_nodes]));
      }
    values = mesh.communicator.hull(values);
    if (bounds.holds(values, 0))
      return {};

    const double scale = std::max(values.magnitude(), bounds.magnitude());
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      if (std::max(bounds.lower - ranges[cell].lower, ranges[cell].upper - bounds.upper) >
          threshold::negligible_excess * scale)
        limited_cells.push_back(cell);
    if (!redistribution)
      redistribution.emplace(balance);
    redistribution->apply(bounds, values, unknowns.data());
    return mesh.communicator.hull(means);
  }
} // namespace leeward
