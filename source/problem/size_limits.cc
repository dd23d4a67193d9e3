#include <leeward/base/memory.h>
#include <leeward/base/range.h>
#include <leeward/base/text.h>
#include <leeward/data/data_file.h>
#include <leeward/problem/sections.h>

#include <climits>

namespace leeward
{
  namespace
  {
    /// AztecOO counts the bytes of its 21 Krylov vectors in 32 bits, and Ifpack the entries of its
    /// factors, which fill the cell blocks.
    double
    most_trilinos_unknowns_on_a_rank(const int unknowns_per_cell)
    {
      return std::min(25000000, INT_MAX / unknowns_per_cell);
    }

    double
    bytes_per_dof(const Problem &problem, const int degree)
    {
      const int             dim      = problem.grid.dim;
      const int             layers   = problem.time_degree + 1;
      const ScalarEquation &equation = problem.equations[0];

      double doubles = 2 + layers + (equation.source.is_zero() ? 0 : layers) +
                       (problem.limiter == LimiterType::fct ? 2 : 0);
      if (problem.unstructured)
        doubles += dim + 2;
      if (!equation.has_constant_coefficients() || problem.unstructured ||
          !problem.medium.porosity.is_constant())
        doubles += 3 * (dim + 1) * (equation.flow_depends_on_time() ? layers : 1);
      if (problem.solver.method == SolverMethod::gmres)
        doubles += 30 * layers;
      if (problem.solver.method == SolverMethod::trilinos)
        doubles += layers * (30 + 4. * layers * power(degree + 1, dim));
      doubles *= problem.n_components();

      // The places of the nodes in the file, and the values of some three fields in each frame.
      if (const DataFile *data = problem.medium.data.get(); data != nullptr)
        doubles += 4 + 3 * (data->is_series() ? problem.medium.frames_kept : 1);
      return sizeof(double) * doubles;
    }

    std::string
    gigabytes(const double bytes)
    {
      return rounded(bytes / 1e9, 3) + " GB";
    }
  } // namespace

  void
  check_size(const Problem &problem, const Machine &machine)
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

    const std::string path = problem.refinements > 0                     ? "Mesh/Refinements" :
                             !problem.unstructured                       ? "Mesh/Cells" :
                             problem.parameters.get("Mesh/File").empty() ? "Mesh/Generator" :
                                                                           "Mesh/File";

    const bool         is_assembled = problem.solver.method == SolverMethod::trilinos;
    const unsigned int most_dofs =
      is_assembled ? INT_MAX / (problem.time_degree + 1) : UINT_MAX - 1;
    if (dofs > most_dofs)
      throw problem.parameters.error(
        path, mesh + " has " + rounded(dofs, 3) + " DoFs, beyond the limit of " +
                std::to_string(most_dofs) + " that 32-bit indices set");

    const int layers = problem.time_degree + 1;
    if (const double most = most_trilinos_unknowns_on_a_rank(layers * power(degree + 1, grid.dim));
        is_assembled && dofs * layers / machine.ranks > most)
      throw problem.parameters.error(
        path, mesh + " has " + rounded(dofs * layers / machine.ranks, 3) +
                " unknowns on a rank, beyond Trilinos' limit of " + rounded(most, 3) +
                "; use more ranks, or Solver/Method = auto");

    // Measured costs of deal.II's triangulation. Every rank holds the coarse mesh, or in 1D all of
    // it.
    constexpr std::array<double, 3> bytes_per_cell        = {150, 500, 900};
    constexpr std::array<double, 3> bytes_per_shared_cell = {250, 600, 1400};
    const double                    shared_cells = grid.dim == 1 ? cells : domain->n_coarse_cells;
    const double                    per_rank =
      (cells * bytes_per_cell[grid.dim - 1] + dofs * bytes_per_dof(problem, degree)) /
        machine.ranks +
      shared_cells * bytes_per_shared_cell[grid.dim - 1];
    const double needed = per_rank * machine.ranks_sharing_memory;
    const double available =
      machine.memory > 0 ? machine.memory : available_memory(machine.ranks_sharing_memory);
    if (needed > available)
      throw problem.parameters.error(path, mesh + " needs about " + gigabytes(needed) +
                                             " of memory on this machine, beyond its limit of " +
                                             gigabytes(available));
  }
} // namespace leeward
