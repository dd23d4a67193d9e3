#include <leeward/base/text.h>
#include <leeward/output/vtu.h>

#include <climits>
#include <sstream>

namespace leeward
{
  namespace
  {
    /// A DataArray whose values are produced cell by cell, so that none is ever whole in memory.
    struct Array
    {
      std::string                                 section;
      std::string                                 attributes;
      std::size_t                                 bytes_per_cell;
      std::function<void(int cell, void *values)> fill;
    };

    template <typename Value>
    std::string
    type_name()
    {
      return (std::is_floating_point_v<Value> ? "Float" :
              std::is_signed_v<Value>         ? "Int" :
                                                "UInt") +
             std::to_string(8 * sizeof(Value));
    }

    template <typename Value, typename Fill>
    Array
    make_array(const std::string &section,
               const std::string &name,
               const std::size_t  per_cell,
               const Fill        &fill)
    {
      return {section,
              "type=\"" + type_name<Value>() + "\" Name=\"" + name +
                (section == "Points" ? R"(" NumberOfComponents="3")" : "\""),
              per_cell * sizeof(Value),
              [fill](const int cell, void *values) { fill(cell, static_cast<Value *>(values)); }};
    }

    /// The corners of the linear cells between the nodes of one cell, in VTK's order.
    std::vector<int>
    subcell_corners(const Element &element)
    {
      const int                n       = element.rule.size;
      const std::array<int, 8> offsets = {0,     1,         1 + n,         n,
                                          n * n, 1 + n * n, 1 + n + n * n, n + n * n};
      std::vector<int>         corners;
      for (int subcell = 0; subcell < power(n - 1, element.dim); ++subcell)
        {
          int first = 0;
          for (int axis = 0; axis < element.dim; ++axis)
            first += index_along(n - 1, axis, subcell) * power(n, axis);
          for (int corner = 0; corner < power(2, element.dim); ++corner)
            corners.push_back(first + offsets[corner]);
        }
      return corners;
    }

    template <typename Index>
    void
    add_geometry(const Mesh &mesh, std::vector<Array> &arrays)
    {
      const int                             dim                  = mesh.element.dim;
      const int                             n_nodes              = mesh.element.n_nodes;
      const int                             n_subcells           = power(mesh.element.degree, dim);
      const std::vector<int>                corners              = subcell_corners(mesh.element);
      constexpr std::array<std::uint8_t, 3> line_quad_hexahedron = {3, 9, 12};

      arrays.push_back(make_array<double>(
        "Points", "points", 3L * n_nodes, [=, &mesh](const int cell, double *values) {
          for (int axis = 0; axis < 3; ++axis)
            for (int node = 0; node < n_nodes; ++node)
              values[3 * node + axis] = axis < dim ? mesh.coordinate(cell, axis, node) : 0;
        }));
      arrays.push_back(make_array<Index>(
        "Cells", "connectivity", corners.size(), [=](const Index cell, Index *values) {
          std::transform(corners.begin(), corners.end(), values,
                         [&](const int corner) { return cell * n_nodes + corner; });
        }));
      arrays.push_back(
        make_array<Index>("Cells", "offsets", n_subcells, [=](const Index cell, Index *values) {
          for (int subcell = 0; subcell < n_subcells; ++subcell)
            values[subcell] = (cell * n_subcells + subcell + 1) << dim;
        }));
      arrays.push_back(
        make_array<std::uint8_t>("Cells", "types", n_subcells, [=](int, std::uint8_t *values) {
          std::fill_n(values, n_subcells, line_quad_hexahedron[dim - 1]);
        }));
    }

    std::vector<Array>
    arrays_of(const Problem                   &problem,
              const Mesh                      &mesh,
              const NodalValues               &nodal,
              const std::vector<std::uint8_t> &limited)
    {
      const std::size_t  n_nodes    = mesh.element.n_nodes;
      const int          n_subcells = power(mesh.element.degree, mesh.element.dim);
      std::vector<Array> arrays;
      arrays.reserve(2 * nodal.size() + 5);
      for (int i = 0; i < problem.n_components(); ++i)
        arrays.push_back(make_array<double>("PointData", problem.component_name(i), n_nodes,
                                            [=, &nodal](const int cell, double *values) {
                                              std::copy_n(&nodal[i][cell * n_nodes], n_nodes,
                                                          values);
                                            }));
      for (int i = 0; i < problem.n_components(); ++i)
        arrays.push_back(
          make_array<double>("CellData", problem.component_name(i) + "_mean", n_subcells,
                             [=, &nodal, &mesh](const int cell, double *values) {
                               const double *u              = &nodal[i][cell * n_nodes];
                               const auto [lowest, highest] = std::minmax_element(u, u + n_nodes);
                               std::fill_n(values, n_subcells,
                                           std::clamp(mesh.pores.mean(cell, u), *lowest, *highest));
                             }));
      arrays.push_back(make_array<std::uint8_t>(
        "CellData", "limited", n_subcells, [=, &limited](const int cell, std::uint8_t *values) {
          std::fill_n(values, n_subcells, limited[cell]);
        }));
      if (8 * n_nodes * mesh.n_global_cells() < INT_MAX)
        add_geometry<std::int32_t>(mesh, arrays);
      else
        add_geometry<std::int64_t>(mesh, arrays);
      return arrays;
    }

    std::string
    file_start(const std::string &type)
    {
      const std::string byte_order =
        __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__ ? "BigEndian" : "LittleEndian";
      return "<?xml version=\"1.0\"?>\n<VTKFile type=\"" + type +
             R"(" version="1.0" byte_order=")" + byte_order + "\" header_type=\"UInt64\">\n";
    }

    /// The XML for the arrays. `prefix` is "P" in a .pvtu file, which has no data and no Cells.
    std::string
    declare(const std::vector<Array> &arrays,
            const std::string        &prefix,
            const std::string        &main_field,
            const std::size_t         n_cells)
    {
      std::ostringstream xml;
      std::size_t        offset = 0;
      for (std::size_t i = 0; i < arrays.size() && (prefix.empty() || arrays[i].section != "Cells");
           ++i)
        {
          const std::string &section = arrays[i].section;
          if (i == 0 || arrays[i - 1].section != section)
            xml << '<' << prefix << section << (i == 0 ? " Scalars=\"" + main_field + "\"" : "")
                << ">\n";
          xml << '<' << prefix << "DataArray " << arrays[i].attributes;
          if (prefix.empty())
            xml << R"( format="appended" offset=")" << offset << '"';
          xml << "/>\n";
          if (i + 1 == arrays.size() || arrays[i + 1].section != section)
            xml << "</" << prefix << section << ">\n";
          offset += sizeof(std::uint64_t) + n_cells * arrays[i].bytes_per_cell;
        }
      return xml.str();
    }

    void
    write_piece(const std::filesystem::path &path,
                const Mesh                  &mesh,
                const std::vector<Array>    &arrays,
                const std::string           &main_field)
    {
      const std::size_t n_cells = mesh.n_cells();
      File              file(path, File::Access::replace);
      file.write(file_start("UnstructuredGrid") + "<UnstructuredGrid>\n<Piece NumberOfPoints=\"" +
                 std::to_string(n_cells * mesh.element.n_nodes) + "\" NumberOfCells=\"" +
                 std::to_string(n_cells * power(mesh.element.degree, mesh.element.dim)) + "\">\n" +
                 declare(arrays, "", main_field, n_cells) +
                 "</Piece>\n</UnstructuredGrid>\n<AppendedData encoding=\"raw\">\n_");

      std::vector<char> buffer(std::size_t(1) << 18);
      for (const Array &array : arrays)
        {
          const std::uint64_t bytes = n_cells * array.bytes_per_cell;
          file.write(&bytes, sizeof(bytes));
          for (int cell = 0; cell < mesh.n_cells();)
            {
              std::size_t used = 0;
              for (; cell < mesh.n_cells() && used + array.bytes_per_cell <= buffer.size();
                   used += array.bytes_per_cell)
                array.fill(cell++, &buffer[used]);
              file.write(buffer.data(), used);
            }
        }
      file.write("\n</AppendedData>\n</VTKFile>\n");
      file.close();
    }
  } // namespace

  void
  write_frame(OutputDirectory                 &directory,
              const Problem                   &problem,
              const Mesh                      &mesh,
              const StepRecord                &step,
              const NodalValues               &values,
              const std::vector<std::uint8_t> &limited,
              std::vector<Frame>              &frames)
  {
    const Communicator &communicator = mesh.communicator;
    const bool          is_parallel  = communicator.size > 1;
    const std::string   stem         = frame_stem(frames.size());
    const auto          piece_name   = [&](const int rank) {
      return stem + (is_parallel ? "." + std::to_string(rank) : "") + ".vtu";
    };

    std::vector<double> cells_of_rank(communicator.size);
    cells_of_rank[communicator.rank] = mesh.n_cells();
    communicator.reduce(cells_of_rank, MPI_SUM);
    std::vector<std::string> pieces;
    for (int rank = 0; rank < communicator.size; ++rank)
      if (cells_of_rank[rank] > 0)
        pieces.push_back(piece_name(rank));
    directory.announce(pieces);

    const std::vector<Array> arrays = arrays_of(problem, mesh, values, limited);
    communicator.together([&] {
      if (mesh.n_cells() > 0)
        write_piece(directory.path(piece_name(communicator.rank)), mesh, arrays,
                    problem.component_name(0));
    });
    if (is_parallel)
      directory.write(stem + ".pvtu",
                      file_start("PUnstructuredGrid") + "<PUnstructuredGrid GhostLevel=\"0\">\n" +
                        declare(arrays, "P", problem.component_name(0), 0) + "<Piece Source=\"" +
                        join(pieces, "\"/>\n<Piece Source=\"") +
                        "\"/>\n</PUnstructuredGrid>\n</VTKFile>\n");

    frames.push_back({step.step, step.time, is_parallel ? stem + ".pvtu" : pieces[0]});
    write_collection(directory, frames);
  }

  void
  write_collection(OutputDirectory &directory, const std::vector<Frame> &frames)
  {
    std::string xml = file_start("Collection") + "<Collection>\n";
    for (const Frame &frame : frames)
      xml += "<DataSet timestep=\"" + exactly(frame.time) + R"(" part="0" file=")" + frame.file +
             "\"/>\n";
    directory.write("solution.pvd", xml + "</Collection>\n</VTKFile>\n");
  }
} // namespace leeward
