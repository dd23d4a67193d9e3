#include "solve/krylov/cell_batches.h"
#include "solve/sweep/components.h"

#include <numeric>
#include <queue>

namespace leeward
{
  namespace
  {
    /// For each cell, its wavefront in the flow, and then its place in a breadth-first search,
    /// which on a box starts from a corner. The search does not cross seams, so that it runs along
    /// each line of cells in one direction.
    std::vector<std::pair<int, int>>
    places_in_wavefronts(const Layout &layout)
    {
      const Mesh      &mesh   = layout.mesh;
      const auto      *starts = layout.tables().starts_wavefront;
      std::vector<int> wavefronts(starts, starts + layout.n_batches());
      std::partial_sum(wavefronts.begin(), wavefronts.end(), wavefronts.begin());

      std::vector<std::pair<int, int>> places(mesh.n_cells(), {0, -1});
      std::vector<int>                 reached;
      const auto                       reach = [&](const int cell) {
        if (places[cell].second < 0)
          {
            places[cell] = {wavefronts[layout.batch_of(cell)], static_cast<int>(reached.size())};
            reached.push_back(cell);
          }
      };
      std::size_t next = 0;
      for (int start = 0; start < mesh.n_cells(); ++start)
        for (reach(start); next < reached.size(); ++next)
          for_each_neighbor(mesh, reached[next], all_faces,
                            [&](const int face, const CellFace &other) {
                              if (!mesh.across(reached[next], face).is_seam)
                                reach(other.cell);
                            });
      return places;
    }

    std::vector<int>
    turned_nodes(const Element &element, const int face, const Neighbor &other)
    {
      const auto inward = [&](const int from) {
        return (from % 2 == 0 ? 1 : -1) * power(element.rule.size, from / 2);
      };
      std::vector<int> nodes(element.n_nodes);
      for (int k = 0; k < element.n_face_nodes; ++k)
        for (int layer = 0; layer < element.rule.size; ++layer)
          nodes[element.face_node(opposite(face), k) + layer * inward(opposite(face))] =
            element.face_node(other.face, element.node_across(other.orientation, k)) +
            layer * inward(other.face);
      return nodes;
    }
  } // namespace

  CellBatches::CellBatches(const StepSystem &system, const int lanes)
    : mesh(system.mesh())
    , lanes(lanes)
    , flows(system.graph.cells)
    , slots(mesh.n_cells())
    , turns(1 + 6 * 6 * Element::n_orientations)
  {
    fill_batches(places_in_wavefronts(system.layout));
    link_cells();
  }

  /// Kahn's topological sort, which always takes the first cells that are ready. The sides of a
  /// hanging face all reach each other through the mortar.
  void
  CellBatches::fill_batches(const std::vector<std::pair<int, int>> &keys)
  {
    const auto for_each_reached = [this](const int cell, const auto &work) {
      for (int face = 0; face < mesh.element.n_faces(); ++face)
        if (const Neighbor &other = mesh.across(cell, face); other.is_local())
          work(other.index);
        else if (other.is_hanging())
          mesh.hanging.for_each_local_side(
            other.index, [&](const HangingFace::Side &side, std::size_t) { work(side.cell); });
    };

    std::priority_queue<int, std::vector<int>, std::greater<>> ready;
    std::vector<int>                                           n_awaited(mesh.n_cells());
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      {
        for_each_reached(
          cell, [&](const int other) { n_awaited[cell] += keys[other] < keys[cell] ? 1 : 0; });
        if (n_awaited[cell] == 0)
          ready.push(cell);
      }

    while (!ready.empty())
      {
        const std::size_t first = cells.size();
        int              &count = batches.emplace_back().n_cells;
        cells.resize(first + lanes, ready.top());
        for (; count < lanes && !ready.empty(); ready.pop())
          {
            cells[first + count] = ready.top();
            slots[ready.top()]   = static_cast<int>(first) + count++;
          }
        std::for_each_n(&cells[first], count, [&](const int cell) {
          for_each_reached(cell, [&](const int other) {
            if (keys[cell] < keys[other] && --n_awaited[other] == 0)
              ready.push(other);
          });
        });
      }
    assert(std::count(n_awaited.begin(), n_awaited.end(), 0) == mesh.n_cells());
  }

  void
  CellBatches::link_cells()
  {
    links.reserve(cells.size() * mesh.element.n_faces());
    for (int index = 0; index < size(); ++index)
      for (int face = 0; face < mesh.element.n_faces(); ++face)
        for (int lane = 0; lane < lanes; ++lane)
          {
            Batch          &batch = batches[index];
            Link           &link  = links.emplace_back();
            const int       cell  = cells_of(index)[lane];
            const Neighbor &other = mesh.across(cell, face);
            batch.hanging |= other.is_hanging() ? 1 << face : 0;
            if (lane >= batch.n_cells || other.is_boundary() || other.is_hanging())
              continue;

            link = {other.index,
                    relation(cell, other.is_local() ? other.index : HangingFace::remote), 0};
            batch.faces[__builtin_ctz(link.among)] |= 1 << face;
            if (other.is_local() && other.face == opposite(face) && other.orientation == 0)
              continue;
            link.turn = 1 + (face * 6 + other.face) * Element::n_orientations + other.orientation;
            batch.turned[face] |= 1 << lane;
            if (turns[link.turn].empty())
              turns[link.turn] = turned_nodes(mesh.element, face, other);
          }
  }
} // namespace leeward
