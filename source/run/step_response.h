#pragma once

#include "case/problem_data.h"

#include <leeward/output/records.h>

// Residence times from the curves of a run (doc/output.md, "Residence times").
namespace leeward
{
  /// The volume that enters in unit time, without what only comes back.
  double
  throughflow(const ScalarEquation &equation, const std::vector<Discharge> &discharges);

  /// Adds the rows of a step, if the run of this species has been the response to one jump in its
  /// inflow.
  void
  follow_response(const ProblemData           &problem,
                  int                          species,
                  const StepRecord            &step,
                  const std::vector<CurveRow> &rows,
                  StepResponse                &response);

  /// None unless the response has been followed up to this time.
  std::optional<ResidenceTimes>
  residence_times(const StepResponse &response, double time);
} // namespace leeward
