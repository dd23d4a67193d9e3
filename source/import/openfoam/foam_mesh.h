#pragma once

#include "mesh/polyhedra/poly_mesh.h"

#include <leeward/base/log.h>

namespace leeward
{
  /// OpenFOAM's mesh, with its own numbers of cells and faces.
  struct FoamMesh
  {
    PolyMesh    mesh;
    std::size_t n_inner_faces = 0;

    /// For each patch, its first face and their count.
    std::vector<std::pair<std::size_t, std::size_t>> faces_of_patch;
  };

  /// Reads a directory polyMesh. Cyclic patches that lie on each other become inner faces, and
  /// those at the two ends of an axis make it periodic. Any other coupled patch is bad input.
  FoamMesh
  read_foam_mesh(const std::string &directory, const std::string &origin, Log &log);
} // namespace leeward
