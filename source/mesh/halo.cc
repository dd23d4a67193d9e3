#include "mesh/halo.h"

namespace leeward
{
  /// The cells of a box lie along such a curve already. Other meshes get a Z curve through their
  /// bounding box.
  std::uint64_t
  place_on_curve(const Mesh &mesh, const int cell)
  {
    if (mesh.source.lattice || mesh.source.refined_box)
      return mesh.global_index(cell);

    constexpr int bits   = 16;
    const Point   corner = mesh.geometry.position(cell, 0);
    std::uint64_t key    = 0;
    for (int axis = 0; axis < mesh.element.dim; ++axis)
      {
        const Extent &box = mesh.geometry.extent;
        const double  fraction =
          (corner[axis] - mesh.source.origin[axis] - box.along[axis].lower) / box.length(axis);
        const auto index =
          static_cast<std::uint64_t>(std::clamp(fraction, 0., 1.) * ((1 << bits) - 1));
        for (int bit = 0; bit < bits; ++bit)
          key |= (index >> bit & 1) << (3 * bit + axis);
      }
    return key;
  }

  Halo::Halo(const Mesh &mesh, const int depth)
    : mesh(mesh)
  {
    std::vector<double> own;
    own.reserve(mesh.remote_faces.size());
    for (const CellFace &remote : mesh.remote_faces)
      own.push_back(remote.cell);
    const std::vector<double> across = mesh.exchange(own, 1);
    for (const Topology::Peer &peer : mesh.peers)
      for (int r = peer.first; r < peer.first + peer.count; ++r)
        across_remote_faces.push_back({peer.rank, static_cast<int>(across[r])});

    const std::vector<double> on_sides =
      mesh.hanging.gather(2, [&](const HangingFace::Side &side, double *address) {
        address[0] = mesh.communicator.rank;
        address[1] = side.cell;
      });
    for (std::size_t i = 0; i < on_sides.size(); i += 2)
      on_hanging_sides.push_back(
        {static_cast<int>(on_sides[i]), static_cast<int>(on_sides[i + 1])});
    if (depth == 0)
      return;

    std::vector<CellAddress> next = across_remote_faces;
    next.insert(next.end(), on_hanging_sides.begin(), on_hanging_sides.end());
    for (int layer = 0; layer < depth; ++layer)
      {
        const std::size_t first = cells.size();
        add_layer(next);
        next.clear();
        for (std::size_t i = first; i < cells.size(); ++i)
          for (int face = 0; face < mesh.element.n_faces(); ++face)
            for_each_neighbor(cells[i].faces[face],
                              [&](const CellAddress &address) { next.push_back(address); });
      }

    std::vector<Imports::Item> wanted;
    wanted.reserve(cells.size());
    for (const CellOutline &cell : cells)
      wanted.push_back({cell.address});
    imports = Imports(wanted, mesh.communicator);
  }

  int
  Halo::find(const CellAddress &address) const
  {
    const auto found = indices.find(address);
    return found == indices.end() ? -1 : found->second;
  }

  CellOutline
  Halo::outline_of(const int cell) const
  {
    const int   rank    = mesh.communicator.rank;
    CellOutline outline = {{rank, cell}, place_on_curve(mesh, cell), {}};
    for (int face = 0; face < mesh.element.n_faces(); ++face)
      {
        auto &[neighbor, sides] = outline.faces[face];
        neighbor                = mesh.across(cell, face);
        if (neighbor.is_hanging())
          {
            sides = mesh.hanging[neighbor.index].sides;
            for (int side = 0; side < mesh.hanging.n_sides; ++side)
              {
                const CellAddress &address =
                  on_hanging_sides[std::size_t(neighbor.index) * mesh.hanging.n_sides + side];
                sides[side].rank = address.rank;
                sides[side].cell = address.index;
              }
          }
        else if (!neighbor.is_boundary())
          {
            const CellAddress other = neighbor.is_local() ? CellAddress{rank, neighbor.index} :
                                                            across_remote_faces[neighbor.index];
            sides[0]                = {other.rank, other.index, std::uint8_t(neighbor.face), 0};
          }
      }
    return outline;
  }

  void
  Halo::add_layer(const std::vector<CellAddress> &addresses)
  {
    const Communicator &communicator = mesh.communicator;

    // A request has the rank that asks, and the index that the owner knows.
    std::vector<std::vector<CellAddress>> requests(communicator.size);
    for (const CellAddress &address : addresses)
      if (address.rank != communicator.rank && indices.emplace(address, -1).second)
        requests[address.rank].push_back({communicator.rank, address.index});

    std::vector<std::vector<CellOutline>> answers(communicator.size);
    for (const CellAddress &request : communicator.deliver(std::move(requests)))
      answers[request.rank].push_back(outline_of(request.index));
    for (const CellOutline &outline : communicator.deliver(std::move(answers)))
      {
        indices.at(outline.address) = static_cast<int>(cells.size());
        cells.push_back(outline);
      }
  }
} // namespace leeward
