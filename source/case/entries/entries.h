#pragma once

#include "case/entries/pattern.h"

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
  inline const std::string              inflow_prefix     = "Boundary/Inflow at ";
  inline const std::string              value_prefix      = "Boundary/Value at ";
  inline const std::string              flux_prefix       = "Boundary/Flux at ";
  inline const std::string              transfer_prefix   = "Boundary/Transfer at ";
  inline const std::string              ambient_prefix    = "Boundary/Ambient at ";
  inline const std::vector<std::string> boundary_prefixes = {
    inflow_prefix, value_prefix, flux_prefix, transfer_prefix, ambient_prefix};

  /// Any name of a well may follow these.
  inline const std::string              position_prefix  = "Wells/Position of ";
  inline const std::string              zone_prefix      = "Wells/Zone of ";
  inline const std::string              rate_prefix      = "Wells/Rate of ";
  inline const std::string              mass_rate_prefix = "Wells/Mass rate of ";
  inline const std::vector<std::string> well_prefixes = {position_prefix, zone_prefix, rate_prefix,
                                                         mass_rate_prefix};

  /// The prefix of a boundary or a well with which a path starts, in any letter case, or nothing.
  std::string
  prefix_of(const std::string &path);

  /// The parameter reference, in Markdown.
  std::string
  parameter_reference();
} // namespace leeward
