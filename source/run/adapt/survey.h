#pragma once

#include "element/element.h"
#include "expression/sampler.h"

#include <leeward/base/communicator.h>

namespace leeward
{
  /// Cells, or faces, on which a formula is sampled.
  struct SurveyedCells
  {
    /// Each group has the nodes of `element`, whose dimension is that of the cells or faces.
    PointSet nodes;
    Element  element;

    /// Whether the corners of a cell do not give its shape.
    bool are_curved;

    /// The volume or the area of each, in any unit.
    std::vector<double> sizes;

    /// Whether the sizes include the radius y, which then weighs the places within a cell too.
    bool are_turned = false;
  };

  /// How well the nodes see a formula by its plain values. The totals are integrals of its distance
  /// from a background value, which is zero if the nodes have values of both signs, or that value
  /// itself.
  struct Survey
  {
    /// Over all ranks: the total by the nodes, and an interval that holds the true one.
    double seen  = 0;
    Range  total = {0, 0};

    /// For each cell, how far its part of `seen` is off, at least.
    std::vector<double> errors;

    double background = 0;

    /// As `seen`, for the values that the scheme takes, with their cell integrals.
    double taken = 0;

    /// How far `seen` is off, at least.
    double
    error() const
    {
      return std::abs(seen - std::clamp(seen, total.lower, total.upper));
    }

    double
    scale() const
    {
      return std::max(seen, total.lower);
    }
  };

  /// Looks between the nodes, by halving the cells wherever interval arithmetic cannot rule out
  /// something small. It ignores variations below `negligible`, and knows the fields of a file or a
  /// host only by their nodal values. The result does not depend on the ranks. Collective.
  Survey
  survey(const Expression    &expression,
         const SurveyedCells &cells,
         double               time,
         double               negligible,
         const Communicator  &communicator);
} // namespace leeward
