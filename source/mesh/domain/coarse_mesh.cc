#include "element/tensor_index.h"
#include "mesh/domain/coarse_mesh.h"

namespace leeward
{
  Extent
  CoarseMesh::extent() const
  {
    Extent            box;
    const std::size_t per_axis = power(order + 1, dim);
    for (std::size_t first = 0, row = 0; first < points.size(); first += per_axis, ++row)
      for (std::size_t i = first; i < first + per_axis; ++i)
        box.along[row % dim].include(points[i]);
    return box;
  }

  std::string
  CoarseMesh::describe_cell(const std::size_t cell) const
  {
    Point centre = origin;
    for (int corner = 0; corner < 1 << dim; ++corner)
      for (int axis = 0; axis < dim; ++axis)
        centre[axis] += vertices[corners[(cell << dim) + corner]][axis] / (1 << dim);
    return "element " + std::to_string(elements[cell]) + ", at " + describe(centre, dim);
  }

  void
  CoarseMesh::turn(const std::size_t cell, const std::array<int, 8> &old_corner)
  {
    const int n = order + 1;

    // A step along each new axis, in the old numbering of the points.
    int                start    = 0;
    std::array<int, 3> step     = {};
    std::array<int, 6> old_face = {};
    for (int axis = 0; axis < dim; ++axis)
      {
        const int  old_axis    = __builtin_ctz(old_corner[0] ^ old_corner[1 << axis]);
        const bool is_reversed = (old_corner[0] >> old_axis & 1) != 0;
        step[axis]             = (is_reversed ? -1 : 1) * power(n, old_axis);
        old_face[2 * axis]     = 2 * old_axis + (is_reversed ? 1 : 0);
        old_face[2 * axis + 1] = opposite(old_face[2 * axis]);
        start += is_reversed ? order * power(n, old_axis) : 0;
      }

    const int n_points = power(n, dim);
    for (int axis = 0; axis < dim; ++axis)
      {
        double                   *values = &points[(cell * dim + axis) * n_points];
        const std::vector<double> old(values, values + n_points);
        for (int i = 0; i < n_points; ++i)
          values[i] = old[start + i % n * step[0] + i / n % n * step[1] + i / (n * n) * step[2]];
      }

    // Of a table with `count` items for each cell.
    const auto permute = [cell](auto &table, const int count, const auto &old_place) {
      std::array<std::decay_t<decltype(table[0])>, 8> old = {};
      std::copy_n(&table[cell * count], count, old.begin());
      for (int i = 0; i < count; ++i)
        table[cell * count + i] = old[old_place[i]];
    };
    permute(corners, 1 << dim, old_corner);
    permute(given_corners, 1 << dim, old_corner);
    if (!face_parts.empty())
      permute(face_parts, 2 * dim, old_face);
  }
} // namespace leeward
