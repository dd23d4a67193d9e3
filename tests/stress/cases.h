#pragma once

#include "../unit/support.h"

namespace leeward::test
{
  /// A case that is drawn at random from all features.
  struct StressCase
  {
    enum class Solution
    {
      /// Data with jumps, whose solution is not known.
      rough,

      /// Manufactured: a wave that touches the bounds, and a linear function that the cells hold.
      wave,
      linear
    };

    Solution solution;
    Settings settings;

    /// The contents of the file for Mesh/File. Empty for a box.
    std::string mesh;
    bool        has_polyhedra = false;

    /// Whether the mesh is the same with and without the limiter.
    bool has_fixed_meshes = true;

    /// Whether it has neither nonlinear laws, nor species that react, nor local bounds.
    bool is_linear = true;

    bool diffuses = true;

    /// Whether the limiter acts on the results alone, and neither on earlier time nodes nor on the
    /// way to a new mesh.
    bool shows_all_values = true;

    /// Whether it has no entries for the step and the time degree.
    bool has_chosen_steps = false;

    /// About how many cells the flow crosses in a step.
    double cfl = 1;
  };

  /// Both depend on the seed alone.
  int
  ranks_of_case(unsigned int seed);
  StressCase
  draw_case(unsigned int seed);
} // namespace leeward::test
