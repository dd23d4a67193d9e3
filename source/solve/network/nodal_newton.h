#pragma once

#include "model/kinetics.h"
#include "solve/network/member.h"

#include <deque>

namespace leeward
{
  /// A tangent of the rates serves if it misses by less than this share of the change, or by the
  /// second share of the species' size.
  constexpr double good_tangent    = 0.05;
  constexpr double negligible_miss = 1e-13;

  /// An unknown whose rates have missed their tangents, and those tangents by species.
  struct NodalPoint
  {
    std::size_t         index;
    std::vector<double> tangents;
  };

  /// The solve of NetworkRates::follow() at a run of points. The kinetics come with the values u,
  /// and are left evaluated at v. It adds to `squares`, by species, those of the errors that it has
  /// found.
  void
  solve_at_nodes(const std::deque<Member> &members,
                 Kinetics                 &kinetics,
                 const NodalLu            &lu,
                 const NodalPoint         *points,
                 int                       count,
                 const SpeciesVectors     &changes,
                 bool                      is_cautious,
                 std::vector<double>      &squares);
} // namespace leeward
