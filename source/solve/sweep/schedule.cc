#include "solve/sweep/schedule.h"

#include <climits>
#include <map>

namespace leeward
{
  namespace
  {
    template <typename Item>
    int
    count_of(const std::vector<Item> &items)
    {
      return static_cast<int>(items.size());
    }

    /// Returns where the new faces stand in the list.
    FaceRange
    append(std::vector<CellFace> &list, const std::vector<CellFace> &faces)
    {
      list.insert(list.end(), faces.begin(), faces.end());
      return {count_of(list) - count_of(faces), count_of(faces)};
    }
  } // namespace

  Schedule::Schedule(const Flow           &flow,
                     std::vector<CellFlow> flows,
                     const Halo           &halo,
                     const bool            pipelined,
                     const int             lanes)
    : Schedule(Overlap(flow, std::move(flows), halo), pipelined, lanes)
  {
  }

  Schedule::Schedule(Overlap swept, const bool pipelined, const int lanes)
    : Schedule(swept, UpwindOrder(swept, pipelined, lanes), lanes)
  {
  }

  Schedule::Schedule(Overlap &swept, const UpwindOrder &order, const int lanes)
    : is_pipelined(order.pipelined)
    , mesh(swept.mesh)
    , overlap(std::move(swept))
    , graph(overlap.flow, {overlap.flows.begin(), overlap.flows.begin() + mesh.n_cells()})
    , layout(overlap, order.wavefront, lanes)
  {
    // No sweep solves polyhedra, which need only the graph and the layout.
    if (mesh.is_polyhedral())
      return;
    boundary = append(inlets, graph.inflow.faces);
    list_lagged_faces(order);
    lagged_mortars = list_mortars(order, true);
    lagged         = {boundary.end(), count_of(inlets) - boundary.end()};
    list_tied_mortars(order);
    list_imports();
    list_pipelined_messages(order);
    direct_mortars = list_mortars(order, false);

    std::stable_sort(stops.begin(), stops.end(), [](const Stop &a, const Stop &b) {
      return std::tie(a.batch, a.kind) < std::tie(b.batch, b.kind);
    });
    link_batches(order);
  }

  void
  Schedule::list_lagged_faces(const UpwindOrder &order)
  {
    const Connectivity   &cells = overlap.cells();
    std::vector<CellFace> within_knots;
    std::vector<CellFace> others;
    std::vector<CellFace> imported;
    for (int cell = 0; cell < cells.n_cells(); ++cell)
      for (int face = 0; face < mesh.element.n_faces() && order.lagged[cell] != 0; ++face)
        if (const Neighbor &other = cells.across(cell, face);
            contains(order.lagged[cell], face) && !other.is_hanging())
          (!order.tied.empty() && contains(order.tied[cell], face) ? within_knots :
           other.is_remote() || overlap.is_ghost(other.index)      ? imported :
                                                                     others)
            .push_back({cell, face});
    std::stable_sort(within_knots.begin(), within_knots.end(),
                     [&](const CellFace &a, const CellFace &b) {
                       return order.wavefront[a.cell] < order.wavefront[b.cell];
                     });
    tied             = append(inlets, within_knots);
    cuts             = {tied.first, tied.count + append(inlets, others).count};
    from_other_ranks = append(inlets, imported);

    int next = tied.first;
    for (const auto &[first_wavefront, end_wavefront] : order.knot_wavefronts)
      {
        const int first = next;
        while (next < tied.end() && order.wavefront[inlets[next].cell] < end_wavefront)
          ++next;
        stops.push_back(
          {layout.first_batch_from(end_wavefront), Stop::settle_knots, count_of(knots)});
        knots.push_back({layout.first_batch_from(first_wavefront),
                         stops.back().batch,
                         {first, next - first},
                         {}});
      }
    assert(next == tied.end());
  }

  void
  Schedule::list_tied_mortars(const UpwindOrder &order)
  {
    for (const MortarInlets &fed : lagged_mortars)
      if (const CellFace &at = inlets[fed.inlets.first];
          !order.tied.empty() && contains(order.tied[at.cell], at.face))
        {
          const int  batch = layout.batch_of(at.cell);
          const auto stage = std::partition_point(
            knots.begin(), knots.end(), [&](const Knots &some) { return some.end_batch <= batch; });
          assert(stage != knots.end() && stage->first_batch <= batch);
          stage->mortars.push_back(fed);
        }
  }

  void
  Schedule::list_imports()
  {
    const Connectivity &cells   = overlap.cells();
    const int           n_sides = cells.hanging.n_sides;

    std::vector<Imports::Item> faces;
    for (int inlet = from_other_ranks.first; inlet < from_other_ranks.end(); ++inlet)
      {
        const auto [cell, face] = inlets[inlet];
        faces.push_back({overlap.address_across(cell, face), cells.across(cell, face).face});
      }
    for (const MortarInlets &fed : lagged_mortars)
      for (int side = 0; side < n_sides; ++side)
        if (const HangingFace::Side &at = cells.hanging[fed.hanging_face].sides[side];
            at.cell == HangingFace::remote)
          {
            faces.push_back({overlap.address_on(fed.hanging_face, side), at.face});
            remote_sides.push_back(std::size_t(fed.hanging_face) * n_sides + side);
          }
    lagged_imports = Imports(faces, mesh.communicator);

    if (!cells.hanging.exist)
      return;
    faces.clear();
    for (int index = 0; index < cells.hanging.size(); ++index)
      for (int side = 0; side < n_sides; ++side)
        if (const CellAddress address = overlap.address_on(index, side);
            address.rank != mesh.communicator.rank)
          {
            faces.push_back({address, cells.hanging[index].sides[side].face});
            foreign_sides.push_back(std::size_t(index) * n_sides + side);
          }
    side_imports = Imports(faces, mesh.communicator);
  }

  void
  Schedule::list_pipelined_messages(const UpwindOrder &order)
  {
    using ByStageAndRank = std::map<std::pair<int, int>, std::vector<CellFace>>;
    ByStageAndRank incoming;
    ByStageAndRank outgoing;
    for (const Mesh::Peer &peer : mesh.peers)
      for (int r = peer.first; r < peer.first + peer.count; ++r)
        if (const CellFace &remote = mesh.remote_faces[r];
            is_pipelined && !mesh.across(remote.cell, remote.face).is_seam)
          {
            if (contains(graph.cells[remote.cell].enters, remote.face))
              incoming[{order.stage(order.remote_wavefront[r]), peer.rank}].push_back(remote);
            if (contains(graph.cells[remote.cell].leaves, remote.face))
              outgoing[{order.stage(order.wavefront[remote.cell]), peer.rank}].push_back(remote);
          }

    for (const auto &[key, faces] : incoming)
      {
        int first_reader = INT_MAX;
        for (const CellFace &face : faces)
          first_reader = std::min(first_reader, layout.batch_of(face.cell));
        stops.push_back({first_reader, Stop::receive, count_of(pipelined_receives)});
        pipelined_receives.push_back({key.second, append(inlets, faces)});
      }
    for (const auto &[key, faces] : outgoing)
      {
        const int end_of_stage =
          layout.first_batch_from(std::size_t(key.first + 1) * order.wavefronts_per_stage);
        stops.push_back({end_of_stage, Stop::send, count_of(pipelined_sends)});
        pipelined_sends.push_back({key.second, append(outlets, faces)});
      }
  }

  std::vector<Schedule::MortarInlets>
  Schedule::list_mortars(const UpwindOrder &order, const bool that_lag)
  {
    const HangingFaces       &hanging = overlap.cells().hanging;
    std::vector<MortarInlets> mortars;
    for (int index = 0; index < hanging.size(); ++index)
      {
        std::vector<CellFace> faces;
        int                   first_reader = INT_MAX;
        hanging.for_each_local_side(index, [&](const HangingFace::Side &side, std::size_t) {
          if (!contains(overlap.flows[side.cell].enters, side.face) ||
              contains(order.lagged[side.cell], side.face) != that_lag)
            return;
          faces.push_back({side.cell, side.face});
          first_reader =
            std::min(first_reader, layout.first_batch_from(order.wavefront[side.cell]));
        });
        if (faces.empty())
          continue;
        if (!that_lag)
          stops.push_back({first_reader, Stop::cross_mortar, count_of(mortars)});
        mortars.push_back({index, append(inlets, faces)});
      }
    return mortars;
  }

  void
  Schedule::link_batches(const UpwindOrder &order)
  {
    const Connectivity &cells = overlap.cells();
    links                     = Links(layout, cells, inlets, [&](const int cell, const int face) {
      const bool is_linked = contains(overlap.flows[cell].enters & ~order.lagged[cell], face);
      assert(!is_linked || layout.batch_of(cells.across(cell, face).index) < layout.batch_of(cell));
      return is_linked;
    });

    std::vector<std::pair<int, Dependent>> into_mortars;
    for (std::size_t i = 0; i < direct_mortars.size(); ++i)
      {
        const CellFace &fed = inlets[direct_mortars[i].inlets.first];
        for (const CellFace &upwind : cells.local_neighbors(fed.cell, fed.face))
          into_mortars.emplace_back(layout.batch_of(upwind.cell),
                                    Dependent{std::uint32_t(item_of_mortar(i)),
                                              std::uint8_t(1U << layout.lane_of(upwind.cell))});
      }
    dependents = Dependents(links, into_mortars);
  }
} // namespace leeward
