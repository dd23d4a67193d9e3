// Compiled once for each LEEWARD_LANES: see cmake/kernels.cmake.

#include "scheme/batch/simd.h"
#include "solve/newton/dense_lu.h"

namespace leeward
{
  namespace
  {
    using Pack               = PackOf<LEEWARD_LANES>;
    constexpr int pack_width = LEEWARD_LANES;

    /// So many columns are eliminated in one pass over the rest.
    constexpr int panel = 4;

    /// The diagonal stays the pivot while it is at least this share of the best one.
    constexpr double good_pivot = 0.1;

    LEEWARD_INLINE void
    swap_values(double &a, double &b)
    {
      const double kept = a;
      a                 = b;
      b                 = kept;
    }

    /// column -= factor * other, in the packs that hold the rows from `first` up to `end`.
    LEEWARD_INLINE void
    subtract_column(
      const int first, const int end, const double factor, const double *other, double *column)
    {
      for (int pack = first / pack_width; pack * pack_width < end; ++pack)
        store(load<Pack>(column, pack) - factor * load<Pack>(other, pack), column, pack);
    }

    /// Chooses pivot k, and moves the entries below it to L. So each column of L and of U has zeros
    /// where it has no entries, and whole packs can be used without masks.
    LEEWARD_INLINE void
    take_pivot(const DenseFactors &factors, const int k)
    {
      const auto [size, stride, upper, lower, inverse_pivots, swaps] = factors;
      double *__restrict column                                      = upper + k * stride;
      double *__restrict multipliers                                 = lower + k * stride;

      int    best    = k;
      double largest = __builtin_fabs(column[k]) / good_pivot;
      for (int row = k + 1; row < size; ++row)
        if (__builtin_fabs(column[row]) > largest)
          largest = __builtin_fabs(column[best = row]);
      swaps[k] = best;
      for (int other = 0; other < size && best != k; ++other)
        {
          double *entries = (other < k ? lower : upper) + other * stride;
          swap_values(entries[k], entries[best]);
        }

      const double inverse = inverse_pivots[k] = 1 / column[k];
      for (int row = 0; row < stride; ++row)
        {
          const double entry = column[row];
          multipliers[row]   = entry * (row > k ? inverse : 0.);
          column[row]        = row < k ? entry : 0.;
        }
    }

    /// Subtracts the columns of a panel, times `entries`, from the packs that hold these rows.
    LEEWARD_INLINE void
    subtract_panel(const int first,
                   const int end,
                   const double (&entries)[panel],
                   const double *columns,
                   const int     stride,
                   double       *vector)
    {
      for (int pack = first / pack_width; pack * pack_width < end; ++pack)
        {
          const auto term = [&](const int k) {
            return entries[k] * load<Pack>(columns + k * stride, pack);
          };
          store(load<Pack>(vector, pack) - (term(0) + term(1)) - (term(2) + term(3)), vector, pack);
        }
    }

    /// Applies the eliminations of the panel that starts at row `first` to a column.
    LEEWARD_INLINE void
    eliminate_panel(const DenseFactors &factors, const int first, double *column)
    {
      const double *lower = factors.lower + first * factors.stride;
      double        entries[panel];
      bool          are_zero = true;
      LEEWARD_UNROLL
      for (int k = 0; k < panel; ++k)
        {
          entries[k] = column[first + k];
          LEEWARD_UNROLL
          for (int earlier = 0; earlier < k; ++earlier)
            entries[k] -= lower[earlier * factors.stride + first + k] * entries[earlier];
          are_zero = are_zero && entries[k] == 0;
        }
      if (!are_zero)
        subtract_panel(first, factors.size, entries, lower, factors.stride, column);
    }

    void
    factorize(const DenseFactors &factors)
    {
      const int size   = factors.size;
      const int stride = factors.stride;
      for (int first = 0; first < size; first += panel)
        {
          const int end = first + panel < size ? first + panel : size;
          for (int k = first; k < end; ++k)
            {
              take_pivot(factors, k);
              for (int other = k + 1; other < end; ++other)
                subtract_column(k, size, factors.upper[other * stride + k],
                                factors.lower + k * stride, factors.upper + other * stride);
            }

          for (int other = end; other < size; ++other)
            eliminate_panel(factors, first, factors.upper + other * stride);
        }
    }

    void
    solve(const DenseFactors &factors, double *vector)
    {
      const auto [size, stride, upper, lower, inverse_pivots, swaps] = factors;
      for (int k = 0; k < size; ++k)
        if (swaps[k] != k)
          swap_values(vector[k], vector[swaps[k]]);

      const int in_panels = size - size % panel;
      for (int first = 0; first < in_panels; first += panel)
        eliminate_panel(factors, first, vector);
      for (int k = in_panels; k + 1 < size; ++k)
        subtract_column(k + 1, size, vector[k], lower + k * stride, vector);

      for (int k = size - 1; k >= in_panels; --k)
        subtract_column(0, k, vector[k] * inverse_pivots[k], upper + k * stride, vector);
      for (int first = in_panels - panel; first >= 0; first -= panel)
        {
          const double *columns = upper + first * stride;
          double        entries[panel];
          LEEWARD_UNROLL
          for (int k = panel - 1; k >= 0; --k)
            {
              entries[k] = vector[first + k];
              LEEWARD_UNROLL
              for (int later = panel - 1; later > k; --later)
                entries[k] -= columns[later * stride + first + k] * entries[later];
              entries[k] *= inverse_pivots[first + k];
            }
          subtract_panel(0, first + panel, entries, columns, stride, vector);
        }
      for (int k = 0; k < size; ++k)
        vector[k] *= inverse_pivots[k];
    }
  } // namespace

  template <int lanes>
  DenseLu
  compiled_dense_lu()
  {
    return {factorize, solve};
  }

  template DenseLu
  compiled_dense_lu<LEEWARD_LANES>();
} // namespace leeward
