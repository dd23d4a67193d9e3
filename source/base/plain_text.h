#pragma once

#include <string>

namespace leeward
{
  /// Text as any editor saved it, turned into UTF-8 with LF line ends, ordinary spaces and ASCII
  /// minus signs. It reads UTF-8, or the encoding that a byte-order mark names, and takes
  /// any other byte as Latin-1. Binary data is bad input, reported under `origin`. A tab
  /// becomes `tab`.
  std::string
  plain_text(const std::string &bytes, const std::string &origin, char tab = ' ');

  /// UTF-8 text in Latin-1, or unchanged if Latin-1 lacks one of its characters.
  std::string
  as_latin1(const std::string &text);
} // namespace leeward
