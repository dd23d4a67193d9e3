#include "base/selection.h"
#include "mesh/polyhedra/poly_mesh.h"

#include <numeric>

namespace leeward
{
  void
  PolyMesh::add_face(const std::vector<std::uint32_t> &corners,
                     const int                         owner,
                     const int                         neighbor,
                     const int                         patch)
  {
    faces.push_back({face_points.size(), static_cast<int>(corners.size()), owner, neighbor, patch});
    face_points.insert(face_points.end(), corners.begin(), corners.end());
  }

  Eigen::Vector3d
  PolyMesh::centre_of(const Face &face) const
  {
    const Eigen::Vector3d &first = points[point_of(face, 0)];
    Eigen::Vector3d        sum   = Eigen::Vector3d::Zero();
    for (int k = 1; k < face.n_points; ++k)
      sum += points[point_of(face, k)] - first;
    return first + sum / face.n_points;
  }

  Eigen::Vector3d
  PolyMesh::seen_from(const int cell, Eigen::Vector3d place, const double level) const
  {
    // The face that passes an absent layer has its points on a level above the cell.
    const double fraction = std::min(layers.floors[cell] - level, 1.);
    place[2] = (1 - fraction) * layers.heights[cell].lower + fraction * layers.heights[cell].upper;
    return place;
  }

  Eigen::Vector3d
  PolyMesh::area_of(const Face &face, const int cell) const
  {
    const auto corner = [&](const int k) {
      return cell == none ? points[point_of(face, k)] : point_in(cell, point_of(face, k));
    };
    const auto from_first = [&, first = corner(0)](const int k) -> Eigen::Vector3d {
      return corner(k) - first;
    };
    if (face.n_points == 2)
      return from_first(1).cross(Eigen::Vector3d::UnitZ());
    Eigen::Vector3d sum = Eigen::Vector3d::Zero();
    for (int k = 2; k < face.n_points; ++k)
      sum += from_first(k - 1).cross(from_first(k));
    return sum / 2;
  }

  double
  PolyMesh::swept_area(const Face &face) const
  {
    return area_of(face).norm() * (is_axisymmetric ? 2 * M_PI * centre_of(face)[1] : 1);
  }

  double
  PolyMesh::depth() const
  {
    const std::vector<double> enclosed = enclosed_volumes();
    double drawn = is_axisymmetric ? 0 : std::accumulate(enclosed.begin(), enclosed.end(), 0.);

    // By Gauss's theorem, the integral of 2 pi r is that of pi r^2 n_r over the boundary.
    for (const Face &face : faces)
      if (is_axisymmetric && face.n_points > 0 && face.owner != none && face.neighbor == none)
        {
          const double a = points[point_of(face, 0)][1];
          const double b = points[point_of(face, 1)][1];
          drawn += M_PI * (a * a + a * b + b * b) / 3 * area_of(face)[1];
        }
    return std::accumulate(volumes.begin(), volumes.end(), 0.) / drawn;
  }

  Extent
  PolyMesh::extent() const
  {
    Extent box;
    for (const Face &face : faces)
      for (int k = 0; k < face.n_points; ++k)
        box.include(as_point(points[point_of(face, k)]));
    return box;
  }

  std::vector<double>
  PolyMesh::enclosed_volumes() const
  {
    // Pyramids from a point of the cell keep the digits that a far origin would cost.
    std::vector<double>                  sums(n_cells());
    std::vector<const Eigen::Vector3d *> apexes(n_cells());
    for (const Face &face : faces)
      if (face.n_points > 0)
        {
          const Eigen::Vector3d centre = centre_of(face);
          const Eigen::Vector3d area   = area_of(face);
          for (const auto &[cell, sign] : {std::pair(face.owner, 1), std::pair(face.neighbor, -1)})
            if (cell != none)
              {
                if (apexes[cell] == nullptr)
                  apexes[cell] = &points[point_of(face, 0)];
                sums[cell] += sign * area.dot(centre - *apexes[cell]) / dim;
              }
        }
    return sums;
  }

  IndexLists
  faces_of_cells(const PolyMesh &mesh)
  {
    const auto for_each_side = [&](const auto &visit) {
      for (std::size_t index = 0; index < mesh.faces.size(); ++index)
        for (const int cell : {mesh.faces[index].owner, mesh.faces[index].neighbor})
          if (cell != PolyMesh::none && mesh.faces[index].n_points > 0)
            visit(cell, static_cast<int>(index));
    };
    IndexLists lists;
    lists.starts.resize(mesh.n_cells() + 1);
    for_each_side([&](const int cell, int) { ++lists.starts[cell + 1]; });
    std::partial_sum(lists.starts.begin(), lists.starts.end(), lists.starts.begin());
    lists.items.resize(lists.starts.back());
    std::vector<std::size_t> next = lists.starts;
    for_each_side([&](const int cell, const int face) { lists.items[next[cell]++] = face; });
    return lists;
  }

  PolyMeshPart::PolyMeshPart(const PolyMesh &whole, std::vector<int> chosen)
    : cells(std::move(chosen))
  {
    mesh.dim             = whole.dim;
    mesh.is_axisymmetric = whole.is_axisymmetric;
    mesh.volumes         = rows_of(whole.volumes, 1, cells);

    std::vector<int> places(whole.n_cells(), PolyMesh::none);
    for (int place = 0; place < mesh.n_cells(); ++place)
      places[cells[place]] = place;
    const auto place_of = [&](const int cell) {
      return cell == PolyMesh::none ? cell : places[cell];
    };
    for (std::size_t index = 0; index < whole.faces.size(); ++index)
      if (const PolyMesh::Face &face = whole.faces[index];
          face.n_points > 0 &&
          (place_of(face.owner) != PolyMesh::none || place_of(face.neighbor) != PolyMesh::none))
        {
          const std::uint32_t *corners = &whole.face_points[face.first_point];
          mesh.add_face({corners, corners + face.n_points}, place_of(face.owner),
                        place_of(face.neighbor), face.patch);
          faces.push_back(static_cast<int>(index));
        }
    const std::vector<std::uint32_t> points = renumber(mesh.face_points);
    mesh.points                             = rows_of(whole.points, 1, points);
    if (const PolyMesh::Layers &all = whole.layers; !all.levels.empty())
      mesh.layers = {rows_of(all.levels, 1, points), rows_of(all.floors, 1, cells),
                     rows_of(all.heights, 1, cells)};
  }

  std::vector<Eigen::Vector3d>
  fitted_fluxes(const PolyMesh &mesh, const std::vector<double> &rates)
  {
    Eigen::Matrix3d start = Eigen::Matrix3d::Zero();
    start(2, 2)           = mesh.dim == 2 ? 1 : 0;
    std::vector<Eigen::Matrix3d> matrices(mesh.n_cells(), start);
    std::vector<Eigen::Vector3d> fluxes(mesh.n_cells(), Eigen::Vector3d::Zero());
    for (std::size_t index = 0; index < mesh.faces.size(); ++index)
      if (const PolyMesh::Face &face = mesh.faces[index]; face.n_points > 0)
        for (const int cell : {face.owner, face.neighbor})
          if (cell != PolyMesh::none)
            {
              const Eigen::Vector3d area   = mesh.area_of(face, cell);
              const Eigen::Vector3d normal = area.normalized();
              matrices[cell] += normal * area.transpose();
              fluxes[cell] += normal * rates[index];
            }
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      fluxes[cell] = matrices[cell].inverse() * Eigen::Vector3d(fluxes[cell]);
    return fluxes;
  }
} // namespace leeward
