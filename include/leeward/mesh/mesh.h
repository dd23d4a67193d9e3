#pragma once

#include <leeward/base/communicator.h>
#include <leeward/element/element.h>
#include <leeward/expression/sampler.h>
#include <leeward/problem/problem.h>

#include <variant>

namespace dealii
{
  template <int dim, int spacedim>
  class Triangulation;
}

namespace leeward
{
  struct CellFace
  {
    int cell;
    int face;
  };

  /// The distributed triangulation, and this rank's part of it as plain arrays, so that only the
  /// code that needs deal.II pays for its headers. Local cells are sorted by global_index().
  /// Values "in cell order" are stored cell by cell, each with its nodes in FE_DGQ's order.
  class Mesh
  {
  public:
    Mesh(const Grid &grid, int degree, const Communicator &communicator);
    Mesh(const Mesh &) = delete;
    Mesh &
    operator=(const Mesh &) = delete;

    const Grid         grid;
    const Element      element;
    const Communicator communicator;

    int
    n_cells() const
    {
      return static_cast<int>(positions.size());
    }

    /// Counts from 0 with x running fastest, whatever the number of ranks.
    std::uint64_t
    global_index(const int cell) const
    {
      return index_of(positions[cell]);
    }

    double
    width(const int cell, const int axis) const
    {
      return widths[axis][positions[cell][axis]];
    }

    double
    volume(int cell) const;

    double
    coordinate(const int cell, const int axis, const int node) const
    {
      return grid.origin[axis] + coordinates[axis][coordinate_index(cell, axis, node)];
    }

    unsigned int
    coordinate_index(const int cell, const int axis, const int node) const
    {
      return positions[cell][axis] * unsigned(element.rule.size) + element.index_along(axis, node);
    }

    /// The nodes of all local cells, in cell order.
    PointSet
    nodes() const;

    static constexpr int boundary = -1;

    /// A local cell, `boundary`, or a code below that for which remote_face() gives an index.
    int
    neighbor(const int cell, const int face) const
    {
      return neighbors[std::size_t(cell) * element.n_faces() + face];
    }

    static bool
    is_remote(const int neighbor)
    {
      return neighbor < boundary;
    }

    static int
    remote_face(const int neighbor)
    {
      return boundary - 1 - neighbor;
    }

    /// Whether the face lies on a side of the box, periodic or not.
    bool
    is_on_side(const int cell, const int face) const
    {
      return positions[cell][face / 2] == (face % 2 == 0 ? 0 : grid.cells[face / 2] - 1);
    }

    /// A neighbouring rank and its range of `remote_faces`. Both ranks list them in one order.
    struct Peer
    {
      int rank;
      int first;
      int count;
    };

    std::vector<CellFace> remote_faces;
    std::vector<Peer>     peers;

    /// Sends `per_face` values across each remote face, and returns those of the other side.
    std::vector<double>
    exchange(const std::vector<double> &values, int per_face) const;

    template <int dim>
    const dealii::Triangulation<dim, dim> &
    triangulation() const
    {
      return *std::get<dim - 1>(tria);
    }

    /// deal.II's active_cell_index() of each local cell.
    std::vector<unsigned int> active_indices;

  private:
    using Position = std::array<int, 3>;

    std::uint64_t
    index_of(const Position &position) const
    {
      return position[0] +
             grid.cells[0] * (position[1] + std::uint64_t(grid.cells[1]) * position[2]);
    }

    /// The work with deal.II, in triangulation.cc.
    void
    triangulate();
    template <int dim>
    void
    number_cells(const dealii::Triangulation<dim, dim> &triangulation);
    template <int dim>
    void
    connect_cells(const dealii::Triangulation<dim, dim> &triangulation);

    template <int dim>
    using TriangulationPointer = std::shared_ptr<dealii::Triangulation<dim, dim>>;
    std::variant<TriangulationPointer<1>, TriangulationPointer<2>, TriangulationPointer<3>> tria;

    std::vector<Position>              positions;
    std::vector<int>                   neighbors;
    std::array<std::vector<double>, 3> widths;

    /// From the grid's origin: those of the nodes, and of points just inside their cells.
    std::array<std::vector<double>, 3> coordinates;
    std::array<std::vector<double>, 3> inner_coordinates;
  };
} // namespace leeward
