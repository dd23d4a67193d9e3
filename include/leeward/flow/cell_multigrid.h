#pragma once

#include <leeward/mesh/topology.h>

namespace leeward
{
  /// A balance with one unknown for each cell, as in a finite volume method. A hanging face passes
  /// on the mean of what leaves into it.
  struct CellBalance
  {
    /// By cell and face: the factor of the cell's value in what leaves, and of the value across in
    /// what enters. Nothing enters from the boundary.
    std::vector<double> leaving;
    std::vector<double> entering;

    /// By cell.
    std::vector<double> sinks;
  };

  /// The matrix of such a balance, which must be regular, and Trilinos' multigrid for it. All its
  /// functions are collective.
  class CellMultigrid
  {
  public:
    CellMultigrid(const Topology &topology, const CellBalance &balance);
    ~CellMultigrid();

    /// The values that balance `sources`, to a relative `tolerance`. The matrix must be symmetric.
    std::vector<double>
    solve(const std::vector<double> &sources, double tolerance) const;

    /// Roughly the same, for any matrix, by one cycle. It is linear in `sources`.
    std::vector<double>
    cycle(std::vector<double> sources) const;

  private:
    struct Trilinos;

    const Topology           &topology;
    std::unique_ptr<Trilinos> trilinos;

    /// The matrix is divided by this, since the library holds its entries against fixed numbers.
    double unit = 0;
  };
} // namespace leeward
