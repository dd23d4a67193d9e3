#include "base/thresholds.h"
#include "scheme/fixed_values.h"
#include "solve/newton/nonlinear_step.h"

namespace leeward
{
  NonlinearStep::NonlinearStep(const StepSystem &system, const KrylovWorkspace &workspace)
    : weights(system.n_unknowns())
    , equations(system)
    , system(equations.system)
    , diffusion{workspace, {}, std::vector<double>(equations.coupling.size())}
    , upwindings(system.mesh().n_cells())
  {
    const auto terms_of = [&](const int time_node, const Flow *flow, const Diffusion *diffusing) {
      Linearization alone;
      if (system.mesh().is_polyhedral())
        alone.layers = {{std::make_shared<const ModalBlocks>(
          *workspace.batches, flow, time_node,
          diffusing != nullptr ? diffusing->rates(time_node).get() : nullptr)}};
      return std::make_shared<const SpatialTerms>(system, time_node, workspace.batches,
                                                  std::move(alone));
    };
    for (int time_node = 0; time_node < system.n_time_nodes() && system.diffusion != nullptr;
         ++time_node)
      diffusion.terms.push_back(time_node == 0 || system.diffusion->rates(time_node) !=
                                                    system.diffusion->rates(time_node - 1) ?
                                  terms_of(time_node, nullptr, system.diffusion) :
                                  diffusion.terms.back());
    if (!system.mesh().is_polyhedral())
      return;

    flow_between_cells.emplace(CoupledSystem{workspace, {}, diffusion.coupling});
    std::vector<std::shared_ptr<const SpatialTerms>> &terms = flow_between_cells->terms;
    for (int time_node = 0; time_node < system.n_time_nodes(); ++time_node)
      terms.push_back(time_node == 0 ||
                          system.flow.terms(time_node) != system.flow.terms(time_node - 1) ?
                        terms_of(time_node, &system.flow, nullptr) :
                        terms.back());
  }

  /// The finite volumes have a diffusivity of about c h (1 + CFL) / (2 p), and the exchange rate of
  /// a face is about p^2 kappa / h for each area.
  double
  NonlinearStep::upwinding_beside_diffusion(const int cell, const double upwinding) const
  {
    if (system.diffusion == nullptr || upwinding == 0)
      return upwinding;

    const Mesh         &mesh      = system.mesh();
    const LawValues    &typical   = system.laws->typical();
    const int           time_node = system.n_time_nodes() / 2;
    std::vector<double> flows(mesh.n_faces(cell));
    double              total = 0;
    for (int face = 0; face < mesh.n_faces(cell); total += flows[face++])
      for (int k = 0; k < mesh.element.n_face_nodes; ++k)
        flows[face] += typical.flux_slope * mesh.element.face_weights[k] *
                       std::abs(system.flow.outward(time_node, cell, face, k));

    const double cfl =
      total / 2 /
      (system.inverse_dt * typical.storage_slope * system.flow.pores(time_node).volume(cell));
    double still_needed = 0;
    for (int face = 0; face < mesh.n_faces(cell); ++face)
      {
        const double exchange =
          std::max(system.diffusion->exchange_through(time_node, cell, face),
                   !mesh.across(cell, face).is_boundary() ?
                     0 :
                   mesh.is_polyhedral() ?
                     diffusion.terms[time_node]->rates[cell].exchanging * flows[face] /
                       std::max(total, threshold::vanishing_value) :
                     system.diffusion->exchange_through(time_node, cell, opposite(face)));
        still_needed +=
          std::max(upwinding * flows[face] - exchange / (mesh.element.degree * (1 + cfl)), 0.);
      }
    return total > 0 ? still_needed / total : 0;
  }

  NonlinearStep::Iterate
  NonlinearStep::with_laws(std::vector<double> values) const
  {
    std::vector<LawValues> laws(values.size());
    system.laws->evaluate(values.data(), values.size(), laws.data(), system.all_places());
    return {std::move(values), std::move(laws)};
  }

  void
  NonlinearStep::start(const StepData &step, const Iterate &guess)
  {
    data                          = &step;
    const std::vector<double> old = system.layout.to_cell_order(step.old);
    old_laws.resize(old.size());
    system.laws->evaluate(old.data(), old.size(), old_laws.data(), {0, 0, equations.n_nodes});
    fixed_terms.assign(system.n_unknowns(), 0.);
    if (step.forcing.fixed)
      add_fixed_values(system, step.forcing.fixed->table, fixed_terms);
    if (flow_between_cells)
      step.forcing.add_inflow(system, fixed_terms);

    CellDataOfStep all_data(system, step, guess.values.data(), false);
    for (int cell = 0; cell < system.mesh().n_cells(); ++cell)
      {
        upwindings[cell] =
          system.inverse_dt == 0 ?
            0 :
            upwinding_beside_diffusion(
              cell,
              system.laws->upwinding(system.laws->spread_of_speeds(all_data.of_cell(cell).range()),
                                     system.mesh().element.degree));

        equations.move_to(cell);
        LawWeights *own     = &weights[system.index(cell)];
        double      largest = threshold::vanishing_value;
        for (int time_node = 0, i = 0; time_node < equations.n_time_nodes; ++time_node)
          {
            const double exchanging =
              diffusion.terms.empty() ? 0 : diffusion.terms[time_node]->rates[cell].exchanging;
            for (int node = 0; node < equations.n_nodes; ++node, ++i)
              {
                own[i] = equations.own_weights(time_node, node);
                own[i].value += exchanging / equations.n_nodes;
                largest = std::max(largest, own[i].slope(system.laws->typical()));
                fixed_terms[system.index(cell, time_node, node)] *= equations.masses[i];
              }
          }
        for (int i = 0; i < equations.size; ++i)
          own[i].value = std::max(own[i].value, threshold::negligible_weight * largest);
      }
  }

  double
  NonlinearStep::compute_residual(const Iterate &iterate, std::vector<double> &residual)
  {
    residual.resize(iterate.values.size());
    std::transform(iterate.laws.begin(), iterate.laws.end(), residual.begin(),
                   std::mem_fn(&LawValues::flux));
    const std::vector<double> nodal_fluxes = flow_between_cells ? residual : std::vector<double>();
    CellDataOfStep all_data(system, *data, flow_between_cells ? nullptr : residual.data(), true);
    std::vector<double> fluxes;
    for (int cell = 0; cell < system.mesh().n_cells(); ++cell)
      {
        const CellData   &own   = all_data.of_cell(cell);
        const std::size_t first = system.index(cell);
        fluxes.clear();
        for (const CellData::Inflow &inflow : own.inflows)
          fluxes.push_back(inflow.value);
        equations.move_to(cell);
        equations.set_upwinding(upwindings[cell]);
        equations.right_hand_side(own, &old_laws[std::size_t(cell) * equations.n_nodes],
                                  fluxes.data(), &residual[first]);
        equations.subtract_terms(&iterate.values[first], &iterate.laws[first], &residual[first]);
      }
    if (!diffusion.terms.empty())
      diffusion.subtract_product(iterate.values.data(), residual.data());
    if (flow_between_cells)
      flow_between_cells->subtract_product(nodal_fluxes.data(), residual.data());

    double sum = 0;
    for (std::size_t i = 0; i < residual.size(); ++i)
      sum += std::abs(residual[i] += fixed_terms[i]);
    return system.mesh().communicator.sum(sum);
  }

  CoupledSystem
  NonlinearStep::linearized_at(const Iterate &iterate)
  {
    const Mesh                &mesh    = system.mesh();
    const Element             &element = mesh.element;
    CoupledSystem              result  = {diffusion.workspace, {}, {}};
    std::vector<Linearization> parts(equations.n_time_nodes);
    for (Linearization &part : parts)
      part.blocks.reserve(mesh.nodes().size() * element.n_nodes);
    for (int i = 0; i < equations.n_time_nodes * equations.n_time_nodes; ++i)
      result.coupling.push_back(
        system.time_coupling(i / equations.n_time_nodes, i % equations.n_time_nodes));
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      {
        equations.move_to(cell);
        equations.set_upwinding(upwindings[cell]);
        result.couplings_of_cells.insert(result.couplings_of_cells.end(),
                                         equations.coupling.begin(), equations.coupling.end());
        for (int time_node = 0; time_node < equations.n_time_nodes; ++time_node)
          {
            Linearization      &part = parts[time_node];
            const CellOperator &flow = equations.transport(time_node);
            const LawValues    *laws = &iterate.laws[system.index(cell, time_node)];
            for (int node = 0; node < element.n_nodes; ++node)
              {
                part.capacities.push_back(equations.masses[time_node * element.n_nodes + node] *
                                          laws[node].storage_slope);
                for (int row = 0; row < element.n_nodes; ++row)
                  part.blocks.push_back(
                    flow.matrix[node * flow.stride + row] * laws[node].flux_slope +
                    (flow.damping.empty() ?
                       0 :
                       flow.damping_factor * flow.damping[row * element.n_nodes + node]) +
                    (row == node ? equations.reactions[time_node * element.n_nodes + node] : 0));
              }
          }
      }
    for (int time_node = 0; time_node < equations.n_time_nodes; ++time_node)
      {
        add_flow_between_cells(iterate, time_node, parts[time_node]);
        result.terms.push_back(std::make_shared<const SpatialTerms>(
          system, time_node, diffusion.workspace.batches, std::move(parts[time_node])));
      }
    return result;
  }

  void
  NonlinearStep::add_flow_between_cells(const Iterate &iterate,
                                        const int      time_node,
                                        Linearization &part) const
  {
    const Mesh    &mesh     = system.mesh();
    const Element &element  = mesh.element;
    const auto     slope_at = [&](const int cell, const int node) {
      return iterate.laws[system.index(cell, time_node, node)].flux_slope;
    };
    if (flow_between_cells)
      {
        part.layers = flow_between_cells->terms[time_node]->layers;
        for (int cell = 0; cell < mesh.n_cells(); ++cell)
          for (int node = 0; node < element.n_nodes; ++node)
            part.layers[0].factors.push_back(slope_at(cell, node));
        if (!diffusion.terms.empty())
          part.layers.push_back(diffusion.terms[time_node]->layers[0]);
        return;
      }

    const auto on_face = [&](const int cell, const int face, const int k) {
      return slope_at(cell, element.face_node(face, k));
    };
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      for (int face = 0; face < element.n_faces(); ++face)
        for (int k = 0; k < element.n_face_nodes; ++k)
          part.upwind_slopes.push_back(
            mesh.across(cell, face).is_hanging() ? 1 : on_face(cell, face, k));
    part.upwind_slopes   = mesh.swap_across_faces(part.upwind_slopes);
    part.slopes_on_sides = diffusion.workspace.mortar.gather(on_face);
  }
} // namespace leeward
