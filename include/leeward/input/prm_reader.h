#pragma once

#include <leeward/base/log.h>
#include <leeward/input/parameters.h>

namespace leeward
{
  /// Reads a .prm or JSON file of deal.II's ParameterHandler. Beyond that class, it takes any
  /// encoding and letter case, resolves includes beside the file, and names lines in its messages.
  /// MODFLOW's mfsim.nam gives a case that has this file as its Mesh/File. make_problem() checks
  /// the values, since a later line or option may replace them.
  Parameters
  read_prm(const std::string &file, Log &log);

  /// The contents of a .prm file, which may be a pipe.
  std::string
  read_prm_bytes(const std::string &file);

  /// Like read_prm(), for the contents of a file. Includes resolve beside `name`.
  Parameters
  parse_prm(const std::string &bytes, const std::string &name, Log &log);
} // namespace leeward
