#pragma once

#include "mesh/connectivity.h"
#include "model/flow/cell_flow.h"

namespace leeward
{
  /// Calls work(face, other) for each face of a local cell that lies against one of `faces`.
  template <typename Work>
  void
  for_each_neighbor(const Connectivity &mesh, const int cell, const FaceSet faces, const Work &work)
  {
    for (int face = 0; face < mesh.element.n_faces(); ++face)
      if (contains(faces, face))
        for (const CellFace &other : mesh.local_neighbors(cell, face))
          work(face, other);
  }

  /// The strongly connected components of an upwind graph.
  struct Components
  {
    /// Finds the components of the graph on `cells`. `awaited` has, for each local cell, the faces
    /// through which it waits.
    Components(const Connectivity         &connectivity,
               const std::vector<int>     &cells,
               const std::vector<FaceSet> &awaited);

    /// For each local cell. Only components of several cells have a number.
    static constexpr int none = -1;
    std::vector<int>     of_cell;
    int                  count = 0;

    /// The cells, with each component in one piece and after the cells that it waits for.
    std::vector<int> order;
  };
} // namespace leeward
