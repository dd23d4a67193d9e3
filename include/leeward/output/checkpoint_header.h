#pragma once

#include <leeward/output/checkpoint.h>

// The JSON part of a checkpoint: all but the nodal values.
namespace leeward
{
  std::string
  encode_header(const Problem &problem, const Checkpoint &checkpoint);

  /// Refuses, as bad input, a header that does not fit the problem, and warns of other changes.
  Checkpoint
  decode_header(const std::string &header, const Problem &problem, Log &log);
} // namespace leeward
