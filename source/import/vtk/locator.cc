#include "base/text.h"
#include "base/thresholds.h"
#include "import/vtk/locator.h"
#include "mesh/polyhedra/polyhedra.h"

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
    /// Relative to a cell: a node takes its data from the file's cell this far inside. That exceeds
    /// the error of coordinates in single precision.
    constexpr double offset_into_data = 1e-3;

    /// A node is just outside the data if the gap is below this part of their diagonal, and below
    /// this part of a cell's. Two meshes of one curved wall differ by less.
    constexpr double gap_in_domains = 0.05;
    constexpr double gap_in_cells   = 0.5;

    namespace spatial = boost::geometry::index;

    using Corner  = boost::geometry::model::point<double, 3, boost::geometry::cs::cartesian>;
    using Box     = boost::geometry::model::box<Corner>;
    using Leaf    = std::pair<Box, std::uint32_t>;
    using BoxTree = spatial::rtree<Leaf, spatial::linear<16>>;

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

    /// The corners of each face, edge and corner of a shape.
    std::vector<std::vector<int>>
    sides_of(const ShapeTable &table)
    {
      std::vector<std::vector<int>> sides = table.faces;
      sides.insert(sides.end(), table.edges.begin(), table.edges.end());
      for (int corner = 0; corner < static_cast<int>(table.corners.size()); ++corner)
        sides.push_back({corner});
      return sides;
    }

    double
    diagonal(const Extent &extent, const int dim)
    {
      return std::hypot(extent.length(0), dim > 1 ? extent.length(1) : 0,
                        dim > 2 ? extent.length(2) : 0);
    }

    /// The node that lies inwards from one on the surface of a cell, on each axis that it ends.
    int
    inward_from(const Element &element, int node)
    {
      for (int axis = 0, start = node; axis < element.dim; ++axis)
        if (const int index = element.index_along(axis, start); index % element.degree == 0)
          node += (index == 0 ? 1 : -1) * power(element.rule.size, axis);
      return node;
    }

    /// Finds points in the cells of a Dataset, fastest if each lies near the one before.
    class Locator
    {
    public:
      explicit Locator(const Dataset &data)
        : data(data)
        , maps(maps_of(data))
      {
        std::vector<Leaf> leaves;
        leaves.reserve(data.cells.size());
        for (std::uint32_t cell = 0; cell < data.cells.size(); ++cell)
          {
            const auto [x, y, z] = extent_of(cell).along;
            leaves.emplace_back(Box({x.lower, y.lower, z.lower}, {x.upper, y.upper, z.upper}),
                                cell);
          }
        boxes = BoxTree(leaves.begin(), leaves.end());
        visit(0);
      }

      struct Finding
      {
        Location location;

        /// From a point outside the data to the nearest one inside, which is then the location.
        double gap;
      };

      /// `inner`, which lies just beside `point`, chooses the cell. So data that jump on a face
      /// take their limit from that side.
      Finding
      find(const Point &point, const Point &inner)
      {
        if (const std::optional<Point> unit = search(inner); !unit)
          visit_nearest(inner);
        else if (const std::optional<Point> own =
                   point == inner ?
                     unit :
                     maps[data.cells[current].kind].preimage(from_anchor(point), *unit))
          return {{current, *own}, 0};
        return nearest_place(point);
      }

      /// The box around a cell.
      Extent
      extent_of(const std::uint32_t cell) const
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
            along =
              axis < data.dim ? Range{along.lower - margin, along.upper + margin} : Range{0, 0};
          }
        return extent;
      }

    private:
      /// Makes `cell` the current one.
      void
      visit(const std::uint32_t cell)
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

      /// The offset of a point from the first point of the current cell.
      Point
      from_anchor(const Point &point) const
      {
        const Point &anchor = data.points[*data.points_of(data.cells[current])];
        Point        offset = {};
        for (int axis = 0; axis < data.dim; ++axis)
          offset[axis] = point[axis] - anchor[axis];
        return offset;
      }

      /// The place of a point on the current cell, if it lies inside.
      std::optional<Point>
      place_inside(const Point &point) const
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

      /// The place on the current cell that is nearest to a point.
      Finding
      nearest_place(const Point &point) const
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
                directions[i][axis] =
                  table.corners[side[i + 1]][axis] - table.corners[side[0]][axis];
            const Point unit = map.nearest_along(directions, target, centre_of(table, side));
            if (const double gap = distance(map.image(unit), target);
                gap < best.gap && lies_in(shape, unit))
              best = {{current, unit}, gap};
          }
        return best;
      }

      /// Makes the cell current that holds `point`, if there is one, and returns its place there.
      std::optional<Point>
      search(const Point &point)
      {
        if (const std::optional<Point> unit = place_inside(point))
          return unit;
        const std::uint32_t tried = current;
        found.clear();
        boxes.query(spatial::intersects(Corner(point[0], point[1], point[2])),
                    std::back_inserter(found));
        for (const auto &[box, cell] : found)
          if (cell != tried)
            {
              visit(cell);
              if (const std::optional<Point> unit = place_inside(point))
                return unit;
            }
        return std::nullopt;
      }

      void
      visit_nearest(const Point &point)
      {
        const Corner corner(point[0], point[1], point[2]);
        found.clear();
        boxes.query(spatial::nearest(corner, n_near_boxes), std::back_inserter(found));
        std::vector<std::pair<double, std::uint32_t>> by_distance;
        for (const auto &[box, cell] : found)
          by_distance.emplace_back(std::sqrt(boost::geometry::comparable_distance(corner, box)),
                                   cell);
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

      const Dataset       &data;
      BoxTree              boxes;
      std::vector<Leaf>    found;
      std::vector<CellMap> maps;

      std::uint32_t current = UINT32_MAX;
      Extent        current_extent;
    };
  } // namespace

  std::vector<CellMap>
  maps_of(const Dataset &data)
  {
    std::vector<CellMap> maps;
    maps.reserve(data.kinds.size());
    for (const Dataset::Kind &kind : data.kinds)
      maps.emplace_back(data.dim, kind.degree);
    return maps;
  }

  std::vector<Location>
  locate_nodes(const Dataset          &data,
               const std::vector<int> &cells,
               const Element          &element,
               const Geometry         &geometry,
               const std::string      &origin)
  {
    const double share = offset_into_data / element.rule.nodes[1];
    Locator      locator(data);

    std::vector<Location> found;
    found.reserve(cells.size() * element.n_nodes);
    std::vector<Point> points(element.n_nodes);
    for (const int cell : cells)
      {
        Extent of_cell;
        for (int node = 0; node < element.n_nodes; ++node)
          {
            of_cell.include(points[node] = geometry.position(cell, node));
            for (int axis = element.dim; axis < data.dim; ++axis) // the middle of a layer
              points[node][axis] = data.extent.along[axis].lower + data.extent.length(axis) / 2;
          }
        for (int node = 0; node < element.n_nodes; ++node)
          {
            // The opposite node of an equivalent box lies across the centre.
            Point        inner = points[node];
            const Point &inward =
              points[geometry.polyhedra ? element.n_nodes - 1 - node : inward_from(element, node)];
            for (int axis = 0; axis < element.dim; ++axis)
              inner[axis] +=
                (geometry.polyhedra ? (1 - geometry.polyhedra->boxes[cell].inner_share) / 2 :
                                      share) *
                (inward[axis] - inner[axis]);

            const auto [location, gap] = locator.find(points[node], inner);
            if (gap > 0 &&
                gap > std::min(gap_in_domains * diagonal(data.extent, element.dim),
                               gap_in_cells *
                                 std::max(diagonal(locator.extent_of(location.cell), element.dim),
                                          diagonal(of_cell, element.dim))))
              throw bad_input(origin + ": the mesh lies outside the data: its node at " +
                              describe(points[node], element.dim) + " is " + rounded(gap, 3) +
                              " from the nearest cell of the file, whose cells lie in " +
                              describe(data.extent, element.dim) +
                              "; check the units and the origin");
            found.push_back(location);
          }
      }
    return found;
  }
} // namespace leeward
