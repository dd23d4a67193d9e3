#pragma once

#include "algebra/sparse_matrix.h"

#include <deque>
#include <optional>
#include <vector>

namespace leeward
{
  /// Algebraic multigrid for up to four fields that share a matrix A, and are coupled at each row:
  ///
  ///   A u_i + sum_j coupling(i, j) masses_j u_j = rhs_i.
  ///
  /// The levels depend on A alone, so they serve any coupling. The fields of a row follow each
  /// other. All functions are collective.
  class Multigrid
  {
  public:
    /// One field, without masses.
    explicit Multigrid(SparseMatrix matrix);

    /// It needs couple() before its first use.
    Multigrid(SparseMatrix matrix, int n_fields, std::vector<double> masses);

    /// `coupling` is by rows. `rate` is about its smallest eigenvalue: a level on which the masses
    /// then dominate is the last.
    void
    couple(const std::vector<double> &coupling, double rate);

    /// Replaces this rank's rows of a right-hand side with the result of one V-cycle.
    void
    cycle(double *values);

    /// By conjugate gradients, for a symmetric matrix without masses, and to a relative
    /// `tolerance`.
    std::vector<double>
    solve(std::vector<double> rhs, double tolerance);

  private:
    struct Level
    {
      Level(SparseMatrix matrix, std::vector<double> masses, int n_fields);

      SparseMatrix        matrix;
      std::vector<double> masses;

      /// By row, the inverse of its diagonal block.
      std::vector<double> pivots;

      std::vector<double> rhs;
      std::vector<double> solution;

      /// What the latest sweep has added to the solution.
      std::vector<double> change;

      /// From the next level, once that exists.
      SparseRows prolongation;

      /// If each rank has all of this level, but not of the one before: who has made which rows.
      std::optional<RowNumbers> makers;
    };

    /// Returns false if there is nothing left to coarsen.
    bool
    add_level();

    template <int count>
    void
    cycle_from(std::size_t index);

    const int         n_fields;
    std::deque<Level> levels;
    std::size_t       n_used        = 0;
    bool              is_complete   = false;
    int               further_pairs = 0;
  };
} // namespace leeward
