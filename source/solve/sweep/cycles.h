#pragma once

#include "model/flow/overlap.h"

namespace leeward
{
  /// Removes faces from `awaited` until no cycle is left. It has, for each cell, the faces through
  /// which it waits for local cells. Only `suspects` can lie on a cycle.
  ///
  /// Each strongly connected component is cut across, at the weakest of the lines where the flow
  /// turns back along an axis of space. Any loop must cross such a line, and in a vortex it is one
  /// ray from the centre. The weakest single faces would be worse: they run along the streamlines.
  /// They are cut only in the small loops that twisted cells leave.
  void
  cut_cycles(const Overlap &overlap, std::vector<int> suspects, std::vector<FaceSet> &awaited);
} // namespace leeward
