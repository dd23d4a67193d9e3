#include "base/mpi_tags.h"
#include "base/selection.h"
#include "mesh/cell_directory.h"
#include "mesh/domain/distribution.h"
#include "mesh/face_matching.h"
#include "mesh/node_positions.h"
#include "mesh/polyhedra/faceted_cells.h"

#include <deal.II/base/quadrature.h>
#include <deal.II/fe/fe_nothing.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/grid/tria.h>

#include <boost/pending/disjoint_sets.hpp>

#include <tuple>

// All that the mesh reads from deal.II.
namespace leeward
{
  namespace
  {
    using matching::Cell;

    template <typename Iterator>
    CellKey
    global_key_of(const Iterator &cell, const MappedTriangulation &source)
    {
      CellKey key = key_of(cell);
      if (!source.coarse_indices.empty())
        key.coarse = source.coarse_indices[key.coarse];
      return key;
    }

    /// The names of this rank's cells in their order, and the cells' active indices.
    template <int dim, typename Name>
    auto
    sorted_own_cells(const dealii::Triangulation<dim> &triangulation, const Name &name_of)
    {
      using Key = std::invoke_result_t<Name, Cell<dim>>;
      std::vector<std::pair<Key, unsigned int>> owned;
      for (const auto &cell : triangulation.active_cell_iterators())
        if (cell->is_locally_owned())
          owned.emplace_back(name_of(cell), cell->active_cell_index());
      std::sort(owned.begin(), owned.end());

      std::pair<std::vector<Key>, std::vector<unsigned int>> columns;
      columns.first.reserve(owned.size());
      columns.second.reserve(owned.size());
      for (const auto &[name, active] : owned)
        {
          columns.first.push_back(name);
          columns.second.push_back(active);
        }
      return columns;
    }

    /// The connected curve of each vertex, from the two `ends` of each edge, and the number of
    /// curves. Curves are numbered in the order of their lowest vertices.
    std::pair<std::map<unsigned int, int>, int>
    connected_curves(std::vector<unsigned int> ends)
    {
      const std::vector<unsigned int>     vertices = renumber(ends);
      boost::disjoint_sets_with_storage<> sets(vertices.size());
      for (std::size_t i = 0; i < ends.size(); i += 2)
        sets.union_set(ends[i], ends[i + 1]);

      std::map<std::size_t, int>  curve_of_set;
      std::map<unsigned int, int> curve_of_vertex;
      for (std::size_t i = 0; i < vertices.size(); ++i)
        curve_of_vertex[vertices[i]] =
          curve_of_set.emplace(sets.find_set(i), curve_of_set.size()).first->second;
      return {curve_of_vertex, curve_of_set.size()};
    }
  } // namespace

  Topology::Topology(MappedTriangulation given_source,
                     const int           degree,
                     const Communicator &communicator)
    : Connectivity(given_source.polyhedra ? Element(given_source.dim(), Gauss(degree)) :
                                            Element(given_source.dim(), degree))
    , source(std::move(given_source))
    , communicator(communicator)
  {
    assert(source.mapping_degree <= degree);
    if (source.polyhedra)
      connect_polyhedra(*source.polyhedra);
    else
      std::visit(
        [this](const auto &cells) {
          number_cells(*cells.triangulation);
          connect_cells(*cells.triangulation);
        },
        source.cells);
    global_count = communicator.sum(std::uint64_t(n_cells()));
    has_seams    = communicator.any(std::any_of(neighbors.begin(), neighbors.end(),
                                                [](const Neighbor &other) { return other.is_seam; }));
    part_count   = static_cast<int>(communicator.max(part_count));
  }

  template <int dim>
  void
  Topology::number_cells(const dealii::Triangulation<dim> &triangulation)
  {
    if (source.lattice)
      {
        std::tie(global_indices, active_indices) =
          sorted_own_cells(triangulation, [&](const Cell<dim> &cell) {
            return source.lattice_indices[cell->active_cell_index()];
          });
        cell_count = static_cast<int>(global_indices.size());
        return;
      }
    std::tie(keys, active_indices) = sorted_own_cells(
      triangulation, [&](const Cell<dim> &cell) { return global_key_of(cell, source); });
    global_indices = CellDirectory(keys, communicator).global_indices();
    cell_count     = static_cast<int>(keys.size());

    regions.resize(keys.size());
    const std::vector<int> local_of_active = cells_by_active_index();
    for (const auto &cell : triangulation.active_cell_iterators())
      if (const int local = local_of_active[cell->active_cell_index()]; local >= 0)
        regions[local] = static_cast<int>(cell->material_id());
  }

  template <int dim>
  void
  Topology::connect_cells(const dealii::Triangulation<dim> &triangulation)
  {
    // A face goes by its lower side, or its coarse one, which all ranks agree on.
    using Side         = std::pair<CellKey, int>;
    const auto side_of = [&](const Cell<dim> &cell, const int face) {
      return Side(source.lattice ? CellKey{source.lattice_indices[cell->active_cell_index()]} :
                                   global_key_of(cell, source),
                  face);
    };
    std::vector<SharedFace>   shared_faces;
    std::map<Side, Cell<dim>> coarse_sides;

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
              neighbor.index = source.part_of(cell->face(face)->boundary_id());
              part_count     = std::max(part_count, neighbor.index + 1);
              continue;
            }

          Cell<dim> other = matching::cell_across<dim>(cell, face, neighbor.is_seam);
          neighbor.face   = opposite(face);
          if constexpr (dim == 1)
            other = matching::match_ends(cell, face, neighbor);
          else if (!source.lattice && (other->has_children() || other->level() < cell->level()))
            {
              if (other->has_children())
                coarse_sides.emplace(side_of(cell, face), cell);
              else if (!other->is_locally_owned())
                {
                  matching::match_faces<dim>(cell->parent(), face, other, neighbor);
                  coarse_sides.emplace(side_of(other, neighbor.face), other);
                }
              continue;
            }
          else if (!source.lattice && !source.refined_box)
            matching::match_faces<dim>(cell, face, other, neighbor);

          neighbor.index = local_of_active[other->active_cell_index()];
          neighbor.kind  = neighbor.index >= 0 ? Neighbor::Kind::local : Neighbor::Kind::remote;
          if (neighbor.is_remote())
            shared_faces.push_back({static_cast<int>(other->subdomain_id()),
                                    std::min(side_of(cell, face), side_of(other, neighbor.face)),
                                    {local, face}});
        }

    list_remote_faces(std::move(shared_faces));

    std::vector<HangingFace> faces;
    faces.reserve(coarse_sides.size());
    for (const auto &[side, cell] : coarse_sides)
      faces.push_back(matching::hanging_face_on<dim>(cell, side.second, local_of_active));
    set_hanging_faces(HangingFaces(std::move(faces), dim, communicator));
  }

  void
  Topology::connect_polyhedra(const FacetedCells &cells)
  {
    global_indices    = cells.indices;
    regions           = cells.regions;
    first_sides       = cells.first_sides;
    cell_count        = static_cast<int>(global_indices.size());
    const auto key_of = [&](const std::uint32_t index) {
      return CellKey{index, std::uint16_t(element.dim)};
    };
    const bool is_whole = communicator.size == 1;

    std::vector<SharedFace> shared_faces;
    neighbors.reserve(cells.sides.size());
    for (int cell = 0; cell < cell_count; ++cell)
      {
        keys.push_back(key_of(global_indices[cell]));
        for (int face = 0; face < n_faces(cell); ++face)
          {
            const FacetedCells::Side &given    = cells.sides[neighbors.size()];
            Neighbor                 &neighbor = neighbors.emplace_back(Neighbor{
              given.across, Neighbor::Kind::boundary, given.face_across, 0, given.is_seam});
            if (given.is_boundary)
              part_count = std::max(part_count, neighbor.index + 1);
            else if (const int rank = is_whole ? 0 : cells.ranks_across[neighbors.size() - 1];
                     rank == communicator.rank)
              {
                neighbor.kind  = Neighbor::Kind::local;
                neighbor.index = is_whole ?
                                   given.across :
                                   static_cast<int>(place_in(global_indices, given.across));
              }
            else
              {
                neighbor.kind = Neighbor::Kind::remote;
                shared_faces.push_back(
                  {rank,
                   std::min(std::pair(keys[cell], face),
                            std::pair<CellKey, int>(key_of(given.across), given.face_across)),
                   {cell, face}});
              }
          }
      }
    list_remote_faces(std::move(shared_faces));
    set_hanging_faces(HangingFaces({}, element.dim, communicator));
  }

  void
  Topology::list_remote_faces(std::vector<SharedFace> shared_faces)
  {
    std::sort(shared_faces.begin(), shared_faces.end(),
              [](const SharedFace &a, const SharedFace &b) {
                return std::tie(a.rank, a.name) < std::tie(b.rank, b.name);
              });
    for (const auto &[rank, name, at] : shared_faces)
      {
        const int remote = static_cast<int>(remote_faces.size());
        if (peers.empty() || peers.back().rank != rank)
          peers.push_back({rank, remote, 0});
        ++peers.back().count;
        neighbors[side(at.cell, at.face)].index = remote;
        remote_faces.push_back(at);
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

  std::vector<double>
  Topology::exchange(const std::vector<double> &values, const int per_face) const
  {
    assert(values.size() == remote_faces.size() * per_face);
    std::vector<double>      received(values.size());
    std::vector<MPI_Request> requests;
    for (const Peer &peer : peers)
      {
        const std::size_t first = std::size_t(peer.first) * per_face;
        const int         count = peer.count * per_face;
        MPI_Irecv(&received[first], count, MPI_DOUBLE, peer.rank, face_exchange_tag,
                  communicator.handle, &requests.emplace_back());
        MPI_Isend(&values[first], count, MPI_DOUBLE, peer.rank, face_exchange_tag,
                  communicator.handle, &requests.emplace_back());
      }
    MPI_Waitall(static_cast<int>(requests.size()), requests.data(), MPI_STATUSES_IGNORE);
    return received;
  }

  std::vector<double>
  Topology::swap_across_faces(const std::vector<double> &values) const
  {
    const int  n     = element.n_face_nodes;
    const auto start = [&](const int cell, const int face) { return side(cell, face) * n; };
    std::vector<double> remote;
    for (const auto &[cell, face] : remote_faces)
      remote.insert(remote.end(), &values[start(cell, face)], &values[start(cell, face)] + n);
    remote = exchange(remote, n);

    std::vector<double> swapped = values;
    for (int cell = 0; cell < n_cells(); ++cell)
      for (int face = 0; face < n_faces(cell); ++face)
        if (const Neighbor &other = across(cell, face); other.is_local() || other.is_remote())
          {
            const double *theirs = other.is_local() ? &values[start(other.index, other.face)] :
                                                      &remote[std::size_t(other.index) * n];
            for (int k = 0; k < n; ++k)
              swapped[start(cell, face) + k] = theirs[element.node_across(other.orientation, k)];
          }
    return swapped;
  }

  std::vector<double>
  Topology::values_across(const std::vector<double> &values) const
  {
    std::vector<double> remote;
    for (const auto &[cell, face] : remote_faces)
      remote.push_back(values[side(cell, face)]);
    remote = exchange(remote, 1);
    std::vector<double> swapped(values.size());
    std::transform(neighbors.begin(), neighbors.end(), values.begin(), swapped.begin(),
                   [&](const Neighbor &other, const double own) {
                     return other.is_remote() ? remote[other.index] :
                            other.is_local()  ? values[side(other.index, other.face)] :
                                                own;
                   });
    return swapped;
  }

  std::pair<std::vector<Topology::CurveNode>, int>
  Topology::nodes_on_curves(const std::vector<bool> &is_marked) const
  {
    // The coarse vertices have the lowest numbers, and those are the same on all ranks.
    const bool has_all_coarse_cells = source.coarse_indices.empty();
    const auto number_of            = [&](const unsigned int vertex) {
      constexpr unsigned int first_fine_vertex = 1U << 31;
      return has_all_coarse_cells                  ? vertex :
                        vertex < source.vertex_indices.size() ? source.vertex_indices[vertex] :
                                                                first_fine_vertex + vertex;
    };
    const auto lies_on_curve = [&](const Cell<2> &cell, const int face) {
      if (!cell->at_boundary(face) || cell->has_periodic_neighbor(face))
        return false;
      const int part = source.part_of(cell->face(face)->boundary_id());
      return part >= 0 && is_marked[part];
    };
    const auto is_own = [](Cell<2> cell) {
      while (cell->has_children())
        cell = cell->child(0);
      return cell->is_locally_owned();
    };

    // A rank with only some coarse cells learns the coarse edges from all ranks.
    std::vector<unsigned int> ends;
    std::vector<unsigned int> coarse_ends;
    for (const auto &cell : triangulation<2>().cell_iterators())
      for (int face = 0; face < 4; ++face)
        if ((has_all_coarse_cells || is_own(cell)) && lies_on_curve(cell, face))
          for (const int end : {0, 1})
            (has_all_coarse_cells || cell->level() > 0 ? ends : coarse_ends)
              .push_back(number_of(cell->face(face)->vertex_index(end)));
    coarse_ends = communicator.gather(coarse_ends);
    ends.insert(ends.end(), coarse_ends.begin(), coarse_ends.end());
    const auto [curve_of_vertex, n_curves] = connected_curves(std::move(ends));

    std::vector<CurveNode> nodes;
    const std::vector<int> local_of_active = cells_by_active_index();
    for (const auto &cell : triangulation<2>().active_cell_iterators())
      for (int face = 0, local = local_of_active[cell->active_cell_index()]; face < 4 && local >= 0;
           ++face)
        for (int k = 0; k <= element.degree; ++k)
          if (const unsigned int vertex =
                number_of(cell->vertex_index(face_node(2, face, k == 0 ? 0 : 1)));
              k % element.degree == 0 ? curve_of_vertex.count(vertex) > 0 :
                                        lies_on_curve(cell, face))
            nodes.push_back({local, element.face_node(face, k), curve_of_vertex.at(vertex)});
    return {nodes, n_curves};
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
