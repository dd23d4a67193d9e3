#include <leeward/sweep/schedule.h>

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

    bool
    remote_face_lags(const Mesh &mesh, const UpwindOrder &order, const CellFace &remote)
    {
      return !order.pipelined || mesh.across(remote.cell, remote.face).is_seam;
    }
  } // namespace

  Schedule::Schedule(const Flow           &flow,
                     std::vector<CellFlow> flows,
                     const bool            pipelined,
                     const int             lanes)
    : Schedule(flow.mesh, flows, UpwindOrder(flow, flows, pipelined, lanes), lanes)
  {
  }

  Schedule::Schedule(const Mesh            &mesh,
                     std::vector<CellFlow> &flows,
                     const UpwindOrder     &order,
                     const int              lanes)
    : mesh(mesh)
    , graph(mesh, std::move(flows))
    , layout(mesh, order.wavefront, lanes)
  {
    boundary = append(inlets, graph.inflow.faces);
    list_cuts(order);
    list_lagged_messages(order);
    lagged_mortars = list_mortars(order, true);
    lagged         = {boundary.end(), count_of(inlets) - boundary.end()};
    list_pipelined_messages(order);
    direct_mortars = list_mortars(order, false);

    std::stable_sort(stops.begin(), stops.end(), [](const Stop &a, const Stop &b) {
      return std::tie(a.batch, a.kind) < std::tie(b.batch, b.kind);
    });
    link_batches(order);
  }

  void
  Schedule::list_cuts(const UpwindOrder &order)
  {
    std::vector<CellFace> within_knots;
    std::vector<CellFace> others;
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      for (int face = 0; face < mesh.element.n_faces(); ++face)
        if (mesh.across(cell, face).is_local() && contains(order.lagged[cell], face))
          (!order.tied.empty() && contains(order.tied[cell], face) ? within_knots : others)
            .push_back({cell, face});
    std::stable_sort(within_knots.begin(), within_knots.end(),
                     [&](const CellFace &a, const CellFace &b) {
                       return order.wavefront[a.cell] < order.wavefront[b.cell];
                     });
    tied = append(inlets, within_knots);
    cuts = {tied.first, tied.count + append(inlets, others).count};

    int next = tied.first;
    for (const auto &[first_wavefront, end_wavefront] : order.knot_wavefronts)
      {
        const int first = next;
        while (next < tied.end() && order.wavefront[inlets[next].cell] < end_wavefront)
          ++next;
        stops.push_back(
          {layout.first_batch_from(end_wavefront), Stop::settle_knots, count_of(knots)});
        knots.push_back(
          {layout.first_batch_from(first_wavefront), stops.back().batch, {first, next - first}});
      }
    assert(next == tied.end());
  }

  void
  Schedule::list_lagged_messages(const UpwindOrder &order)
  {
    for (const Mesh::Peer &peer : mesh.peers)
      {
        const auto list = [&](FaceSet CellFlow::*direction, std::vector<CellFace> &all,
                              std::vector<Message> &messages) {
          std::vector<CellFace> faces;
          for (int r = peer.first; r < peer.first + peer.count; ++r)
            if (const CellFace &remote = mesh.remote_faces[r];
                remote_face_lags(mesh, order, remote) &&
                contains(graph.cells[remote.cell].*direction, remote.face))
              faces.push_back(remote);
          if (!faces.empty())
            messages.push_back({peer.rank, append(all, faces)});
        };
        list(&CellFlow::enters, inlets, lagged_receives);
        list(&CellFlow::leaves, outlets, lagged_sends);
      }
  }

  void
  Schedule::list_pipelined_messages(const UpwindOrder &order)
  {
    using ByStageAndRank = std::map<std::pair<int, int>, std::vector<CellFace>>;
    ByStageAndRank incoming;
    ByStageAndRank outgoing;
    for (const Mesh::Peer &peer : mesh.peers)
      for (int r = peer.first; r < peer.first + peer.count; ++r)
        if (const CellFace &remote = mesh.remote_faces[r]; !remote_face_lags(mesh, order, remote))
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
    std::vector<MortarInlets> mortars;
    for (int index = 0; index < mesh.hanging.size(); ++index)
      {
        std::vector<CellFace> faces;
        int                   first_reader = INT_MAX;
        mesh.hanging.for_each_local_side(index, [&](const HangingFace::Side &side, std::size_t) {
          if (!contains(graph.cells[side.cell].enters, side.face) ||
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
    links = Links(layout, inlets, [&](const int cell, const int face) {
      const bool is_linked = contains(graph.cells[cell].enters & ~order.lagged[cell], face);
      assert(!is_linked || layout.batch_of(mesh.across(cell, face).index) < layout.batch_of(cell));
      return is_linked;
    });

    std::vector<std::pair<int, int>> into_mortars;
    for (std::size_t i = 0; i < direct_mortars.size(); ++i)
      {
        const CellFace &fed = inlets[direct_mortars[i].inlets.first];
        for (const CellFace &upwind : mesh.local_neighbors(fed.cell, fed.face))
          into_mortars.emplace_back(layout.batch_of(upwind.cell), item_of_mortar(i));
      }
    dependents = Dependents(links, into_mortars);
  }
} // namespace leeward
