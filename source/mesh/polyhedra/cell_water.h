#pragma once

namespace leeward
{
  /// The water in a cell of an aquifer.
  struct CellWater
  {
    /// The part of the cell's height that lies below the water table. It is tiny in a dry cell, but
    /// not zero.
    double saturation = 1;

    /// The saturation over that at the start of the run.
    double fill = 1;

    /// The volume of water beyond what the pores hold at that saturation, as in elastic storage.
    double stored = 0;
  };

  /// A cell with a lower saturation is dry. One that starts with less than the second is drawn with
  /// its full height.
  constexpr double dry_saturation         = 1e-6;
  constexpr double least_drawn_saturation = 0.01;
} // namespace leeward
