#pragma once

#include "scheme/step_system.h"

namespace leeward
{
  /// The DGSEM operator on deal.II's MatrixFree, with FE_DGQ and quadrature on the Gauss-Lobatto
  /// points. It applies the matrix of StepSystem, and is the definition of the scheme: the tests
  /// hold every faster path against it.
  class MatrixFreeOperator
  {
  public:
    static std::unique_ptr<MatrixFreeOperator>
    create(const Mesh &mesh);

    virtual ~MatrixFreeOperator() = default;

    /// Takes up the coefficients of a step. Collective.
    virtual void
    prepare(const StepSystem &system) = 0;

    /// The product with a vector in cell order. Collective.
    virtual void
    apply(const double *vector, double *product) = 0;
  };
} // namespace leeward
