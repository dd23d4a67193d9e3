#pragma once

#include <string>
#include <vector>

namespace leeward
{
  struct JsonEntry
  {
    std::string path;
    std::string value;

    /// Where its key stands.
    int line;
  };

  /// The entries of a JSON file as ParameterHandler writes it, in its long or its short style.
  /// Numbers and truth values may also stand without quotes.
  std::vector<JsonEntry>
  json_entries(const std::string &text, const std::string &name);
} // namespace leeward
