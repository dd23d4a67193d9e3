#include <leeward/base/thresholds.h>
#include <leeward/limiter/bounds.h>
#include <leeward/solver/step_finisher.h>

namespace leeward
{
  void
  to_fields(const StepSystem &system, const double *vector, std::vector<Field> &fields)
  {
    for (std::size_t time_node = 0; time_node < fields.size(); ++time_node)
      system.schedule.layout.from_cell_order(vector + time_node * system.mesh().element.n_nodes,
                                             fields[time_node], system.unknowns_per_cell());
  }

  void
  from_fields(const StepSystem &system, const std::vector<Field> &fields, double *vector)
  {
    for (std::size_t time_node = 0; time_node < fields.size(); ++time_node)
      system.schedule.layout.to_cell_order(fields[time_node],
                                           vector + time_node * system.mesh().element.n_nodes,
                                           system.unknowns_per_cell());
  }

  Range
  StepFinisher::finish(const StepBalance::Data &data,
                       const Range             &bounds,
                       const double             tolerance,
                       std::vector<double>      unknowns,
                       StepSolution            &solution)
  {
    const StepSystem &system = balance.system;
    balance.restore(data, tolerance, unknowns.data());

    // The fixed faces keep the fluxes of the linear solution, since the limiter keeps its budget.
    if (system.diffusion != nullptr)
      solution.fixed_fluxes = fluxes_through_fixed_faces(*system.diffusion, system.n_time_nodes(),
                                                         unknowns.data(), data.fixed_values);
    std::vector<int> limited_cells;
    const Range      means = limit ? apply_limiter(bounds, unknowns, limited_cells) : Range();
    balance.close_at_fixed_values(data, unknowns.data(), solution.fixed_fluxes);

    const Layout &layout = system.schedule.layout;
    to_fields(system, unknowns.data(), solution.fields);
    kernels.finish({system.schedule.tables(), solution.fields.back().data(),
                    solution.summaries.data(), bound_tables(bounds), false, nullptr});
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
