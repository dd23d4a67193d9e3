#pragma once

#include <string>

namespace leeward
{
  /// The path that a case means by `name`, which may stand in quotes and is relative to
  /// `directory`. The text of a case is UTF-8, but a disk holds bytes. So each name along the path
  /// that exists only in Latin-1 is spelled in Latin-1.
  std::string
  path_on_disk(std::string name, const std::string &directory = "");

  /// All the bytes of a user's file, which may be a pipe. A failure is bad input, reported under
  /// `origin`. `kind` says what the file should be, as in "a .prm file".
  std::string
  file_contents(const std::string &path,
                const std::string &origin,
                const std::string &kind,
                std::size_t        most_mebibytes);
} // namespace leeward
