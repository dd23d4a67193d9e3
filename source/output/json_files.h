#pragma once

#include "case/problem_data.h"

#include <leeward/output/records.h>

namespace leeward
{
  std::string
  summary_json(const ProblemData &problem, const Summary &summary);

  /// What `leeward --analyze` prints.
  std::string
  analysis_json(int degree);
} // namespace leeward
