#pragma once

#include "import/modflow/modflow_files.h"
#include "mesh/polyhedra/poly_mesh.h"

namespace leeward
{
  /// The layers of a MODFLOW grid as a conforming mesh. The elevations of neighbours are averaged
  /// at their corners, while each cell keeps its real volume. A column with a vertex within a
  /// straight edge, as in a quadtree, is cut into triangles around its centre.
  class ModflowMesh
  {
  public:
    /// A cell with a negative saturation is left out. A single layer lies between empty patches.
    ModflowMesh(const ModflowGrid         &grid,
                const std::vector<double> &saturations,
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
