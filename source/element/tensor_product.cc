#include "element/tensor_index.h"
#include "element/tensor_product.h"

#include <algorithm>
#include <array>

namespace leeward
{
  TensorMap
  interpolation(const std::vector<double> &from, const std::vector<std::vector<double>> &to)
  {
    const int                        n_columns = static_cast<int>(from.size());
    std::vector<std::vector<double>> matrices;
    for (const std::vector<double> &points : to)
      {
        std::vector<double> &matrix = matrices.emplace_back();
        for (const long double x : points)
          for (int l = 0; l < n_columns; ++l)
            {
              long double lagrange = 1;
              for (int m = 0; m < n_columns; ++m)
                if (m != l)
                  lagrange *= (x - from[m]) / (static_cast<long double>(from[l]) - from[m]);
              matrix.push_back(static_cast<double>(lagrange));
            }
      }
    return {n_columns, matrices};
  }

  int
  TensorMap::size() const
  {
    int count = 1;
    for (const std::vector<double> &matrix : matrices)
      count *= static_cast<int>(matrix.size()) / n_columns;
    return count;
  }

  namespace
  {
    /// With `fixed_columns` = 0, the columns are counted at run time.
    template <int fixed_columns>
    void
    apply_along(const std::vector<double> &matrix,
                const int                  given_columns,
                const int                  before,
                const int                  after,
                const double              *values,
                double *__restrict result)
    {
      const int n_columns = fixed_columns > 0 ? fixed_columns : given_columns;
      for (int slab = 0; slab < after; ++slab, values += n_columns * before)
        for (const double *row = matrix.data(); row < matrix.data() + matrix.size();
             row += n_columns)
#pragma GCC unroll 1
          for (int i = 0; i < before; ++i)
            {
              double sum = 0;
              for (int l = 0; l < n_columns; ++l)
                sum += row[l] * values[l * before + i];
              *result++ = sum;
            }
    }
  } // namespace

  void
  TensorMap::apply(const double *values, double *result) const
  {
    thread_local std::array<std::vector<double>, 2> stages;

    // The axes before the current one have their new length already.
    const int dim    = static_cast<int>(matrices.size());
    int       before = 1;
    for (int axis = 0; axis < dim; ++axis)
      {
        const int            n_to  = static_cast<int>(matrices[axis].size()) / n_columns;
        const int            after = power(n_columns, dim - 1 - axis);
        std::vector<double> &stage = stages[axis % 2];
        stage.resize(std::max(stage.size(), std::size_t(before) * n_to * after));
        double *const out = axis + 1 == dim ? result : stage.data();
        (n_columns == 2 ? apply_along<2> :
         n_columns == 3 ? apply_along<3> :
                          apply_along<0>)(matrices[axis], n_columns, before, after, values, out);
        values = out;
        before *= n_to;
      }
  }

  std::vector<double>
  equispaced_points(const int order)
  {
    std::vector<double> points(order + 1);
    for (int i = 0; i <= order; ++i)
      points[i] = static_cast<double>(i) / order;
    return points;
  }
} // namespace leeward
