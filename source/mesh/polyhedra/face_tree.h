#pragma once

#include "mesh/polyhedra/poly_mesh.h"

#include <memory>

namespace leeward
{
  /// The box around a face.
  Extent
  extent_of(const PolyMesh &mesh, const PolyMesh::Face &face);

  /// Finds faces by their places.
  class FaceTree
  {
  public:
    FaceTree(const PolyMesh &mesh, const std::vector<int> &faces);
    ~FaceTree();

    /// The faces whose boxes come within a distance of a point along each axis.
    std::vector<int>
    near(const Eigen::Vector3d &point, double distance) const;

  private:
    struct Boxes;
    std::unique_ptr<Boxes> boxes;
  };
} // namespace leeward
