#pragma once

#include <string>

namespace leeward
{
  /// All the bytes of a user's file, which may be a pipe. A failure is bad input, reported under
  /// `origin`. `kind` says what the file should be, as in "a .prm file".
  std::string
  file_contents(const std::string &path,
                const std::string &origin,
                const std::string &kind,
                std::size_t        most_mebibytes);
} // namespace leeward
