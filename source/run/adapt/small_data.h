#pragma once

#include "model/flow/flow.h"
#include "run/adapt/survey.h"

namespace leeward
{
  /// The survey of a datum at one time.
  struct DatumSurvey
  {
    Expression datum;

    /// The cell of each of the survey's errors.
    std::vector<int> cells;
    Survey           survey;

    /// The largest Survey::scale() of this datum at any of the times that were looked at.
    double scale;
  };

  /// Surveys the formulas for an equation's source and boundary values, at a few telling times
  /// within `times`. Boundary values that vary by less than `negligible` do not count. Collective.
  std::vector<DatumSurvey>
  survey_supplies(const ScalarEquation &equation,
                  const Flow           &flow,
                  const Range          &times,
                  double                negligible);

  /// Surveys any datum within the cells.
  std::vector<DatumSurvey>
  survey_in_cells(const Expression &datum, const Mesh &mesh, const Range &times);
} // namespace leeward
