#pragma once

#include <leeward/problem/problem.h>

// Programs for releases 1.0 and 1.1 may read and change ScalarEquation::inflow and is_fixed between
// make_problem() and Simulation. Only these two functions know those members.
namespace leeward
{
  /// Fills them from the solver's own members.
  void
  write_released_members(Problem &problem);

  /// Returns the problem with the changes that a program has made to them.
  Problem
  with_released_members_read(Problem problem);
} // namespace leeward
