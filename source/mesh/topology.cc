#include <leeward/mesh/node_positions.h>

#include <deal.II/base/quadrature.h>
#include <deal.II/fe/fe_nothing.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/grid/tria.h>

#include <numeric>
#include <tuple>

// All that the mesh reads from deal.II.
namespace leeward
{
  namespace
  {
    template <int dim>
    using Cell = typename dealii::Triangulation<dim>::cell_iterator;

    /// The coarse cell, and then the child on each level, as the digits of one number.
    template <int dim>
    std::uint32_t
    index_of(Cell<dim> cell, const MappedTriangulation &source)
    {
      if (source.lattice)
        return source.lattice_indices[cell->active_cell_index()];
      std::uint32_t children = 0;
      int           digits   = 0;
      for (; cell->level() > 0; cell = cell->parent(), digits += dim)
        children |= cell->parent()->child_iterator_to_index(cell) << digits;
      return std::uint32_t(cell->index()) << digits | children;
    }

    /// The corner of the other cell's face that lies on corner k of ours. The vertices decide,
    /// since deal.II's own flags differ between its versions.
    template <int dim>
    int
    corner_across(const Cell<dim> &cell,
                  const int        face,
                  const Cell<dim> &other,
                  const int        other_face,
                  const bool       is_seam,
                  const int        k)
    {
      constexpr int n_corners = 1 << (dim - 1);
      const auto    ours      = [&](const int corner) { return face_node(2, face, corner); };
      const auto    theirs    = [&](const int corner) { return face_node(2, other_face, corner); };

      // Across a seam the faces are translates, so compare the corners' places within them.
      const auto distance = [&](const int candidate) {
        if (!is_seam)
          return cell->vertex_index(ours(k)) == other->vertex_index(theirs(candidate)) ? 0. : 1.;
        double sum = 0;
        for (int axis = 0; axis < dim; ++axis)
          {
            double difference = 0;
            double size       = 0;
            for (int corner = 0; corner < n_corners; ++corner)
              {
                const double here = cell->vertex(ours(k))[axis] - cell->vertex(ours(corner))[axis];
                const double there =
                  other->vertex(theirs(candidate))[axis] - other->vertex(theirs(corner))[axis];
                difference += here - there;
              }
            for (const unsigned int corner : cell->vertex_indices())
              size += std::abs(cell->vertex(corner)[axis] - cell->vertex(0)[axis]);
            sum += std::abs(difference) / size;
          }
        return sum;
      };
      int nearest = 0;
      for (int candidate = 1; candidate < n_corners; ++candidate)
        nearest = distance(candidate) < distance(nearest) ? candidate : nearest;
      return nearest;
    }

    /// Sets the face and the orientation.
    template <int dim>
    void
    match_faces(const Cell<dim> &cell, const int face, const Cell<dim> &other, Neighbor &neighbor)
    {
      neighbor.face =
        neighbor.is_seam ? cell->periodic_neighbor_face_no(face) : cell->neighbor_face_no(face);
      const auto corner = [&](const int k) {
        return corner_across<dim>(cell, face, other, neighbor.face, neighbor.is_seam, k);
      };
      const int first      = corner(0);
      neighbor.orientation = Element::orientation(first, dim == 3 && (first ^ corner(1)) == 2);
    }

    /// Each vertex leads, through lower ones, to the lowest of its set.
    class VertexSets
    {
    public:
      unsigned int
      lowest(const unsigned int vertex)
      {
        unsigned int root = vertex;
        while (parent.at(root) != root)
          root = parent[root] = parent[parent[root]];
        return root;
      }

      void
      join(const unsigned int a, const unsigned int b)
      {
        parent.emplace(a, a);
        parent.emplace(b, b);
        const auto [low, high] = std::minmax({lowest(a), lowest(b)});
        parent[high]           = low;
      }

      std::map<unsigned int, unsigned int> parent;
    };
  } // namespace

  Topology::Topology(MappedTriangulation given_source,
                     const int           degree,
                     const Communicator &communicator)
    : source(std::move(given_source))
    , element(source.dim(), degree)
    , communicator(communicator)
  {
    assert(source.mapping_degree <= degree);
    std::visit(
      [this](const auto &cells) {
        number_cells(*cells.triangulation);
        connect_cells(*cells.triangulation);
      },
      source.cells);
    global_count = communicator.sum(std::uint64_t(n_cells()));
    has_seams    = communicator.any(
         std::any_of(neighbors.begin(), neighbors.end(), std::mem_fn(&Neighbor::is_seam)));
    part_count = static_cast<int>(communicator.max(part_count));
  }

  template <int dim>
  void
  Topology::number_cells(const dealii::Triangulation<dim> &triangulation)
  {
    std::vector<std::pair<std::uint32_t, unsigned int>> owned;
    std::vector<int> region_of_active(source.lattice ? 0 : triangulation.n_active_cells());
    for (const auto &cell : triangulation.active_cell_iterators())
      if (cell->is_locally_owned())
        {
          assert(owned.empty() || cell->level() == level);
          level = cell->level();
          owned.emplace_back(index_of<dim>(cell, source), cell->active_cell_index());
          if (!source.lattice)
            region_of_active[cell->active_cell_index()] = static_cast<int>(cell->material_id());
        }
    std::sort(owned.begin(), owned.end());

    global_indices.reserve(owned.size());
    active_indices.reserve(owned.size());
    for (const auto &[index, active] : owned)
      {
        global_indices.push_back(index);
        active_indices.push_back(active);
        if (!source.lattice)
          regions.push_back(region_of_active[active]);
      }
  }

  template <int dim>
  void
  Topology::connect_cells(const dealii::Triangulation<dim> &triangulation)
  {
    // The rank, and the lower of the two sides' (cell, face), are the same from both sides.
    using Side = std::pair<std::uint32_t, int>;
    std::vector<std::tuple<int, Side, int, int>> shared_faces;

    const std::vector<int> local_of_active = cells_by_active_index();
    neighbors.resize(global_indices.size() * 2 * dim);
    for (const auto &cell : triangulation.active_cell_iterators())
      for (int face = 0, local = local_of_active[cell->active_cell_index()];
           face < 2 * dim && local >= 0; ++face)
        {
          Neighbor  &neighbor = neighbors[std::size_t(local) * 2 * dim + face];
          const bool is_outer = cell->neighbor_index(face) < 0;
          neighbor.is_seam    = is_outer && cell->has_periodic_neighbor(face);
          if (is_outer && !neighbor.is_seam)
            {
              neighbor.index = static_cast<int>(cell->face(face)->boundary_id());
              part_count     = std::max(part_count, neighbor.index + 1);
              continue;
            }

          const Cell<dim> other =
            neighbor.is_seam ? cell->periodic_neighbor(face) : cell->neighbor(face);
          neighbor.face = opposite(face);
          if (!source.lattice)
            match_faces<dim>(cell, face, other, neighbor);
          neighbor.index = local_of_active[other->active_cell_index()];
          neighbor.kind  = neighbor.index >= 0 ? Neighbor::Kind::local : Neighbor::Kind::remote;
          if (neighbor.is_remote())
            shared_faces.emplace_back(other->subdomain_id(),
                                      std::min(Side(global_indices[local], face),
                                               Side(index_of<dim>(other, source), neighbor.face)),
                                      local, face);
        }

    std::sort(shared_faces.begin(), shared_faces.end());
    for (const auto &[rank, side, cell, face] : shared_faces)
      {
        const int remote = static_cast<int>(remote_faces.size());
        if (peers.empty() || peers.back().rank != rank)
          peers.push_back({rank, remote, 0});
        ++peers.back().count;
        neighbors[std::size_t(cell) * 2 * dim + face].index = remote;
        remote_faces.push_back({cell, face});
      }
  }

  std::vector<int>
  Topology::cells_by_active_index() const
  {
    std::vector<int> cells(
      std::visit([](const auto &in) { return in.triangulation->n_active_cells(); }, source.cells),
      -1);
    for (int cell = 0; cell < n_cells(); ++cell)
      cells[active_indices[cell]] = cell;
    return cells;
  }

  std::string
  Topology::name_of(const int cell) const
  {
    return source.name_of_coarse_cell(global_index(cell) >> (element.dim * level));
  }

  std::vector<double>
  Topology::exchange(const std::vector<double> &values, const int per_face) const
  {
    assert(values.size() == remote_faces.size() * per_face);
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

  std::pair<std::vector<Topology::CurveNode>, int>
  Topology::nodes_on_curves(const std::vector<bool> &is_marked) const
  {
    // Every rank has all coarse cells, and their vertices have the lowest numbers.
    const auto lies_on_curve = [&](const Cell<2> &cell, const int face) {
      return cell->at_boundary(face) && !cell->has_periodic_neighbor(face) &&
             is_marked[cell->face(face)->boundary_id()];
    };
    VertexSets vertices;
    for (const auto &cell : triangulation<2>().cell_iterators())
      for (int face = 0; face < 4; ++face)
        if (lies_on_curve(cell, face))
          vertices.join(cell->face(face)->vertex_index(0), cell->face(face)->vertex_index(1));
    std::map<unsigned int, int> curve_of_root;
    for (const auto &[vertex, parent] : vertices.parent)
      if (vertex == parent)
        curve_of_root.emplace(vertex, curve_of_root.size());

    std::vector<CurveNode> nodes;
    const std::vector<int> local_of_active = cells_by_active_index();
    for (const auto &cell : triangulation<2>().active_cell_iterators())
      for (int face = 0, local = local_of_active[cell->active_cell_index()]; face < 4 && local >= 0;
           ++face)
        for (int k = 0; k <= element.degree; ++k)
          if (const unsigned int vertex = cell->vertex_index(face_node(2, face, k == 0 ? 0 : 1));
              k % element.degree == 0 ? vertices.parent.count(vertex) > 0 :
                                        lies_on_curve(cell, face))
            nodes.push_back(
              {local, element.face_node(face, k), curve_of_root.at(vertices.lowest(vertex))});
    return {nodes, curve_of_root.size()};
  }

  void
  sample_mapping(const Topology                                             &topology,
                 const std::function<void(int, const std::vector<Point> &)> &visit)
  {
    std::vector<dealii::Point<1>> line;
    for (const double node : Lobatto(topology.source.mapping_degree).nodes)
      line.emplace_back(node);
    const std::vector<int> local_of_active = topology.cells_by_active_index();

    std::visit(
      [&](const auto &cells) {
        constexpr int                 dim = std::decay_t<decltype(cells)>::dim;
        const dealii::FE_Nothing<dim> nothing;
        const dealii::Quadrature<dim> unit_points(
          dealii::Quadrature<1>(line, std::vector<double>(line.size(), 1.)));
        dealii::FEValues<dim> values(*cells.mapping, nothing, unit_points,
                                     dealii::update_quadrature_points);
        std::vector<Point>    points(unit_points.size());
        for (const auto &cell : cells.triangulation->active_cell_iterators())
          if (const int local = local_of_active[cell->active_cell_index()]; local >= 0)
            {
              values.reinit(cell);
              for (unsigned int i = 0; i < points.size(); ++i)
                for (int axis = 0; axis < dim; ++axis)
                  points[i][axis] = values.quadrature_point(i)[axis];
              visit(local, points);
            }
      },
      topology.source.cells);
  }
} // namespace leeward
