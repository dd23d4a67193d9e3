// The grid of a model from its input, with the connections in the order that MODFLOW gives them.

#include "base/memory.h"
#include "import/modflow/input_arrays.h"
#include "import/modflow/modflow_grid.h"
#include "mesh/domain/domain.h"

#include <algorithm>
#include <climits>

namespace leeward
{
  namespace
  {
    /// For each column, those beside it, in increasing order.
    using Plan = std::vector<std::vector<int>>;

    Plan
    plan_of_rows(const int n_rows, const int n_columns)
    {
      Plan plan(std::size_t(n_rows) * n_columns);
      for (int row = 0, own = 0; row < n_rows; ++row)
        for (int column = 0; column < n_columns; ++column, ++own)
          for (const auto &[exists, other] :
               {std::pair(row > 0, own - n_columns), std::pair(column > 0, own - 1),
                std::pair(column + 1 < n_columns, own + 1),
                std::pair(row + 1 < n_rows, own + n_columns)})
            if (exists)
              plan[own].push_back(other);
      return plan;
    }

    /// The lines of a block that has one for each of `count` numbered items, after their numbers.
    std::vector<InputLine>
    numbered_lines(const InputFile &file, const std::string &block, const int count)
    {
      std::vector<InputLine> lines = file.lines_in(block);
      if (static_cast<int>(lines.size()) != count)
        throw bad_input(file.path + ": the block " + block + " has " +
                        counted(lines.size(), "line") + ", and DIMENSIONS asks for " +
                        std::to_string(count));
      for (int i = 0; i < count; ++i)
        lines[i].integer("the number in this line", i + 1, i + 1);
      return lines;
    }

    /// Adds the vertices and the outlines to `arrays`. Two columns are neighbours if they share an
    /// edge.
    Plan
    read_plan_of_polygons(const InputFile &file, const int n_columns, GridArrays &arrays)
    {
      const int n_vertices = file.dimension("NVERT");
      for (InputLine &line : numbered_lines(file, "VERTICES", n_vertices))
        for (const char *coordinate : {"x", "y"})
          arrays.by_name["VERTICES"].push_back(line.number(coordinate));

      std::vector<double>            &corners = arrays.by_name["JAVERT"];
      std::vector<double>            &starts = arrays.by_name["IAVERT"] = {1};
      std::vector<std::array<int, 3>> edges;
      for (InputLine &line : numbered_lines(file, "CELL2D", n_columns))
        {
          line.number("x");
          line.number("y");
          const std::size_t first = corners.size();
          for (int left = line.integer("the number of vertices", 3, n_vertices + 1); left > 0;
               --left)
            corners.push_back(line.integer("a vertex", 1, n_vertices));
          if (corners.back() != corners[first])
            corners.push_back(double(corners[first]));
          for (std::size_t i = first; i + 1 < corners.size(); ++i)
            if (const auto [low, high] = std::minmax(corners[i], corners[i + 1]); low < high)
              edges.push_back({static_cast<int>(low), static_cast<int>(high),
                               static_cast<int>(starts.size()) - 1});
          starts.push_back(static_cast<double>(corners.size() + 1));
        }
      arrays.by_name["NVERT"]   = {double(n_vertices)};
      arrays.by_name["NJAVERT"] = {static_cast<double>(corners.size())};

      std::sort(edges.begin(), edges.end());
      Plan plan(n_columns);
      for (std::size_t i = 0; i + 1 < edges.size(); ++i)
        if (const auto &a = edges[i], &b = edges[i + 1];
            a[0] == b[0] && a[1] == b[1] && a[2] != b[2])
          {
            plan[a[2]].push_back(b[2]);
            plan[b[2]].push_back(a[2]);
          }
      for (std::vector<int> &others : plan)
        {
          std::sort(others.begin(), others.end());
          others.erase(std::unique(others.begin(), others.end()), others.end());
        }
      return plan;
    }

    void
    add_connections(const Plan &plan, GridArrays &arrays)
    {
      const std::vector<double> &domain    = arrays.by_name["IDOMAIN"];
      const long                 n_cells   = static_cast<long>(domain.size());
      const long                 n_columns = static_cast<long>(plan.size());
      std::vector<double>       &connected = arrays.by_name["JA"];
      std::vector<double>       &starts = arrays.by_name["IA"] = {1};
      const auto                 connect = [&](long other, const long stride) {
        while (stride != 0 && other >= 0 && other < n_cells && domain[other] < 0)
          other += stride;
        if (other >= 0 && other < n_cells && domain[other] > 0)
          connected.push_back(static_cast<double>(other + 1));
      };
      for (long cell = 0; cell < n_cells; ++cell)
        {
          if (domain[cell] > 0)
            {
              connect(cell, 0);
              connect(cell - n_columns, -n_columns);
              for (const int beside : plan[cell % n_columns])
                connect(cell - cell % n_columns + beside, 0);
              connect(cell + n_columns, n_columns);
            }
          starts.push_back(static_cast<double>(connected.size() + 1));
        }
      if (connected.empty())
        throw bad_input(arrays.origin + ": no cell is active");
      arrays.by_name["NJA"] = {static_cast<double>(connected.size())};
    }
  } // namespace

  ModflowGrid
  read_input_grid(const InputFile &file, const std::string &type)
  {
    const bool has_rows = type == "DIS";
    file.allow_blocks(
      has_rows ? std::set<std::string>{"OPTIONS", "DIMENSIONS", "GRIDDATA"} :
                 std::set<std::string>{"OPTIONS", "DIMENSIONS", "GRIDDATA", "VERTICES", "CELL2D"});
    file.allow_options(
      {"LENGTH_UNITS", "NOGRB", "GRB6", "XORIGIN", "YORIGIN", "ANGROT", "CRS", "NCF6"});
    GridArrays arrays = {type, file.path};
    for (const std::string name : {"XORIGIN", "YORIGIN", "ANGROT"})
      arrays.by_name[name] = {file.option(name) ? file.option(name)->number(name) : 0};

    const int        n_layers       = file.dimension("NLAY");
    const int        n_rows         = has_rows ? file.dimension("NROW") : 1;
    const int        in_row         = file.dimension(has_rows ? "NCOL" : "NCPL");
    constexpr double bytes_per_cell = 1000;
    const double     count          = double(n_layers) * n_rows * in_row;
    if (count > most_coarse_cells)
      throw bad_input(file.path + ": the grid has " + rounded(count, 12) +
                      " cells, beyond the limit of " + std::to_string(most_coarse_cells));
    if (const double available = available_memory(1); bytes_per_cell * count > available)
      throw bad_input(file.path + ": the grid " +
                      describe_lack_of_memory(bytes_per_cell * count, available));
    const std::size_t n_columns = std::size_t(n_rows) * in_row;
    const std::size_t n_cells   = n_columns * n_layers;
    arrays.by_name["NLAY"]      = {double(n_layers)};
    arrays.by_name["NROW"]      = {double(n_rows)};
    arrays.by_name["NCOL"] = arrays.by_name["NCPL"] = {double(in_row)};
    arrays.by_name["IDOMAIN"].assign(n_cells, 1);
    arrays.by_name["ICELLTYPE"].assign(n_cells, 0);

    std::map<std::string, ArrayShape> shapes = {
      {"TOP", {n_columns}}, {"BOTM", {n_cells, n_layers}}, {"IDOMAIN", {n_cells, n_layers, true}}};
    if (has_rows)
      shapes.insert({{"DELR", {std::size_t(in_row)}}, {"DELC", {std::size_t(n_rows)}}});
    for (auto &[name, array] : read_griddata(file, [&](const std::string &name) {
           return shapes.count(name) > 0 ? std::optional(shapes.at(name)) : std::nullopt;
         }))
      arrays.by_name[name] = std::move(array.values);

    add_connections(has_rows ? plan_of_rows(n_rows, in_row) :
                               read_plan_of_polygons(file, in_row, arrays),
                    arrays);
    return grid_of(arrays);
  }
} // namespace leeward
