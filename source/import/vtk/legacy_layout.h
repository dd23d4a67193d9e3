#pragma once

#include <string>

namespace leeward
{
  /// VTK cannot read "nan" or "inf" in a legacy file, so this number takes their place. Single and
  /// double precision both hold it exactly.
  constexpr double stand_in_for_nan = -0x1p127;

  /// Checks that each count in a legacy VTK file is followed by so many numbers. VTK trusts the
  /// counts: it allocates by them, and overruns its arrays if they are wrong. Returns whether
  /// `contents` had numbers that are not finite, which are now `stand_in_for_nan`.
  bool
  check_legacy_layout(std::string &contents, const std::string &origin);
} // namespace leeward
