#include "mesh/boundary_faces.h"

namespace leeward
{
  BoundaryFaces::BoundaryFaces(const Topology                           &topology,
                               const std::function<bool(int, int, int)> &is_listed)
  {
    std::vector<std::vector<CellFace>> on_part(topology.n_parts());
    for (int cell = 0; cell < topology.n_cells(); ++cell)
      for (int face = 0; face < topology.n_faces(cell); ++face)
        if (const Neighbor &other = topology.across(cell, face);
            other.is_boundary() && is_listed(cell, face, other.index))
          on_part[other.index].push_back({cell, face});
    for (const std::vector<CellFace> &listed : on_part)
      {
        faces.insert(faces.end(), listed.begin(), listed.end());
        starts.push_back(static_cast<int>(faces.size()));
      }
  }
} // namespace leeward
