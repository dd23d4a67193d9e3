#include <leeward/base/text.h>
#include <leeward/base/thresholds.h>
#include <leeward/problem/sections.h>

#include <climits>
#include <cmath>

namespace leeward
{
  namespace
  {
    const std::string grading_entry = "Mesh/Grading";

    std::string
    on_axis(const int axis)
    {
      return std::string(" on the ") + "xyz"[axis] + " axis";
    }

    /// The edges on [0, 1].
    std::vector<double>
    graded(const std::vector<double> &uniform, const Expression &map, const int axis)
    {
      std::vector<double> edges =
        map.formula->evaluate({uniform.data(), uniform.data(), uniform.data()}, uniform.size(), 0);
      for (std::size_t i = 1; i < edges.size(); ++i)
        if (!(edges[i] > edges[i - 1]))
          throw map.error("the map" + on_axis(axis) + " must increase, but goes from " +
                          rounded(edges[i - 1]) + " at " + rounded(uniform[i - 1]) + " to " +
                          rounded(edges[i]) + " at " + rounded(uniform[i]));
      if (std::abs(edges.front()) > threshold::same_number ||
          std::abs(edges.back() - 1) > threshold::same_number)
        throw map.error("the map" + on_axis(axis) + " must take [0, 1] onto itself, not onto [" +
                        rounded(edges.front(), 14) + ", " + rounded(edges.back(), 14) + "]");
      return edges;
    }

    /// As 1,5 or 0,25 or 1,02 do, but not 1,1 or 2,3.
    bool
    looks_like_a_decimal(const std::string &text)
    {
      const std::vector<std::string> parts = split(text, ',');
      return parts.size() == 2 && text.find_first_not_of("-0123456789,") == std::string::npos &&
             parts[0] != parts[1] && parts[1][0] != '-' &&
             (parts[1].back() == '5' || (parts[1][0] == '0' && parts[1].size() > 1));
    }

    std::vector<double>
    read_corner(const EntryValues &values, const std::string &path)
    {
      std::vector<double> corner;
      for (const std::string &item : values.per_axis(path))
        corner.push_back(values.number(path, item));
      if (const std::string &text = values.parameters.get(path); looks_like_a_decimal(text))
        values.log.warn(values.parameters.origin(path) + ": " + in_quotes(text) +
                        " is read as two numbers; decimals take a point, not a comma");
      return corner;
    }
  } // namespace

  Grid
  read_cell_counts(const EntryValues &values)
  {
    Grid grid;
    grid.dim                              = values.dim;
    const std::vector<std::string> counts = values.per_axis("Mesh/Cells");
    for (int axis = 0; axis < grid.dim; ++axis)
      grid.cells[axis] =
        static_cast<int>(values.integer("Mesh/Cells", counts[axis], 1, INT_MAX - 1));

    std::vector<std::string> axes = {"x", "y", "z"};
    axes.resize(grid.dim);
    if (normalized(values.parameters.get("Mesh/Periodic")) != "none")
      for (const std::string &name : split(values.parameters.get("Mesh/Periodic"), ','))
        grid.periodic[values.choice("Mesh/Periodic", name, axes)] = true;
    return grid;
  }

  void
  place_cell_edges(const EntryValues &values, Grid &grid)
  {
    const Parameters         &parameters = values.parameters;
    const std::vector<double> lower      = read_corner(values, "Mesh/Lower corner");
    const std::vector<double> upper      = read_corner(values, "Mesh/Upper corner");

    std::vector<std::string> maps = split(parameters.get(grading_entry), ';');
    if (maps.empty() || normalized(parameters.get(grading_entry)) == "uniform")
      maps.assign(grid.dim, "uniform");
    if (static_cast<int>(maps.size()) != grid.dim)
      throw parameters.error(grading_entry, "expected " + counted(grid.dim, "component") +
                                              " (one for each axis, separated by ';'), but found " +
                                              std::to_string(maps.size()));

    for (int axis = 0; axis < grid.dim; ++axis)
      {
        if (upper[axis] <= lower[axis])
          throw parameters.error(parameters.is_given("Mesh/Upper corner") ? "Mesh/Upper corner" :
                                                                            "Mesh/Lower corner",
                                 "the box runs from " + rounded(lower[axis]) + " to " +
                                   rounded(upper[axis]) + on_axis(axis) +
                                   ", but the upper corner must lie above the lower; a comma "
                                   "separates the axes, and decimals take a point");

        std::vector<double> &edges = grid.edges[axis];
        edges.assign(grid.cells[axis] + 1, 1.);
        for (int i = 0; i < grid.cells[axis]; ++i)
          edges[i] = i * (1. / grid.cells[axis]);
        if (normalized(maps[axis]) != "uniform")
          {
            std::vector<double> moved =
              graded(edges, values.map_of_axis(grading_entry, maps[axis]), axis);
            grid.is_uniform = grid.is_uniform && moved == edges;
            edges           = std::move(moved);
          }
        const double length = upper[axis] - lower[axis];
        grid.origin[axis] =
          std::abs(lower[axis]) > threshold::remote_domain * length ? lower[axis] : 0;
        for (double &edge : edges)
          {
            grid.edges_from_origin[axis].push_back(lower[axis] - grid.origin[axis] + length * edge);
            edge = lower[axis] + length * edge;
          }

        for (int i = 0; i < grid.cells[axis]; ++i)
          if (const double width = edges[i + 1] - edges[i];
              !(width > threshold::narrowest_cell * std::abs(edges[i]) &&
                width > threshold::smallest_width && width < 1 / threshold::smallest_width))
            throw parameters.error(grid.is_uniform ? "Mesh/Upper corner" : grading_entry,
                                   "a cell of width " + rounded(width) + " at " +
                                     rounded(edges[i]) + on_axis(axis) +
                                     " is beyond double precision");
      }
  }
} // namespace leeward
