#include "base/thresholds.h"
#include "import/vtk/locator.h"

#include <deal.II/base/config.h>

DEAL_II_DISABLE_EXTRA_DIAGNOSTICS
#define BOOST_ALLOW_DEPRECATED_HEADERS
#include <boost/geometry/algorithms/comparable_distance.hpp>
#include <boost/geometry/geometries/box.hpp>
#include <boost/geometry/geometries/point.hpp>
#include <boost/geometry/index/rtree.hpp>
#include <boost/geometry/strategies/strategies.hpp>
DEAL_II_ENABLE_EXTRA_DIAGNOSTICS

#include <numeric>

namespace leeward
{
  namespace
  {
    /// On the unit cell: a place this close to a face lies on it.
    constexpr double same_unit_place = 1e-9;

    namespace spatial = boost::geometry::index;

    using Corner = boost::geometry::model::point<double, 3, boost::geometry::cs::cartesian>;
    using Box    = boost::geometry::model::box<Corner>;
    using Leaf   = std::pair<Box, std::uint32_t>;

    /// The nearest cell is among those with the nearest boxes. This many meet at a tetrahedron.
    constexpr int n_near_boxes = 64;

    /// A pyramid is a hexahedron whose top is one point.
    CellShape
    reference_shape(const Dataset::Kind &kind)
    {
      return kind.shape == CellShape::pyramid ? CellShape::hexahedron : kind.shape;
    }

    /// The first so many coordinates add up to at most 1.
    int
    simplex_axes(const CellShape shape)
    {
      return shape == CellShape::tetrahedron                           ? 3 :
             shape == CellShape::triangle || shape == CellShape::prism ? 2 :
                                                                         0;
    }

    bool
    lies_in(const CellShape shape, const Point &unit)
    {
      const double end = 1 + same_unit_place;
      return std::all_of(unit.begin(), unit.end(),
                         [&](const double x) { return x <= end && 1 - x <= end; }) &&
             std::accumulate(unit.begin(), unit.begin() + simplex_axes(shape), 0.) <= end;
    }

    Point
    centre_of(const ShapeTable &table, const std::vector<int> &corners)
    {
      Point centre = {};
      for (const int corner : corners)
        for (int axis = 0; axis < 3; ++axis)
          centre[axis] += table.corners[corner][axis] / static_cast<double>(corners.size());
      return centre;
    }

    /// Of the corners, the edges and the faces of a shape, their corners.
    std::vector<std::vector<int>>
    sides_of(const ShapeTable &table)
    {
      std::vector<std::vector<int>> sides = table.faces;
      sides.insert(sides.end(), table.edges.begin(), table.edges.end());
      for (int corner = 0; corner < static_cast<int>(table.corners.size()); ++corner)
        sides.push_back({corner});
      return sides;
    }

    std::vector<CellMap>
    maps_of(const Dataset &data)
    {
      std::vector<CellMap> maps;
      maps.reserve(data.kinds.size());
      for (const Dataset::Kind &kind : data.kinds)
        maps.emplace_back(data.dim, kind.degree);
      return maps;
    }
  } // namespace

  struct Locator::Tree
  {
    spatial::rtree<Leaf, spatial::linear<16>> boxes;
    std::vector<Leaf>                         found;
  };

  Locator::Locator(const Dataset &data)
    : data(data)
    , maps(maps_of(data))
  {
    std::vector<Leaf> leaves;
    leaves.reserve(data.cells.size());
    for (std::uint32_t cell = 0; cell < data.cells.size(); ++cell)
      {
        const auto [x, y, z] = extent_of(cell).along;
        leaves.emplace_back(Box({x.lower, y.lower, z.lower}, {x.upper, y.upper, z.upper}), cell);
      }
    tree = std::make_unique<Tree>(Tree{{leaves.begin(), leaves.end()}, {}});
    visit(0);
  }

  Locator::~Locator() = default;

  Extent
  Locator::extent_of(const std::uint32_t cell) const
  {
    const Dataset::Kind &kind = data.kinds[data.cells[cell].kind];
    Extent               extent;
    for (int i = 0; i < kind.n_points; ++i)
      extent.include(data.points[data.points_of(data.cells[cell])[i]]);
    for (int axis = 0; axis < 3; ++axis)
      {
        const double margin =
          extent.length(axis) * (kind.degree > 1 ? threshold::bulge : same_unit_place);
        Range &along = extent.along[axis];
        along = axis < data.dim ? Range{along.lower - margin, along.upper + margin} : Range{0, 0};
      }
    return extent;
  }

  Point
  Locator::from_anchor(const Point &point) const
  {
    const Point &anchor = data.points[*data.points_of(data.cells[current])];
    Point        offset = {};
    for (int axis = 0; axis < data.dim; ++axis)
      offset[axis] = point[axis] - anchor[axis];
    return offset;
  }

  void
  Locator::visit(const std::uint32_t cell)
  {
    if (cell == current)
      return;
    current                    = cell;
    current_extent             = extent_of(cell);
    const Dataset::Kind &kind  = data.kinds[data.cells[cell].kind];
    std::vector<Point>  &grid  = maps[data.cells[cell].kind].points;
    const double        *value = kind.shape_values.data();
    std::fill(grid.begin(), grid.end(), Point{});
    for (int i = 0; i < kind.n_points; ++i)
      {
        const Point offset = from_anchor(data.points[data.points_of(data.cells[cell])[i]]);
        for (auto node = grid.begin(); node != grid.end(); ++node, ++value)
          for (int axis = 0; axis < 3 && *value != 0; ++axis)
            (*node)[axis] += *value * offset[axis];
      }
  }

  std::optional<Point>
  Locator::place_inside(const Point &point) const
  {
    const int       kind  = data.cells[current].kind;
    const CellShape shape = reference_shape(data.kinds[kind]);
    Point           start = {};
    for (int axis = 0; axis < data.dim; ++axis)
      {
        if (point[axis] < current_extent.along[axis].lower ||
            point[axis] > current_extent.along[axis].upper)
          return std::nullopt;
        start[axis] = axis < simplex_axes(shape) ? 1. / (simplex_axes(shape) + 1) : 0.5;
      }
    const std::optional<Point> unit = maps[kind].preimage(from_anchor(point), start);
    return unit && lies_in(shape, *unit) ? unit : std::nullopt;
  }

  Locator::Finding
  Locator::nearest_place(const Point &point) const
  {
    if (const std::optional<Point> unit = place_inside(point))
      return {{current, *unit}, 0};

    const CellMap    &map    = maps[data.cells[current].kind];
    const CellShape   shape  = reference_shape(data.kinds[data.cells[current].kind]);
    const ShapeTable &table  = table_of(shape);
    const Point       target = from_anchor(point);
    Finding           best   = {{current, {}}, infinity};
    for (const std::vector<int> &side : sides_of(table))
      {
        std::vector<Point> directions(std::min<std::size_t>(side.size() - 1, 2));
        for (std::size_t i = 0; i < directions.size(); ++i)
          for (int axis = 0; axis < 3; ++axis)
            directions[i][axis] = table.corners[side[i + 1]][axis] - table.corners[side[0]][axis];
        const Point unit = map.nearest_along(directions, target, centre_of(table, side));
        if (const double gap = distance(map.image(unit), target);
            gap < best.gap && lies_in(shape, unit))
          best = {{current, unit}, gap};
      }
    return best;
  }

  std::optional<Point>
  Locator::search(const Point &point)
  {
    if (const std::optional<Point> unit = place_inside(point))
      return unit;
    const std::uint32_t tried = current;
    tree->found.clear();
    tree->boxes.query(spatial::intersects(Corner(point[0], point[1], point[2])),
                      std::back_inserter(tree->found));
    for (const auto &[box, cell] : tree->found)
      if (cell != tried)
        {
          visit(cell);
          if (const std::optional<Point> unit = place_inside(point))
            return unit;
        }
    return std::nullopt;
  }

  void
  Locator::visit_nearest(const Point &point)
  {
    const Corner corner(point[0], point[1], point[2]);
    tree->found.clear();
    tree->boxes.query(spatial::nearest(corner, n_near_boxes), std::back_inserter(tree->found));
    std::vector<std::pair<double, std::uint32_t>> by_distance;
    for (const auto &[box, cell] : tree->found)
      by_distance.emplace_back(std::sqrt(boost::geometry::comparable_distance(corner, box)), cell);
    std::sort(by_distance.begin(), by_distance.end());

    std::pair<double, std::uint32_t> best = {infinity, current};
    for (const auto &[to_box, cell] : by_distance)
      if (to_box < best.first)
        {
          visit(cell);
          best = std::min(best, {nearest_place(point).gap, cell});
        }
    visit(best.second);
  }

  Locator::Finding
  Locator::find(const Point &point, const Point &inner)
  {
    if (const std::optional<Point> unit = search(inner); !unit)
      visit_nearest(inner);
    else if (const std::optional<Point> own =
               point == inner ? unit :
                                maps[data.cells[current].kind].preimage(from_anchor(point), *unit))
      return {{current, *own}, 0};
    return nearest_place(point);
  }

  Interpolator::Interpolator(const Dataset &data)
    : data(data)
    , maps(maps_of(data))
  {
  }

  void
  Interpolator::move_to(const Location &location)
  {
    cell                      = &data.cells[location.cell];
    const Dataset::Kind &kind = data.kinds[cell->kind];
    on_grid.resize(maps[cell->kind].points.size());
    weights.resize(kind.n_points);
    maps[cell->kind].shape_values(location.unit, on_grid.data());
    for (std::size_t i = 0; i < weights.size(); ++i)
      {
        // Without round-off, a node on a wall has the wall's values.
        const double weight = std::transform_reduce(on_grid.begin(), on_grid.end(),
                                                    &kind.shape_values[i * on_grid.size()], 0.);
        weights[i]          = std::abs(weight) < same_unit_place ? 0 : weight;
      }
    heaviest =
      data.points_of(*cell)[std::max_element(weights.begin(), weights.end()) - weights.begin()];
  }

  double
  Interpolator::value(const Dataset::Array &array, const int component) const
  {
    const auto at = [&](const std::size_t index) {
      return array.values[index * array.n_components + component];
    };
    if (array.is_on_cells)
      return at(cell->number);
    double change = 0;
    for (std::size_t i = 0; i < weights.size(); ++i)
      if (weights[i] != 0) // a point without weight may hold a NaN
        change += weights[i] * (at(data.points_of(*cell)[i]) - at(heaviest));
    return at(heaviest) + change;
  }
} // namespace leeward
