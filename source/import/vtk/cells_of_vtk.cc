// The cells of a VTK file as a case without rates, for trimming.

#include "import/import.h"
#include "import/vtk/data_file.h"

namespace leeward
{
  namespace
  {
    /// An array on points gives each cell the mean of its corners.
    CellArray
    on_all_cells(const Dataset &data, const Dataset::Array &array)
    {
      CellArray result = {array.n_components, {}};
      for (const Dataset::Cell &cell : data.cells)
        for (int i = 0; i < array.n_components; ++i)
          {
            const std::size_t count =
              array.is_on_cells ? 1 : table_of(data.kinds[cell.kind].shape).corners.size();
            double sum = 0;
            for (std::size_t k = 0; k < count; ++k)
              sum +=
                array
                  .values[std::size_t(array.is_on_cells ? cell.number : data.points_of(cell)[k]) *
                            array.n_components +
                          i];
            result.values.push_back(sum / static_cast<double>(count));
          }
      return result;
    }

    /// Each cell has faces of its own, since trimming needs no neighbours.
    void
    add_cell(const Dataset &data, const Dataset::Cell &cell, PolyMesh &mesh)
    {
      const std::vector<std::uint32_t> points = corners_of(data, cell);
      Eigen::Vector3d                  centre = Eigen::Vector3d::Zero();
      for (const std::uint32_t point : points)
        centre += mesh.points[point] / static_cast<double>(points.size());
      for (const std::vector<int> &side : table_of(data.kinds[cell.kind].shape).sides())
        {
          std::vector<std::uint32_t> corners(side.size());
          std::transform(side.begin(), side.end(), corners.begin(),
                         [&](const int k) { return points[k]; });
          mesh.add_face(corners, mesh.n_cells(), PolyMesh::none);
          if (mesh.area_of(mesh.faces.back()).dot(mesh.centre_of(mesh.faces.back()) - centre) < 0)
            std::reverse(mesh.face_points.end() - static_cast<std::ptrdiff_t>(side.size()),
                         mesh.face_points.end());
        }
      mesh.volumes.push_back(0);
      mesh.regions.push_back(0);
    }
  } // namespace

  bool
  has_solid_cells(const std::string &path, const std::string &origin)
  {
    Log quiet;
    return is_solid(
      read_frame(list_frames(path, origin, quiet)[0], {}, /* with_patches */ false, origin));
  }

  FlowCase
  read_vtk_cells(const FlowFiles                &files,
                 const std::vector<std::string> &arrays,
                 const int                       dim,
                 Log                            &log)
  {
    const auto series = std::make_shared<const Series>(list_frames(files.mesh, files.origin, log),
                                                       files.series, files.origin);
    const auto file   = arrays.empty() ?
                          nullptr :
                          std::make_shared<const DataFile>(*series, arrays, dim, files.origin, log);
    const int  first  = series->frames_at(0)[0].frame;
    Dataset    data = read_frame(series->frames[first], {}, /* with_patches */ true, files.origin);
    fit_to_dimension(data, dim, files.origin, log);

    std::vector<bool> is_active(data.cells.size(), true);
    for (std::size_t k = 0; k < arrays.size(); ++k)
      {
        const CellArray all = on_all_cells(*file->frame(first), file->frame(first)->arrays[k]);
        for (std::size_t i = 0; i < all.values.size(); ++i)
          is_active[i / all.n_components] =
            is_active[i / all.n_components] && std::isfinite(all.values[i]);
      }

    FlowCase  result = {"VTK", files.origin, {}, {}, series, {}, {}};
    PolyMesh &mesh   = result.mesh;
    mesh.dim         = data.dim;
    mesh.is_closed   = false;
    for (const Point &point : data.points)
      mesh.points.emplace_back(point[0], point[1], data.dim > 2 ? point[2] : 0);
    for (std::size_t i = 0; i < data.cells.size(); ++i)
      if (is_active[i])
        add_cell(data, data.cells[i], mesh);
    if (mesh.n_cells() == 0)
      throw bad_input(files.origin + ": in no cell are all of Data/Fields finite");

    // A layer of cells counts for a unit of depth, as it does without trimming.
    mesh.volumes = mesh.enclosed_volumes();
    for (double &volume : mesh.volumes)
      volume /= data.dim > dim ? data.extent.length(dim) : 1;
    for (const Dataset::Patch &patch : data.patches)
      {
        for (const std::vector<Point> &face : patch.faces)
          {
            std::vector<std::uint32_t> corners;
            for (const Point &point : face)
              {
                corners.push_back(mesh.points.size());
                mesh.points.emplace_back(point.data());
              }
            mesh.add_face(corners, PolyMesh::none, PolyMesh::none,
                          static_cast<int>(mesh.patches.size()));
          }
        mesh.patches.push_back({patch.name, PolyMesh::Patch::Kind::open});
      }

    result.array = [=](const int frame, const std::string &name) {
      const std::shared_ptr<const Dataset> now = file->frame(frame);
      if (now->cells.size() != is_active.size())
        throw bad_input(file->origin_of_frame(frame) +
                        ": Mesh/Trim needs the same cells in all frames");
      const CellArray all = on_all_cells(
        *now, now->arrays[std::find(arrays.begin(), arrays.end(), name) - arrays.begin()]);
      CellArray active = {all.n_components, {}};
      for (std::size_t i = 0; i < all.values.size(); ++i)
        if (is_active[i / all.n_components])
          active.values.push_back(all.values[i]);
      return active;
    };
    return result;
  }
} // namespace leeward
