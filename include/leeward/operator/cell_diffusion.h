#pragma once

#include <leeward/mesh/cell_metric.h>
#include <leeward/operator/diffusion.h>

namespace leeward
{
  /// The nodes of a cell with their weights in some linear function. A node may occur twice.
  using Stencil = std::vector<std::pair<int, double>>;

  /// The trace g at node k of a face: the value, less `depths[a]` times its derivative along each
  /// axis of the unit cell.
  Stencil
  trace_stencil(const Element &element, int face, int k, const double *depths);

  /// Diffusion within one cell, in one layer.
  class CellDiffusion
  {
  public:
    CellDiffusion(const Diffusion &diffusion, int layer, int cell);

    /// By face, node and axis: see trace_stencil().
    std::vector<double> depths;

    Stencil
    trace(const int face, const int k) const
    {
      return trace_stencil(element, face, k,
                           &depths[(face * element.n_face_nodes + k) * element.dim]);
    }

    /// The cell's own terms, by rows that are not divided by the masses:
    ///
    ///     (kappa grad u, grad v) - sum a tau (u - g(u)) (v - g(v)) + sum e g(u) g(v).
    std::vector<double>
    block() const;

  private:
    const Diffusion &diffusion;
    const Element   &element;
    const int        layer;
    const int        cell;
    CellMetric       metric;
  };
} // namespace leeward
