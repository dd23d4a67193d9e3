#pragma once

#include <cstdint>

namespace leeward
{
  /// A set of the faces of a cell, with one bit for each.
  using FaceSet = std::uint8_t;

  /// Also holds all sides of a hanging face.
  constexpr FaceSet all_faces = 0x3F;

  constexpr bool
  contains(const unsigned int set, const int member)
  {
    return (set >> member & 1U) != 0;
  }

  /// How the flow crosses one cell. A face may be in both `enters` and `leaves`.
  struct CellFlow
  {
    FaceSet enters = 0;
    FaceSet leaves = 0;

    /// The faces through which more enters than leaves.
    FaceSet mostly_enters = 0;

    bool
    operator==(const CellFlow &other) const
    {
      return enters == other.enters && leaves == other.leaves &&
             mostly_enters == other.mostly_enters;
    }
  };
} // namespace leeward
