#pragma once

#include <leeward/mesh/connected_parts.h>

#include <memory>

namespace leeward
{
  /// The graph Laplacian of the faces, with one unknown for each cell, and Trilinos' multigrid for
  /// it. All its functions are collective.
  class CellLaplacian
  {
  public:
    /// `conductances` are by cell and face. They are the same from both sides, and those on the
    /// boundary are not read. On a hanging face, each joins its cell to that face.
    CellLaplacian(const Topology            &topology,
                  const ConnectedParts      &parts,
                  const std::vector<double> &conductances);
    ~CellLaplacian();

    /// The potentials that drive `outflows` out of the cells, to a relative `tolerance`. The
    /// outflows of each part must add up to zero.
    std::vector<double>
    solve(const std::vector<double> &outflows, double tolerance) const;

  private:
    struct Trilinos;

    const Topology           &topology;
    std::unique_ptr<Trilinos> trilinos;

    /// The matrix is divided by this, since the library holds its entries against fixed numbers.
    double unit = 0;
  };
} // namespace leeward
