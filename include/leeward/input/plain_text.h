#pragma once

#include <string>

namespace leeward
{
  /// Text as any editor saved it, turned into UTF-8 with LF line ends, ordinary spaces and ASCII
  /// minus signs. It reads UTF-8, UTF-16 and UTF-32, with or without a byte-order mark, and takes
  /// any other byte as Latin-1. Binary data is bad input, reported under `origin`.
  std::string
  plain_text(const std::string &bytes, const std::string &origin);
} // namespace leeward
