#pragma once

#include "element/element.h"
#include "element/tensor_product.h"

// The divergence of a flow within one cell. `fluxes` are contravariant, by axis and node, and
// `outward` is what leaves through the faces, by face and node. `sources`, unless null, are the
// volumes that appear at the nodes in unit time, and the divergence is that beyond them.
namespace leeward
{
  /// The cell's own values on its faces.
  void
  take_outward(const Element &element, const double *fluxes, double *outward);

  /// What the scheme makes of u = 1 at the nodes, times their Jacobians.
  void
  compute_divergence(const Element &element,
                     const double  *fluxes,
                     const double  *outward,
                     double        *divergence,
                     const double  *sources = nullptr);

  /// Removes the divergence of a cell whose outward fluxes add up to its sources, by the least
  /// change to its inner fluxes. That is a Neumann problem on the unit cell, and a Kronecker sum.
  class CellProjection
  {
  public:
    explicit CellProjection(const Element &element);

    void
    apply(const double *outward, double *fluxes, const double *sources = nullptr) const;

  private:
    const Element      &element;
    TensorMap           to_modes;
    TensorMap           from_modes;
    std::vector<double> inverse_eigenvalues;
  };
} // namespace leeward
