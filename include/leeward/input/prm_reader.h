#pragma once

#include <leeward/base/log.h>
#include <leeward/input/parameters.h>

namespace leeward
{
  /// Reads a file in the syntax of deal.II's ParameterHandler. That class's own parser is not used:
  /// it accepts an empty file or a directory in silence, crashes on an include cycle, and refuses
  /// much that editors save.
  Parameters
  read_prm(const std::string &file, Log &log);

  /// The contents of a .prm file, which may be a pipe.
  std::string
  read_prm_bytes(const std::string &file);

  /// Like read_prm(), for the contents of a file. Includes resolve beside `name`.
  Parameters
  parse_prm(const std::string &bytes, const std::string &name, Log &log);
} // namespace leeward
