#pragma once

#include <leeward/operator/diffusive_tables.h>
#include <leeward/operator/step_system.h>

namespace leeward
{
  /// Builds and owns the records of a system with diffusion. A step solves each cell dozens of
  /// times, so its block is inverted once, and kept.
  class DiffusiveBlocks
  {
  public:
    explicit DiffusiveBlocks(const StepSystem &system);
    DiffusiveBlocks(const DiffusiveBlocks &) = delete;
    DiffusiveBlocks &
    operator=(const DiffusiveBlocks &) = delete;

    DiffusiveTables tables = {};

  private:
    Field                       distinct_records;
    std::vector<const double *> record_of_batch;
  };
} // namespace leeward
