#include "solve/krylov/cell_batches.h"

#include <numeric>
#include <queue>

namespace leeward
{
  namespace
  {
    /// The order of polyhedra is kept until the flow has turned on this part of their sides.
    constexpr double outdated_order = 0.02;

    std::vector<int>
    wavefronts_of_sweep(const Layout &layout)
    {
      const auto      *starts = layout.tables().starts_wavefront;
      std::vector<int> of_batches(starts, starts + layout.n_batches());
      std::partial_sum(of_batches.begin(), of_batches.end(), of_batches.begin());
      std::vector<int> wavefronts(layout.mesh.n_cells());
      for (int cell = 0; cell < layout.mesh.n_cells(); ++cell)
        wavefronts[cell] = of_batches[layout.batch_of(cell)];
      return wavefronts;
    }

    std::vector<bool>
    entered_sides(const Flow &flow)
    {
      std::vector<bool> is_entered;
      for (int cell = 0; cell < flow.mesh.n_cells() && flow.mesh.is_polyhedral(); ++cell)
        for (int face = 0; face < flow.mesh.n_faces(cell); ++face)
          is_entered.push_back(flow.net_outflow(cell, face) < 0);
      return is_entered;
    }

    /// The longest path of the flow to each polyhedron. A cycle is cut at the cell that waits for
    /// the least share of its inflow.
    std::vector<int>
    wavefronts_of_polyhedra(const Flow &flow)
    {
      const Mesh         &mesh = flow.mesh;
      std::vector<double> outflows(mesh.n_sides());
      std::vector<double> inflows(mesh.n_cells());
      std::vector<double> awaited(mesh.n_cells());
      std::vector<int>    n_awaited(mesh.n_cells());
      for (int cell = 0; cell < mesh.n_cells(); ++cell)
        for (int face = 0; face < mesh.n_faces(cell); ++face)
          {
            const Neighbor &other   = mesh.across(cell, face);
            const double    outflow = flow.net_outflow(cell, face);
            inflows[cell] -= std::min(outflow, 0.);
            if (other.is_local() && !other.is_seam && outflow > 0)
              {
                outflows[mesh.side(cell, face)] = outflow;
                awaited[other.index] += outflow;
                ++n_awaited[other.index];
              }
          }

      std::vector<int>                            wavefronts(mesh.n_cells());
      std::vector<bool>                           is_done(mesh.n_cells());
      std::vector<int>                            ready;
      std::priority_queue<std::pair<double, int>> waiting;
      for (int cell = 0; cell < mesh.n_cells(); ++cell)
        if (n_awaited[cell] == 0)
          ready.push_back(cell);
      for (int unreached = 0; unreached < mesh.n_cells();)
        {
          int cell = unreached;
          if (!ready.empty())
            {
              cell = ready.back();
              ready.pop_back();
            }
          else if (!waiting.empty())
            {
              cell = waiting.top().second;
              waiting.pop();
            }
          else
            ++unreached;
          if (is_done[cell])
            continue;
          is_done[cell] = true;
          for (int face = 0; face < mesh.n_faces(cell); ++face)
            if (const int next = mesh.across(cell, face).index;
                outflows[mesh.side(cell, face)] > 0 && !is_done[next])
              {
                wavefronts[next] = std::max(wavefronts[next], wavefronts[cell] + 1);
                awaited[next] -= outflows[mesh.side(cell, face)];
                if (--n_awaited[next] == 0)
                  ready.push_back(next);
                else
                  waiting.emplace(-awaited[next] / std::max(inflows[next], awaited[next]), next);
              }
        }
      return wavefronts;
    }

    /// For each cell, its wavefront in the flow, and then its place in a breadth-first search,
    /// which on a box starts from a corner. The search does not cross seams, so that it runs along
    /// each line of cells in one direction.
    std::vector<std::pair<int, int>>
    places_in_wavefronts(const Mesh &mesh, const std::vector<int> &wavefronts)
    {
      std::vector<std::pair<int, int>> places(mesh.n_cells(), {0, -1});
      std::vector<int>                 reached;
      const auto                       reach = [&](const int cell) {
        if (places[cell].second < 0)
          {
            places[cell] = {wavefronts[cell], static_cast<int>(reached.size())};
            reached.push_back(cell);
          }
      };
      std::size_t next = 0;
      for (int start = 0; start < mesh.n_cells(); ++start)
        for (reach(start); next < reached.size(); ++next)
          for (int face = 0; face < mesh.n_faces(reached[next]); ++face)
            if (!mesh.across(reached[next], face).is_seam)
              for (const CellFace &other : mesh.local_neighbors(reached[next], face))
                reach(other.cell);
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
    , slots(mesh.n_cells())
    , flows(system.graph.cells)
    , is_entered(entered_sides(system.flow))
    , turns(1 + 6 * 6 * Element::n_orientations)
  {
    fill_batches(places_in_wavefronts(mesh, mesh.is_polyhedral() ?
                                              wavefronts_of_polyhedra(system.flow) :
                                              wavefronts_of_sweep(system.layout)));
    mesh.is_polyhedral() ? list_blocks() : link_cells();
  }

  bool
  CellBatches::follows(const StepSystem &system) const
  {
    const std::vector<bool> now = entered_sides(system.flow);
    const double n_turned       = std::inner_product(now.begin(), now.end(), is_entered.begin(), 0.,
                                                     std::plus<>(), std::not_equal_to<>());
    return flows == system.graph.cells &&
           n_turned <= outdated_order * static_cast<double>(now.size());
  }

  void
  CellBatches::list_blocks()
  {
    const int n_slots = static_cast<int>(cells.size());
    for (int slot = 0; slot < n_slots; ++slot)
      {
        const int cell  = cells[slot];
        const int first = static_cast<int>(columns.size());
        if (slots[cell] == slot)
          {
            columns.push_back(slot);
            for (int face = 0; face < mesh.n_faces(cell); ++face)
              if (const Neighbor &other = mesh.across(cell, face); !other.is_boundary())
                columns.push_back(other.is_local() ? slots[other.index] : n_slots + other.index);
          }
        std::sort(columns.begin() + first, columns.end());
        columns.erase(std::unique(columns.begin() + first, columns.end()), columns.end());
        const auto place_of = [&](const int column) {
          return static_cast<int>(std::lower_bound(columns.begin() + first, columns.end(), column) -
                                  columns.begin());
        };
        block_rows.push_back(
          {first, place_of(slot), place_of(n_slots), static_cast<int>(columns.size())});
      }
    columns.shrink_to_fit();
    for (int index = 0; index < size(); ++index)
      for (int slot = index * lanes; slot < (index + 1) * lanes; ++slot)
        batches[index].faces[__builtin_ctz(other_ranks)] |=
          block_rows[slot].first_remote < block_rows[slot].end ? 1 : 0;
  }

  int
  CellBatches::block_at(const int slot, const int column) const
  {
    return static_cast<int>(std::find(columns.data() + block_rows[slot].first,
                                      columns.data() + block_rows[slot].end, column) -
                            columns.data());
  }

  int
  CellBatches::block_across(const int cell, const int face) const
  {
    const Neighbor &other = mesh.across(cell, face);
    return block_at(slots[cell], other.is_local() ? slots[other.index] :
                                                    static_cast<int>(cells.size()) + other.index);
  }

  /// Kahn's topological sort, which always takes the first cells that are ready. The sides of a
  /// hanging face all reach each other through the mortar.
  void
  CellBatches::fill_batches(const std::vector<std::pair<int, int>> &keys)
  {
    const auto for_each_reached = [this](const int cell, const auto &work) {
      for (int face = 0; face < mesh.n_faces(cell); ++face)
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
