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
    , flows(std::move(flows))
    , layout(mesh, order.wavefront, lanes)
  {
    list_local_inlets(order);
    list_lagged_messages(order);
    lagged_feeds = list_feeds(order, true);
    n_lagged     = count_of(inlets) - n_boundary_inlets();
    list_pipelined_messages(order);
    direct_feeds = list_feeds(order, false);
    link_batches(order);
    tabulate_node_maps();
    tabulate_geometry();
  }

  void
  Schedule::list_local_inlets(const UpwindOrder &order)
  {
    std::vector<std::vector<CellFace>> on_part(mesh.n_parts());
    std::vector<CellFace>              lagged;
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      for (int face = 0; face < mesh.element.n_faces(); ++face)
        {
          const Neighbor &other = mesh.across(cell, face);
          if (other.is_boundary() && contains(flows[cell].enters, face))
            on_part[other.index].push_back({cell, face});
          if (other.is_boundary() && contains(flows[cell].leaves, face))
            exits.push_back({cell, face});
          if (other.is_local() && contains(order.lagged[cell], face))
            lagged.push_back({cell, face});
        }

    list_knots(order, lagged);
    for (const auto &[cell, face] : lagged)
      outlets.push_back({mesh.across(cell, face).index, mesh.across(cell, face).face});

    first_inlet_of_part = {0};
    for (const std::vector<CellFace> &faces : on_part)
      {
        inlets.insert(inlets.end(), faces.begin(), faces.end());
        first_inlet_of_part.push_back(count_of(inlets));
      }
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
                contains(flows[remote.cell].*direction, remote.face))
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
            if (contains(flows[remote.cell].enters, remote.face))
              incoming[{order.stage(order.remote_wavefront[r]), peer.rank}].push_back(remote);
            if (contains(flows[remote.cell].leaves, remote.face))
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
          if (!contains(flows[side.cell].enters, side.face) ||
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
    occupied_lanes.resize(layout.n_batches());
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      occupied_lanes[layout.batch_of(cell)] |= 1U << layout.lane_of(cell);
    links      = Links(layout, inlets, [&](const int cell, const int face) {
      const bool is_linked = contains(flows[cell].enters & ~order.lagged[cell], face);
      assert(!is_linked || layout.batch_of(mesh.across(cell, face).index) < layout.batch_of(cell));
      return is_linked;
    });
    dependents = Dependents(links, feed_dependences());
  }

  void
  Schedule::tabulate_node_maps()
  {
    const Element &element    = mesh.element;
    const int      n_possible = element.dim == 3 ? Element::n_orientations : element.dim;
    for (int face = 0; face < element.n_faces(); ++face)
      for (int orientation = 0; orientation < Element::n_orientations; ++orientation)
        for (int k = 0; k < element.n_face_nodes; ++k)
          node_maps.push_back(
            element.face_node(face, element.node_across(orientation % n_possible, k)));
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

  void
  Schedule::tabulate_geometry()
  {
    const std::size_t dim   = mesh.element.dim;
    const std::size_t lanes = layout.lanes;
    const std::size_t n_slots =
      std::min(layout.cell_in_slot.size(), mesh.pores.is_uniform() ? lanes : SIZE_MAX);
    geometry = Field(n_slots * (dim + 1));
    for (std::size_t slot = 0; slot < n_slots; ++slot)
      {
        double *values = &geometry[slot / lanes * (dim + 1) * lanes + slot % lanes];
        for (int axis = 0; axis < mesh.element.dim && mesh.geometry.is_cartesian(); ++axis)
          values[axis * lanes] = 1 / mesh.geometry.width(layout.stand_in(slot), axis);
        values[dim * lanes] = mesh.pores.volume(layout.stand_in(slot));
      }

    if (mesh.pores.is_even())
      return;
    const std::size_t n_nodes = mesh.element.n_nodes;
    shares                    = layout.make_field();
    for (std::size_t slot = 0; slot < n_slots; ++slot)
      for (int node = 0, cell = layout.stand_in(slot); node < mesh.element.n_nodes; ++node)
        shares[(slot / lanes * n_nodes + node) * lanes + slot % lanes] =
          mesh.element.weights[node] * mesh.pores.density(cell, node);
  }

  BatchTables
  Schedule::tables() const
  {
    return {layout.n_batches(),
            occupied_lanes.data(),
            links.first.data(),
            links.list.data(),
            dependents.first.data(),
            dependents.list.data(),
            node_maps.data(),
            geometry.data(),
            mesh.pores.is_uniform() ? 0 : (mesh.element.dim + 1) * layout.lanes,
            mesh.element.weights.data(),
            mesh.element.face_weights.data(),
            shares.data(),
            1 / mesh.element.rule.weights[0]};
  }
} // namespace leeward
