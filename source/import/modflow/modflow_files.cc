#include "base/plain_text.h"
#include "base/text.h"
#include "import/damaged_file.h"
#include "import/modflow/modflow_files.h"

#include <leeward/base/range.h>

#include <algorithm>
#include <cmath>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <map>
#include <numeric>
#include <sstream>
#include <utility>

namespace leeward
{
  namespace
  {
    /// Nothing is allocated before the file has shown that it holds so much.
    class BinaryStream
    {
    public:
      BinaryStream(const std::string &path, const std::string &origin)
        : origin(origin)
        , stream(path, std::ios::binary)
      {
        std::error_code unknown;
        size = std::filesystem::file_size(path, unknown);
        if (!stream || unknown)
          throw bad_input(origin + ": cannot open the file: " +
                          (unknown ? unknown.message() : std::strerror(errno)));
      }

      void
      refuse_unless(const bool is_sound, const std::string &cause) const
      {
        if (!is_sound)
          throw damaged_file(origin, cause);
      }

      /// Returns where the skipped bytes start.
      std::uint64_t
      skip(const double n_bytes)
      {
        refuse_unless(n_bytes >= 0 && n_bytes <= static_cast<double>(size - at),
                      "it ends within a record");
        return std::exchange(at, at + static_cast<std::uint64_t>(n_bytes));
      }

      template <typename Item>
      std::vector<Item>
      read(const double count)
      {
        stream.seekg(static_cast<std::streamoff>(skip(count * sizeof(Item))));
        std::vector<Item> items(static_cast<std::size_t>(count));
        stream.read(reinterpret_cast<char *>(items.data()),
                    static_cast<std::streamsize>(items.size() * sizeof(Item)));
        refuse_unless(stream.good(), "it cannot be read");
        return items;
      }

      std::string
      text(const double length)
      {
        const std::vector<char> letters = read<char>(length);
        return trim({letters.begin(), letters.end()});
      }

      /// A name that the user has chosen, in UTF-8.
      std::string
      name(const double length)
      {
        const std::string bytes = text(length);
        return plain_text(bytes.substr(0, bytes.find('\0')), origin);
      }

      const std::string &origin;
      std::uint64_t      size = 0;
      std::uint64_t      at   = 0;

    private:
      std::ifstream stream;
    };

    /// The named arrays of a grid file.
    class GridArrays
    {
    public:
      GridArrays(const std::string &path, const std::string &origin)
        : file(path, origin)
      {
        constexpr int     line  = 50;
        const std::string first = file.size >= line ? file.text(line) : "";
        if (first.rfind("GRID ", 0) != 0)
          throw bad_input(origin + ": this is not a binary grid file of MODFLOW 6");
        type = trim(first.substr(5));
        if (type != "DIS" && type != "DISV")
          throw bad_input(origin + ": the grid is of the type " + in_quotes(type) +
                          ", and Leeward reads only DIS and DISV");
        file.text(line);
        const auto count_after = [&](const std::string &key) {
          const std::string words = file.text(line);
          file.refuse_unless(words.rfind(key, 0) == 0, "its header lacks " + key);
          return std::strtol(words.c_str() + key.size(), nullptr, 10);
        };
        const long n_definitions = count_after("NTXT");
        const long length        = count_after("LENTXT");
        file.refuse_unless(length > 0, "its definitions have no length");
        std::vector<std::string> definitions;
        for (long i = 0; i < n_definitions; ++i)
          definitions.push_back(file.text(static_cast<double>(length)));
        for (const std::string &definition : definitions)
          if (definition.rfind('#', 0) != 0)
            read_array(definition);
      }

      const std::vector<double> &
      unchecked(const std::string &name, const double count) const
      {
        const auto found = arrays.find(name);
        file.refuse_unless(found != arrays.end() &&
                             static_cast<double>(found->second.size()) == count,
                           name + " is missing, or has the wrong size");
        return found->second;
      }

      const std::vector<double> &
      get(const std::string &name, const double count) const
      {
        const std::vector<double> &values = unchecked(name, count);
        file.refuse_unless(std::all_of(values.begin(), values.end(),
                                       [](const double value) { return std::isfinite(value); }),
                           name + " is not finite");
        return values;
      }

      /// Numbers from 1 to `most`, less 1.
      std::vector<int>
      indices(const std::string &name, const double count, const double most) const
      {
        std::vector<int> all;
        for (const double number : get(name, count))
          {
            if (number < 1 || number > most)
              throw damaged_file(file.origin, name + " has a number out of range");
            all.push_back(static_cast<int>(number) - 1);
          }
        return all;
      }

      /// No count can exceed the bytes of the file.
      int
      count(const std::string &name) const
      {
        return indices(name, 1, std::min(static_cast<double>(file.size), 2e9))[0] + 1;
      }

      BinaryStream file;
      std::string  type;

    private:
      void
      read_array(const std::string &definition)
      {
        std::istringstream words(definition);
        std::string        name, kind, word;
        int                rank = 0;
        words >> name >> kind >> word >> rank;
        double count = 1;
        for (long extent = 0; rank > 0 && words >> extent; --rank)
          count *= static_cast<double>(extent);
        if (kind == "DOUBLE")
          arrays[name] = file.read<double>(count);
        else if (kind == "INTEGER")
          {
            const std::vector<std::int32_t> numbers = file.read<std::int32_t>(count);
            arrays[name].assign(numbers.begin(), numbers.end());
          }
        else
          file.skip(count);
      }

      std::map<std::string, std::vector<double>> arrays;
    };

    /// Row 1 is the northern one.
    void
    read_rows_and_columns(const GridArrays &arrays, ModflowGrid &grid)
    {
      const int n_rows    = arrays.count("NROW");
      const int n_columns = arrays.count("NCOL");
      arrays.unchecked("TOP", static_cast<double>(n_rows) * n_columns);
      const auto edges_of = [&](std::vector<double> widths) {
        arrays.file.refuse_unless(*std::min_element(widths.begin(), widths.end()) > 0,
                                  "a row or a column has no width");
        widths.insert(widths.begin(), 0);
        std::partial_sum(widths.begin(), widths.end(), widths.begin());
        return widths;
      };
      const std::vector<double> x          = edges_of(arrays.get("DELR", n_columns));
      const std::vector<double> from_north = edges_of(arrays.get("DELC", n_rows));
      for (const double way : from_north)
        for (const double east : x)
          grid.vertices.push_back({east, from_north.back() - way});
      for (int row = 0; row < n_rows; ++row)
        for (int first = row * (n_columns + 1), vertex = first; vertex < first + n_columns;
             ++vertex)
          grid.outlines.push_back(
            {vertex, vertex + n_columns + 1, vertex + n_columns + 2, vertex + 1});
    }

    /// The file's polygons are clockwise and closed. Vertices in one place become one.
    void
    read_polygons(const GridArrays &arrays, ModflowGrid &grid)
    {
      const int                  n_vertices  = arrays.count("NVERT");
      const int                  n_corners   = arrays.count("NJAVERT");
      const std::vector<double> &coordinates = arrays.get("VERTICES", 2. * n_vertices);
      const std::vector<int>     starts =
        arrays.indices("IAVERT", arrays.count("NCPL") + 1., n_corners + 1.);
      const std::vector<int> corners = arrays.indices("JAVERT", n_corners, n_vertices);
      arrays.file.refuse_unless(std::is_sorted(starts.begin(), starts.end()),
                                "IAVERT does not increase");
      for (int i = 0; i < n_vertices; ++i)
        grid.vertices.push_back({coordinates[2 * i], coordinates[2 * i + 1]});
      std::map<std::array<double, 2>, int> first_at;
      for (std::size_t column = 0; column + 1 < starts.size(); ++column)
        {
          std::vector<int> &outline = grid.outlines.emplace_back();
          for (int i = starts[column + 1] - 1; i >= starts[column]; --i)
            if (const int vertex =
                  first_at.try_emplace(grid.vertices[corners[i]], corners[i]).first->second;
                outline.empty() || (vertex != outline.back() && vertex != outline[0]))
              outline.push_back(vertex);
          arrays.file.refuse_unless(outline.size() >= 3, "a cell has fewer than three vertices");
        }
    }

    /// Where no active cell needs an elevation, a model may have NaN. That surface then lies on the
    /// one above.
    void
    read_elevations(const GridArrays &arrays, ModflowGrid &grid)
    {
      const int n_columns = grid.n_columns();
      grid.elevations     = arrays.unchecked("TOP", n_columns);
      for (const double bottom : arrays.unchecked("BOTM", grid.n_cells()))
        grid.elevations.push_back(bottom);
      for (int cell = 0; cell < grid.n_cells(); ++cell)
        if (grid.domain[cell] > 0 && !std::isfinite(grid.thickness(cell)))
          throw bad_input(arrays.file.origin + ": cell " + std::to_string(cell + 1) +
                          " is active, but its TOP or BOTM is not finite");
      for (int i = 0; i < grid.n_cells() + n_columns; ++i)
        if (!std::isfinite(grid.elevations[i]))
          grid.elevations[i] = i < n_columns ? 0 : grid.elevations[i - n_columns];
    }
  } // namespace

  ModflowGrid
  read_modflow_grid(const std::string &path, const std::string &origin)
  {
    const GridArrays arrays(path, origin);
    ModflowGrid      grid;
    grid.type     = arrays.type;
    grid.n_layers = arrays.count("NLAY");
    (grid.type == "DIS" ? read_rows_and_columns : read_polygons)(arrays, grid);

    const double angle = arrays.get("ANGROT", 1)[0] * M_PI / 180;
    const double east  = arrays.get("XORIGIN", 1)[0];
    const double north = arrays.get("YORIGIN", 1)[0];
    for (auto &[x, y] : grid.vertices)
      std::tie(x, y) = std::pair(east + (x * std::cos(angle) - y * std::sin(angle)),
                                 north + (x * std::sin(angle) + y * std::cos(angle)));

    const double n_cells = static_cast<double>(grid.n_layers) * grid.n_columns();
    for (const double flag : arrays.get("IDOMAIN", n_cells))
      grid.domain.push_back(static_cast<int>(std::clamp(flag, -1., 1.)));
    read_elevations(arrays, grid);
    for (const double type : arrays.get("ICELLTYPE", n_cells))
      grid.is_convertible.push_back(type != 0);
    const int n_connections = arrays.count("NJA");
    grid.row_starts         = arrays.indices("IA", n_cells + 1, n_connections + 1.);
    grid.connected          = arrays.indices("JA", n_connections, n_cells);
    arrays.file.refuse_unless(std::is_sorted(grid.row_starts.begin(), grid.row_starts.end()),
                              "IA does not increase");
    return grid;
  }

  ModflowBudget::ModflowBudget(const ModflowGrid &grid,
                               std::string        given_path,
                               const std::string &origin_of_grid)
    : grid(grid)
    , path(std::move(given_path))
    , origin(origin_of_grid + ": " + path)
  {
    constexpr int name_length = 16;
    BinaryStream  file(path, origin);
    if (file.size == 0)
      throw bad_input(origin + ": it is empty; set SAVE_FLOWS in the model's name file, and SAVE "
                               "BUDGET in its output control");
    while (file.at < file.size)
      {
        const std::vector<std::int32_t> step_and_period = file.read<std::int32_t>(2);
        Record                          record = {file.text(name_length), "", {}, false, 0, 0};
        const std::vector<std::int32_t> sizes  = file.read<std::int32_t>(4);
        const double                    count  = -1. * sizes[0] * sizes[1] * sizes[2];
        const std::vector<double>       times =
          file.read<double>(3); // of the step, in the period, and in all
        const double time = times[2];
        record.is_list    = sizes[3] == 6;
        if (sizes[2] >= 0 || (sizes[3] != 1 && !record.is_list) ||
            record.text == "STORAGE-AQUEOUS" || record.text == "STORAGE-CELLBLK")
          throw bad_input(origin + (steps.empty() ?
                                      ": this is not the budget file of a flow model of MODFLOW 6" :
                                      ": the file is damaged"));
        const bool is_for_faces = record.is_for_faces();
        if (const double needed =
              is_for_faces ? static_cast<double>(grid.connected.size()) : grid.n_cells();
            count != needed)
          throw bad_input(
            origin + ": the file belongs to another model: " + in_quotes(record.text) + " is for " +
            rounded(count, 15) + (is_for_faces ? " connections" : " cells") +
            ", and the grid has " + rounded(needed, 15));

        double n_rows = count;
        if (record.is_list)
          {
            file.skip(3 * name_length);
            record.package = file.name(name_length);
            for (long i = file.read<std::int32_t>(1)[0]; i > 1; --i)
              record.auxiliary_names.push_back(file.name(name_length));
            n_rows = file.read<std::int32_t>(1)[0];
          }
        record.first_byte =
          file.skip(n_rows * sizeof(double) *
                    static_cast<double>(record.auxiliary_names.size() + (record.is_list ? 2 : 1)));
        record.count = static_cast<std::uint64_t>(n_rows);
        file.refuse_unless(time >= (steps.empty() ? 0 : steps.back().time) && time < infinity,
                           "its times do not increase");
        if (steps.empty() || time > steps.back().time || step_and_period[1] != steps.back().period)
          steps.push_back({time, time - times[1], step_and_period[1], step_and_period[0], {}});
        steps.back().records.push_back(std::move(record));
      }
  }

  ModflowBudget::Rows
  ModflowBudget::read(const Record &record) const
  {
    BinaryStream file(path, origin);
    file.skip(static_cast<double>(record.first_byte));
    Rows rows = {std::vector<int>(record.count), {}, {}, 1 + record.auxiliary_names.size()};
    std::iota(rows.items.begin(), rows.items.end(), 0);

    // A row of a list starts with two integers, which take the room of one double.
    const std::size_t         stride = rows.width + (record.is_list ? 1 : 0);
    const std::vector<double> numbers =
      file.read<double>(static_cast<double>(record.count * stride));
    for (std::size_t row = 0; row < record.count; ++row)
      {
        std::array<std::int32_t, 2> cell_and_feature = {1, 1};
        if (record.is_list)
          std::memcpy(cell_and_feature.data(), &numbers[row * stride], sizeof(cell_and_feature));
        const auto [cell, feature] = cell_and_feature;
        if (cell < 1 || cell > grid.n_cells())
          throw damaged_file(origin, in_quotes(record.text) + " has a cell that does not exist");
        if (record.is_list)
          {
            rows.items[row] = cell - 1;
            rows.features.push_back(feature);
          }

        const double *values = &numbers[(row + 1) * stride - rows.width];
        if (!record.is_for_faces() && grid.domain[rows.items[row]] <= 0)
          rows.values.resize(rows.values.size() + rows.width);
        else if (std::isfinite(values[0]))
          rows.values.insert(rows.values.end(), values, values + rows.width);
        else
          throw damaged_file(origin, in_quotes(record.text) + " has a flow that is not finite");
      }
    return rows;
  }

  const ModflowBudget::Record *
  ModflowBudget::Step::find(const std::string &text) const
  {
    const auto found = std::find_if(records.begin(), records.end(),
                                    [&](const Record &record) { return record.text == text; });
    return found != records.end() ? &*found : nullptr;
  }

  std::vector<double>
  ModflowBudget::face_flows(const Step &step) const
  {
    const Record *record = step.find("FLOW-JA-FACE");
    if (record == nullptr)
      throw bad_input(origin + ": the step that ends at " + rounded(step.time) +
                      " has no FLOW-JA-FACE; set SAVE_FLOWS in the model's name file");
    return read(*record).values;
  }
} // namespace leeward
