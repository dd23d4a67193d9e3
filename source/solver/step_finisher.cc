#include <leeward/base/thresholds.h>
#include <leeward/limiter/scaling.h>
#include <leeward/limiter/supported_ranges.h>
#include <leeward/scheme/axis_values.h>
#include <leeward/scheme/fixed_values.h>
#include <leeward/solver/step_finisher.h>

#include <numeric>

namespace leeward
{
  void
  StepFinisher::finish(const StepData          &step,
                       const StepBalance::Data &data,
                       const double             tolerance,
                       std::vector<double>      unknowns,
                       StepSolution            &solution,
                       SolveReport             &report)
  {
    const StepSystem &system = balance.system;
    if (system.laws == nullptr)
      report.repaired_rate = balance.restore(data, tolerance, unknowns.data());

    // The fluxes through the fixed faces are those of the unlimited solution. The limiter keeps all
    // other terms of the mass budget in sum, and what it cannot place is added to these fluxes
    // below.
    solution.fixed_fluxes = fluxes_through_fixed_faces(system, unknowns.data(), data.fixed_values);
    if (system.laws != nullptr)
      report.repaired_rate = restore_with_laws(step, data, solution.fixed_fluxes, unknowns.data());
    // The equations leave poor values on the axis, which must not set the limiter's reach.
    for (const int cell : system.mesh().thickness.cells_on_axis)
      for (int time_node = 0; time_node < system.n_time_nodes(); ++time_node)
        complete_on_axis(system.mesh(), system.laws, cell, unbounded,
                         &unknowns[system.index(cell, time_node)]);
    solution.has_whole_unlimited_start = system.n_time_nodes() > 1;
    if (solution.has_whole_unlimited_start)
      system.from_cell_order(unknowns.data(), 0, solution.unlimited_start);
    std::vector<int> limited_cells;
    report.unlimited_means = limit ? apply_limiter(step, unknowns, limited_cells) : Range();
    balance.close_at_fixed_values(data, unknowns.data(), solution.fixed_fluxes);

    const Layout &layout = system.layout;
    solution.from_cell_order(system, unknowns.data());
    summarize_field(kernels.limiter, layout, step.bounds, solution.fields.back(),
                    solution.summaries);
    for (const int cell : limited_cells)
      solution.summaries[layout.batch_of(cell)].limited |= 1 << layout.lane_of(cell);
  }

  /// Each cell takes a share of its part's defect that follows its own change in the step.
  double
  StepFinisher::restore_with_laws(const StepData            &step,
                                  const StepBalance::Data   &data,
                                  const std::vector<double> &fixed_fluxes,
                                  double                    *unknowns) const
  {
    const StepSystem         &system  = balance.system;
    const Mesh               &mesh    = system.mesh();
    const std::vector<double> defects = balance.defects_of_step(data, unknowns, fixed_fluxes);
    const std::vector<double> old     = system.layout.to_cell_order(step.old);
    const int                 n_nodes = mesh.element.n_nodes;
    CellContent               content(system);
    std::vector<double>       shares(mesh.n_cells());
    std::vector<double>       totals(balance.n_parts);
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      {
        double change = threshold::rounded_value * system.laws->typical_value();
        for (int i = 0; i < system.unknowns_per_cell(); ++i)
          change = std::max(change, std::abs(unknowns[system.index(cell) + i] -
                                             old[std::size_t(cell) * n_nodes + i % n_nodes]));
        balance.weights_of(cell, content.weights.data());
        totals[balance.part_of_cell[cell]] += shares[cell] = change * content.capacity();
      }
    mesh.communicator.reduce(totals, MPI_SUM);

    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      if (const int part = balance.part_of_cell[cell];
          shares[cell] > 0 && balance.fixed_exchange(part) == 0)
        {
          double *values = unknowns + system.index(cell);
          balance.weights_of(cell, content.weights.data());
          content.meet(content.of(values) + defects[part] * (shares[cell] / totals[part]),
                       at_all_time_nodes(unbounded), values);
        }
    return std::abs(std::reduce(defects.begin(), defects.end()));
  }

  Range
  StepFinisher::apply_limiter(const StepData      &step,
                              std::vector<double> &unknowns,
                              std::vector<int>    &limited_cells)
  {
    const StepSystem                  &system = balance.system;
    const Mesh                        &mesh   = system.mesh();
    const std::vector<RangeByTimeNode> local  = step.has_local_bounds ?
                                                  supported_ranges(system, step, unknowns.data()) :
                                                  std::vector<RangeByTimeNode>();

    std::vector<double> excesses(mesh.n_cells());
    Range               values;
    Range               means;
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      {
        Range of_cell;
        for (int time_node = 0; time_node < system.n_time_nodes(); ++time_node)
          {
            Range         range;
            const double *own = &unknowns[system.index(cell, time_node)];
            for (int node = 0; node < mesh.element.n_nodes; ++node)
              range.include(own[node]);
            of_cell.include(range);
            excesses[cell] =
              std::max(excesses[cell],
                       excess_over(local.empty() ? step.bounds : local[cell][time_node], range));
          }
        values.include(of_cell);
        if (!step.bounds.holds(of_cell, 0))
          means.include(
            mesh.pores.mean(cell, &unknowns[system.index(cell, system.n_time_nodes() - 1)]));
      }
    const double reach = mesh.communicator.max(largest_magnitude(excesses.data(), excesses.size()));
    if (!(reach > 0))
      return {};

    values             = mesh.communicator.hull(values);
    const double scale = std::max(values.magnitude(), step.bounds.magnitude());
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      if (excesses[cell] > threshold::negligible_excess * scale)
        limited_cells.push_back(cell);
    if (!redistribution)
      redistribution.emplace(balance);
    redistribution->apply(step.bounds, local, values, reach, unknowns.data());
    return mesh.communicator.hull(means);
  }
} // namespace leeward
