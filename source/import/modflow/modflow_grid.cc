#include "import/modflow/binary_stream.h"
#include "import/modflow/modflow_grid.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <sstream>

namespace leeward
{
  namespace
  {
    void
    read_grid_array(BinaryStream &file, const std::string &definition, GridArrays &arrays)
    {
      std::istringstream words(definition);
      std::string        name, kind, word;
      int                rank = 0;
      words >> name >> kind >> word >> rank;
      double count = 1;
      for (long extent = 0; rank > 0 && words >> extent; --rank)
        count *= static_cast<double>(extent);
      if (kind == "DOUBLE")
        arrays.by_name[name] = file.read<double>(count);
      else if (kind == "INTEGER")
        {
          const std::vector<std::int32_t> numbers = file.read<std::int32_t>(count);
          arrays.by_name[name].assign(numbers.begin(), numbers.end());
        }
      else
        file.skip(count);
    }

    /// Row 1 is the northern one.
    void
    read_rows_and_columns(const GridArrays &arrays, ModflowGrid &grid)
    {
      const int n_rows    = arrays.count("NROW");
      const int n_columns = arrays.count("NCOL");
      arrays.unchecked("TOP", static_cast<double>(n_rows) * n_columns);
      const auto edges_of = [&](std::vector<double> widths) {
        arrays.refuse_unless(*std::min_element(widths.begin(), widths.end()) > 0,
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
      arrays.refuse_unless(std::is_sorted(starts.begin(), starts.end()),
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
          arrays.refuse_unless(outline.size() >= 3, "a cell has fewer than three vertices");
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
          throw bad_input(arrays.origin + ": cell " + std::to_string(cell + 1) +
                          " is active, but its TOP or BOTM is not finite");
      for (int i = 0; i < grid.n_cells() + n_columns; ++i)
        if (!std::isfinite(grid.elevations[i]))
          grid.elevations[i] = i < n_columns ? 0 : grid.elevations[i - n_columns];
    }
  } // namespace

  ModflowGrid
  grid_of(const GridArrays &arrays)
  {
    ModflowGrid grid;
    grid.type     = arrays.type;
    grid.n_layers = arrays.count("NLAY");
    grid.n_rows   = grid.type == "DIS" ? arrays.count("NROW") : 1;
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
    arrays.refuse_unless(std::is_sorted(grid.row_starts.begin(), grid.row_starts.end()),
                         "IA does not increase");
    return grid;
  }

  double
  ModflowGrid::area(const int cell) const
  {
    const std::vector<int> &outline = outlines[cell % n_columns()];
    const auto &[x, y]              = vertices[outline[0]];
    double twice                    = 0;
    for (std::size_t i = 1; i + 1 < outline.size(); ++i)
      {
        const std::array<double, 2> &a = vertices[outline[i]], &b = vertices[outline[i + 1]];
        twice += (a[0] - x) * (b[1] - y) - (a[1] - y) * (b[0] - x);
      }
    return std::abs(twice) / 2;
  }

  void
  GridArrays::refuse_unless(const bool is_sound, const std::string &cause) const
  {
    if (!is_sound)
      throw damaged_file(origin, cause);
  }

  const std::vector<double> &
  GridArrays::unchecked(const std::string &name, const double count) const
  {
    const auto found = by_name.find(name);
    refuse_unless(found != by_name.end() && static_cast<double>(found->second.size()) == count,
                  name + " is missing, or has the wrong size");
    return found->second;
  }

  const std::vector<double> &
  GridArrays::get(const std::string &name, const double count) const
  {
    const std::vector<double> &values = unchecked(name, count);
    refuse_unless(std::all_of(values.begin(), values.end(),
                              [](const double value) { return std::isfinite(value); }),
                  name + " is not finite");
    return values;
  }

  std::vector<int>
  GridArrays::indices(const std::string &name, const double count, const double most) const
  {
    std::vector<int> all;
    for (const double number : get(name, count))
      {
        if (number < 1 || number > most)
          throw damaged_file(origin, name + " has a number out of range");
        all.push_back(static_cast<int>(number) - 1);
      }
    return all;
  }

  /// No count can exceed the size of the longest array.
  int
  GridArrays::count(const std::string &name) const
  {
    std::size_t longest = 0;
    for (const auto &[other, values] : by_name)
      longest = std::max(longest, values.size());
    return indices(name, 1, std::min(static_cast<double>(longest), 2e9))[0] + 1;
  }

  ModflowGrid
  read_modflow_grid(const std::string &path, const std::string &origin)
  {
    constexpr int     line = 50;
    BinaryStream      file(path, origin);
    const std::string first = file.size >= line ? file.text(line) : "";
    if (first.rfind("GRID ", 0) != 0)
      throw bad_input(origin + ": this is not a binary grid file of MODFLOW 6");
    GridArrays arrays = {trim(first.substr(5)), origin};
    if (arrays.type != "DIS" && arrays.type != "DISV")
      throw bad_input(origin + ": the grid is of the type " + in_quotes(arrays.type) +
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
        read_grid_array(file, definition, arrays);
    return grid_of(arrays);
  }
} // namespace leeward
