#include "base/thresholds.h"
#include "mesh/polyhedra/polyhedra.h"
#include "solve/krylov/preconditioner.h"

namespace leeward
{
  namespace
  {
    /// The coarse solve is used if a cell exchanges this many times what it stores and absorbs in a
    /// step, and this part of what its flow carries. There it saves about as much as it costs.
    constexpr double stiff_for_coarse_solve  = 10;
    constexpr double exchanging_over_flowing = 0.5;

    /// The LU of a space of whole cells can take half a minute. It is used only if diffusion
    /// crosses a cell about so many times sooner than the flow does, or a step ends. Errors reach
    /// no further otherwise.
    constexpr double stiff_for_whole_cells = 50;

    /// A coarse space with weak axes that needs multigrid doubles the cost of an iteration. It pays
    /// only if some cell conducts this many times as well along one axis as along another, and
    /// exchanges this many times what it stores and absorbs.
    constexpr double very_weak_axis = 150;

    /// Whether errors in this cell reach so far that sweeps alone remove them slowly.
    bool
    is_stiff(const SpatialTerms &terms,
             const int           cell,
             const double        inverse_dt,
             const double        least_ratio)
    {
      const SpatialTerms::CellRates &rates = terms.rates[cell];
      return rates.exchanging > least_ratio * (inverse_dt * rates.volume + rates.absorbing) &&
             rates.exchanging > exchanging_over_flowing * rates.flowing;
    }

    bool
    reaches_far(const SpatialTerms &terms, const int cell, const double inverse_dt)
    {
      const auto &[absorbing, flowing, exchanging, volume] = terms.rates[cell];
      return exchanging * std::pow(terms.mesh.element.rule.weights[0], 2) >
             stiff_for_whole_cells * (inverse_dt * volume + absorbing + flowing);
    }

    /// ILU is exact along the strong axis of a thin cell if that is its only one, and the order
    /// passes through the line of cells on this rank without turning.
    bool
    is_on_exact_line(const Mesh             &mesh,
                     const int               cell,
                     const unsigned int      weak_axes,
                     const std::vector<int> &position)
    {
      int n_strong_faces = 0;
      int n_later        = 0;
      for (int face = 0; face < mesh.element.n_faces(); ++face)
        if (const Neighbor &other = mesh.across(cell, face); !contains(weak_axes, face / 2))
          {
            if (!other.is_boundary() && (!other.is_local() || other.is_seam))
              return false;
            ++n_strong_faces;
            n_later += other.is_local() && position[other.index] > position[cell] ? 1 : 0;
          }
      return n_strong_faces == 2 && n_later < 2;
    }

    CoupledSystem
    with_frozen_terms(CoupledSystem whole, const bool may_freeze, const double inverse_dt)
    {
      const std::shared_ptr<const SpatialTerms> middle = whole.terms[whole.terms.size() / 2];
      if (may_freeze && !middle->mesh.communicator.any(std::any_of(
                          whole.terms.begin(), whole.terms.end(), [&](const auto &terms) {
                            return middle->differs_from(*terms, inverse_dt);
                          })))
        {
          std::fill(whole.terms.begin(), whole.terms.end(), middle);
          whole.couplings_of_cells.clear(); // they belong to the masses of their own time nodes
        }
      return whole;
    }
  } // namespace

  void
  Preconditioner::prepare(const StepSystem &step, const CoupledSystem &whole)
  {
    prepare(whole, step.inverse_dt, step.laws != nullptr ? step.laws->typical().storage_slope : 1,
            step.laws == nullptr);
  }

  void
  Preconditioner::prepare(const CoupledSystem &whole,
                          const double         rate,
                          const double         storage_slope,
                          const bool           may_freeze_terms)
  {
    inverse_dt = rate * storage_slope;
    release();
    system.emplace(with_frozen_terms(whole, may_freeze_terms, inverse_dt));
    modes.emplace(*system);
    choose_coarse_spaces();
    for (CoarseSolver &coarse : coarse_solvers)
      coarse.prepare(*system, *modes, rate);
    guess.resize(coarse_solvers.empty() ? 0 : system->size());
    ilu.emplace(*system, *modes);
  }

  bool
  Preconditioner::serves(const StepSystem &step, const CoupledSystem &whole) const
  {
    if (!is_prepared())
      return false;

    // A step that is one rung of StepControl away costs fewer iterations than a new preconditioner.
    constexpr double outdated_step = 1.5;
    bool             differs =
      std::max(step.inverse_dt, inverse_dt) > outdated_step * std::min(step.inverse_dt, inverse_dt);
    for (int time_node = 0; time_node < step.n_time_nodes(); ++time_node)
      differs =
        differs || system->terms[time_node]->differs_from(*whole.terms[time_node], inverse_dt);
    return !step.mesh().communicator.any(differs);
  }

  void
  Preconditioner::choose_coarse_spaces()
  {
    const Mesh &mesh  = system->workspace.mesh;
    const auto &terms = system->terms;

    const SpatialTerms &middle         = *terms[terms.size() / 2];
    const auto          axes_weaker_by = [&](const double ratio) {
      return mesh.is_polyhedral() ? std::vector<unsigned int>(mesh.n_cells()) :
                                             weak_axes(middle, ratio);
    };
    const std::vector<unsigned int> weak             = axes_weaker_by(threshold::weak_axis);
    const std::vector<unsigned int> very_weak        = axes_weaker_by(very_weak_axis);
    std::vector<unsigned int>       with_whole_cells = weak;

    bool needs_vertices     = false;
    bool needs_weak_axes    = false;
    bool is_worth_multigrid = false;
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      if (std::any_of(terms.begin(), terms.end(), [&](const auto &time_node) {
            return is_stiff(*time_node, cell, inverse_dt, stiff_for_coarse_solve);
          }))
        {
          needs_vertices = true;
          if (weak[cell] != 0 && !is_on_exact_line(mesh, cell, weak[cell], system->batches().slots))
            {
              needs_weak_axes = true;
              is_worth_multigrid =
                is_worth_multigrid ||
                (very_weak[cell] != 0 && is_stiff(middle, cell, inverse_dt, very_weak_axis));
            }
          if (reaches_far(middle, cell, inverse_dt) &&
              (mesh.is_polyhedral() ? mesh.polyhedra->staggering(cell) > threshold::staggered_cell :
                                      is_sheared(middle, cell) || is_overpenalized(middle, cell)))
            with_whole_cells[cell] = (1U << mesh.element.dim) - 1;
        }
    if (mesh.is_polyhedral() && mesh.communicator.any(with_whole_cells != weak))
      with_whole_cells.assign(mesh.n_cells(), 1);

    // Each space holds the next, so a direct solve in one leaves nothing for the smaller spaces.
    std::list<CoarseSolver> known     = std::exchange(coarse_solvers, {});
    const auto              add_space = [&](const std::vector<unsigned int> &axes) {
      const auto same = std::find_if(known.begin(), known.end(), [&](const CoarseSolver &coarse) {
        return !mesh.communicator.any(coarse.space.weak != axes);
      });
      if (same != known.end())
        coarse_solvers.splice(coarse_solvers.begin(), known, same);
      else
        coarse_solvers.emplace_front(system->workspace, axes);
      return coarse_solvers.front().is_direct(*modes);
    };
    if (mesh.communicator.any(with_whole_cells != weak))
      {
        if (add_space(with_whole_cells))
          return;
        coarse_solvers.clear(); // multigrid does not see the slow errors of these cells
      }
    if (mesh.communicator.any(needs_weak_axes) && add_space(weak))
      return;
    if (!mesh.communicator.any(is_worth_multigrid))
      coarse_solvers.clear();
    if (mesh.communicator.any(needs_vertices))
      add_space(std::vector<unsigned int>(weak.size()));
  }

  void
  Preconditioner::apply(double *vector)
  {
    for (CoarseSolver &coarse : coarse_solvers)
      {
        if (&coarse != &coarse_solvers.front())
          system->subtract_product(guess.data(), vector);
        coarse.solve(vector);
        coarse.prolong_to(guess.data(), false);
      }
    ilu->solve(vector, guess.empty() ? nullptr : guess.data());
    for (const CoarseSolver &coarse : coarse_solvers)
      coarse.prolong_to(vector, true);
  }
} // namespace leeward
