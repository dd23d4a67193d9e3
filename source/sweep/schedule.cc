#include <leeward/sweep/schedule.h>

#include <climits>
#include <map>
#include <numeric>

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
    list_local_inlets(order);
    list_lagged_messages(order);
    lagged_feeds = list_feeds(order, true);
    n_lagged     = count_of(inlets) - n_boundary_inlets();
    list_pipelined_messages(order);
    direct_feeds = list_feeds(order, false);
    link_batches(order);
  }

  void
  Schedule::list_local_inlets(const UpwindOrder &order)
  {

    std::vector<CellFace> lagged;
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      for (int face = 0; face < mesh.element.n_faces(); ++face)
        if (mesh.across(cell, face).is_local() && contains(order.lagged[cell], face))
          lagged.push_back({cell, face});

    list_knots(order, lagged);
    for (const auto &[cell, face] : lagged)
      outlets.push_back({mesh.across(cell, face).index, mesh.across(cell, face).face});

    inlets = graph.inflow.faces;
    inlets.insert(inlets.end(), lagged.begin(), lagged.end());
    n_local_lagged = count_of(lagged);
  }

  void
  Schedule::list_knots(const UpwindOrder &order, std::vector<CellFace> &lagged)
  {
    if (order.knot_wavefronts.empty())
      return;
    const auto end_of_tied =
      std::stable_partition(lagged.begin(), lagged.end(), [&](const CellFace &face) {
        return contains(order.tied[face.cell], face.face);
      });
    std::stable_sort(lagged.begin(), end_of_tied, [&](const CellFace &a, const CellFace &b) {
      return order.wavefront[a.cell] < order.wavefront[b.cell];
    });

    auto next = lagged.begin();
    for (const auto &[first_wavefront, end_wavefront] : order.knot_wavefronts)
      {
        const auto first = next;
        while (next != end_of_tied && order.wavefront[next->cell] < end_wavefront)
          ++next;
        knots.push_back({layout.first_batch_from(first_wavefront),
                         layout.first_batch_from(end_wavefront),
                         static_cast<int>(first - lagged.begin()), static_cast<int>(next - first)});
      }
  }

  void
  Schedule::list_lagged_messages(const UpwindOrder &order)
  {
    for (const Mesh::Peer &peer : mesh.peers)
      {
        const auto list = [&](FaceSet CellFlow::*direction, std::vector<CellFace> &faces,
                              std::vector<Message> &messages) {
          const int first = count_of(faces);
          for (int r = peer.first; r < peer.first + peer.count; ++r)
            if (const CellFace &remote = mesh.remote_faces[r];
                remote_face_lags(mesh, order, remote) &&
                contains(graph.cells[remote.cell].*direction, remote.face))
              faces.push_back(remote);
          if (count_of(faces) > first)
            messages.push_back({peer.rank, first, count_of(faces) - first, 0});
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
        pipelined_receives.push_back({key.second, count_of(inlets), count_of(faces), first_reader});
        inlets.insert(inlets.end(), faces.begin(), faces.end());
      }
    for (const auto &[key, faces] : outgoing)
      {
        const int end_of_stage =
          layout.first_batch_from(std::size_t(key.first + 1) * order.wavefronts_per_stage);
        pipelined_sends.push_back({key.second, count_of(outlets), count_of(faces), end_of_stage});
        outlets.insert(outlets.end(), faces.begin(), faces.end());
      }
  }

  std::vector<Schedule::Feed>
  Schedule::list_feeds(const UpwindOrder &order, const bool that_lag)
  {
    std::vector<Feed> feeds;
    for (int index = 0; index < mesh.hanging.size(); ++index)
      {
        Feed feed = {index, count_of(inlets), 0, INT_MAX};
        mesh.hanging.for_each_local_side(index, [&](const HangingFace::Side &side, std::size_t) {
          if (!contains(graph.cells[side.cell].enters, side.face) ||
              contains(order.lagged[side.cell], side.face) != that_lag)
            return;
          inlets.push_back({side.cell, side.face});
          ++feed.n_inlets;
          feed.batch = std::min(feed.batch, layout.first_batch_from(order.wavefront[side.cell]));
        });
        if (feed.n_inlets > 0)
          feeds.push_back(feed);
      }
    std::stable_sort(feeds.begin(), feeds.end(),
                     [](const Feed &a, const Feed &b) { return a.batch < b.batch; });
    return feeds;
  }

  void
  Schedule::link_batches(const UpwindOrder &order)
  {

    links      = Links(layout, inlets, [&](const int cell, const int face) {
      const bool is_linked = contains(graph.cells[cell].enters & ~order.lagged[cell], face);
      assert(!is_linked || layout.batch_of(mesh.across(cell, face).index) < layout.batch_of(cell));
      return is_linked;
    });
    dependents = Dependents(links, feed_dependences());
  }

  std::vector<std::pair<int, int>>
  Schedule::feed_dependences() const
  {
    std::vector<std::pair<int, int>> pairs;
    for (int i = 0; i < count_of(direct_feeds); ++i)
      {
        const CellFace &fed = inlets[direct_feeds[i].first_inlet];
        for (const CellFace &upwind : mesh.local_neighbors(fed.cell, fed.face))
          pairs.emplace_back(layout.batch_of(upwind.cell), layout.n_batches() + i);
      }
    return pairs;
  }

} // namespace leeward
