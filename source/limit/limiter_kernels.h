#pragma once

#include "limit/limiter_tables.h"
#include "scheme/batch/batch_tables.h"

// The border between the limiters that follow a solve and their SIMD kernels.
namespace leeward
{
  /// The nodal part of FCT. The arrays by slot are those of FluxCorrection.
  struct FctTask
  {
    BatchTables  mesh;
    LinkTables   links;
    ConstantFlow flow;

    /// 1 / dt + beta.
    double  capacity;
    double *high_order;

    /// The low-order solution, which compare_orders() turns into the high-order one minus it.
    double       *difference;
    const double *difference_at_inlets;

    double       *low_order_means;
    double       *antidiffusion[3];
    const double *held_at_inflow[3];
    const double *held_at_outflow[3];
  };

  struct FinishTask
  {
    BatchTables   mesh;
    double       *values;
    BatchSummary *summaries;
    BoundTables   bounds;

    /// With `scale`, Zhang and Shu's limiter acts, and the summaries must be current. Without it,
    /// only the summaries are computed.
    bool scale;

    /// If not null, its fluxes are held back before the scaling.
    const FctTask *fct;
  };

  /// The passes of fct_kernel.h, for one instruction set, dimension and degree.
  struct LimiterKernels
  {
    void (*compare_orders)(const FctTask &task);
    void (*finish)(const FinishTask &task);
  };
} // namespace leeward
