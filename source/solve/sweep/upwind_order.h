#pragma once

#include "model/flow/overlap.h"

namespace leeward
{
  /// Sorts the cells into wavefronts, so that each cell comes after its upwind neighbours
  /// (doc/method.md, "Cycles"). Where the flow has cycles some faces must lag: they read the values
  /// of the sweep before.
  struct UpwindOrder
  {
    /// If `pipelined`, the order spans the ranks, which is collective and needs a uniform flow, no
    /// hanging faces and no ghosts. Otherwise every face to a remote cell lags.
    UpwindOrder(const Overlap &overlap, bool pipelined, int lanes);

    bool pipelined;

    /// For each swept cell, its wavefront and its lagging inflow faces.
    std::vector<int>     wavefront;
    std::vector<FaceSet> lagged;

    /// Where the flow grazes a face it crosses both ways, and ties two cells into a knot. Such
    /// faces lie all over an unstructured mesh, and each sweep that corrects them would visit all
    /// of it. So knots have ranges of wavefronts to themselves, which a sweep repeats before it
    /// goes on. `tied` has the lagging faces within knots. Both members are empty if knots would
    /// not save work.
    std::vector<std::pair<int, int>> knot_wavefronts;
    std::vector<FaceSet>             tied;

    /// For each remote face of a pipeline, the wavefront of the cell across it.
    std::vector<int> remote_wavefront;

    /// Ranks trade traces once in a stage of this many wavefronts. A cell belongs to a later stage
    /// than its upwind neighbours on other ranks, so ranks that work by stages cannot deadlock.
    int wavefronts_per_stage = 1;

    int
    stage(const int number) const
    {
      return number / wavefronts_per_stage;
    }
  };

  /// Removes faces from `awaited` until no cycle is left. `awaited` has, for each cell, the faces
  /// through which it waits for local cells. Only `suspects` can lie on a cycle.
  ///
  /// Each strongly connected component is cut across, at the weakest of the lines where the flow
  /// turns back along an axis of space. Any loop must cross such a line, and in a vortex it is one
  /// ray from the centre. The weakest single faces would be worse, since they run along the
  /// streamlines. Single faces are cut only in the small loops that twisted cells leave.
  void
  cut_cycles(const Overlap &overlap, std::vector<int> suspects, std::vector<FaceSet> &awaited);

  /// Gives the knots of `order` wavefronts of their own, if that makes a step cheaper with batches
  /// of `lanes` cells. `sorted` has the cells in upwind order.
  void
  tie_knots(const Overlap &overlap, const std::vector<int> &sorted, int lanes, UpwindOrder &order);
} // namespace leeward
