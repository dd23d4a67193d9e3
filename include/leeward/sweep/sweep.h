#pragma once

#include <leeward/local/cell_blocks.h>
#include <leeward/sweep/hanging_traces.h>
#include <leeward/sweep/traces.h>

namespace leeward
{
  /// The upwind block sweep: one pass over the cells, with given values on the boundary and on the
  /// lagged faces. Without lagged faces it solves the system; with them it is the preconditioner.
  class Sweep
  {
  public:
    Sweep(const StepSystem     &system,
          const Schedule       &schedule,
          const SolverSettings &settings,
          const Kernels        &kernels,
          SweepCounters        &counters);

    struct RightHandSide
    {
      /// Null stands for zero, in all three.
      const double              *old    = nullptr;
      FieldPointers              source = {};
      const std::vector<double> *inflow = nullptr;
    };

    /// Takes new coefficients on the same schedule, if those are not constant.
    void
    update(const StepSystem &system);

    /// What run() and correct() count as a change: of a lagged value, and of a batch.
    void
    set_thresholds(double of_inlets, double of_batches);

    /// Whether they solve each knot until it has settled. They are then no linear function of the
    /// lagged values.
    bool settles_knots = false;

    /// Solves every cell, and with `limit` keeps each within `bounds`. `lagged` may be empty, for
    /// zeros. Collective.
    void
    run(const RightHandSide       &rhs,
        const std::vector<double> &lagged,
        const Range               &bounds,
        bool                       limit,
        StepSolution              &solution);

    /// run() in two halves, between which sweep_jointly() may do the work. The second is
    /// collective.
    void
    load(const RightHandSide       &rhs,
         const std::vector<double> &lagged,
         const Range               &bounds,
         bool                       limit,
         StepSolution              &solution);

    void
    run_loaded();

    /// Whether it eliminates its blocks, and waits for no other rank.
    bool
    can_be_joint() const;

    /// For loaded sweeps that can be joint, and whose systems are the same.
    static void
    sweep_jointly(const std::vector<Sweep *> &sweeps);

    /// Repeats the last run() for other lagged values, but only as far as the change reaches.
    /// Collective.
    void
    correct(const std::vector<double> &lagged);

    /// Replaces the lagged values within knots by those that the last pass ended with.
    void
    read_tied_inlets(std::vector<double> &lagged) const;

    /// What the lagged faces would receive from some fields, or from the last solution. Collective.
    std::vector<double>
    lagged_outflow(const FieldPointers &fields, const Range &bounds);
    std::vector<double>
    lagged_outflow();

    const Schedule &schedule;
    CellBlocks      blocks;
    Traces          traces;

    /// Null on a conforming mesh.
    std::optional<HangingTraces> hanging;

  private:
    /// In a correction, returns the largest change that counts.
    double
    set_inlets(int first, int count, const double *values);

    /// Calls solve(first, end) for the stretches of a range of batches, and between them
    /// feed(index) for the direct feeds.
    template <typename Solve, typename Feed>
    void
    walk(long first, long end, const Solve &solve, const Feed &feed) const;
    void
    feed_inlets(std::size_t index);
    void
    solve_batches(long first, long end);
    void
    settle(const Schedule::Knots &knots);
    void
    pass();
    FieldPointers
    solution_fields() const;

    Kernels                   kernels;
    SweepCounters            &counters;
    SweepTask                 task            = {};
    double                    inlet_threshold = 0;
    bool                      has_swept       = false;
    std::vector<double>       inlets;
    std::vector<Field>        unlimited;
    std::vector<std::uint8_t> is_outdated;

    /// Infinite unless the sweep limits.
    Range limits;

    std::vector<double> fed_values;

    /// The pipelined receives, in the order in which they are needed.
    std::vector<std::size_t> receives_by_need;
  };
} // namespace leeward
