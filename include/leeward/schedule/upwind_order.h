#pragma once

#include <leeward/mesh/mesh.h>

namespace leeward
{
  /// A set of the faces of a cell, with one bit for each.
  using FaceSet = std::uint8_t;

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

    /// One bit for each axis on which the mean velocity is negative.
    std::uint8_t heading = 0;

    bool
    operator==(const CellFlow &other) const
    {
      return enters == other.enters && leaves == other.leaves &&
             mostly_enters == other.mostly_enters && heading == other.heading;
    }
  };

  /// Sorts the cells into wavefronts, so that each cell comes after its upwind neighbours. Where
  /// the flow has cycles some faces must lag: they read the values of the sweep before.
  struct UpwindOrder
  {
    /// If `pipelined`, the order spans the ranks, which is collective and needs a flow whose only
    /// cycles pass through periodic seams. Otherwise every face between two ranks lags.
    UpwindOrder(const Mesh &mesh, const std::vector<CellFlow> &flows, bool pipelined);

    bool pipelined;

    /// For each cell, its wavefront and its lagging inflow faces.
    std::vector<int>     level;
    std::vector<FaceSet> lagged;

    /// For each remote face of a pipeline, the wavefront of the cell across it.
    std::vector<int> remote_level;

    /// Ranks trade traces once in a stage of this many wavefronts. A cell belongs to a later stage
    /// than its upwind neighbours on other ranks, so ranks that work by stages cannot deadlock.
    int levels_per_stage = 1;

    int
    stage(const int wavefront) const
    {
      return wavefront / levels_per_stage;
    }
  };
} // namespace leeward
