#pragma once

#include <vector>

namespace leeward
{
  /// A small matrix for each axis, applied to values on a tensor grid of the unit cell.
  struct TensorMap
  {
    int n_columns = 1;

    /// By rows.
    std::vector<std::vector<double>> matrices;

    void
    apply(const double *values, double *result) const;

    /// The number of results.
    int
    size() const;
  };

  /// Takes a polynomial from the points `from` along each axis to that axis's points in `to`. A
  /// point that both grids have keeps its value exactly.
  TensorMap
  interpolation(const std::vector<double> &from, const std::vector<std::vector<double>> &to);

  inline TensorMap
  interpolation(const int dim, const std::vector<double> &from, const std::vector<double> &to)
  {
    return interpolation(from, std::vector<std::vector<double>>(dim, to));
  }

  /// 0, 1 / order, ..., 1.
  std::vector<double>
  equispaced_points(int order);
} // namespace leeward
