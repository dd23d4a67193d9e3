#pragma once

#include "expression/expression.h"

// Marks the parts of a datum that must have their true integral in each cell.
namespace leeward
{
  /// How a feature that the nodes miss is spread over its cell.
  enum class Spreading
  {
    /// As near to its place as the polynomials allow: for states, sources and inflow.
    projected,

    /// Evenly: for coefficients, which would act too weakly if one node had them all.
    even,

    /// Evenly, and by the harmonic mean for a poor conductor in a good one.
    conducting
  };

  /// The datum as a sum of products, whose factors in space are `integrated`. A part that
  /// is no such product, as a source that moves, stays as it is.
  Expression
  with_cell_integrals(const Expression &datum, Spreading spreading);

  /// The datum, for the nodes to take as it is.
  Expression
  without_cell_integrals(const Expression &datum);
} // namespace leeward
