// By Gauss' theorem, the part of a cell in a box follows from the pieces of its faces alone. So
// only flat polygons are ever clipped.

#include "mesh/polyhedra/lattice_cuts.h"

namespace leeward
{
  namespace
  {
    using Polygon = std::vector<Eigen::Vector3d>;

    /// In widths of a box: a point this near a plane of the lattice lies on it, and less than this
    /// is no overlap.
    constexpr double on_plane   = 1e-5;
    constexpr double no_overlap = 1e-12;

    /// The clipper works in coordinates in which the boxes are unit cubes.
    class Clipper
    {
    public:
      Clipper(const PolyMesh &mesh, const Lattice &lattice, LatticeCuts &result)
        : mesh(mesh)
        , counts(lattice.cells)
        , result(result)
      {
        for (int axis = 0; axis < mesh.dim; ++axis)
          widths[axis] = lattice.box.length(axis) / counts[axis];
        for (Eigen::Vector3d point : mesh.points)
          {
            for (int axis = 0; axis < mesh.dim; ++axis)
              {
                const double along = (point[axis] - lattice.box.along[axis].lower) / widths[axis];
                point[axis] =
                  std::abs(along - std::round(along)) < on_plane ? std::round(along) : along;
              }
            points.push_back(point);
          }
      }

      void
      add_cell(const int cell, const IndexLists::List &faces)
      {
        Sums   sums;
        double whole = 0;
        for (const int index : faces)
          clip_face(mesh.faces[index], [&](const LatticeCuts::Place &box, Eigen::Vector3d area,
                                           const Eigen::Vector3d &centroid) {
            area *= mesh.faces[index].owner == cell ? 1 : -1;
            Sum &sum = sums[box];
            sum.area += area;
            sum.moment += area[0] * (centroid[0] - box[0]);
            whole += area[0] * centroid[0];
          });
        for (int axis = 0; axis < mesh.dim && whole > 0; ++axis)
          add_lines(cell, axis, sums, whole);
      }

      void
      add_facets(const int index)
      {
        const std::size_t first = result.facets.size();
        double            total = 0;
        clip_face(mesh.faces[index], [&](LatticeCuts::Place box, const Eigen::Vector3d &area,
                                         const Eigen::Vector3d &centroid) {
          // A face on a plane of the lattice belongs to the box on its inner side.
          for (int axis = 0; axis < mesh.dim; ++axis)
            if (area[axis] > 0 && centroid[axis] - box[axis] < no_overlap * counts[axis])
              box[axis] = std::max(box[axis] - 1, -1);
          const Eigen::Vector3d real = area.cwiseQuotient(widths) * widths.prod();
          total += real.norm();
          result.facets.push_back({index, box, real.norm(), real});
        });
        for (std::size_t i = first; i < result.facets.size(); ++i)
          result.facets[i].share /= total;
      }

    private:
      struct Sum
      {
        Eigen::Vector3d area   = Eigen::Vector3d::Zero();
        double          moment = 0;
      };
      using Sums = std::map<LatticeCuts::Place, Sum>;

      /// Along a line of boxes, the section of a cell is the sum of its areas further on.
      void
      add_lines(const int cell, const int axis, const Sums &sums, const double whole)
      {
        std::map<LatticeCuts::Place, std::map<int, Sum>> lines;
        for (const auto &[box, sum] : sums)
          {
            LatticeCuts::Place line = box;
            line[axis]              = 0;
            lines[line][box[axis]]  = sum;
          }
        for (auto &[line, along] : lines)
          {
            LatticeCuts::Place box     = line;
            double             section = 0;
            const int          first   = std::max(along.begin()->first, 0);
            for (box[axis] = along.rbegin()->first; box[axis] >= first; --box[axis])
              {
                const Sum &sum = along[box[axis]];
                if (axis == 0 && sum.moment + section > no_overlap)
                  result.volumes.push_back({cell, box, (sum.moment + section) / whole});
                section += sum.area[axis];
                if (section > no_overlap)
                  result.sections.push_back(
                    {cell, box, axis, section * widths.prod() / widths[axis]});
              }
          }
      }

      /// Calls visit(box, area, centroid) for each piece. An edge in 2D stands for a face of
      /// height 1.
      template <typename Visit>
      void
      clip_face(const PolyMesh::Face &face, const Visit &visit) const
      {
        const auto point = [&](const int k) { return points[mesh.point_of(face, k)]; };
        if (mesh.dim == 2)
          return clip({point(0), point(1), point(1) + Eigen::Vector3d::UnitZ(),
                       point(0) + Eigen::Vector3d::UnitZ()},
                      0, {}, visit);
        Eigen::Vector3d offset = Eigen::Vector3d::Zero();
        for (int k = 1; k < face.n_points; ++k)
          offset += (point(k) - point(0)) / face.n_points;
        for (int k = 0; k < face.n_points; ++k)
          clip({point(0) + offset, point(k), point(k + 1)}, 0, {}, visit);
      }

      template <typename Visit>
      void
      clip(Polygon polygon, const int axis, LatticeCuts::Place box, const Visit &visit) const
      {
        if (axis >= (mesh.dim == 2 ? 2 : 3))
          return measure(polygon, box, visit);
        Range along;
        for (const Eigen::Vector3d &point : polygon)
          along.include(point[axis]);
        for (box[axis] =
               static_cast<int>(std::clamp<double>(std::floor(along.lower), -1, counts[axis]));
             box[axis] < counts[axis] && box[axis] + 1 < along.upper; ++box[axis])
          clip(cut_below(polygon, axis, box[axis] + 1), axis + 1, box, visit);
        clip(std::move(polygon), axis + 1, box, visit);
      }

      /// Returns the part below a plane, and leaves the part above it.
      static Polygon
      cut_below(Polygon &polygon, const int axis, const double plane)
      {
        Polygon below;
        Polygon above;
        for (std::size_t k = 0; k < polygon.size(); ++k)
          {
            const Eigen::Vector3d &from = polygon[k];
            const Eigen::Vector3d &to   = polygon[(k + 1) % polygon.size()];
            if (from[axis] <= plane)
              below.push_back(from);
            if (from[axis] >= plane)
              above.push_back(from);
            if ((from[axis] - plane) * (to[axis] - plane) < 0)
              {
                Eigen::Vector3d crossing =
                  from + (plane - from[axis]) / (to[axis] - from[axis]) * (to - from);
                crossing[axis] = plane;
                below.push_back(crossing);
                above.push_back(crossing);
              }
          }
        polygon = std::move(above);
        return below;
      }

      template <typename Visit>
      static void
      measure(const Polygon &polygon, const LatticeCuts::Place &box, const Visit &visit)
      {
        Eigen::Vector3d area   = Eigen::Vector3d::Zero();
        Eigen::Vector3d moment = Eigen::Vector3d::Zero();
        for (std::size_t k = 2; k < polygon.size(); ++k)
          {
            const Eigen::Vector3d a = polygon[k - 1] - polygon[0];
            const Eigen::Vector3d b = polygon[k] - polygon[0];
            area += a.cross(b) / 2;
            moment += a.cross(b).norm() / 2 * (a + b) / 3;
          }
        if (area.norm() > 0)
          visit(box, area, polygon[0] + moment / area.norm());
      }

      const PolyMesh              &mesh;
      const std::array<int, 3>    &counts;
      LatticeCuts                 &result;
      Eigen::Vector3d             &widths = result.widths;
      std::vector<Eigen::Vector3d> points;
    };
  } // namespace

  LatticeCuts::LatticeCuts(const PolyMesh &mesh, const Lattice &lattice)
  {
    Clipper          clipper(mesh, lattice, *this);
    const IndexLists faces = faces_of_cells(mesh);
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      clipper.add_cell(cell, faces[cell]);
    for (int index = 0; index < static_cast<int>(mesh.faces.size()); ++index)
      if (mesh.faces[index].patch != PolyMesh::none && mesh.faces[index].n_points > 0)
        clipper.add_facets(index);
  }
} // namespace leeward
