#include "base/thresholds.h"
#include "scheme/axis_damping.h"
#include "scheme/cell_operator.h"
#include "scheme/singular_block.h"
#include "solve/blocks/cell_blocks.h"

namespace leeward
{
  namespace
  {
    /// Crossings of the domain in a step. Beyond the first, the round-off of a solve shows in the
    /// mass; beyond the second, it stalls the iteration round a periodic axis.
    constexpr double crossings_that_show_in_mass = 0.1;
    constexpr double crossings_that_stall        = 0.5;

    /// Up to this degree, the round-off of a direct solve does not show in the mass of a short
    /// step.
    constexpr int highest_degree_without_drift = 3;

    double
    in_slot(const long lanes, const double *table, const long slot, const int per_cell, const int i)
    {
      return table[(slot / lanes * per_cell + i) * lanes + slot % lanes];
    }

    /// For a unit of pore volume. The reaction counts as leaving.
    void
    read_slot(const Layout              &layout,
              const VariableFlow        &variable,
              const long                 slot,
              const int                  time_node,
              const std::vector<double> &masses,
              CellOperator              &cell)
    {
      const Element   &element = layout.mesh.element;
      const RateLayout sizes(element.dim, element.rule.size);
      const auto       rate = [&](const int i) {
        double sum = 0;
        for (int term = 0; term < variable.n_terms[time_node]; ++term)
          sum += variable.terms[time_node][term].weight *
                 in_slot(layout.lanes, variable.terms[time_node][term].rates, slot, sizes.size, i);
        return sum;
      };
      for (int i = 0; i < element.dim * element.n_nodes; ++i)
        cell.velocities[i] = rate(i);
      for (int node = 0; node < element.n_nodes; ++node)
        cell.leaving[node] = masses[node] * (variable.reaction[time_node] != nullptr ?
                                               in_slot(layout.lanes, variable.reaction[time_node],
                                                       slot, element.n_nodes, node) :
                                               variable.uniform_reaction);
      for (int face = 0, i = sizes.faces; face < element.n_faces(); ++face)
        for (int k = 0; k < element.n_face_nodes; ++k)
          cell.leaving[element.face_node(face, k)] +=
            masses[element.face_node(face, k)] * std::max(rate(i++), 0.);
      cell.connect_nodes();
      cell.assemble(0, 1);
    }

    /// The diagonal block of the cell in a slot, by rows that are divided by the masses. The block
    /// comes from the kernels' tables, since a ghost has no others.
    std::vector<double>
    block_in(const StepSystem &system, const VariableFlow &variable, const long slot)
    {
      const Element      &element = system.mesh().element;
      const int           n       = element.n_nodes;
      const std::size_t   size    = system.unknowns_per_cell();
      const int           cell    = system.layout.cell_in_slot[slot];
      std::vector<double> masses  = element.weights;
      const double       *shares  = system.layout.tables().shares;
      for (int node = 0; node < n && shares != nullptr; ++node)
        masses[node] = in_slot(system.layout.lanes, shares, slot, n, node);

      CellOperator        flow(element);
      std::vector<double> block(size * size);
      for (int time_node = 0; time_node < system.n_time_nodes(); ++time_node)
        {
          if (time_node < variable.n_time_nodes)
            read_slot(system.layout, variable, slot, time_node, masses, flow);
          const std::vector<double> damping =
            system.has_graph_viscosity ? flow.graph_viscosity() :
            cell != Layout::empty      ? axis_damping(system.flow, time_node, cell) :
                                         std::vector<double>();
          const double unit = damping.empty() || system.has_graph_viscosity ?
                                1 :
                                1 / system.mesh().pores.volume(cell);
          for (int node = 0; node < n; ++node)
            {
              double *row  = &block[(time_node * n + node) * size];
              double *same = row + time_node * n;
              for (int other = 0; other < n; ++other)
                same[other] = (flow.matrix[other * flow.stride + node] +
                               (damping.empty() ? 0 : unit * damping[node * n + other])) /
                              masses[node];
              for (int from = 0; from < system.n_time_nodes(); ++from)
                row[from * n + node] += system.time_coupling(time_node, from);
            }
        }
      return block;
    }
  } // namespace

  static_assert(most_flow_terms <= max_rate_terms);

  double
  cell_tolerance_for(const SolverSettings &settings)
  {
    return std::max(threshold::cell_tolerance * settings.tolerance,
                    threshold::finest_cell_tolerance);
  }

  CellBlocks::CellBlocks(const StepSystem     &first,
                         BatchedFlows         &batched_flows,
                         const SolverSettings &settings)
    : system(first)
    , batched_flows(batched_flows)
    , settings(settings)
  {
    assert(first.diffusion == nullptr);
    read_step();
    if (first.mesh().n_cells() == 0)
      return;

    const BlockFamily family = {first.mesh().element.dim,
                                first.mesh().element.degree,
                                first.n_time_nodes() - 1,
                                first.has_graph_viscosity,
                                {}};
    if (first.has_constant_coefficients())
      prepare_constant(family);
    else
      prepare_variable(family);
    data.inverse = &inverse->tables();
  }

  void
  CellBlocks::read_step()
  {
    data.inverse_dt = system->inverse_dt;
    time_modes      = system->has_constant_coefficients() ? std::nullopt : find_time_modes(*system);
    const Element &element     = system->mesh().element;
    const bool     falls_apart = system->n_time_nodes() == 1 || time_modes;
    data.method                = system->has_constant_coefficients() ? LocalMethod::fast_inverse :
                                 element.n_nodes <= most_nodes_to_eliminate && falls_apart ?
                                                                       LocalMethod::elimination :
                                                                       LocalMethod::iteration;

    const bool is_direct = data.method == LocalMethod::fast_inverse ||
                           (data.method == LocalMethod::elimination && !time_modes);
    data.restore_balance = !is_direct || element.degree > highest_degree_without_drift ||
                           system->crossings() > crossings_that_show_in_mass;
    data.imbalance = system->flow.imbalance();
    std::copy(system->time_rule.weights.begin(), system->time_rule.weights.end(),
              data.time_weights);
  }

  void
  CellBlocks::prepare_constant(BlockFamily family)
  {
    data.constant = system->constant_flow();
    for (int axis = 0; axis < family.dim; ++axis)
      family.backward[axis] = data.constant.outflow_face[axis] % 2 == 0;

    const auto rates_of_slot = [this](const long slot) {
      CellRates result;
      for (int axis = 0; axis < system->mesh().element.dim; ++axis)
        result.axis[axis] = data.constant.speed[axis] /
                            system->mesh().geometry.width(system->layout.cell_in_slot[slot], axis);
      result.shift = data.constant.reaction;
      (system->n_time_nodes() > 1 ? result.axis[time_axis] : result.shift) += system->inverse_dt;
      return result;
    };
    const bool cells_are_alike = system->mesh().geometry.is_uniform();
    inverse.emplace(family, applicable_inverse(family, cells_are_alike, settings.block_inverse),
                    cells_are_alike, rates_of_slot);

    // The iteration round a periodic axis stalls at the noise of the solves, once for each
    // crossing.
    if (system->crossings() > crossings_that_stall && system->mesh().is_periodic())
      inverse->refine_to_round_off();
  }

  void
  CellBlocks::prepare_variable(const BlockFamily &family)
  {
    const Element &element = system->mesh().element;
    inverse.emplace(family, InverseKind::diagonalization, false, nullptr);

    for (const double weight : element.weights)
      inverse_weights.push_back(1 / weight);
    variable.inverse_weights = inverse_weights.data();
    variable.n_time_nodes    = system->depends_on_time() ? system->n_time_nodes() : 1;
    data.variable            = &variable;
    update(StepSystem(*system));
  }

  void
  CellBlocks::update(const StepSystem &changed)
  {
    assert(!changed.has_constant_coefficients() && changed.diffusion == nullptr &&
           &changed.layout == &system->layout);
    system.emplace(changed);
    read_step();
    if (changed.mesh().n_cells() == 0)
      return;
    read_flow();
    read_reaction();

    variable.time_modes = time_modes ? &*time_modes : nullptr;

    variable.time_unit = 1 / (changed.inverse_dt + changed.flow.rate_bound() + largest_reaction);
    choose_exact_solves();
    find_divergence();
    variable.keeps_constants = changed.reaction.of_reaction.expression.is_zero() &&
                               changed.flow.imbalance() <= settings.tolerance;

    // On a large mesh the factors may take no more room than a few copies of the solution.
    const std::size_t budget =
      std::max(std::size_t(64) << 20, 4 * sizeof(double) * changed.unknowns_per_cell() *
                                        changed.layout.slot_of_cell.size());
    variable.exact_solver = &exact_solver.emplace(
      changed.unknowns_per_cell(),
      [this](const long slot) { return block_in(*system, variable, slot); }, budget,
      [&element = changed.mesh().element](std::vector<double> block) {
        return completed_block(std::move(block), element);
      });
  }

  void
  CellBlocks::choose_exact_solves()
  {
    const Layout &layout = system->layout;
    const Mesh   &mesh   = system->mesh();
    need_exact_solve.assign(layout.n_batches(),
                            settings.block_inverse == InverseKind::dense ? 0xFF : 0);
    variable.need_exact_solve = need_exact_solve.data();
    const auto choose         = [&](const int cell) {
      need_exact_solve[layout.batch_of(cell)] |= 1 << layout.lane_of(cell);
    };

    // Only block_in() has the damping at the axis.
    std::for_each(mesh.thickness.cells_on_axis.begin(), mesh.thickness.cells_on_axis.end(), choose);
    if (system->inverse_dt > 0)
      return;

    // A block with stagnant nodes may be singular.
    const auto is_stagnant = [&](const int cell) { return !system->stagnant_nodes(cell).empty(); };
    const std::vector<double> of_ghosts = layout.ghost_imports.fetch(
      1, [&](const CellFace &at, double *flag) { *flag = is_stagnant(at.cell) ? 1 : 0; });
    for (int cell = 0; cell < static_cast<int>(layout.slot_of_cell.size()); ++cell)
      if (cell < mesh.n_cells() ? is_stagnant(cell) : of_ghosts[cell - mesh.n_cells()] != 0)
        choose(cell);
  }

  /// A ghost may hold a well.
  void
  CellBlocks::find_divergence()
  {
    const Flow   &flow   = system->flow;
    const Layout &layout = system->layout;
    diverges.assign(layout.n_batches(), flow.has_divergence());
    variable.diverges = diverges.data();
    if (!flow.equation.has_fluid_sources())
      return;
    for (int time_node = 0; time_node < variable.n_time_nodes; ++time_node)
      for (const NodeSource &source : flow.sources(time_node))
        if (source.rate != 0)
          diverges[layout.batch_of(source.cell)] = 1;
    for (int ghost = flow.mesh.n_cells(); ghost < static_cast<int>(layout.slot_of_cell.size());
         ++ghost)
      diverges[layout.batch_of(ghost)] = 1;
  }

  void
  CellBlocks::read_flow()
  {
    for (int time_node = 0; time_node < variable.n_time_nodes; ++time_node)
      {
        variable.n_terms[time_node] = 0;
        for (const FlowTerm &term : system->flow.terms(time_node))
          variable.terms[time_node][variable.n_terms[time_node]++] = {
            batched_flows.rates_of(system->flow, term.field), term.weight};

        const double scale =
          variable.n_terms[time_node] == 1 ? variable.terms[time_node][0].weight : 1;
        const std::vector<double> &derivative = system->mesh().element.rule.derivative;
        variable.velocity_scale[time_node]    = scale;
        std::transform(derivative.begin(), derivative.end(), variable.half_derivative[time_node],
                       [scale](const double entry) { return scale * entry / 2; });
      }
  }

  void
  CellBlocks::read_reaction()
  {
    const Absorption &reaction = system->reaction;
    if (reaction.is_constant())
      {
        largest_reaction = variable.uniform_reaction = reaction.value();
        return;
      }
    if (!reactions.empty() && !reaction.depends_on_time())
      return;

    const Coefficient &decay = reaction.of_reaction;
    largest_reaction         = decay.expression.is_constant() ? decay.expression.value() : 0;
    for (int time_node = 0; time_node < variable.n_time_nodes && !decay.expression.is_constant();
         ++time_node)
      largest_reaction =
        std::max(largest_reaction,
                 largest_magnitude(decay.values(time_node).data(), decay.values(time_node).size()));

    const Layout &layout = system->layout;
    while (reactions.n_distinct() < (reaction.depends_on_time() ? variable.n_time_nodes : 1))
      reactions.push_back(layout.make_field());
    for (int time_node = 0; time_node < reactions.n_distinct(); ++time_node)
      {
        layout.from_cell_order(reaction.values(time_node).data(), reactions[time_node]);
        layout.fill_ghosts({reactions[time_node].data()}, layout.mesh.element.n_nodes);
      }
    for (int time_node = 0; time_node < variable.n_time_nodes; ++time_node)
      variable.reaction[time_node] = reactions[time_node].data();
  }
} // namespace leeward
