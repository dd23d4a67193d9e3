#include "model/laws.h"
#include "solve/newton/first_guess.h"

#include <numeric>

namespace leeward
{
  namespace
  {
    /// The first guess need not converge on cycles.
    constexpr int most_sweeps_for_guess = 30;

    /// The old values, shifted by what upwind finite volumes do to each cell's mean. Each time node
    /// is one step of backward Euler after the one before, and the cells come in the order of the
    /// batches.
    std::vector<double>
    finite_volume_guess(const StepSystem &system, const StepData &step, const CellBatches &batches)
    {
      const Mesh               &mesh    = system.mesh();
      const Element            &element = mesh.element;
      const Laws               &laws    = *system.laws;
      const std::vector<double> supply  = step.forcing.supply(system);
      std::vector<double>       guess   = system.at_all_time_nodes(step.old);
      std::vector<double>       old(mesh.n_cells());
      std::vector<double>       on_sides;
      for (int cell = 0; cell < mesh.n_cells(); ++cell)
        {
          old[cell] = system.flow.old_pores().mean(cell, &guess[system.index(cell)]);
          on_sides.insert(on_sides.end(), mesh.n_faces(cell), old[cell]);
        }
      on_sides = mesh.values_across(on_sides);

      std::vector<double>        means = old;
      const std::vector<double> &times = system.time_rule.nodes;
      for (int time_node = times[0] > 0 ? 0 : 1; time_node < system.n_time_nodes(); ++time_node)
        {
          const PoreSpace &pores = system.flow.pores(time_node);
          const double     rate =
            system.inverse_dt / (times[time_node] - (time_node > 0 ? times[time_node - 1] : 0));
          const auto solve = [&](const int cell) {
            const Places middle  = {cell, element.n_nodes / 2};
            LawWeights   weights = {rate * pores.volume(cell), 0, 0};
            double       gain =
              rate *
              (time_node > 1 ? system.flow.pores(time_node - 1) : system.flow.old_pores())
                .volume(cell) *
              laws.at(means[cell], middle).storage;
            for (int node = 0; node < element.n_nodes; ++node)
              {
                const double reaction = system.reaction.of_reaction(time_node, cell, node);
                gain += pores.mass(cell, node) * supply[system.index(cell, time_node, node)];
                weights.value += pores.mass(cell, node) * reaction;
                weights.flux +=
                  pores.mass(cell, node) * (system.reaction(time_node, cell, node) - reaction);
              }
            for (int face = 0; face < mesh.n_faces(cell); ++face)
              {
                const Neighbor &other  = mesh.across(cell, face);
                double          inflow = 0;
                for (int k = 0; k < element.n_face_nodes; ++k)
                  {
                    const double outflow =
                      element.face_weights[k] * system.flow.outward(time_node, cell, face, k);
                    (outflow > 0 ? weights.flux : inflow) += std::abs(outflow);
                  }
                if (inflow > 0 && !other.is_boundary())
                  gain +=
                    inflow *
                    laws.at(other.is_local() ? means[other.index] : on_sides[mesh.side(cell, face)])
                      .flux;
              }
            if (weights.storage + weights.flux + weights.value > 0)
              means[cell] = laws.solve(weights, gain, means[cell], step.bounds, 0, middle);
            std::for_each_n(
              &guess[system.index(cell, time_node)], element.n_nodes, [&](double &value) {
                value =
                  std::clamp(value + means[cell] - old[cell], step.bounds.lower, step.bounds.upper);
              });
          };
          for (int batch = 0; batch < batches.size(); ++batch)
            std::for_each_n(batches.cells_of(batch), batches.batches[batch].n_cells, solve);
        }
      return guess;
    }

  } // namespace

  FirstGuess::FirstGuess(SolverSetup setup)
  {
    setup.settings.maximum_iterations = most_sweeps_for_guess;
    setup.limit                       = true;
    if (!setup.mesh.is_polyhedral())
      sweeps = make_sweep_solver(setup);
  }

  void
  FirstGuess::prepare(const StepSystem &step, const Schedule &schedule)
  {
    system.emplace(step);
    StepSystem without_diffusion = step;
    without_diffusion.diffusion  = nullptr;
    if (sweeps)
      sweeps->prepare(without_diffusion, schedule);
  }

  NonlinearStep::Iterate
  FirstGuess::find(const StepData               &data,
                   const NonlinearStep::Iterate &old,
                   const CellBatches            &batches,
                   NonlinearStep                &equations,
                   StepSolution                 &scratch)
  {
    std::vector<double> values(system->n_unknowns());
    if (sweeps)
      {
        sweeps->solve({data.forcing, data.old, data.old_summaries, data.bounds}, scratch);
        scratch.to_cell_order(*system, values.data());
      }
    else
      values = finite_volume_guess(*system, data, batches);

    NonlinearStep::Iterate swept = equations.with_laws(std::move(values));
    equations.start(data, swept);
    std::vector<double> residual;
    const double        of_swept = equations.compute_residual(swept, residual);
    if (of_swept < equations.compute_residual(old, residual))
      return swept;
    return old;
  }
} // namespace leeward
