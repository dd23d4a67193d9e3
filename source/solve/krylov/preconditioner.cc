#include "base/thresholds.h"
#include "element/matrices.h"
#include "solve/krylov/preconditioner.h"

namespace leeward
{
  namespace
  {
    /// The coarse solve is used if a cell exchanges this many times what it stores and absorbs in a
    /// step, and this part of what its flow carries. There it saves about as much as it costs.
    constexpr double stiff_for_direct        = 10;
    constexpr double stiff_for_multigrid     = 30;
    constexpr double exchanging_over_flowing = 0.5;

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
      const SpatialTerms::CellRates rates = terms.rates_of(cell);
      return rates.exchanging >
               least_ratio * (inverse_dt * terms.mesh.pores.volume(cell) + rates.absorbing) &&
             rates.exchanging > exchanging_over_flowing * rates.flowing;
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
  } // namespace

  Preconditioner::Mode::Mode(const CoupledSystem           &system,
                             const std::vector<int>        &position,
                             const std::deque<CoarseSpace> &spaces)
    : system(system)
    , ilu(system, position)
  {
    for (const CoarseSpace &space : spaces)
      coarse_solvers.push_back(CoarseSolver::create(system, space));
  }

  void
  Preconditioner::Mode::solve(double *vector, std::vector<std::vector<double>> &corrections)
  {
    corrections.resize(coarse_solvers.size());
    for (std::size_t level = 0; level < corrections.size(); ++level)
      {
        corrections[level].resize(std::max(corrections[level].size(), system.size()));
        coarse_solvers[level]->solve(vector, corrections[level].data());
        system.subtract_product(corrections[level].data(), vector);
      }
    ilu.solve(vector);
    for (const std::vector<double> &correction : corrections)
      std::transform(vector, vector + system.size(), correction.begin(), vector, std::plus<>());
  }

  Preconditioner::Preconditioner(const StepSystem &step, const CoupledSystem &whole)
    : mesh(step.mesh())
    , inverse_dt(step.inverse_dt * (step.laws != nullptr ? step.laws->typical().storage_slope : 1))
    , terms(step.n_time_nodes(), whole.terms[step.n_time_nodes() / 2])
  {
    const std::vector<int> position = elimination_positions(step);
    if (step.n_time_nodes() > 1 && step.laws == nullptr && serves(step, whole))
      {
        choose_coarse_spaces(position, 2);
        split_into_modes(whole, position);
      }
    else
      {
        terms = whole.terms;
        choose_coarse_spaces(position, step.n_time_nodes());
        modes.emplace_back(whole, position, spaces);
      }
  }

  bool
  Preconditioner::serves(const StepSystem &step, const CoupledSystem &whole) const
  {
    // A step that is one rung of StepControl away costs fewer iterations than a new preconditioner.
    constexpr double outdated_step = 1.5;
    bool             differs =
      std::max(step.inverse_dt, inverse_dt) > outdated_step * std::min(step.inverse_dt, inverse_dt);
    for (int time_node = 0; time_node < step.n_time_nodes(); ++time_node)
      differs = differs || terms[time_node]->differs_from(*whole.terms[time_node], inverse_dt);
    return !mesh.communicator.any(differs);
  }

  void
  Preconditioner::choose_coarse_spaces(const std::vector<int> &position, const int n_components)
  {
    const SpatialTerms             &middle           = *terms[terms.size() / 2];
    const std::vector<unsigned int> weak             = weak_axes(middle, threshold::weak_axis);
    const std::vector<unsigned int> very_weak        = weak_axes(middle, very_weak_axis);
    std::vector<unsigned int>       with_whole_cells = weak;

    const double least_ratio =
      CoarseSolver::is_direct(mesh.n_global_cells(), false, mesh.element.dim, n_components) ?
        stiff_for_direct :
        stiff_for_multigrid;
    bool needs_vertices     = false;
    bool needs_weak_axes    = false;
    bool is_worth_multigrid = false;
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      if (std::any_of(terms.begin(), terms.end(), [&](const auto &time_node) {
            return is_stiff(*time_node, cell, inverse_dt, least_ratio);
          }))
        {
          needs_vertices = true;
          if (weak[cell] != 0 && !is_on_exact_line(mesh, cell, weak[cell], position))
            {
              needs_weak_axes = true;
              is_worth_multigrid =
                is_worth_multigrid ||
                (very_weak[cell] != 0 && is_stiff(middle, cell, inverse_dt, very_weak_axis));
            }
          if (is_sheared(middle, cell) || is_overpenalized(middle, cell))
            with_whole_cells[cell] = (1U << mesh.element.dim) - 1;
        }

    // Each space holds the next, so a direct solve in one leaves nothing for the smaller spaces.
    const auto add_space = [&](const std::vector<unsigned int> &axes) {
      const CoarseSpace &added = spaces.emplace_front(mesh, axes);
      return CoarseSolver::is_direct(added.n_global, added.has_weak_axes, mesh.element.dim,
                                     n_components);
    };
    if (mesh.communicator.any(with_whole_cells != weak))
      {
        if (add_space(with_whole_cells))
          return;
        spaces.clear(); // multigrid does not see the slow errors of these cells
      }
    if (mesh.communicator.any(needs_weak_axes) && add_space(weak))
      return;
    if (!mesh.communicator.any(is_worth_multigrid))
      spaces.clear();
    if (mesh.communicator.any(needs_vertices))
      add_space(std::vector<unsigned int>(weak.size()));
  }

  void
  Preconditioner::split_into_modes(const CoupledSystem &whole, const std::vector<int> &position)
  {
    const int           n = whole.n_components();
    const PreciseMatrix time =
      Eigen::Map<const ByRows>(whole.coupling.data(), n, n).cast<Precise>() / inverse_dt;
    const Diagonalization found(time);
    const PreciseMatrix   blocks = found.forward * time * found.backward * inverse_dt;
    forward                      = to_doubles(found.forward);
    backward                     = to_doubles(found.backward);
    for (int first = 0; first < n; first += modes.back().system.n_components())
      {
        const int count = first < 2 * found.n_pairs ? 2 : 1;
        modes.emplace_back(CoupledSystem{whole.workspace, std::vector(count, terms[0]),
                                         to_doubles(blocks.block(first, first, count, count)),
                                         count == 2},
                           position, spaces);
        of_modes.emplace_back(modes.back().system.size());
      }
  }

  void
  Preconditioner::apply(double *vector)
  {
    if (forward.empty())
      return modes[0].solve(vector, corrections);

    const CellKernels  &kernels = modes[0].system.workspace.kernels;
    const int           n       = static_cast<int>(terms.size());
    const int           n_nodes = mesh.element.n_nodes;
    std::vector<double> of_cell(n * n_nodes + pack_padding);
    std::vector<double> product(n_nodes + pack_padding);

    // Calls work(component among those of all modes, its values in a cell).
    const auto for_each_component = [&](const std::size_t cell, const auto &work) {
      for (int index = 0, row = 0; row < n; ++index)
        for (int i = 0, count = modes[index].system.n_components(); i < count; ++i)
          work(row++, &of_modes[index][(cell * count + i) * n_nodes]);
    };

    for (std::size_t cell = 0; cell < std::size_t(mesh.n_cells()); ++cell)
      {
        std::copy_n(vector + cell * n * n_nodes, n * n_nodes, of_cell.begin());
        for_each_component(cell, [&](const int row, double *values) {
          kernels.multiply(of_cell.data(), n_nodes, n, &forward[row * n], product.data());
          std::copy_n(product.begin(), n_nodes, values);
        });
      }
    for (std::size_t index = 0; index < modes.size(); ++index)
      modes[index].solve(of_modes[index].data(), corrections);
    for (std::size_t cell = 0; cell < std::size_t(mesh.n_cells()); ++cell)
      {
        for_each_component(cell, [&](const int row, const double *values) {
          std::copy_n(values, n_nodes, &of_cell[row * n_nodes]);
        });
        for (int time_node = 0; time_node < n; ++time_node)
          {
            kernels.multiply(of_cell.data(), n_nodes, n, &backward[time_node * n], product.data());
            std::copy_n(product.begin(), n_nodes, vector + (cell * n + time_node) * n_nodes);
          }
      }
  }
} // namespace leeward
