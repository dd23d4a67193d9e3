#include "base/memory.h"
#include "base/text.h"
#include "case/sections.h"
#include "import/vtk/data_file.h"

#include <leeward/base/range.h>

#include <climits>

namespace leeward
{
  namespace
  {
    /// Measured costs of deal.II's triangulation. Every rank holds the coarse mesh, or in 1D all of
    /// it.
    constexpr std::array<double, 3> bytes_per_cell        = {150, 500, 900};
    constexpr std::array<double, 3> bytes_per_shared_cell = {250, 600, 1400};

    double
    memory_of(const Machine &machine)
    {
      return machine.memory > 0 ? machine.memory : available_memory(machine.ranks_sharing_memory);
    }

    double
    most_dofs(const ProblemData &problem)
    {
      return problem.solver.method == SolverMethod::trilinos ? INT_MAX / (problem.time_degree + 1) :
                                                               UINT_MAX - 1;
    }

    /// AztecOO counts the bytes of its 21 Krylov vectors in 32 bits, and Ifpack the entries of its
    /// factors, which fill the cell blocks.
    double
    most_trilinos_unknowns_on_a_rank(const int unknowns_per_cell)
    {
      return std::min(25000000, INT_MAX / unknowns_per_cell);
    }

    /// The coefficients, the coarse solve, some 20
    /// vectors, and the inverses of the blocks, in single precision. On a uniform box most cells
    /// share theirs.
    double
    doubles_for_diffusion(const ProblemData &problem, const int degree)
    {
      constexpr double for_tables             = 45;
      constexpr double for_a_coarse_unknown   = 100;
      constexpr double n_vectors              = 20;
      constexpr double inverses_of_like_cells = 400;

      const double n_time_nodes = problem.time_degree + 1;
      const double n_nodes      = power(degree + 1, problem.grid.dim);
      const bool   are_alike =
        !problem.unstructured && problem.parameters.get("Mesh/Grading").empty() &&
        problem.adaptivity.levels == 0 && !problem.medium.axisymmetry &&
        problem.medium.porosity.is_constant() &&
        std::all_of(
          problem.equations.begin(), problem.equations.end(), [](const ScalarEquation &equation) {
            return equation.has_constant_coefficients() && equation.diffusivity.is_constant();
          });
      const double inverses_per_cell =
        are_alike ? std::min(1., inverses_of_like_cells / problem.domain()->n_cells) : 1;
      return for_tables + n_time_nodes * (n_vectors + for_a_coarse_unknown / n_nodes +
                                          inverses_per_cell * n_nodes / 2);
    }

    double
    bytes_per_dof(const ProblemData &problem, const int degree)
    {
      const int             dim          = problem.grid.dim;
      const int             n_time_nodes = problem.time_degree + 1;
      const ScalarEquation &equation     = problem.equations[0];

      double doubles = (n_time_nodes > 1 ? 3 : 2) + n_time_nodes +
                       (equation.source.is_zero() ? 0 : n_time_nodes) +
                       (problem.limiter == LimiterType::fct ? 2 : 0);
      if (problem.unstructured)
        doubles += dim + 2;
      if (!equation.has_constant_coefficients() || problem.unstructured ||
          !problem.medium.porosity.is_constant() || problem.medium.axisymmetry)
        doubles += 3 * (dim + 1) * (equation.flow_depends_on_time() ? n_time_nodes : 1);
      if (problem.solver.method == SolverMethod::gmres)
        doubles += 30 * n_time_nodes;
      if (problem.solver.method == SolverMethod::trilinos)
        doubles += n_time_nodes * (30 + 4. * n_time_nodes * power(degree + 1, dim));
      if (problem.has_whole_solves())
        doubles += doubles_for_diffusion(problem, degree);
      // Newton's method keeps the flow's part of each block, and a network its rates, their slopes
      // and its Krylov vectors.
      if (problem.has_whole_solves() && problem.has_laws())
        doubles += n_time_nodes * (n_time_nodes + 1.) * power(degree + 1, dim);
      if (!problem.reactions.networks.empty())
        doubles += 35 * n_time_nodes;
      doubles *= problem.n_components();

      // The places of the nodes in the file, and the values of some three fields in each frame.
      if (const DataFile *data = problem.medium.data.get(); data != nullptr)
        doubles += 4 + 3 * (data->series.changes() ? problem.medium.frames_kept : 1);
      return sizeof(double) * doubles;
    }
  } // namespace

  double
  most_adaptive_cells(const ProblemData &problem, const Machine &machine)
  {
    // While the mesh changes there are two triangulations, the hanging faces, half of a second
    // solver, and the solution in several copies. The rest allows for memory that is freed but not
    // returned.
    constexpr double triangulations     = 4;
    constexpr double doubles_in_transit = 12;
    constexpr double usable_share       = 0.6;

    const int    dim     = problem.grid.dim;
    const double n_nodes = power(problem.degree + 1, dim);
    const double per_cell =
      triangulations *
        (bytes_per_cell[dim - 1] + (dim == 1 ? machine.ranks * bytes_per_shared_cell[0] : 0)) +
      n_nodes * (1.5 * bytes_per_dof(problem, problem.degree) +
                 sizeof(double) * doubles_in_transit * problem.n_components());
    const double for_cells = usable_share * memory_of(machine) / machine.ranks_sharing_memory -
                             2 * problem.domain()->n_coarse_cells * bytes_per_shared_cell[dim - 1];
    const double most =
      std::min(for_cells * machine.ranks / per_cell, most_dofs(problem) / n_nodes);

    const int per_block = static_cast<int>(n_nodes) * (problem.time_degree + 1);
    return std::floor(
      problem.solver.method != SolverMethod::trilinos ?
        most :
        std::min(most, machine.ranks * most_trilinos_unknowns_on_a_rank(per_block) / per_block));
  }

  void
  check_number_of_conditions(const ProblemData &problem, const Machine &machine)
  {
    // A condition with its formulas, its sampler, and its rows in the budget.
    constexpr double bytes_per_condition = 2500;

    const int    n_parts = problem.domain()->boundaries.n_parts();
    const double needed  = bytes_per_condition * n_parts *
                          static_cast<double>(problem.species.size()) *
                          machine.ranks_sharing_memory;
    if (const double available = memory_of(machine); needed > available)
      throw problem.parameters.error("Equation/Species",
                                     "a condition for each species on each of " +
                                       std::to_string(n_parts) + " parts of the boundary " +
                                       describe_lack_of_memory(needed, available));
  }

  void
  check_size(const ProblemData &problem, const Machine &machine)
  {
    const Grid             &grid    = problem.grid;
    const std::vector<int> &degrees = problem.study.degrees;
    const int               degree =
      degrees.empty() ? problem.degree : *std::max_element(degrees.begin(), degrees.end());
    const std::shared_ptr<const Domain> domain = problem.domain();
    const double      cells = std::ldexp(domain->n_cells, grid.dim * problem.study.refinements);
    const double      dofs  = cells * power(degree + 1, grid.dim);
    const std::string mesh =
      problem.study.refinements > 0 ? "the finest mesh of Convergence/Refinements" : "the mesh";

    const std::string path = problem.refinements > 0                      ? "Mesh/Refinements" :
                             !problem.unstructured                        ? "Mesh/Cells" :
                             !problem.parameters.get("Mesh/File").empty() ? "Mesh/File" :
                             !problem.parameters.get("Mesh/Generator").empty() ?
                                                                            "Mesh/Generator" :
                                                                            "Discretization/Degree";

    const bool is_assembled = problem.solver.method == SolverMethod::trilinos;
    if (dofs > most_dofs(problem))
      throw problem.parameters.error(
        path, mesh + " has " + rounded(dofs, 3) + " DoFs, beyond the limit of " +
                rounded(most_dofs(problem), 10) + " that 32-bit indices set");

    const int n_time_nodes = problem.time_degree + 1;
    if (const double most =
          most_trilinos_unknowns_on_a_rank(n_time_nodes * power(degree + 1, grid.dim));
        is_assembled && dofs * n_time_nodes / machine.ranks > most)
      throw problem.parameters.error(
        path, mesh + " has " + rounded(dofs * n_time_nodes / machine.ranks, 3) +
                " unknowns on a rank, beyond Trilinos' limit of " + rounded(most, 3) +
                "; use more ranks, or Solver/Method = auto");

    const double shared_cells = grid.dim == 1 ? cells : domain->n_coarse_cells;
    const double per_rank     = (cells * bytes_per_cell[grid.dim - 1] *
                               static_cast<double>(1 + problem.medium.further_porosities.size()) +
                             dofs * bytes_per_dof(problem, degree)) /
                              machine.ranks +
                            shared_cells * bytes_per_shared_cell[grid.dim - 1];
    const double needed    = per_rank * machine.ranks_sharing_memory;
    const double available = memory_of(machine);
    if (needed > available)
      throw problem.parameters.error(path, mesh + " " + describe_lack_of_memory(needed, available));
  }
} // namespace leeward
