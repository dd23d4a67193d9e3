#pragma once

#include <leeward/output/records.h>

namespace leeward
{
  /// The runs that a case asks for: the meshes of each degree from coarse to fine, or just itself.
  std::vector<Parameters>
  plan_runs(const Problem &problem);

  void
  add_study_row(const Problem &problem, const Summary &summary, std::vector<StudyRow> &rows);
} // namespace leeward
