#pragma once

#include "limit/limiter_kernels.h"
#include "scheme/batch/batch_tables.h"
#include "scheme/step_norms.h"
#include "solve/blocks/cell_tables.h"
#include "solve/newton/dense_lu.h"

// The border between ordinary code and the SIMD kernels.
namespace leeward
{
  /// When a cell is quiet, and keeps its old values (doc/method.md, "Doing less"). Its old values
  /// and its inflow must be one constant that the scheme keeps, and it must have no source.
  struct Quietness
  {
    bool is_allowed = false;

    /// The values may be this far from zero, or from an end of the solution's range.
    double distance = 0;
    double lower    = 0;
    double upper    = 0;

    /// At any other level they may differ only by this, since the differences add up along a slope.
    double width = 0;

    /// The largest source that counts as none.
    double source = 0;
  };

  /// One pass over the batches.
  struct SweepTask
  {
    BatchTables mesh;
    LinkTables  links;
    CellTables  cells;

    /// The fields of the right-hand side. Each may be null.
    const double *old;
    const double *source[max_time_nodes];
    double        source_factor;
    const double *inlets;

    double       *solution[max_time_nodes];
    BatchSummary *summaries;
    BoundTables   bounds;
    bool          limit;

    /// Only with `limit`.
    bool       has_local_bounds;
    TimeTables time;

    /// If not null, a batch that iterates keeps here what it was before the limiter changed it. A
    /// correction starts from that.
    double *unlimited[max_time_nodes];

    /// See StepSolution. It is null for backward Euler.
    double *unlimited_start;

    /// A first pass solves all batches. A correction solves only the outdated ones, and a cell
    /// that changes by more than `threshold` marks its Dependents as outdated.
    bool                 is_correction;
    std::uint8_t        *is_outdated;
    double               threshold;
    const std::uint32_t *first_dependent;
    const Dependent     *dependents;

    Quietness quiet;

    /// Marks what reads these lanes of a batch as outdated.
    __attribute__((always_inline)) void
    pass_on(const long batch, const unsigned int changed_lanes) const
    {
      for (auto i = first_dependent[batch]; changed_lanes != 0 && i < first_dependent[batch + 1];
           ++i)
        if ((dependents[i].lanes & changed_lanes) != 0)
          is_outdated[dependents[i].item] = 1;
    }
  };

  /// The kernels for one instruction set, dimension and degree.
  struct Kernels
  {
    int lanes;

    /// Solves the batches from `first` up to `end`, and returns how many were not quiet.
    long (*sweep)(const SweepTask &task, long first, long end);

    /// The first pass of several species whose blocks are the same, and are eliminated. It adds to
    /// each species' count of the batches that were not quiet.
    void (*sweep_jointly)(
      const SweepTask *const *tasks, int count, long first, long end, long *n_solved);
    LimiterKernels limiter;

    /// Applies the block inverse alone. A batch has n_axes + 1 packs of rates, the shift last.
    void (*solve_blocks)(const InverseTables &tables,
                         long                 n_batches,
                         const double        *rates,
                         const double        *rhs,
                         double              *solution);

    StepNorms (*measure_step)(const NormTask &task);

    /// The LU kernels serve any dimension and degree, and have the full width in 1D too.
    DenseLu dense_lu = {};
  };

  /// Defined in kernel_instances.cc.
  template <int lanes, int dim>
  Kernels
  compiled_kernels(int degree);
} // namespace leeward
