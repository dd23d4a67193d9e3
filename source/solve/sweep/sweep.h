#pragma once

#include "scheme/species_fields.h"
#include "scheme/step_solution.h"
#include "solve/blocks/cell_blocks.h"
#include "solve/sweep/cell_pass.h"
#include "solve/sweep/face_values.h"
#include "solve/sweep/kernels.h"

namespace leeward
{
  /// The right-hand side and the limiter of a sweep. A null pointer stands for zeros.
  struct SweepInput
  {
    const double     *old    = nullptr;
    FieldPointers     source = {};
    const NodalTable *inflow = nullptr;

    /// With `limit`, each cell is kept within the bounds. Without it, the bounds serve only to
    /// count the cells that leave them.
    Range bounds = unbounded;
    bool  limit  = false;

    /// With `limit`, see StepData.
    bool   has_local_bounds = false;
    double span             = 0;

    /// See Forcing::source().
    double source_factor = 1;
  };

  /// How exactly one pass works.
  struct PassSettings
  {
    /// The size of the solution, and the relative error at which the iteration aims. A correction
    /// ignores changes far below their product.
    double scale  = 0;
    double target = 0;

    /// Whether each knot is solved again until it has settled. The pass is then no linear function
    /// of the lagged values.
    bool settles_knots = false;

    /// The accuracy of each cell's solve. Zero stands for cell_tolerance_for().
    double cell_tolerance = 0;

    Quietness quiet = {};
  };

  /// The upwind block sweep (doc/method.md, "The scheme"). Let D hold the diagonal blocks, L the
  /// couplings to earlier cells, and U those through the lagged faces. For given lagged values x, a
  /// pass solves
  ///
  ///     (D - L) u = rhs + U x
  ///
  /// cell by cell. Without lagged faces that is the solution of the step. With them, SweepSolver
  /// looks for the x that the pass reproduces. All functions but load() are collective.
  class Sweep
  {
  public:
    Sweep(const StepSystem     &system,
          const Schedule       &schedule,
          const SolverSettings &settings,
          const Kernels        &kernels,
          SweepCounters        &counters);

    const Schedule &schedule;

    /// Takes new variable coefficients on the same schedule.
    void
    update(const StepSystem &changed);

    /// By about this factor a step can shrink the solution, through the flow and the reaction.
    double
    largest_decay() const;

    /// Sets up a first pass. `lagged` may be empty, for zeros.
    void
    load(const SweepInput          &input,
         const std::vector<double> &lagged,
         const PassSettings        &settings,
         StepSolution              &solution);

    /// Solves every cell for what is loaded, unless run_jointly() has done so.
    void
    run();

    /// The first pass of several loaded sweeps with the same system, which share their
    /// eliminations. They must be can_be_joint(), and no more than most_joint_sweeps.
    static void
    run_jointly(const std::vector<Sweep *> &sweeps);
    bool
    can_be_joint() const;

    /// Repeats the pass for other lagged values, but only as far as their change reaches.
    void
    correct(const std::vector<double> &lagged, const PassSettings &settings);

    /// What the lagged inlets would receive from the last pass. If that pass has settled the knots,
    /// it has replaced the tied values, and `lagged` gets those too.
    std::vector<double>
    image_of(std::vector<double> &lagged);

    /// What the lagged inlets would receive from a field that holds for all time nodes.
    std::vector<double>
    lagged_values_in(const Field &field, const Range &bounds);

    /// This rank's cells in which finite volumes have stood in for Newton's method.
    std::uint64_t
    first_order_cells() const
    {
      return cell_pass ? cell_pass->first_order_cells() : 0;
    }

  private:
    static void
    pass(const std::vector<Sweep *> &sweeps);
    static void
    solve_batches(const std::vector<Sweep *> &sweeps, long first, long end);

    void
    stop_at(const Schedule::Stop &stop);
    void
    settle(const Schedule::Knots &knots);

    /// A first pass takes all values. A correction takes those of the inlets that have changed
    /// enough, marks their batches as outdated, and returns the largest such change.
    double
    set_inlets(const FaceRange &inlets, const double *values);

    void
    use(const PassSettings &settings);

    const Kernels             kernels;
    SweepCounters            &counters;
    const SolverSettings      solver_settings;
    std::optional<StepSystem> system;

    /// Nonlinear laws have the pass cell by cell in place of the blocks.
    std::optional<CellBlocks> blocks;
    std::optional<CellPass>   cell_pass;

    FaceValues   faces;
    SweepTask    task = {};
    PassSettings pass_settings;
    bool         has_run = false;

    /// The bounds if the sweep limits, and otherwise infinite.
    Range limits;

    /// See SweepTask.
    std::vector<Field>        unlimited;
    std::vector<std::uint8_t> is_outdated;
  };
} // namespace leeward
