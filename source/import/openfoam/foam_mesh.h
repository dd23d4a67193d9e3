#pragma once

#include "import/openfoam/foam_file.h"
#include "mesh/polyhedra/poly_mesh.h"

#include <leeward/base/log.h>

namespace leeward
{
  /// A directory with a mesh and with times of its own: a whole case, or one processor's part.
  struct FoamPart
  {
    /// Within the case. It is empty for the whole.
    std::string name;

    /// Its cells and faces keep their order in the joined mesh.
    std::size_t first_cell;
    std::size_t first_face;
    std::size_t n_cells       = 0;
    std::size_t n_inner_faces = 0;

    struct Patch
    {
      FoamEntry   entry;
      std::size_t first_face;
      std::size_t n_faces;

      /// Among the patches of the joined mesh, or `none` for a plain cut between two processors.
      int index;
    };
    std::vector<Patch> patches = {};
  };

  struct FoamMesh
  {
    PolyMesh              mesh;
    std::vector<FoamPart> parts;
  };

  /// Reads the directories constant/polyMesh of these parts of a case, and joins them.
  FoamMesh
  read_foam_mesh(const std::string              &directory,
                 const std::vector<std::string> &parts,
                 const std::string              &origin,
                 Log                            &log);

  /// Faces of coupled patches that lie on each other become inner faces, and those at the two ends
  /// of an axis make it periodic. All others become PolyMesh::couplings.
  void
  join_coupled_patches(FoamMesh &foam, const std::string &origin);
} // namespace leeward
