#include "mesh/polyhedra/face_tree.h"

#define BOOST_ALLOW_DEPRECATED_HEADERS
#include <boost/geometry/geometries/box.hpp>
#include <boost/geometry/geometries/point.hpp>
#include <boost/geometry/index/rtree.hpp>
#include <boost/geometry/strategies/strategies.hpp>

namespace leeward
{
  struct FaceTree::Boxes
  {
    using Corner = boost::geometry::model::point<double, 3, boost::geometry::cs::cartesian>;
    using Box    = boost::geometry::model::box<Corner>;
    using Leaf   = std::pair<Box, int>;

    boost::geometry::index::rtree<Leaf, boost::geometry::index::linear<16>> tree;
  };

  Extent
  extent_of(const PolyMesh &mesh, const PolyMesh::Face &face)
  {
    Extent extent;
    for (int k = 0; k < face.n_points; ++k)
      extent.include(as_point(mesh.points[mesh.point_of(face, k)]));
    return extent;
  }

  FaceTree::FaceTree(const PolyMesh &mesh, const std::vector<int> &faces)
    : boxes(std::make_unique<Boxes>())
  {
    std::vector<Boxes::Leaf> leaves;
    for (const int face : faces)
      {
        const auto [x, y, z] = extent_of(mesh, mesh.faces[face]).along;
        leaves.emplace_back(Boxes::Box({x.lower, y.lower, z.lower}, {x.upper, y.upper, z.upper}),
                            face);
      }
    boxes->tree = {leaves.begin(), leaves.end()};
  }

  FaceTree::~FaceTree() = default;

  std::vector<int>
  FaceTree::near(const Eigen::Vector3d &point, const double distance) const
  {
    const auto corner = [&](const double shift) {
      return Boxes::Corner(point[0] + shift, point[1] + shift, point[2] + shift);
    };
    std::vector<Boxes::Leaf> leaves;
    boxes->tree.query(
      boost::geometry::index::intersects(Boxes::Box(corner(-distance), corner(distance))),
      std::back_inserter(leaves));
    std::vector<int> faces(leaves.size());
    std::transform(leaves.begin(), leaves.end(), faces.begin(), std::mem_fn(&Boxes::Leaf::second));
    std::sort(faces.begin(), faces.end());
    return faces;
  }
} // namespace leeward
