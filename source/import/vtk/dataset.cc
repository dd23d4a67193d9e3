#include "base/text.h"
#include "base/thresholds.h"
#include "import/vtk/dataset.h"

#include <leeward/base/errors.h>

namespace leeward
{
  namespace
  {
    /// Relative to the thickness of a file: if all points lie this close to its sides, it is one
    /// layer.
    constexpr double side_of_layer = 1e-3;

    template <typename Item>
    void
    append(const std::vector<Item> &items, std::vector<Item> &all)
    {
      all.insert(all.end(), items.begin(), items.end());
    }

    void
    append_arrays(const Dataset &piece, Dataset &whole)
    {
      std::vector<Dataset::Array> common;
      for (Dataset::Array &array : whole.arrays)
        if (const auto match = std::find_if(piece.arrays.begin(), piece.arrays.end(),
                                            [&](const Dataset::Array &other) {
                                              return other.name == array.name &&
                                                     other.is_on_cells == array.is_on_cells &&
                                                     other.n_components == array.n_components;
                                            });
            match != piece.arrays.end())
          append(match->values, common.emplace_back(std::move(array)).values);
      whole.arrays = std::move(common);
    }

    bool
    is_flat_along(const Dataset &data, const int axis)
    {
      const Extent &extent = data.extent;
      return extent.length(axis) <=
             threshold::same_position *
               std::max({extent.length(0), extent.length(1), extent.length(2)});
    }

    bool
    is_one_layer_along(const Dataset &data, const int axis)
    {
      const Range &along = data.extent.along[axis];
      return std::all_of(
        data.cell_points.begin(), data.cell_points.end(), [&](const std::uint32_t point) {
          const double x = data.points[point][axis];
          return !data.is_given[point] || std::min(x - along.lower, along.upper - x) <=
                                            side_of_layer * data.extent.length(axis);
        });
    }

    void
    swap_axes(Dataset &data, const int a, const int b)
    {
      std::swap(data.extent.along[a], data.extent.along[b]);
      for (Point &point : data.points)
        std::swap(point[a], point[b]);
      for (Dataset::Patch &patch : data.patches)
        for (std::vector<Point> &corners : patch.faces)
          {
            for (Point &corner : corners)
              std::swap(corner[a], corner[b]);
            std::reverse(corners.begin(), corners.end()); // the swap is a reflection
          }
      for (Dataset::Array &array : data.arrays)
        if (array.n_components <= 3 && array.n_components > std::max(a, b))
          for (std::size_t first = 0; first < array.values.size(); first += array.n_components)
            std::swap(array.values[first + a], array.values[first + b]);
    }
  } // namespace

  void
  append_piece(Dataset piece, Dataset &whole)
  {
    if (piece.cells.empty())
      return;
    if (piece.dim > whole.dim)
      whole = std::move(piece);
    else if (piece.dim == whole.dim)
      {
        for (const Dataset::Cell &cell : piece.cells)
          whole.cells.push_back({cell.kind + static_cast<int>(whole.kinds.size()),
                                 static_cast<std::uint32_t>(cell.number + whole.n_cells_in_file),
                                 cell.first_point + whole.cell_points.size(), cell.cone});
        for (const std::uint32_t point : piece.cell_points)
          whole.cell_points.push_back(point + whole.points.size());
        for (const Dataset::Piece &part : piece.pieces)
          whole.pieces.push_back({part.first_point + whole.points.size(), part.repeated_points});
        append(piece.kinds, whole.kinds);
        append(piece.points, whole.points);
        append(piece.is_given, whole.is_given);
        append_arrays(piece, whole);
        whole.n_cells_in_file += piece.n_cells_in_file;
        for (int axis = 0; axis < 3; ++axis)
          whole.extent.along[axis].include(piece.extent.along[axis]);
      }
  }

  bool
  is_solid(const Dataset &data)
  {
    return data.dim == 3 && !is_one_layer_along(data, 0) && !is_one_layer_along(data, 1) &&
           !is_one_layer_along(data, 2);
  }

  void
  fit_to_dimension(Dataset &data, const int dim, const std::string &origin, Log &log)
  {
    const std::string conflict = origin + ": Dimension is " + std::to_string(dim) + ", but ";
    if (data.dim < dim)
      throw bad_input(conflict + "the file's cells have dimension " + std::to_string(data.dim));

    for (int last = 2; last >= dim; --last)
      {
        int thin = last;
        while (thin >= 0 &&
               !(last >= data.dim ? is_flat_along(data, thin) : is_one_layer_along(data, thin)))
          --thin;
        if (thin < 0)
          throw bad_input(conflict +
                          (last >= data.dim ?
                             "the file's cells are bent, or tilted against the axes" :
                             "the file's cells have dimension " + std::to_string(data.dim) +
                               ", and are more than one cell thick"));
        if (thin != last)
          {
            swap_axes(data, thin, last);
            log.warn(origin + ": the file is thin along " + "xyz"[thin] + ", so its " +
                     "xyz"[last] + " is taken as " + "xyz"[thin] + ", in its vectors too");
          }
      }
  }

  std::vector<std::uint32_t>
  corners_of(const Dataset &data, const Dataset::Cell &cell)
  {
    const Dataset::Kind             &kind   = data.kinds[cell.kind];
    const std::vector<LatticePoint> &places = table_of(kind.shape).corners;
    std::vector<std::uint32_t> corners(data.points_of(cell), data.points_of(cell) + places.size());
    for (std::size_t k = 0; k < places.size() && table_of(kind.shape).is_tensor_product(); ++k)
      for (std::size_t i = 0; i < kind.unit_points.size(); ++i)
        if (std::equal(places[k].begin(), places[k].end(), kind.unit_points[i].begin()))
          corners[k] = data.points_of(cell)[i];
    return corners;
  }
} // namespace leeward
