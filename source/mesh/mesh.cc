#include <leeward/mesh/mesh.h>

namespace leeward
{
  Mesh::Mesh(const Grid &grid, const int degree, const Communicator &communicator)
    : grid(grid)
    , element(grid.dim, degree)
    , communicator(communicator)
  {
    for (int axis = 0; axis < grid.dim; ++axis)
      for (int i = 0; i < grid.cells[axis]; ++i)
        {
          const double start  = grid.edges_from_origin[axis][i];
          const double width  = grid.edges_from_origin[axis][i + 1] - start;
          const double inside = inner_fraction(width, std::abs(grid.edges[axis][i]));
          widths[axis].push_back(grid.is_uniform ? grid.length(axis) / grid.cells[axis] : width);
          for (const double node : element.rule.nodes)
            {
              coordinates[axis].push_back(start + width * node);
              inner_coordinates[axis].push_back(start +
                                                width * std::clamp(node, inside, 1 - inside));
            }
        }
    triangulate();
  }

  double
  Mesh::volume(const int cell) const
  {
    double product = 1;
    for (int axis = 0; axis < grid.dim; ++axis)
      product *= width(cell, axis);
    return product;
  }

  PointSet
  Mesh::nodes() const
  {
    return {grid.dim,
            grid.origin,
            {&coordinates[0], &coordinates[1], &coordinates[2], nullptr, &inner_coordinates[0],
             &inner_coordinates[1], &inner_coordinates[2]},
            positions.size(),
            std::size_t(element.n_nodes),
            [this](const std::size_t cell, const int axis, unsigned int *indices) {
              for (int node = 0; node < element.n_nodes; ++node)
                indices[node] = coordinate_index(static_cast<int>(cell), axis, node);
            }};
  }

  std::vector<double>
  Mesh::exchange(const std::vector<double> &values, const int per_face) const
  {
    constexpr int            tag = 7100;
    std::vector<double>      received(values.size());
    std::vector<MPI_Request> requests;
    for (const Peer &peer : peers)
      {
        const std::size_t first = std::size_t(peer.first) * per_face;
        const int         count = peer.count * per_face;
        MPI_Irecv(&received[first], count, MPI_DOUBLE, peer.rank, tag, communicator.handle,
                  &requests.emplace_back());
        MPI_Isend(&values[first], count, MPI_DOUBLE, peer.rank, tag, communicator.handle,
                  &requests.emplace_back());
      }
    MPI_Waitall(static_cast<int>(requests.size()), requests.data(), MPI_STATUSES_IGNORE);
    return received;
  }
} // namespace leeward
