#pragma once

#include "solve/blocks/inverse_tables.h"

#include <cstddef>
#include <functional>
#include <memory>
#include <vector>

namespace leeward
{
  /// Solves with a dense matrix for each cell, by LU with pivoting. It keeps factors up to a budget
  /// of memory; the cells beyond that are factorised again at each visit.
  class FactorCache : public CellSolver
  {
  public:
    /// Gives the matrix of the cell in a slot, by rows.
    using MatrixOfSlot = std::function<std::vector<double>(long)>;

    /// Turns a matrix that may be singular into a regular one.
    using Completion = std::function<std::vector<double>(std::vector<double>)>;

    FactorCache(int          size,
                MatrixOfSlot matrix_of_slot,
                std::size_t  budget_in_bytes,
                Completion   complete = {});
    ~FactorCache() override;

    void
    solve(long slot, double *values, int stride) override;

    std::size_t
    n_kept() const;

  private:
    struct Factors;

    int                      size;
    MatrixOfSlot             matrix_of_slot;
    Completion               complete;
    std::size_t              capacity;
    std::unique_ptr<Factors> factors;
  };

  /// The inverse, by columns, of a matrix given by rows.
  std::vector<double>
  dense_inverse(const std::vector<double> &matrix, int size);
} // namespace leeward
