#pragma once

#include <leeward/base/errors.h>

namespace leeward
{
  inline Error
  damaged_file(const std::string &origin, const std::string &cause)
  {
    return bad_input(origin + ": the file is damaged or truncated: " + cause);
  }
} // namespace leeward
