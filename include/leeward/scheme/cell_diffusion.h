#pragma once

#include <leeward/scheme/diffusion.h>

namespace leeward
{
  /// The nodes of a cell with their weights in some linear function. A node may occur twice.
  using Stencil = std::vector<std::pair<int, double>>;

  /// The drop d at node k of a face: `depths[a]` times the derivative along each axis of the unit
  /// cell.
  Stencil
  drop_stencil(const Element &element, int face, int k, const Point &depths);

  /// The terms of diffusion.h within one cell and time node, entry by entry, for assembled
  /// matrices.
  class CellDiffusion
  {
  public:
    CellDiffusion(const Diffusion &diffusion, const int time_node, const int cell)
      : diffusion(diffusion)
      , element(diffusion.mesh.element)
      , time_node(time_node)
      , cell(cell)
    {
    }

    Point
    depths(int face, int k) const;

    Stencil
    drop(const int face, const int k) const
    {
      return drop_stencil(element, face, k, depths(face, k));
    }

    Stencil
    robin_value(int face, int k) const;

    /// The cell's own terms, by rows that are not divided by the masses:
    ///
    ///     (K grad u, grad v) + sum e g(u) g(v) - sum e d(u) d(v).
    std::vector<double>
    block() const;

  private:
    const Diffusion &diffusion;
    const Element   &element;
    const int        time_node;
    const int        cell;
  };
} // namespace leeward
