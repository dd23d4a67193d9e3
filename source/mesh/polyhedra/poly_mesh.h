#pragma once

#include "base/point.h"
#include "mesh/domain/region_overlaps.h"

#include <Eigen/Geometry>

#include <cstdint>
#include <map>
#include <vector>

namespace leeward
{
  /// The polygons or polyhedra of a finite-volume code, given by their faces.
  struct PolyMesh
  {
    static constexpr int none = -1;

    struct Patch
    {
      /// The last two are the sides of a layer that stands for a 2D mesh.
      enum class Kind
      {
        open,
        wall,
        empty,
        wedge
      };

      std::string name;
      Kind        kind;

      /// Whether it is joined to a patch at the other end of a periodic axis.
      bool is_periodic = false;

      /// Whether it is an outlet through which some of the flow comes back.
      bool takes_back = false;
    };

    /// The points of a face go anticlockwise as seen from outside its owner. In 2D it has two, with
    /// the owner on their left. A face without points only keeps the numbers of the others.
    struct Face
    {
      std::size_t first_point;
      int         n_points;
      int         owner;
      int         neighbor;
      int         patch;
    };

    int                          dim = 3;
    std::vector<Eigen::Vector3d> points;
    std::vector<Face>            faces;
    std::vector<std::uint32_t>   face_points;
    std::vector<Patch>           patches;

    /// For each cell: its real volume, whatever its shape here, and its region.
    std::vector<double>        volumes;
    std::vector<int>           regions;
    std::map<int, std::string> region_names;
    RegionOverlaps             overlaps;

    /// For faces that only stand for parts of a patch, the real areas of those. It is 0 for any
    /// other face, or empty.
    std::vector<double> real_areas;

    /// For each cell, its number in the user's model. If this is empty, that number is the index.
    std::vector<long> numbers;

    /// For the layers of an aquifer, which may step from cell to cell. The points lie at the mean
    /// height of their cells, and each cell moves them to its own bottom and top.
    struct Layers
    {
      /// By point: 0 on top of the first layer, 1 below that layer, and so on.
      std::vector<double> levels;

      /// By cell: the level of its bottom, and the heights of its bottom and its top.
      std::vector<int>   floors;
      std::vector<Range> heights;
    };
    Layers layers;

    /// Two patches that meet once `motion` has moved the second. Their faces need not match.
    struct Coupling
    {
      int               patch;
      int               other_patch;
      Eigen::Isometry3d motion;
    };
    std::vector<Coupling> couplings;

    /// For a face without a neighbor that is joined to a cell elsewhere: that cell, and its points
    /// for those of the face. Only polyhedra can have such faces.
    struct Twin
    {
      int                        cell;
      std::vector<std::uint32_t> points;
    };
    std::map<int, Twin> twins;

    /// Whether nothing flows through the faces of the boundary that have no patch.
    bool                is_closed       = true;
    bool                is_axisymmetric = false;
    std::array<bool, 3> periodic        = {};

    int
    n_cells() const
    {
      return static_cast<int>(volumes.size());
    }

    std::uint32_t
    point_of(const Face &face, const int k) const
    {
      return face_points[face.first_point + k % face.n_points];
    }

    long
    number_of(const int cell) const
    {
      return numbers.empty() ? cell : numbers[cell];
    }

    /// Where a cell has a place that lies on this level of the layers.
    Eigen::Vector3d
    seen_from(int cell, Eigen::Vector3d place, double level) const;

    /// Where a cell has one of its points.
    Eigen::Vector3d
    point_in(const int cell, const std::uint32_t point) const
    {
      return layers.levels.empty() ? points[point] :
                                     seen_from(cell, points[point], layers.levels[point]);
    }

    void
    add_face(const std::vector<std::uint32_t> &corners, int owner, int neighbor, int patch = none);

    /// The mean of a face's points, at which the face is cut into triangles.
    Eigen::Vector3d
    centre_of(const Face &face) const;

    /// The face's area times its normal, out of its owner. With a cell, the face is as that cell
    /// has it.
    Eigen::Vector3d
    area_of(const Face &face, int cell = none) const;

    /// The face's area, or for an axisymmetric mesh that of the whole circle.
    double
    swept_area(const Face &face) const;

    /// The real volume of all cells, over the volume that they have in the mesh or sweep in a
    /// circle.
    double
    depth() const;

    /// The box around the points of the faces.
    Extent
    extent() const;

    /// The volumes that the faces enclose.
    std::vector<double>
    enclosed_volumes() const;
  };

  /// Some cells of a mesh with all their faces. A face whose other cell is left out has `none` in
  /// its place, even as its owner.
  struct PolyMeshPart
  {
    /// `chosen` is in increasing order.
    PolyMeshPart(const PolyMesh &whole, std::vector<int> chosen);

    PolyMesh mesh;

    /// The indices in the whole mesh.
    std::vector<int> cells;
    std::vector<int> faces;
  };

  /// Lists of numbers, one after another.
  struct IndexLists
  {
    std::vector<std::size_t> starts = {0};
    std::vector<int>         items;

    struct List
    {
      const int *first;
      const int *last;
      const int *
      begin() const
      {
        return first;
      }
      const int *
      end() const
      {
        return last;
      }
      int
      size() const
      {
        return static_cast<int>(last - first);
      }
    };

    List
    operator[](const std::size_t i) const
    {
      return {items.data() + starts[i], items.data() + starts[i + 1]};
    }
  };

  IndexLists
  faces_of_cells(const PolyMesh &mesh);

  /// For each cell, the uniform flux that best gives the rates through its faces.
  std::vector<Eigen::Vector3d>
  fitted_fluxes(const PolyMesh &mesh, const std::vector<double> &rates);

  inline Point
  as_point(const Eigen::Vector3d &vector)
  {
    return {vector[0], vector[1], vector[2]};
  }
} // namespace leeward
