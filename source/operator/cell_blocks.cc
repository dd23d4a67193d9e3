#include <leeward/base/thresholds.h>
#include <leeward/block/singular_block.h>
#include <leeward/operator/cell_blocks.h>

namespace leeward
{
  CellBlocks::CellBlocks(const StepSystem &system, const SolverSettings &settings)
    : system(system)
  {
    data.inverse_dt      = system.inverse_dt;
    data.restore_balance = !system.is_constant() || system.mesh().element.degree > 3 ||
                           system.crossings() > threshold::crossings_that_show_in_mass;
    data.imbalance = system.flow.imbalance();
    std::copy(system.time_rule.weights.begin(), system.time_rule.weights.end(), data.time_weights);
    if (system.mesh().n_cells() == 0)
      return;

    const BlockFamily family = {system.mesh().element.dim,
                                system.mesh().element.degree,
                                system.layers() - 1,
                                system.viscous,
                                {}};
    if (system.is_constant())
      prepare_constant(family, settings);
    else
      prepare_variable(family, settings);
    data.inverse = &inverse->tables();
  }

  void
  CellBlocks::prepare_constant(BlockFamily family, const SolverSettings &settings)
  {
    data.constant = system.constant_flow();
    for (int axis = 0; axis < family.dim; ++axis)
      family.backward[axis] = data.constant.outflow_face[axis] % 2 == 0;

    const auto rates_of_slot = [this](const long slot) {
      CellRates result;
      for (int axis = 0; axis < system.mesh().element.dim; ++axis)
        result.axis[axis] =
          data.constant.speed[axis] /
          system.mesh().geometry.width(system.schedule.layout.cell_in_slot[slot], axis);
      result.shift = data.constant.reaction;
      (system.layers() > 1 ? result.axis[time_axis] : result.shift) += system.inverse_dt;
      return result;
    };
    const bool cells_are_alike = system.mesh().geometry.is_uniform();
    inverse.emplace(family, applicable_inverse(family, cells_are_alike, settings.block_inverse),
                    cells_are_alike, rates_of_slot);

    // The iteration round a periodic axis stalls at the noise of the solves, once for each
    // crossing.
    if (system.crossings() > threshold::crossings_that_stall && system.mesh().is_periodic())
      inverse->refine_to_round_off();
  }

  void
  CellBlocks::prepare_variable(const BlockFamily &family, const SolverSettings &settings)
  {
    const Layout  &layout  = system.schedule.layout;
    const Element &element = system.mesh().element;
    inverse.emplace(family, InverseKind::diagonalization, false, nullptr);

    variable.layers             = system.depends_on_time() ? system.layers() : 1;
    const std::size_t per_layer = RateLayout(element.dim, element.rule.size).size;
    rates                       = Field(layout.cell_in_slot.size() * variable.layers * per_layer);
    means                       = Field(layout.cell_in_slot.size() * (element.dim + 1));
    const std::uint8_t exact_from_the_start =
      settings.block_inverse == InverseKind::dense ? 0xFF : 0;
    lanes.assign(layout.n_batches(), {{}, exact_from_the_start});
    for (const int cell : layout.cell_in_slot)
      if (cell != Layout::empty)
        {
          for (int layer = 0; layer < variable.layers; ++layer)
            tabulate_rates(cell, layer,
                           &rates[layout.start(cell, variable.layers * per_layer) +
                                  layer * per_layer * layout.lanes]);
          tabulate_means(cell);
          if (!system.stagnant_nodes(cell).empty())
            lanes[layout.batch_of(cell)].need_exact_solve |= 1 << layout.lane_of(cell);
        }

    // On a large mesh the factors may take no more room than a few copies of the solution.
    const std::size_t budget = std::max(std::size_t(64) << 20, 4 * sizeof(double) * family.size() *
                                                                 layout.slot_of_cell.size());
    variable.exact_solver    = &exact_solver.emplace(
         family.size(),
         [this, &layout](const long slot) { return system.cell_matrix(layout.cell_in_slot[slot]); },
         budget,
         [&element](std::vector<double> block) { return completed_block(std::move(block), element); });
    variable.rates = rates.data();
    variable.means = means.data();
    variable.lanes = lanes.data();
    variable.tolerance =
      std::max(threshold::cell_tolerance * settings.tolerance, threshold::finest_cell_tolerance);
    std::transform(element.rule.derivative.begin(), element.rule.derivative.end(),
                   variable.half_derivative, [](const double entry) { return entry / 2; });
    data.variable = &variable;
  }

  void
  CellBlocks::tabulate_rates(const int cell, const int layer, double *values) const
  {
    const Element   &element = system.mesh().element;
    const RateLayout layout(element.dim, element.rule.size);
    const auto       at = [values, lanes = std::ptrdiff_t(system.schedule.layout.lanes)](
                      const int index) -> double       &{ return values[index * lanes]; };

    const double inverse_volume = 1 / system.mesh().pores.volume(cell);
    for (int axis = 0; axis < element.dim; ++axis)
      for (int node = 0; node < element.n_nodes; ++node)
        at(layout.velocities + axis * element.n_nodes + node) =
          system.flow.contravariant(layer, cell, axis, node) * inverse_volume;
    for (int node = 0; node < element.n_nodes; ++node)
      at(layout.losses + node) = system.reaction(layer, cell, node);
    for (int face = 0; face < element.n_faces(); ++face)
      for (int k = 0; k < element.n_face_nodes; ++k)
        {
          const double rate = system.face_rate(layer, cell, face, k);
          at(layout.losses + element.face_node(face, k)) += std::max(rate, 0.);
          at(layout.inflow + face * element.n_face_nodes + k) = std::max(-rate, 0.);
        }
  }

  void
  CellBlocks::tabulate_means(const int cell)
  {
    const Layout  &layout  = system.schedule.layout;
    const Element &element = system.mesh().element;
    const auto     mean_of = [&](const auto &coefficient) {
      double mean = 0;
      for (int layer = 0; layer < variable.layers; ++layer)
        for (int node = 0; node < element.n_nodes; ++node)
          mean += (variable.layers > 1 ? data.time_weights[layer] : 1) * element.weights[node] *
                  coefficient(layer, node);
      return mean;
    };

    double *values = &means[layout.start(cell, element.dim + 1)];
    for (int axis = 0; axis < element.dim; ++axis, values += layout.lanes)
      {
        const double velocity = mean_of([&](const int layer, const int node) {
          return system.flow.contravariant(layer, cell, axis, node);
        });
        *values               = std::abs(velocity) / system.mesh().pores.volume(cell);
        lanes[layout.batch_of(cell)].backward[axis] |= velocity < 0 ? 1 << layout.lane_of(cell) : 0;
      }
    *values = mean_of([&](const int layer, const int node) {
      return system.reaction(layer, cell, node) * system.mesh().pores.density(cell, node);
    });
  }
} // namespace leeward
