#pragma once

#include <vector>

namespace leeward
{
  /// Gaussian elimination for many small sparse matrices of one pattern, such as those of the
  /// species at each node. The pivots are the diagonal entries, in an order that keeps the fill
  /// low, so the cost follows the entries and not the cube of the size.
  ///
  /// A set of matrices is stored by place in the pattern, and then by point.
  class NodalLu
  {
  public:
    struct Entry
    {
      int row;
      int column;
    };

    /// The unknowns that are marked in `goes_first` are eliminated before all others.
    NodalLu(int size, const std::vector<Entry> &entries, const std::vector<bool> &goes_first = {});

    /// Place k is diagonal entry k. The pattern includes the fill.
    std::vector<Entry> pattern;

    /// The place of each of the given entries.
    std::vector<int> places;

    /// Eliminates the first pivots, and so leaves the Schur complement of the other unknowns.
    void
    eliminate(double *matrices, int n_points, int n_pivots) const;

    /// Afterwards, the diagonal has the inverses of the pivots.
    void
    factorize(double *matrices, const int n_points) const
    {
      eliminate(matrices, n_points, static_cast<int>(pivots.size()));
    }

    /// Replaces right-hand sides with the solutions. values_of(k) points to unknown k at all
    /// points.
    template <typename ValuesOf>
    void
    solve(const double *factors, const int n_points, const ValuesOf &values_of) const
    {
      for (const Pivot &pivot : pivots)
        for (const int place : pivot.below)
          subtract_product(n_points, factors + place * n_points, values_of(pivot.unknown),
                           values_of(pattern[place].row));
      for (auto pivot = pivots.rbegin(); pivot != pivots.rend(); ++pivot)
        {
          double *const own = values_of(pivot->unknown);
          for (const int place : pivot->beside)
            subtract_product(n_points, factors + place * n_points, values_of(pattern[place].column),
                             own);
          for (int point = 0; point < n_points; ++point)
            own[point] *= factors[pivot->unknown * n_points + point];
        }
    }

  private:
    static void
    subtract_product(const int count,
                     const double *__restrict a,
                     const double *__restrict b,
                     double *__restrict result)
    {
      // Short runs, as those of one cell, would spend most of their time on the edges of a general
      // loop.
      constexpr int strip = 4;
      int           i     = 0;
      for (; i + strip <= count; i += strip)
        for (int j = i; j < i + strip; ++j)
          result[j] -= a[j] * b[j];
      for (; i < count; ++i)
        result[i] -= a[i] * b[i];
    }

    /// The places in a pivot's column and in its row, and the place that each pair of those
    /// changes.
    struct Pivot
    {
      int              unknown;
      std::vector<int> below   = {};
      std::vector<int> beside  = {};
      std::vector<int> changed = {};
    };

    std::vector<Pivot> pivots;
  };
} // namespace leeward
