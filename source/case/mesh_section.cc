#include "base/text.h"
#include "base/thresholds.h"
#include "case/sections.h"
#include "import/import.h"
#include "mesh/domain/element_mesh.h"
#include "mesh/polyhedra/subdivision.h"
#include "model/flow_model.h"

#include <climits>
#include <cmath>

namespace leeward
{
  namespace
  {
    /// A cell narrower than this, relative to its coordinates, has no distinct nodes.
    constexpr double narrowest_cell = 1e-14;

    const std::string grading_entry   = "Mesh/Grading";
    const std::string generator_entry = "Mesh/Generator";
    const std::string arguments_entry = "Mesh/Generator arguments";

    std::string
    on_axis(const int axis)
    {
      return std::string(" on the ") + "xyz"[axis] + " axis";
    }

    /// The edges on [0, 1].
    std::vector<double>
    graded(const std::vector<double> &uniform, const Expression &map, const int axis)
    {
      std::vector<double> edges = map.formula->evaluate(
        {{0, uniform.data()}, {1, uniform.data()}, {2, uniform.data()}}, uniform.size(), 0);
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

    std::array<bool, 3>
    read_periodic_axes(const EntryValues &values)
    {
      std::array<bool, 3> periodic = {};
      if (normalized(values.parameters.get("Mesh/Periodic")) != "none")
        for (const std::string &name : split(values.parameters.get("Mesh/Periodic"), ','))
          periodic[values.choice("Mesh/Periodic", name, values.dim)] = true;
      return periodic;
    }

    std::array<int, 3>
    read_cell_counts(const EntryValues &values, const int refinements)
    {
      std::array<int, 3>             cells  = {1, 1, 1};
      const std::vector<std::string> counts = values.per_axis("Mesh/Cells");
      for (int axis = 0; axis < values.dim; ++axis)
        {
          const long count = values.integer("Mesh/Cells", counts[axis]) << refinements;
          if (count >= INT_MAX)
            throw values.parameters.error(
              "Mesh/Refinements", "the mesh would have " + counted(count, "cell") + on_axis(axis) +
                                    ", beyond the limit that 32-bit indices set");
          cells[axis] = static_cast<int>(count);
        }
      return cells;
    }

    std::shared_ptr<const Domain>
    read_unstructured(const EntryValues &values)
    {
      const Parameters &parameters = values.parameters;
      const std::string path = values.is_empty(mesh_file_entry) ? generator_entry : mesh_file_entry;
      if (path == mesh_file_entry && !values.is_empty(generator_entry))
        throw parameters.error(generator_entry,
                               "replaces " + mesh_file_entry + "; give only one of them");
      values.warn_of_unused({"Mesh/Lower corner", "Mesh/Upper corner", "Mesh/Cells", grading_entry},
                            path + " gives the mesh");

      const DomainSettings settings = read_domain_settings(values, path);
      if (path == generator_entry)
        return generated_domain(parameters.get(path), parameters.get(arguments_entry), settings);
      const std::string file = parameters.file(path);
      if (!is_vtk_file(file))
        return element_domain(read_gmsh_mesh(file, settings.origin), settings, values.log);

      auto cells =
        read_vtk_mesh(file, settings.dim, values.choice<RepeatedPoints>("Mesh/Repeated points"),
                      settings.origin, values.log);
      PolyMesh *const polyhedra = std::get_if<PolyMesh>(&cells);
      if (polyhedra == nullptr)
        return element_domain(std::get<ElementMesh>(std::move(cells)), settings, values.log);
      polyhedra->is_axisymmetric = settings.dim == 2 && values.flag("Mesh/Axisymmetric");
      if (!splits_cells(values))
        return polyhedral_domain(*polyhedra, "VTK", settings);
      ElementMesh pieces = std::move(Subdivision(*polyhedra, settings.origin).elements);
      pieces.format      = "VTK, " + counted(polyhedra->n_cells(), "cell") + " that are split";
      return element_domain(std::move(pieces), settings, values.log);
    }
  } // namespace

  bool
  splits_cells(const EntryValues &values)
  {
    const std::string path = "Mesh/Split";
    std::string       needing =
      values.is_empty("Equation/Stream function") ? "" : "Equation/Stream function";
    for (const char *entry : {"Mesh/Refinements", "Adaptivity/Levels", "Convergence/Refinements"})
      if (values.integer(entry) > 0)
        needing = entry;
    if (values.is_auto(path))
      return !needing.empty();
    if (!values.flag(path) && !needing.empty())
      throw values.parameters.error(path, "is false, but " + needing +
                                            " needs quadrilaterals or hexahedra");
    return values.flag(path);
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

  DomainSettings
  read_domain_settings(const EntryValues &values, const std::string &path)
  {
    const Parameters &parameters = values.parameters;
    return {values.dim, static_cast<int>(values.integer("Mesh/Refinements")),
            read_periodic_axes(values),
            parameters.origin(path) + (path == mesh_file_entry ? ": " + parameters.file(path) : ""),
            parameters.origin("Mesh/Periodic")};
  }

  void
  read_mesh(const EntryValues &values, const Host &host, ProblemData &problem)
  {
    problem.refinements                = static_cast<int>(values.integer("Mesh/Refinements"));
    const std::array<bool, 3> periodic = host.domain ? host.periodic : read_periodic_axes(values);
    if (!is_vtk_file(values.parameters.file(mesh_file_entry)))
      values.warn_of_unused({"Mesh/Repeated points"}, "the mesh does not come from a VTK file");
    if (values.is_empty(generator_entry))
      values.warn_of_unused({arguments_entry}, "there is no " + generator_entry);
    if (!host.domain && values.is_empty(mesh_file_entry) && values.is_empty(generator_entry))
      problem.grid.cells = read_cell_counts(values, problem.refinements);
    else
      {
        problem.unstructured = host.domain          ? host.domain :
                               problem.medium.model ? problem.medium.model->domain :
                                                      read_unstructured(values);
        problem.grid         = Grid::around(problem.unstructured->extent, values.dim);
      }
    problem.grid.dim      = values.dim;
    problem.grid.periodic = periodic;
  }

  AdaptivitySettings
  read_adaptivity(const EntryValues &values, const ProblemData &problem)
  {
    const std::string tolerance  = "Adaptivity/Tolerance";
    const std::string region     = "Adaptivity/Region";
    const std::string most_cells = "Adaptivity/Maximum cells";

    // p4est counts 29 levels from the coarse cells in 2D, and 18 in 3D.
    const int starting_level =
      problem.study.refinements +
      (problem.unstructured ? problem.refinements : problem.grid.refinements());
    AdaptivitySettings settings;
    settings.levels = static_cast<int>(values.integer("Adaptivity/Levels"));
    if (const int most = std::max(0, (values.dim == 3 ? 18 : 29) - starting_level);
        settings.levels > most)
      throw values.parameters.error("Adaptivity/Levels", "must be a whole number from 0 to " +
                                                           std::to_string(most) + " on this mesh");
    if (const std::string word = normalized(values.parameters.get(tolerance));
        word != "inf" && word != "infinity")
      settings.tolerance = values.number(tolerance);
    if (!values.is_empty(region))
      {
        settings.region           = values.expressions(region, 1, "equation")[0];
        settings.region->sampling = Sampling::nodal;
      }
    if (!values.is_empty(most_cells))
      settings.most_cells = static_cast<double>(values.integer(most_cells));

    if (settings.levels == 0)
      values.warn_of_unused({tolerance, region, most_cells}, "Adaptivity/Levels is 0");
    else if (settings.tolerance == infinity && !settings.region)
      values.log.warn(values.parameters.origin(tolerance) +
                      ": nothing is refined, since there is no " + region);
    return settings;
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
              graded(edges, values.parse(grading_entry, maps[axis], grid.dim, false), axis);
            grid.is_uniform = grid.is_uniform && moved == edges;
            edges           = std::move(moved);
          }
        const double length = upper[axis] - lower[axis];
        grid.origin[axis]   = Extent{{Range{lower[axis], upper[axis]}}}.nearby_origin(1)[0];
        for (double &edge : edges)
          {
            if (grid.origin[axis] != 0)
              grid.remote_edges[axis].push_back(length * edge);
            edge = lower[axis] + length * edge;
          }

        for (int i = 0; i < grid.cells[axis]; ++i)
          if (const double width = edges[i + 1] - edges[i];
              !(width > narrowest_cell * std::abs(edges[i]) && width > threshold::smallest_width &&
                width < 1 / threshold::smallest_width))
            throw parameters.error(grid.is_uniform ? "Mesh/Upper corner" : grading_entry,
                                   "a cell of width " + rounded(width) + " at " +
                                     rounded(edges[i]) + on_axis(axis) +
                                     " is beyond double precision");
      }
  }
} // namespace leeward
