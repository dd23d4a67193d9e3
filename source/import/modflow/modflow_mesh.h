#pragma once

#include "import/import.h"
#include "import/modflow/modflow_budget.h"
#include "mesh/polyhedra/poly_mesh.h"

namespace leeward
{
  /// The layers of a MODFLOW grid as a mesh. Its points lie at the mean elevations of their cells.
  /// Unless the mesh is trimmed, each cell also has its own bottom and top: see PolyMesh::Layers.
  ///
  /// A mesh that is split or trimmed must be conforming. There, a column with a vertex within a
  /// straight edge, as in a quadtree, is cut into triangles around its centre, and a thin cell
  /// fills the place of one that the flow passes.
  class ModflowMesh
  {
  public:
    /// A cell with a negative saturation is left out. A single layer lies between empty patches.
    ModflowMesh(const ModflowGrid         &grid,
                const std::vector<double> &saturations,
                CellUse                    use,
                const std::string         &origin);

    /// The owner may move the mesh away.
    PolyMesh mesh;

    /// For each cell of the mesh: MODFLOW's cell, and its share of that. The parts of one of
    /// MODFLOW's cells follow each other.
    std::vector<int>    sources;
    std::vector<double> shares;

    /// From FLOW-JA-FACE, what leaves the owner of each face.
    std::vector<double>
    face_rates(const std::vector<double> &flows) const;

  private:
    class Builder;

    /// A face's share of the flow at one place of JA.
    struct Link
    {
      int    face;
      int    owner;
      int    neighbor;
      int    connection;
      double share;
    };
    std::vector<Link> links;

    /// For each triangle of a cut cell, its face towards the next triangle, or `none`.
    std::vector<int> spokes;
    std::size_t      n_faces = 0;
  };
} // namespace leeward
