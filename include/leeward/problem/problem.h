#pragma once

#include <leeward/base/log.h>
#include <leeward/block/inverse_tables.h>
#include <leeward/expression/expression.h>
#include <leeward/input/parameters.h>

#include <cstdint>
#include <optional>

// A case as validated plain data. doc/parameters.md explains the members.
namespace leeward
{
  /// A box of cells. Axes beyond `dim` have one cell.
  struct Grid
  {
    int                                dim      = 2;
    std::array<int, 3>                 cells    = {1, 1, 1};
    std::array<bool, 3>                periodic = {};
    std::array<std::vector<double>, 3> edges;
    bool                               is_uniform = true;

    /// Zero or, on an axis that lies far from it, the lower corner. The solver counts from here.
    Point                              origin = {};
    std::array<std::vector<double>, 3> edges_from_origin;

    std::uint64_t
    n_cells() const
    {
      return std::uint64_t(cells[0]) * cells[1] * cells[2];
    }

    double
    length(const int axis) const
    {
      return edges[axis].back() - edges[axis].front();
    }

    /// How often a coarser box can be refined to give this one.
    int
    refinements() const
    {
      return __builtin_ctz(cells[0] | (dim > 1 ? cells[1] : 0) | (dim > 2 ? cells[2] : 0));
    }
  };

  /// u_t + div(c u) + beta u = s. A system has one for each characteristic variable.
  struct ScalarEquation
  {
    /// Empty if there is a stream function.
    std::vector<Expression>   velocity;
    std::optional<Expression> stream_function;
    Expression                reaction;
    Expression                source;
    Expression                initial_condition;
    std::array<Expression, 6> inflow;
    std::optional<double>     lower_bound;
    std::optional<double>     upper_bound;
    Sampling                  sampling = Sampling::one_sided;

    bool
    has_constant_velocity() const;
    bool
    has_constant_coefficients() const;
    bool
    flow_depends_on_time() const;
  };

  enum class Mode
  {
    transient,
    pseudo_time,
    steady
  };
  enum class LimiterType
  {
    none,
    scaling,
    fct,
    sweep
  };
  enum class SolverMethod
  {
    automatic,
    gmres,
    trilinos
  };
  enum class InstructionSet
  {
    automatic,
    portable,
    avx2,
    avx512
  };

  struct TimeSettings
  {
    Mode                  mode = Mode::transient;
    double                cfl  = 1;
    std::optional<double> step;
    double                end = 1;
    std::optional<long>   maximum_steps;
    double                steady_tolerance = 0;
    bool                  follows_cfl      = false;
  };

  struct SolverSettings
  {
    SolverMethod               method = SolverMethod::automatic;
    std::optional<InverseKind> block_inverse;
    double                     tolerance          = 0;
    int                        maximum_iterations = 0;
    InstructionSet             instruction_set    = InstructionSet::automatic;
  };

  struct OutputSettings
  {
    std::string directory;
    bool        vtu                 = false;
    bool        csv                 = false;
    double      interval            = 0;
    long        checkpoint_interval = 0;
  };

  struct StudySettings
  {
    int              refinements = 0;
    std::vector<int> degrees;

    bool
    is_requested() const
    {
      return refinements > 0 || !degrees.empty();
    }
  };

  struct Problem
  {
    Parameters parameters;
    Grid       grid;
    int        degree = 3;

    /// Zero outside transient mode.
    int time_degree = 0;

    std::vector<ScalarEquation> equations;
    bool                        is_system = false;

    /// Component i is the sum over k of eigenvectors[i * equations.size() + k] times variable k.
    std::vector<double> eigenvectors = {1};

    /// One for each component, or none.
    std::vector<Expression> exact_solution;

    TimeSettings   time;
    LimiterType    limiter = LimiterType::sweep;
    SolverSettings solver;
    OutputSettings output;
    StudySettings  study;

    int
    n_components() const
    {
      return static_cast<int>(equations.size());
    }

    /// "u", or "u0", "u1", ... for a system.
    std::string
    component_name(const int i) const
    {
      return is_system ? "u" + std::to_string(i) : "u";
    }
  };

  /// What a run may use.
  struct Machine
  {
    int ranks                = 1;
    int ranks_sharing_memory = 1;

    /// Bytes for all the ranks that share it. Zero asks the operating system.
    double memory = 0;
  };

  /// Checks all that can be checked without a mesh.
  Problem
  make_problem(const Parameters &parameters, const Machine &machine, Log &log);
} // namespace leeward
