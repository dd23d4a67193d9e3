#include "base/huge_pages.h"
#include "base/thresholds.h"
#include "element/tensor_product.h"
#include "mesh/geometry.h"
#include "mesh/metric_terms.h"
#include "mesh/polyhedra/poly_mesh.h"
#include "mesh/polyhedra/polyhedra.h"

#include <numeric>

namespace leeward
{
  namespace
  {
    /// Relative to a cell's mean Jacobian: at a node with less, the cell has no volume.
    constexpr double flat_corner = 1e-10;

    /// Whether the tangents along each axis are so nearly alike that their differences change the
    /// volume only by round-off. The nodes' rule misses their squares.
    bool
    is_affine(const std::vector<double> &tangents, const int dim, const int n_nodes)
    {
      constexpr double alike = 1e-12;
      for (int first = 0; first < dim * dim * n_nodes; first += dim * n_nodes)
        {
          const double allowed = alike * largest_magnitude(&tangents[first], dim * n_nodes);
          for (int row = first; row < first + dim * n_nodes; row += n_nodes)
            for (int node = 1; node < n_nodes; ++node)
              if (!(std::abs(tangents[row + node] - tangents[row]) <= allowed))
                return false;
        }
      return true;
    }

    /// A number in [0, 1) that looks unrelated to those of other keys (Steele's SplitMix64).
    double
    scattered(std::uint64_t key)
    {
      key = (key + 1) * 0x9E3779B97F4A7C15;
      key = (key ^ key >> 30) * 0xBF58476D1CE4E5B9;
      key = (key ^ key >> 27) * 0x94D049BB133111EB;
      return std::ldexp(static_cast<double>((key ^ key >> 31) >> 11), -53);
    }
  } // namespace

  Geometry::Geometry(const Topology &topology)
    : topology(topology)
    , element(topology.element)
  {
    topology.communicator.together([&] {
      if (topology.is_polyhedral())
        polyhedra = std::make_shared<Polyhedra>(topology);
      positions = polyhedra ? NodePositions::create(*polyhedra) : NodePositions::create(topology);
    });
    if (polyhedra)
      measure_polyhedra();
    else if (const std::optional<Grid> &box =
               topology.source.lattice ? topology.source.lattice : topology.source.refined_box)
      measure_box(*box);
    else
      measure_mapped_cells();

    for (std::size_t first = 0; first < widths.size(); first += element.dim)
      volumes.push_back(
        std::accumulate(&widths[first], &widths[first] + element.dim, 1., std::multiplies<>()));
    long double sum = 0;
    for (int cell = 0; cell < topology.n_cells(); ++cell)
      sum += volume(cell);
    total_volume = topology.communicator.sum(static_cast<double>(sum));
  }

  void
  Geometry::measure_box(const Grid &grid)
  {
    const MappedTriangulation &source = topology.source;
    uniform                           = source.lattice && grid.is_uniform;
    for (int axis = 0; axis < grid.dim; ++axis)
      extent.along[axis] = {grid.edges_from_origin(axis).front(),
                            grid.edges_from_origin(axis).back()};

    const auto starting_width = [&](const int cell, const int axis) {
      if (grid.is_uniform)
        return grid.length(axis) / grid.cells[axis];
      const CellKey key  = source.lattice ?
                             CellKey{static_cast<std::uint32_t>(topology.global_index(cell))} :
                             topology.keys[cell].ancestor(source.starting_level);
      const Range   ends = grid.interval(key, key.level, axis);
      return ends.upper - ends.lower;
    };

    // Halving is exact, so the faces of the children add up to their parent's.
    for (int cell = 0; cell < (uniform ? 1 : topology.n_cells()); ++cell)
      for (int axis = 0; axis < grid.dim; ++axis)
        widths.push_back(std::ldexp(starting_width(cell, axis), -topology.level(cell)));
  }

  void
  Geometry::measure_polyhedra()
  {
    cartesian = false;
    for (int cell = 0; cell < topology.n_cells(); ++cell)
      {
        volumes.push_back(polyhedra->boxes[cell].volume);
        const Extent own = polyhedra->extent_of(cell);
        for (int axis = 0; axis < element.dim; ++axis)
          extent.along[axis].include(own.along[axis]);
      }
    for (int axis = 0; axis < element.dim; ++axis)
      extent.along[axis] = topology.communicator.hull(extent.along[axis]);
  }

  void
  Geometry::measure_mapped_cells()
  {
    for (int axis = 0; axis < element.dim; ++axis)
      {
        for (int cell = 0; cell < topology.n_cells(); ++cell)
          {
            const double *offsets        = positions->offsets(cell, axis);
            const auto [lowest, highest] = std::minmax_element(offsets, offsets + element.n_nodes);
            const double anchor          = positions->coordinate(cell, axis, 0);
            extent.along[axis].include(Range{anchor + *lowest, anchor + *highest});
          }
        extent.along[axis] = topology.communicator.hull(extent.along[axis]);
      }

    cartesian = !topology.communicator.any(!find_widths());
    if (!cartesian)
      {
        widths = {};
        return topology.communicator.together([&] { find_densities(); });
      }

    std::vector<double> common;
    for (int axis = 0; axis < element.dim; ++axis)
      {
        Range range;
        for (int cell = 0; cell < topology.n_cells(); ++cell)
          range.include(width(cell, axis));
        range = topology.communicator.hull(range);
        if (range.upper - range.lower <= threshold::rounded_node * extent.along[axis].magnitude())
          common.push_back((range.lower + range.upper) / 2);
      }
    uniform = static_cast<int>(common.size()) == element.dim;
    if (uniform)
      widths = common;
  }

  /// Returns whether this rank's cells are Cartesian.
  bool
  Geometry::find_widths()
  {
    for (int cell = 0; cell < topology.n_cells(); ++cell)
      for (int axis = 0; axis < element.dim; ++axis)
        {
          const double *offsets = positions->offsets(cell, axis);
          const double  length  = offsets[element.n_nodes - 1];
          for (int node = 0; node < element.n_nodes; ++node)
            if (!(length > 0 &&
                  std::abs(offsets[node] -
                           length * element.rule.nodes[element.index_along(axis, node)]) <=
                    threshold::rounded_node * extent.along[axis].magnitude()))
              return false;
          widths.push_back(length);
        }
    return true;
  }

  void
  Geometry::find_densities()
  {
    const int           dim = element.dim;
    const int           n   = element.n_nodes;
    std::vector<double> at_nodes(dim * dim * n);

    // The volume of a cell takes a rule that is exact for its Jacobian.
    const int           exact_degree = (dim * topology.source.mapping_degree + 1) / 2;
    const Element       finer(dim, std::max(element.degree, exact_degree));
    const TensorMap     to_finer = interpolation(dim, element.rule.nodes, finer.rule.nodes);
    std::vector<double> fine_tangents(dim * dim * finer.n_nodes);

    const auto finer_volume = [&] {
      for (int row = 0; row < dim * dim; ++row)
        to_finer.apply(&at_nodes[row * n], &fine_tangents[row * finer.n_nodes]);
      double sum = 0;
      for (int point = 0; point < finer.n_nodes; ++point)
        sum += finer.weights[point] * jacobian(dim, fine_tangents.data(), finer.n_nodes, point);
      return sum;
    };

    densities = zeros_on_huge_pages(std::size_t(topology.n_cells()) * n);
    volumes.reserve(topology.n_cells());
    for (int cell = 0; cell < topology.n_cells(); ++cell)
      {
        tangents(cell, at_nodes.data());
        double *density = &densities[std::size_t(cell) * n];
        for (int node = 0; node < n; ++node)
          density[node] = jacobian(dim, at_nodes.data(), n, node);
        const double quadrature =
          std::inner_product(density, density + n, element.weights.begin(), 0.);

        volumes.push_back(finer.degree == element.degree || is_affine(at_nodes, dim, n) ?
                            quadrature :
                            finer_volume());

        const int weakest = static_cast<int>(std::min_element(density, density + n) - density);
        if (!(density[weakest] > flat_corner * quadrature && quadrature > 0 && volumes.back() > 0))
          throw bad_input(topology.source.name_of_coarse_cell(topology.keys[cell].coarse) +
                          " is inverted or degenerate at " +
                          describe(position(cell, weakest), dim) +
                          ": its Jacobian is not positive there; refine or optimise the mesh, or "
                          "lower its order");
        for (int node = 0; node < n; ++node)
          density[node] /= quadrature;
      }
  }

  Point
  Geometry::position(const int cell, const int node) const
  {
    Point point = {};
    for (int axis = 0; axis < element.dim; ++axis)
      point[axis] = coordinate(cell, axis, node);
    return point;
  }

  Point
  Geometry::chord(const int cell, const int axis) const
  {
    if (polyhedra)
      return as_point(polyhedra->boxes[cell].axes.col(axis));
    Point vector = {};
    if (cartesian)
      {
        vector[axis] = width(cell, axis);
        return vector;
      }
    const int n_edges = 1 << (element.dim - 1);
    const int length  = element.face_node(2 * axis + 1, 0);
    for (int component = 0; component < element.dim; ++component)
      {
        const double *offsets = positions->offsets(cell, component);
        for (int edge = 0; edge < n_edges; ++edge)
          {
            const int start = element.face_node(2 * axis, corner_node(element.rule.size, edge));
            vector[component] += offsets[start + length] - offsets[start];
          }
        vector[component] /= n_edges;
      }
    return vector;
  }

  double
  Geometry::relative_width(const int cell, const int axis) const
  {
    if (cartesian)
      return width(cell, axis) / extent.length(axis);
    const Point vector = chord(cell, axis);
    double      square = 0;
    for (int component = 0; component < element.dim; ++component)
      square += std::pow(vector[component] / extent.length(component), 2);
    return std::sqrt(square);
  }

  void
  Geometry::tangents(const int cell, double *values) const
  {
    for (int axis = 0; axis < element.dim; ++axis)
      for (int component = 0; component < element.dim; ++component, values += element.n_nodes)
        if (cartesian)
          std::fill_n(values, element.n_nodes, component == axis ? width(cell, axis) : 0);
        else if (polyhedra)
          std::fill_n(values, element.n_nodes, polyhedra->boxes[cell].axes(component, axis));
        else
          element.differentiate(axis, positions->offsets(cell, component), values);
  }

  void
  Geometry::metric_terms(const int cell, double *values) const
  {
    std::array<double, 9 * max_nodes> at_nodes;
    tangents(cell, at_nodes.data());
    compute_metric_terms(element, at_nodes.data(), values);
  }

  double
  Geometry::remoteness() const
  {
    double largest = 0;
    for (int axis = 0; axis < element.dim; ++axis)
      largest = std::max(largest,
                         (std::abs(topology.source.origin[axis]) + extent.along[axis].magnitude()) /
                           extent.length(axis));
    return largest;
  }

  double
  Geometry::signature(const std::function<int(int)> &region_of_number) const
  {
    long double sum = 0;
    for (int cell = 0; cell < topology.n_cells(); ++cell)
      {
        std::uint64_t key = topology.global_index(cell) << 16;
        const auto    add = [&](const double value) { sum += (scattered(key++) - 0.5) * value; };
        add(scattered(region_of_number(topology.region(cell))));
        for (int face = 0; face < topology.n_faces(cell); ++face)
          add(topology.across(cell, face).is_boundary() ?
                scattered(topology.across(cell, face).index) :
                0);
        for (int axis = 0; axis < element.dim; ++axis)
          for (int node = 0; node < element.n_nodes; ++node)
            add((positions->coordinate(cell, axis, node) - extent.along[axis].lower) /
                extent.length(axis));
      }
    return topology.communicator.sum(static_cast<double>(sum));
  }

  void
  Geometry::variable_at_nodes(const int cell,
                              const int variable,
                              const int fixed_axis,
                              double   *values) const
  {
    if (variable == Formula::region_variable)
      std::fill_n(values, element.n_nodes, topology.region(cell));
    else if (variable >= Formula::inner)
      positions->inner_coordinates(cell, variable - Formula::inner, fixed_axis, values);
    else
      for (int node = 0; node < element.n_nodes; ++node)
        values[node] = positions->coordinate(cell, variable, node);
  }
} // namespace leeward
