#pragma once

#include <leeward/input/pattern.h>

namespace leeward
{
  /// One entry of a .prm file.
  struct Entry
  {
    std::string path;
    std::string default_value;
    std::string description;
    Pattern     pattern = {};
  };

  /// Every entry, in the order of the manual.
  const std::vector<Entry> &
  all_entries();

  /// `path` must be spelled as Parameters::find_entry() gives it.
  Entry
  entry_at(const std::string &path);

  /// Any name of a boundary may follow these. all_entries() has those of the sides of a box.
  inline const std::string              inflow_prefix  = "Boundary/Inflow at ";
  inline const std::string              value_prefix   = "Boundary/Value at ";
  inline const std::vector<std::string> named_prefixes = {inflow_prefix, value_prefix};

  /// The parameter reference, in Markdown.
  std::string
  parameter_reference();
} // namespace leeward
