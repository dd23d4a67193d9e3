#pragma once

#include <leeward/adapt/survey.h>
#include <leeward/flow/flow.h>

namespace leeward
{
  /// The survey of a source or of the values on a boundary, at one time.
  struct DatumSurvey
  {
    const Expression *datum;

    /// The cell of each of the survey's errors.
    std::vector<int> cells;
    Survey           survey;

    /// The largest Survey::scale() of this datum at any of the times that were looked at.
    double scale;
  };

  /// Surveys the formulas for an equation's source and boundary values, at a few telling times
  /// within `times`. Boundary values that vary by less than `negligible` do not count. Collective.
  std::vector<DatumSurvey>
  survey_data(const ScalarEquation &equation,
              const Flow           &flow,
              const Range          &times,
              double                negligible);
} // namespace leeward
