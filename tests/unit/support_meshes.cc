#include "base/text.h"
#include "mesh/domain/cell_shapes.h"
#include "model/flow/cell_flow.h"

#include <numeric>

#include "support.h"

namespace leeward::test
{
  namespace
  {
    std::vector<int>
    shuffled(const int count, Dice &dice)
    {
      std::vector<int> order(count);
      std::iota(order.begin(), order.end(), 0);
      for (int i = count - 1; i > 0; --i)
        std::swap(order[i], order[dice.below(i + 1)]);
      return order;
    }

    /// The digits of `index`, with x running fastest.
    LatticePoint
    place_of(int index, const std::vector<int> &counts)
    {
      LatticePoint place = {};
      for (std::size_t axis = 0; axis < counts.size(); index /= counts[axis++])
        place[axis] = index % counts[axis];
      return place;
    }

    int
    product(const std::vector<int> &counts)
    {
      return std::accumulate(counts.begin(), counts.end(), 1, std::multiplies<>());
    }

    /// The section of a Gmsh file with the points of a lattice. `tags` count from 0.
    std::string
    gmsh_nodes(const std::vector<int>                    &n_points,
               const std::vector<int>                    &tags,
               const std::function<Point(const Point &)> &map)
    {
      std::ostringstream text;
      text << "$Nodes\n" << product(n_points) << '\n';
      for (int node = 0; node < product(n_points); ++node)
        {
          Point point = {};
          for (std::size_t axis = 0; axis < n_points.size(); ++axis)
            point[axis] = place_of(node, n_points)[axis] / (n_points[axis] - 1.);
          point = map(point);
          text << tags[node] + 1 << ' ' << exactly(point[0]) << ' ' << exactly(point[1]) << ' '
               << exactly(point[2]) << '\n';
        }
      return text.str() + "$EndNodes\n";
    }
  } // namespace

  Point
  warp(const Point &x, const int dim)
  {
    Point moved = x;
    for (int axis = 0; axis < dim; ++axis)
      moved[axis] += 0.04 * 4 * x[axis] * (1 - x[axis]) *
                     std::sin(2 * M_PI * x[(axis + 1) % dim] + 1 + axis) *
                     (dim == 3 ? std::cos(2 * M_PI * x[(axis + 2) % 3] + 0.5) : 1);
    return moved;
  }

  std::string
  gmsh_simplices(const std::vector<int> &cells, const std::function<Point(const Point &)> &map)
  {
    const int        dim = static_cast<int>(cells.size());
    std::vector<int> n_points;
    std::vector<int> strides;
    for (const int count : cells)
      {
        strides.push_back(product(n_points));
        n_points.push_back(count + 1);
      }
    std::vector<int> tags(product(n_points));
    std::iota(tags.begin(), tags.end(), 0);

    // Each order of the axes is a path from the first corner of a box to the last, and a simplex.
    std::ostringstream elements;
    int                count = 0;
    for (int cell = 0; cell < product(cells); ++cell)
      {
        const LatticePoint place = place_of(cell, cells);
        std::vector<int>   steps = strides;
        do
          {
            int node = std::inner_product(strides.begin(), strides.end(), place.begin(), 1);
            elements << ++count << (dim == 2 ? " 2" : " 4") << " 2 1 1 " << node;
            for (const int step : steps)
              elements << ' ' << (node += step);
            elements << '\n';
          }
        while (std::next_permutation(steps.begin(), steps.end()));
      }
    return "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n" + gmsh_nodes(n_points, tags, map) +
           "$Elements\n" + std::to_string(count) + "\n" + elements.str() + "$EndElements\n";
  }

  std::string
  vtk_polyhedra(const std::vector<int>                    &cells,
                const std::function<Point(const Point &)> &map,
                const double                               share,
                const bool                                 keeps_columns,
                Dice                                      &dice)
  {
    const int        dim = static_cast<int>(cells.size());
    std::vector<int> n_points;
    std::vector<int> strides;
    std::vector<int> box_strides;
    for (const int count : cells)
      {
        box_strides.push_back(
          product({cells.begin(), cells.begin() + static_cast<int>(strides.size())}));
        strides.push_back(product(n_points));
        n_points.push_back(count + 1);
      }

    // The last box always joins one, since a mesh of boxes alone would be one of hexahedra.
    std::map<int, std::vector<int>> boxes_of;
    std::vector<int>                group(product(cells));
    for (int box = 0; box < product(cells); ++box)
      {
        const int  axis    = keeps_columns ? dim - 1 : dice.below(dim);
        const bool is_last = box + 1 == product(cells);
        const bool joins = (dice.fraction() < share || is_last) && place_of(box, cells)[axis] > 0 &&
                           boxes_of[group[box - box_strides[axis]]].size() < 3;
        group[box] = joins ? group[box - box_strides[axis]] : box;
        boxes_of[group[box]].push_back(box);
      }

    std::ostringstream list;
    int                n_numbers = 0;
    for (const auto &[first, boxes] : boxes_of)
      {
        std::vector<int>   stream;
        std::map<int, int> next_on_outline;
        int                n_faces = 0;
        for (const int box : boxes)
          for (int face = 0; face < 2 * dim; ++face)
            {
              const LatticePoint place = place_of(box, cells);
              const int          axis  = face / 2;
              const int          side  = face % 2;
              if (is_index(place[axis] + 2 * side - 1, cells[axis]) &&
                  group[box + (2 * side - 1) * box_strides[axis]] == first)
                continue;
              const int corner = std::inner_product(strides.begin(), strides.end(), place.begin(),
                                                    side * strides[axis]);
              const int a      = strides[(axis + 1) % dim];
              const int b      = strides[(axis + 2) % dim];
              if (dim == 3)
                stream.insert(stream.end(), {4, corner, corner + a, corner + a + b, corner + b});
              else if (side != axis)
                next_on_outline[corner] = corner + a;
              else
                next_on_outline[corner + a] = corner;
              ++n_faces;
            }
        for (int k = 0; k < n_faces && dim == 2; ++k)
          stream.push_back(k == 0 ? next_on_outline.begin()->first :
                                    next_on_outline.at(stream.back()));
        if (dim == 3)
          stream.insert(stream.begin(), n_faces);
        list << stream.size();
        for (const int number : stream)
          list << ' ' << number;
        list << '\n';
        n_numbers += 1 + static_cast<int>(stream.size());
      }

    std::ostringstream text;
    text << "# vtk DataFile Version 3.0\nboxes\nASCII\nDATASET UNSTRUCTURED_GRID\nPOINTS "
         << product(n_points) << " double\n";
    for (int node = 0; node < product(n_points); ++node)
      {
        Point point = {};
        for (int axis = 0; axis < dim; ++axis)
          point[axis] = static_cast<double>(place_of(node, n_points)[axis]) / cells[axis];
        for (const double coordinate : map(point))
          text << exactly(coordinate) << ' ';
        text << '\n';
      }
    text << "CELLS " << boxes_of.size() << ' ' << n_numbers << '\n'
         << list.str() << "CELL_TYPES " << boxes_of.size() << '\n';
    for (std::size_t cell = 0; cell < boxes_of.size(); ++cell)
      text << (dim == 2 ? "7\n" : "42\n");
    return text.str();
  }

  std::string
  gmsh_box(const std::vector<int>                    &cells,
           const int                                  order,
           const std::function<Point(const Point &)> &map,
           Dice                                      &dice)
  {
    const int        dim = static_cast<int>(cells.size());
    std::vector<int> n_points(dim);
    std::transform(cells.begin(), cells.end(), n_points.begin(),
                   [&](const int count) { return count * order + 1; });

    std::ostringstream text;
    text << "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n2\n"
         << dim << " 1 \"left\"\n"
         << dim << " 2 \"right\"\n$EndPhysicalNames\n";
    const std::vector<int> tags = shuffled(product(n_points), dice);
    text << gmsh_nodes(n_points, tags, map);

    constexpr std::array<std::array<int, 4>, 3> type_numbers = {
      {{1, 8, 26, 27}, {3, 10, 36, 37}, {5, 12, 92, 93}}};
    const std::vector<LatticePoint> nodes = nodes_of(
      {std::array{CellShape::line, CellShape::quadrilateral, CellShape::hexahedron}[dim - 1], order,
       true, 0});
    text << "$Elements\n" << product(cells) << '\n';
    for (const int cell : shuffled(product(cells), dice))
      {
        const LatticePoint     place     = place_of(cell, cells);
        const std::vector<int> axes      = shuffled(dim, dice);
        const int              reversals = dice.below(8);
        text << cell + 1 << ' ' << type_numbers[dim - 1][order - 1] << " 2 "
             << (2 * place[0] < cells[0] ? 1 : 2) << " 1";
        for (const LatticePoint &node : nodes)
          {
            int index = 0;
            for (int axis = dim - 1; axis >= 0; --axis)
              index = index * n_points[axis] + place[axis] * order +
                      (contains(reversals, axis) ? order - node[axes[axis]] : node[axes[axis]]);
            text << ' ' << tags[index] + 1;
          }
        text << '\n';
      }
    return text.str() + "$EndElements\n";
  }

  Settings
  Dice::on_file(Settings settings, const ScratchDirectory &scratch, const bool is_warped)
  {
    const int        dim = std::stoi(settings["Dimension"]);
    std::vector<int> cells;
    for (const std::string &count : split(settings["Mesh/Cells"], ','))
      cells.push_back(std::stoi(count));
    settings.erase("Mesh/Cells");
    settings.erase("Mesh/Grading");
    settings["Mesh/File"] = scratch.write(
      "box.msh",
      gmsh_box(
        cells, 1 + below(4), [&](const Point &x) { return is_warped ? warp(x, dim) : x; }, *this));
    return is_warped && dim == 2 && below(2) == 0 ? with_vortices(settings) : settings;
  }

  double
  difference_by_place(const Outcome &a, const Outcome &b)
  {
    const auto in_order_of_place = [](const Outcome &outcome) {
      std::map<std::array<long, 6>, double> by_place;
      for (std::size_t i = 0; i < outcome.values.size(); ++i)
        {
          // The centre of the cell, and the node. The odd scale keeps both away from a tie.
          const std::size_t   first = i - i % outcome.nodes_per_cell;
          std::array<long, 6> place = {};
          for (int axis = 0; axis < 3; ++axis)
            {
              place[axis]     = std::lround(1e4 * M_PI *
                                            (outcome.points[first][axis] +
                                         outcome.points[first + outcome.nodes_per_cell - 1][axis]));
              place[3 + axis] = std::lround(1e4 * M_PI * outcome.points[i][axis]);
            }
          by_place[place] = outcome.values[i];
        }
      std::vector<double> values;
      values.reserve(by_place.size());
      for (const auto &[place, value] : by_place)
        values.push_back(value);
      EXPECT_EQ(values.size(), outcome.values.size());
      return values;
    };
    return largest_difference(in_order_of_place(a), in_order_of_place(b));
  }

  std::string
  scattered_region(const Settings &settings, const std::string &time)
  {
    const int dim = std::stoi(settings.at("Dimension"));
    return "sin(1e4*sin(37*x" + std::string(dim > 1 ? " + 23*y" : "") + (dim > 2 ? " + 51*z" : "") +
           " + 1 + 7*" + time + ")) > 0.8";
  }

  Settings
  checkerboard(const int dim, const int n, const int degree, const ScratchDirectory &scratch)
  {
    Dice       dice(5);
    const auto wave = [&](const std::string &axis) {
      return "sin(" + std::to_string(n) + "*pi*" + axis + ")";
    };
    const auto warp = [&](Point x) {
      const Point before = x;
      for (int axis = 0; axis < dim; ++axis)
        x[axis] +=
          0.03 * std::sin(M_PI * before[axis]) * std::sin(2 * M_PI * before[(axis + 1) % dim]);
      return x;
    };
    std::string region =
      wave("(x - 0.03*sin(pi*x)*sin(2*pi*y))") + "*" +
      wave(dim == 2 ? "(y - 0.03*sin(pi*y)*sin(2*pi*x))" : "(y - 0.03*sin(pi*y)*sin(2*pi*z))");
    region += dim == 3 ? "*" + wave("(z - 0.03*sin(pi*z)*sin(2*pi*x))") : "";
    return {{"Dimension", std::to_string(dim)},
            {"Mesh/File", scratch.write("board.msh", gmsh_box(std::vector<int>(dim, n),
                                                              std::min(degree, 4), warp, dice))},
            {"Discretization/Degree", std::to_string(degree)},
            {"Equation/Velocity", dim == 2 ? "1; 0.6" : "1; 0.6; -0.4"},
            {"Adaptivity/Levels", "1"},
            {"Adaptivity/Tolerance", "inf"},
            {"Adaptivity/Region", region + " > 0"},
            {"Time/Mode", "steady"}};
  }

} // namespace leeward::test
