#pragma once

#include <leeward/output/records.h>

namespace leeward
{
  std::string
  summary_json(const Problem &problem, const Summary &summary);

  /// What `leeward --analyze` prints.
  std::string
  analysis_json(int degree);
} // namespace leeward
