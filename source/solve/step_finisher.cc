#include "base/thresholds.h"
#include "limit/scaling.h"
#include "limit/spread.h"
#include "limit/supported_ranges.h"
#include "scheme/axis_values.h"
#include "scheme/fixed_values.h"
#include "solve/step_finisher.h"

#include <numeric>

namespace leeward
{
  double
  StepFinisher::repair_mass(const StepData          &step,
                            const StepBalance::Data &data,
                            const double             tolerance,
                            std::vector<double>     &values) const
  {
    double *const       unknowns = values.data();
    const StepSystem   &system   = balance.system;
    const Mesh         &mesh     = system.mesh();
    const int           n_nodes  = mesh.element.n_nodes;
    const int           size     = system.unknowns_per_cell();
    std::vector<double> missing  = balance.defects_of_step(
       data, unknowns, fluxes_through_fixed_faces(system, unknowns, data.fixed_values));
    const double lacking = std::abs(std::reduce(missing.begin(), missing.end()));

    // What a unit shift of a cell adds to the budget, and how much the cell has changed.
    CellContent               content(system);
    std::vector<double>       capacities(mesh.n_cells());
    std::vector<double>       changes(mesh.n_cells());
    const std::vector<double> old = system.layout.to_cell_order(step.old);
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      {
        balance.weights_of(cell, content.weights.data());
        capacities[cell]     = content.capacity();
        const double *before = &old[std::size_t(cell) * n_nodes];
        for (const double *own = unknowns + system.index(cell), *end = own + size; own < end;
             own += n_nodes)
          for (int node = 0; node < n_nodes; ++node)
            changes[cell] = std::max(changes[cell], std::abs(own[node] - before[node]));
      }
    balance.for_each_fixed_node(
      [&](const int cell, const int time_node, const double exchange, std::size_t) {
        capacities[cell] += system.time_rule.weights[time_node] * exchange;
      });

    const auto body_of = [&](const int cell) { return balance.body_of_cell[cell]; };
    const auto take    = [&](const int cell, double, const double amount) {
      double      *own   = unknowns + system.index(cell);
      const double shift = amount / capacities[cell];
      if (system.laws == nullptr)
        std::transform(own, own + size, own, [shift](const double u) { return u + shift; });
      else
        {
          content.cell = cell;
          balance.weights_of(cell, content.weights.data());
          content.meet(content.of(own) + shift * content.capacity(), at_all_time_nodes(unbounded),
                          own);
        }
    };

    // A cell moves by no more than the error that the tolerance allows it, so a state at rest
    // stays as it is. Any larger defect comes from round-off, and moves each cell by its own size,
    // so that zeros stay zero.
    spread(
      mesh.communicator, missing, mesh.n_cells(), body_of,
      [&](const int cell) { return changes[cell] * capacities[cell]; }, take,
      std::min(StopRule::tolerances_of_round_off * tolerance, 1.));
    if (largest_magnitude(missing.data(), missing.size()) > 0)
      spread(
        mesh.communicator, missing, mesh.n_cells(), body_of,
        [&](const int cell) {
          return capacities[cell] * largest_magnitude(unknowns + system.index(cell), size);
        },
        take, infinity);
    return lacking;
  }

  void
  StepFinisher::finish(const StepData          &step,
                       const StepBalance::Data &data,
                       const double             tolerance,
                       std::vector<double>      unknowns,
                       StepSolution            &solution,
                       SolveReport             &report)
  {
    report.repaired_rate = repair_mass(step, data, tolerance, unknowns);
    keep_unlimited(data, unknowns, solution);
    report.unlimited_means = apply_limiter(step, unknowns);
    store(step, data, unknowns, solution);
  }

  void
  StepFinisher::keep_unlimited(const StepBalance::Data &data,
                               std::vector<double>     &unknowns,
                               StepSolution            &solution)
  {
    const StepSystem &system = balance.system;
    limited_cells.clear();

    // The fluxes through the fixed faces are those of the unlimited solution. The limiter keeps all
    // other terms of the mass budget in sum, and what it cannot place is added to these fluxes in
    // store().
    solution.fixed_fluxes = fluxes_through_fixed_faces(system, unknowns.data(), data.fixed_values);

    // The equations leave poor values on the axis, which must not set the limiter's reach.
    for (const int cell : system.mesh().thickness.cells_on_axis)
      for (int time_node = 0; time_node < system.n_time_nodes(); ++time_node)
        complete_on_axis(system.mesh(), system.laws, cell, unbounded,
                         &unknowns[system.index(cell, time_node)]);
    solution.has_whole_unlimited_start = system.n_time_nodes() > 1;
    if (solution.has_whole_unlimited_start)
      system.from_cell_order(unknowns.data(), 0, solution.unlimited_start);
  }

  void
  StepFinisher::store(const StepData            &step,
                      const StepBalance::Data   &data,
                      const std::vector<double> &unknowns,
                      StepSolution              &solution) const
  {
    const StepSystem &system = balance.system;

    // The fluxes through the fixed faces take what the budget of their part still lacks.
    if (balance.has_fixed_values())
      {
        std::vector<double>      &fluxes  = solution.fixed_fluxes;
        const std::vector<double> missing = balance.defects_of_step(data, unknowns.data(), fluxes);
        balance.for_each_fixed_node(
          [&](const int cell, int, const double exchange, const std::size_t index) {
            if (const int body = balance.body_of_cell[cell]; exchange > 0)
              fluxes[index] += missing[body] * (exchange / balance.fixed_exchange(body));
          });
      }

    const Layout &layout = system.layout;
    solution.from_cell_order(system, unknowns.data());
    summarize_field(kernels.limiter, layout, step.bounds, solution.fields.back(),
                    solution.summaries);
    for (const int cell : limited_cells)
      solution.summaries[layout.batch_of(cell)].limited |= 1 << layout.lane_of(cell);
  }

  Range
  StepFinisher::apply_limiter(const StepData &step, std::vector<double> &unknowns)
  {
    if (!limit)
      return {};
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
        if (const auto *exits = balance.exits_of(cell))
          for (const auto &[time_node, weights] : *exits)
            {
              const double leaving = std::inner_product(
                weights.begin(), weights.end(), &unknowns[system.index(cell, time_node)], 0.);
              excesses[cell] =
                std::max(excesses[cell], excess_over(step.bounds, {leaving, leaving}));
            }
        values.include(of_cell);
        if (!step.bounds.holds(of_cell, 0))
          means.include(system.flow.pores(system.n_time_nodes() - 1)
                          .mean(cell, &unknowns[system.index(cell, system.n_time_nodes() - 1)]));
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
