#pragma once

#include "limit/bounds.h"
#include "limit/limiter_kernels.h"
#include "scheme/batch/layout.h"

namespace leeward
{
  /// Computes the summaries of a field, and marks no cell as limited.
  inline void
  summarize_field(const LimiterKernels      &kernels,
                  const Layout              &layout,
                  const Range               &bounds,
                  Field                     &field,
                  std::vector<BatchSummary> &summaries)
  {
    kernels.finish(
      {layout.tables(), field.data(), summaries.data(), bound_tables(bounds), false, nullptr});
  }

  /// Renews the summary of a field that has changed a little, and keeps which cells were limited.
  inline void
  summarize_again(const LimiterKernels      &kernels,
                  const Layout              &layout,
                  const Range               &bounds,
                  Field                     &field,
                  std::vector<BatchSummary> &summaries)
  {
    const std::vector<BatchSummary> earlier = summaries;
    summarize_field(kernels, layout, bounds, field, summaries);
    for (std::size_t batch = 0; batch < earlier.size(); ++batch)
      summaries[batch].limited = earlier[batch].limited;
  }

  /// The limiter `scaling` for a field with current summaries: see scale_to_bounds().
  inline void
  scale_field(const LimiterKernels      &kernels,
              const Layout              &layout,
              const Range               &bounds,
              Field                     &field,
              std::vector<BatchSummary> &summaries)
  {
    kernels.finish(
      {layout.tables(), field.data(), summaries.data(), bound_tables(bounds), true, nullptr});
  }
} // namespace leeward
