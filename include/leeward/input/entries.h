#pragma once

#include <string>
#include <vector>

namespace leeward
{
  /// One entry of a .prm file.
  struct Entry
  {
    std::string path;
    std::string default_value;
    std::string description;
  };

  /// Every entry, in the order of the manual.
  const std::vector<Entry> &
  all_entries();

  /// "x min" for face 0, "x max" for face 1, and so on.
  std::string
  side_name(int face);

  std::string
  inflow_entry(int face);

  /// The parameter reference, in Markdown.
  std::string
  parameter_reference();
} // namespace leeward
