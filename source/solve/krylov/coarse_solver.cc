#include "scheme/batch/tensor_kernels.h"
#include "solve/krylov/coarse_matrix.h"
#include "solve/krylov/coarse_solver.h"

namespace leeward
{
  namespace
  {
    /// By dimension: up to so many unknowns, a sparse LU on one rank is as cheap as multigrid. In a
    /// transient run, multigrid has fewer levels, and keeps them when the step changes.
    constexpr std::array<std::uint64_t, 3> most_if_steady    = {10000000, 80000, 2000};
    constexpr std::array<std::uint64_t, 3> most_if_transient = {10000000, 4000, 2000};

    /// Multigrid is poor on a space with weak axes, so there the LU may take some seconds.
    constexpr std::array<std::uint64_t, 3> most_with_weak_axes = {10000000, 150000, 12000};
  } // namespace

  CoarseSolver::CoarseSolver(const KrylovWorkspace &workspace, std::vector<unsigned int> weak_axes)
    : space(workspace.mesh, std::move(weak_axes))
    , workspace(workspace)
    , numbers(space.n_owned, workspace.mesh.communicator)
    , rows(space.numbers)
  {
    numbers.localize(rows);
  }

  bool
  CoarseSolver::is_direct(const StepModes &modes) const
  {
    return std::uint64_t(numbers.firsts.back()) * modes.widest() <=
           (space.has_weak_axes               ? most_with_weak_axes :
            modes.systems[0].coupling[0] == 0 ? most_if_steady :
                                                most_if_transient)[workspace.mesh.element.dim - 1];
  }

  void
  CoarseSolver::prepare(const CoupledSystem &system,
                        const StepModes     &modes,
                        const double         inverse_dt)
  {
    n_components = system.n_components();
    values.resize(std::size_t(numbers.n_local()) * n_components);
    direct.reset();
    if (is_direct(modes))
      {
        multigrid.reset();
        direct.emplace(modes, space);
        return;
      }
    if (!multigrid ||
        !std::equal(terms.begin(), terms.end(), system.terms.begin(),
                    [](const auto &known, const auto &given) { return known.lock() == given; }))
      build_multigrid(system);
    multigrid->couple(system.coupling, inverse_dt);
  }

  /// All components take the mean of their terms in space, and lumped masses.
  void
  CoarseSolver::build_multigrid(const CoupledSystem &system)
  {
    const Mesh &mesh = workspace.mesh;
    multigrid.reset();
    terms.assign(system.terms.begin(), system.terms.end());
    const int     n_distinct = system.shares_terms() ? 1 : n_components;
    MatrixBuilder matrix(RowNumbers(space.n_owned, mesh.communicator));
    for (int i = 0; i < n_distinct; ++i)
      assemble_coarse_matrix(
        {workspace, {system.terms[i]}, {0}}, space, infinity,
        [&, share = 1. / n_distinct](const int row, const int column, const double value) {
          matrix.add(row, column, share * value);
        });

    std::vector<double> masses(system.size());
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      for (int i = 0; i < n_components; ++i)
        std::copy_n(system.masses_in(i, cell), mesh.element.n_nodes,
                    &masses[(std::size_t(cell) * n_components + i) * mesh.element.n_nodes]);
    restrict_from(masses.data());
    multigrid.emplace(std::move(matrix).finish(), n_components, values);
  }

  void
  CoarseSolver::restrict_from(const double *nodal)
  {
    const int           n_nodes = workspace.mesh.element.n_nodes;
    const int           padded  = n_nodes + most_lanes;
    std::vector<double> tested(std::size_t(n_components) * padded);
    std::fill(values.begin(), values.end(), 0.);
    static_switch<1, max_time_nodes>(n_components, [&](const auto count) {
      const int *row = rows.data();
      for (int cell = 0; cell < workspace.mesh.n_cells(); ++cell, nodal += count * n_nodes)
        {
          // A basis of all nodes needs no product.
          const CoarseSpace::Basis &basis    = space.basis(cell);
          const bool                is_nodal = basis.size() == n_nodes;
          for (int i = 0; i < count && !is_nodal; ++i)
            workspace.kernels.multiply(basis.by_node.data(), basis.size(), n_nodes,
                                       nodal + i * n_nodes, &tested[i * padded]);
          const double *from = is_nodal ? nodal : tested.data();
          for (int function = 0, size = basis.size(); function < size; ++function, ++row)
            for (int i = 0; i < count; ++i)
              values[std::size_t(*row) * count + i] +=
                from[i * (is_nodal ? n_nodes : padded) + function];
        }
    });
    numbers.add_ghosts_to_owners(values.data(), n_components);
  }

  void
  CoarseSolver::prolong_to(double *nodal, const bool adds) const
  {
    const int           n_nodes = workspace.mesh.element.n_nodes;
    std::vector<double> factors(std::size_t(n_components) * n_nodes);
    std::vector<double> product(n_nodes + most_lanes);
    static_switch<1, max_time_nodes>(n_components, [&](const auto count) {
      const int *row = rows.data();
      for (int cell = 0; cell < workspace.mesh.n_cells(); ++cell, nodal += count * n_nodes)
        {
          const CoarseSpace::Basis &basis    = space.basis(cell);
          const bool                is_nodal = basis.size() == n_nodes;
          const auto                put      = [adds](double &value, const double term) {
            value = (adds ? value : 0) + term;
          };
          for (int function = 0, size = basis.size(); function < size; ++function, ++row)
            for (int i = 0; i < count; ++i)
              if (const double value = values[std::size_t(*row) * count + i]; is_nodal)
                put(nodal[i * n_nodes + function], value);
              else
                factors[i * n_nodes + function] = value;
          for (int i = 0; i < count && !is_nodal; ++i)
            {
              workspace.kernels.multiply(basis.by_function.data(), n_nodes, basis.size(),
                                         &factors[i * n_nodes], product.data());
              for (int node = 0; node < n_nodes; ++node)
                put(nodal[i * n_nodes + node], product[node]);
            }
        }
    });
  }

  void
  CoarseSolver::solve(const double *residual)
  {
    restrict_from(residual);
    if (direct)
      direct->solve(values.data());
    else
      multigrid->cycle(values.data());
    numbers.update_ghosts(values.data(), n_components);
  }
} // namespace leeward
