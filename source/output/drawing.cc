#include "mesh/polyhedra/polyhedra.h"
#include "mesh/water_column.h"
#include "output/drawing.h"

#include <numeric>

namespace leeward
{
  double
  true_height(const Snapshot &snapshot, const int cell, const double height)
  {
    return !snapshot.water.empty() && snapshot.mesh.model->is_layered ?
             WaterColumn(snapshot.mesh, cell, snapshot.water[cell]).true_height(height) :
             height;
  }

  PolyhedralDrawing::PolyhedralDrawing(const Snapshot &snapshot)
    : snapshot(snapshot)
  {
    const FacetedCells &cells = snapshot.mesh.polyhedra->cells;
    for (int cell = 0; cell < snapshot.mesh.n_cells(); ++cell)
      {
        const auto first = static_cast<std::ptrdiff_t>(points.size());
        const std::vector<std::vector<std::uint32_t>> loops = cells.loops_of(cell);
        faces.push_back(static_cast<std::int64_t>(loops.size()));
        for (const std::vector<std::uint32_t> &loop : loops)
          {
            faces.push_back(static_cast<std::int64_t>(loop.size()));
            for (const std::uint32_t point : loop)
              if (faces.emplace_back(std::find(points.begin() + first, points.end(), point) -
                                     points.begin()) == static_cast<std::int64_t>(points.size()))
                {
                  points.push_back(point);
                  const auto [x, y, z] = cells.points[point];
                  coordinates.insert(coordinates.end(),
                                     {cells.origin[0] + x, cells.origin[1] + y,
                                      true_height(snapshot, cell, cells.origin[2] + z)});
                }
          }
        offsets.push_back(static_cast<std::int64_t>(points.size()));
        face_offsets.push_back(static_cast<std::int64_t>(faces.size()));
      }
  }

  std::vector<double>
  PolyhedralDrawing::values_of(const int component) const
  {
    const Polyhedra    &polyhedra = *snapshot.mesh.polyhedra;
    const int           n_nodes   = polyhedra.element.n_nodes;
    std::vector<double> values;
    Eigen::VectorXd     coefficients(polyhedra.basis.size);
    Eigen::VectorXd     modes(polyhedra.basis.size);
    for (int cell = 0; cell < snapshot.mesh.n_cells(); ++cell)
      {
        // Differences keep a constant exact.
        const Eigen::Map<const Eigen::ArrayXd> u(
          &snapshot.values[component][std::size_t(cell) * n_nodes], n_nodes);
        coefficients.noalias() = polyhedra.basis.from_nodes.lazyProduct((u - u[0]).matrix());
        Range allowed          = snapshot.bounds[component];
        allowed.include(Range{u.minCoeff(), u.maxCoeff()});
        while (static_cast<std::int64_t>(values.size()) < offsets[cell])
          {
            polyhedra.evaluate(
              cell,
              Eigen::Vector3d(polyhedra.cells.points[points[values.size()]].data()) -
                polyhedra.boxes[cell].centre,
              modes.data());
            values.push_back(
              std::clamp(u[0] + coefficients.dot(modes), allowed.lower, allowed.upper));
          }
      }
    return values;
  }
} // namespace leeward
