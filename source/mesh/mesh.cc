#include <leeward/domain/domain.h>
#include <leeward/mesh/mesh.h>

namespace leeward
{
  Mesh::Mesh(MappedTriangulation given_source, const int degree, const Communicator &communicator)
    : Topology(std::move(given_source), degree, communicator)
    , geometry(*this)
    , grid(source.lattice.value_or(Grid::around(geometry.extent, element.dim, source.origin)))
  {
  }

  Mesh::Mesh(const Grid &grid, const int degree, const Communicator &communicator)
    : Mesh(box_domain(grid)->triangulate(degree, communicator), degree, communicator)
  {
  }

  PointSet
  Mesh::nodes() const
  {
    return geometry.nodes(n_cells(), 1,
                          [](const std::size_t cell) { return static_cast<int>(cell); });
  }

  double
  Mesh::width(const int cell, const int axis) const
  {
    return geometry.chord(cell, axis)[axis];
  }

  unsigned int
  Mesh::coordinate_index(const int cell, const int axis, const int node) const
  {
    return grid.position(global_index(cell))[axis] * element.rule.size +
           element.index_along(axis, node);
  }

  bool
  Mesh::is_on_side(const int cell, const int face) const
  {
    return across(cell, face).is_boundary() || across(cell, face).is_seam;
  }

  int
  Mesh::neighbor(const int cell, const int face) const
  {
    const Neighbor &other = across(cell, face);
    return other.is_local()    ? other.index :
           other.is_boundary() ? boundary :
                                 boundary - 1 - other.index;
  }

  bool
  Mesh::is_remote(const int neighbor)
  {
    return neighbor < boundary;
  }

  int
  Mesh::remote_face(const int neighbor)
  {
    return boundary - 1 - neighbor;
  }
} // namespace leeward
