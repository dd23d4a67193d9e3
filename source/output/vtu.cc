#include "base/text.h"
#include "base/thresholds.h"
#include "output/vtu.h"

#include <zlib.h>

#include <cfloat>
#include <climits>
#include <fstream>
#include <regex>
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

    template <typename Value, typename Fill>
    Array
    make_array(const std::string &section,
               const std::string &name,
               const std::size_t  per_cell,
               const Fill        &fill)
    {
      const std::string kind = std::is_floating_point_v<Value> ? "Float" :
                               std::is_signed_v<Value>         ? "Int" :
                                                                 "UInt";
      return {section,
              "type=\"" + kind + std::to_string(8 * sizeof(Value)) + "\" Name=\"" + name +
                (section == "Points" ? R"(" NumberOfComponents="3")" : "\""),
              per_cell * sizeof(Value),
              [fill](const int cell, void *values) { fill(cell, static_cast<Value *>(values)); }};
    }

    /// Whether single precision tells apart the nodes of every cell. Collective.
    bool
    has_room_for_points(const Mesh &mesh)
    {
      double narrowest = infinity;
      for (int cell = 0; cell < mesh.n_cells(); ++cell)
        for (int axis = 0; axis < mesh.element.dim; ++axis)
          narrowest = std::min(narrowest, mesh.geometry.relative_width(cell, axis));
      bool fits = narrowest > threshold::resolved_in_single * mesh.geometry.remoteness();
      for (int axis = 0; axis < mesh.element.dim; ++axis)
        fits = fits && mesh.geometry.extent.length(axis) > std::sqrt(FLT_MIN) &&
               mesh.geometry.extent.length(axis) < std::sqrt(FLT_MAX);
      return !mesh.communicator.any(!fits);
    }

    /// The floats within the range of the values, if they resolve it. Collective.
    std::optional<Range>
    room_for_values(const Mesh &mesh, const std::vector<double> &values)
    {
      Range range;
      for (const double value : values)
        range.include(value);
      range = mesh.communicator.hull(range);
      if (range.magnitude() == 0)
        return range;
      if (!(range.upper - range.lower > threshold::resolved_in_single * range.magnitude() &&
            range.magnitude() > std::sqrt(FLT_MIN) && range.magnitude() < FLT_MAX))
        return std::nullopt;
      const auto lower = static_cast<float>(range.lower);
      const auto upper = static_cast<float>(range.upper);
      return Range{lower < range.lower ? std::nextafter(lower, upper) : lower,
                   upper > range.upper ? std::nextafter(upper, lower) : upper};
    }

    /// The nodal values of a component and its cell means, all clipped to `room`.
    template <typename Value>
    std::pair<Array, Array>
    component_arrays(const Mesh                &mesh,
                     const std::string         &name,
                     const std::vector<double> &nodal,
                     const Range                room)
    {
      const std::size_t n_nodes    = mesh.element.n_nodes;
      const int         n_subcells = power(mesh.element.degree, mesh.element.dim);
      const auto        stored     = [room](const double value) {
        return static_cast<Value>(std::clamp(value, room.lower, room.upper));
      };
      return {make_array<Value>("PointData", name, n_nodes,
                                [=, &nodal](const int cell, Value *values) {
                                  std::transform(&nodal[cell * n_nodes],
                                                 &nodal[cell * n_nodes] + n_nodes, values, stored);
                                }),
              make_array<Value>(
                "CellData", name + "_mean", n_subcells,
                [=, &nodal, &mesh](const int cell, Value *values) {
                  const double *u              = &nodal[cell * n_nodes];
                  const auto [lowest, highest] = std::minmax_element(u, u + n_nodes);
                  std::fill_n(values, n_subcells,
                              stored(std::clamp(mesh.pores.mean(cell, u), *lowest, *highest)));
                })};
    }

    template <typename Value>
    Array
    point_array(const Mesh &mesh)
    {
      return make_array<Value>(
        "Points", "points", 3L * mesh.element.n_nodes, [&mesh](const int cell, Value *values) {
          for (int axis = 0; axis < 3; ++axis)
            for (int node = 0; node < mesh.element.n_nodes; ++node)
              values[3 * node + axis] =
                static_cast<Value>(axis < mesh.element.dim ? mesh.coordinate(cell, axis, node) : 0);
        });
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
    add_cells(const Mesh &mesh, std::vector<Array> &arrays)
    {
      const int                             dim                  = mesh.element.dim;
      const int                             n_nodes              = mesh.element.n_nodes;
      const int                             n_subcells           = power(mesh.element.degree, dim);
      const std::vector<int>                corners              = subcell_corners(mesh.element);
      constexpr std::array<std::uint8_t, 3> line_quad_hexahedron = {3, 9, 12};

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
    arrays_of(const ProblemData               &problem,
              const Mesh                      &mesh,
              const NodalValues               &nodal,
              const std::vector<std::uint8_t> &limited)
    {
      const int          n_subcells = power(mesh.element.degree, mesh.element.dim);
      std::vector<Array> arrays;
      std::vector<Array> of_means;
      for (int i = 0; i < problem.n_components(); ++i)
        {
          const std::optional<Range> room =
            problem.output.compress ? room_for_values(mesh, nodal[i]) : std::nullopt;
          const std::string name = problem.component_name(i);
          const auto [values, means] =
            room ? component_arrays<float>(mesh.of_species(i), name, nodal[i], *room) :
                   component_arrays<double>(mesh.of_species(i), name, nodal[i], unbounded);
          arrays.push_back(values);
          of_means.push_back(means);
        }
      arrays.insert(arrays.end(), of_means.begin(), of_means.end());
      arrays.push_back(make_array<std::uint8_t>(
        "CellData", "limited", n_subcells, [=, &limited](const int cell, std::uint8_t *values) {
          std::fill_n(values, n_subcells, limited[cell]);
        }));
      if (problem.adaptivity.levels > 0)
        arrays.push_back(make_array<std::uint8_t>(
          "CellData", "level", n_subcells, [=, &mesh](const int cell, std::uint8_t *values) {
            std::fill_n(values, n_subcells, mesh.level(cell));
          }));
      arrays.push_back(problem.output.compress && has_room_for_points(mesh) ?
                         point_array<float>(mesh) :
                         point_array<double>(mesh));
      if (8 * mesh.n_global_cells() * mesh.element.n_nodes < INT_MAX)
        add_cells<std::int32_t>(mesh, arrays);
      else
        add_cells<std::int64_t>(mesh, arrays);
      return arrays;
    }

    std::string
    file_start(const std::string &type, const bool is_compressed = false)
    {
      const std::string byte_order =
        __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__ ? "BigEndian" : "LittleEndian";
      return "<?xml version=\"1.0\"?>\n<VTKFile type=\"" + type +
             R"(" version="1.0" byte_order=")" + byte_order + R"(" header_type="UInt64")" +
             (is_compressed ? " compressor=\"vtkZLibDataCompressor\">\n" : ">\n");
    }

    /// The XML for the arrays. `prefix` is "P" in a .pvtu file, which has no data and no Cells.
    std::string
    declare(const std::vector<Array>       &arrays,
            const std::string              &prefix,
            const std::string              &main_field,
            const std::vector<std::size_t> &lengths)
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
          offset += lengths.empty() ? 0 : lengths[i];
        }
      return xml.str();
    }

    /// Calls use(bytes, length) for blocks of whole cells. All but the last have one length.
    template <typename Use>
    void
    for_each_block(const Array &array, const int n_cells, const Use &use)
    {
      std::vector<char> buffer(std::size_t(1) << 18);
      for (int cell = 0; cell < n_cells;)
        {
          std::size_t used = 0;
          for (; cell < n_cells && used + array.bytes_per_cell <= buffer.size();
               used += array.bytes_per_cell)
            array.fill(cell++, &buffer[used]);
          use(buffer.data(), used);
        }
    }

    std::string
    compressed_bytes(const Array &array, const int n_cells)
    {
      // The number of blocks, the lengths of the first and the last, and each compressed length.
      std::vector<std::uint64_t> header(3);
      std::string                data;
      for_each_block(array, n_cells, [&](const char *block, const std::size_t length) {
        const std::size_t start = data.size();
        uLongf            size  = compressBound(length);
        data.resize(start + size);
        if (compress2(reinterpret_cast<Bytef *>(&data[start]), &size,
                      reinterpret_cast<const Bytef *>(block), length, Z_BEST_SPEED) != Z_OK)
          throw Error("out of memory while compressing a frame");
        data.resize(start + size);
        header[1] = ++header[0] == 1 ? length : header[1];
        header[2] = length;
        header.push_back(size);
      });
      return data.insert(0, reinterpret_cast<const char *>(header.data()),
                         header.size() * sizeof(header[0]));
    }

    void
    write_piece(const std::filesystem::path &path,
                const Mesh                  &mesh,
                const std::vector<Array>    &arrays,
                const std::string           &main_field,
                const bool                   is_compressed)
    {
      const std::size_t        n_cells = mesh.n_cells();
      std::vector<std::string> compressed;
      std::vector<std::size_t> lengths(arrays.size());
      std::transform(arrays.begin(), arrays.end(), lengths.begin(), [&](const Array &array) {
        return is_compressed ?
                 compressed.emplace_back(compressed_bytes(array, mesh.n_cells())).size() :
                 sizeof(std::uint64_t) + n_cells * array.bytes_per_cell;
      });

      File file(path, File::Access::replace);
      file.write(file_start("UnstructuredGrid", is_compressed) +
                 "<UnstructuredGrid>\n<Piece NumberOfPoints=\"" +
                 std::to_string(n_cells * mesh.element.n_nodes) + "\" NumberOfCells=\"" +
                 std::to_string(n_cells * power(mesh.element.degree, mesh.element.dim)) + "\">\n" +
                 declare(arrays, "", main_field, lengths) +
                 "</Piece>\n</UnstructuredGrid>\n<AppendedData encoding=\"raw\">\n_");

      for (std::size_t i = 0; i < arrays.size(); ++i)
        if (is_compressed)
          file.write(compressed[i]);
        else
          {
            // A raw array starts with its length.
            const std::uint64_t bytes = n_cells * arrays[i].bytes_per_cell;
            file.write(&bytes, sizeof(bytes));
            for_each_block(
              arrays[i], mesh.n_cells(),
              [&](const char *block, const std::size_t length) { file.write(block, length); });
          }
      file.write("\n</AppendedData>\n</VTKFile>\n");
      file.close();
    }

    const std::string end_of_collection = "</Collection>\n</VTKFile>\n";

    std::string
    collection_entry(const Frame &frame)
    {
      return "<DataSet timestep=\"" + exactly(frame.time) + R"(" part="0" file=")" + frame.file +
             "\"/>\n";
    }
  } // namespace

  void
  write_frame(OutputDirectory                 &directory,
              const ProblemData               &problem,
              const Mesh                      &mesh,
              const StepRecord                &step,
              const NodalValues               &values,
              const std::vector<std::uint8_t> &limited,
              std::vector<Frame>              &frames)
  {
    const Communicator &communicator = mesh.communicator;
    const bool          is_parallel  = communicator.size > 1;
    const std::string   stem         = frame_stem(frames.size());

    std::vector<double> cells_of_rank(communicator.size);
    cells_of_rank[communicator.rank] = mesh.n_cells();
    communicator.reduce(cells_of_rank, MPI_SUM);
    std::vector<std::string> pieces(communicator.size);
    for (int rank = 0; rank < communicator.size; ++rank)
      if (cells_of_rank[rank] > 0)
        pieces[rank] = stem + (is_parallel ? "." + std::to_string(rank) : "") + ".vtu";

    const std::vector<Array> arrays = arrays_of(problem, mesh, values, limited);
    directory.write_by_rank(pieces, [&](const std::filesystem::path &path) {
      write_piece(path, mesh, arrays, problem.component_name(0), problem.output.compress);
    });
    pieces.erase(std::remove(pieces.begin(), pieces.end(), ""), pieces.end());
    if (is_parallel)
      directory.write(stem + ".pvtu",
                      file_start("PUnstructuredGrid") + "<PUnstructuredGrid GhostLevel=\"0\">\n" +
                        declare(arrays, "P", problem.component_name(0), {}) + "<Piece Source=\"" +
                        join(pieces, "\"/>\n<Piece Source=\"") +
                        "\"/>\n</PUnstructuredGrid>\n</VTKFile>\n");

    frames.push_back({step.step, step.time, is_parallel ? stem + ".pvtu" : pieces[0]});
    if (frames.size() == 1 || !directory.insert_before_ending(
                                "solution.pvd", collection_entry(frames.back()), end_of_collection))
      write_collection(directory, frames);
  }

  std::vector<Frame>
  frames_up_to(const std::vector<Frame> &listed, const OutputDirectory &directory, Log &log)
  {
    std::vector<Frame> frames(listed.empty() ? 0 : frame_index(listed.back().file) + 1);
    const auto         add = [&](const Frame &frame) {
      if (const std::size_t index = frame_index(frame.file); index < frames.size())
        frames[index] = frame;
    };

    std::ostringstream collection;
    if (directory.communicator.is_root())
      collection << std::ifstream(directory.path("solution.pvd")).rdbuf();
    std::istringstream lines(directory.communicator.broadcast(collection.str()));
    const std::regex   entry(
        R"re(\s*<DataSet timestep="([^"]{1,40})" part="0" file="([^"]{1,40})" ?/>\s*)re");
    for (std::string line; std::getline(lines, line);)
      if (std::smatch match; line.size() < 1000 && std::regex_match(line, match, entry))
        add({0, to_number(match.str(1)), match.str(2)});
    std::for_each(listed.begin(), listed.end(), add);

    if (const auto lost = std::count_if(frames.begin(), frames.end(),
                                        [](const Frame &frame) { return frame.file.empty(); });
        lost > 0)
      log.warn("solution.pvd has lost the times of " + counted(lost, "earlier frame") +
               ", and goes on without them");
    return frames;
  }

  void
  write_collection(OutputDirectory &directory, const std::vector<Frame> &frames)
  {
    std::string xml = file_start("Collection") + "<Collection>\n";
    for (const Frame &frame : frames)
      xml += frame.file.empty() ? "" : collection_entry(frame);
    directory.write("solution.pvd", xml + end_of_collection);
  }
} // namespace leeward
