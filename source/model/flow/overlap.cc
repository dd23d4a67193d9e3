#include "model/flow/overlap.h"

#include <cstring>
#include <numeric>

namespace leeward
{
  Overlap::Overlap(const Flow &flow, std::vector<CellFlow> own_flows)
    : flow(flow)
    , mesh(flow.mesh)
    , flows(std::move(own_flows))
  {
  }

  Overlap::Overlap(const Flow &flow, std::vector<CellFlow> own_flows, const Halo &halo)
    : Overlap(flow, std::move(own_flows))
  {
    across_remote_faces = halo.across_remote_faces;
    on_hanging_sides    = halo.on_hanging_sides;

    const std::vector<RemoteFlow> remote = fetch_flows(halo);
    const std::vector<int>        chosen = choose_ghosts(halo, remote);
    for (const int index : chosen)
      {
        ghosts.push_back({halo.cells[index].address, halo.cells[index].place});
        ghost_flows.push_back(remote[index]);
        flows.push_back(remote[index].faces);
      }
    if (!chosen.empty())
      connect(halo, chosen);
  }

  /// A ghost has no boundary data and no damping at the axis, so the cells that need those cannot
  /// be copied.
  std::vector<Overlap::RemoteFlow>
  Overlap::fetch_flows(const Halo &halo) const
  {
    static_assert(sizeof(RemoteFlow) % sizeof(double) == 0);
    const std::vector<int>   &on_axis = mesh.thickness.cells_on_axis;
    const std::vector<double> words   = halo.imports.fetch(
        sizeof(RemoteFlow) / sizeof(double), [&](const CellFace &at, double *values) {
        RemoteFlow own    = {flows[at.cell], heading(at.cell), {}, false};
        own.can_be_copied = !std::binary_search(on_axis.begin(), on_axis.end(), at.cell);
        for (int face = 0; face < mesh.element.n_faces(); ++face)
          {
            own.net_outflows[face] = net_outflow(at.cell, face);
            if (mesh.across(at.cell, face).is_boundary() && contains(own.faces.enters, face))
              own.can_be_copied = false;
          }
        std::memcpy(values, &own, sizeof(own));
      });

    std::vector<RemoteFlow> remote(halo.cells.size());
    if (!remote.empty())
      std::memcpy(static_cast<void *>(remote.data()), words.data(), words.size() * sizeof(double));
    return remote;
  }

  std::vector<int>
  Overlap::choose_ghosts(const Halo &halo, const std::vector<RemoteFlow> &remote)
  {
    const int  n_faces   = halo.mesh.element.n_faces();
    const auto is_one_of = [&](const std::vector<bool> &marked, const CellAddress &address) {
      const int index = halo.find(address);
      return address.rank == halo.mesh.communicator.rank || (index >= 0 && marked[index]);
    };

    // The cells from which the faces of `direction` lead to this rank, within the halo.
    const auto joined_to_own_cells = [&](FaceSet CellFlow::*direction) {
      std::vector<bool> is_joined(remote.size());
      std::vector<int>  pending(remote.size());
      std::iota(pending.begin(), pending.end(), 0);
      while (!pending.empty())
        {
          const int          index = pending.back();
          const CellOutline &cell  = halo.cells[index];
          pending.pop_back();
          if (is_joined[index] || !remote[index].can_be_copied)
            continue;
          for (int face = 0; face < n_faces; ++face)
            if (contains(remote[index].faces.*direction, face) &&
                !cell.faces[face].neighbor.is_seam)
              halo.for_each_neighbor(cell.faces[face], [&](const CellAddress &other) {
                is_joined[index] = is_joined[index] || is_one_of(is_joined, other);
              });
          for (int face = 0; face < n_faces && is_joined[index]; ++face)
            halo.for_each_neighbor(cell.faces[face], [&](const CellAddress &other) {
              if (const int next = halo.find(other); next >= 0)
                pending.push_back(next);
            });
        }
      return is_joined;
    };
    std::vector<bool>       is_on_path = joined_to_own_cells(&CellFlow::enters);
    const std::vector<bool> is_upwind  = joined_to_own_cells(&CellFlow::leaves);
    for (std::size_t index = 0; index < remote.size(); ++index)
      is_on_path[index] = is_on_path[index] && is_upwind[index];

    // A mortar lags unless it has all its sides. So a path across one needs the other fine cells.
    const auto completes_mortar = [&](const CellOutline::Face &face) {
      if (!face.neighbor.is_hanging() || !is_one_of(is_on_path, face.address_of(0)))
        return false;
      for (int side = 1; side < halo.mesh.hanging.n_sides; ++side)
        if (is_one_of(is_on_path, face.address_of(side)))
          return true;
      return false;
    };
    std::vector<int> chosen;
    for (int index = 0; index < static_cast<int>(remote.size()); ++index)
      if (const CellOutline::Face *faces = halo.cells[index].faces.data();
          is_on_path[index] ||
          (remote[index].can_be_copied && std::any_of(faces, faces + n_faces, completes_mortar)))
        chosen.push_back(index);
    return chosen;
  }

  void
  Overlap::connect(const Halo &halo, const std::vector<int> &chosen)
  {
    std::vector<int> ghost_in_halo(halo.cells.size(), HangingFace::remote);
    for (std::size_t i = 0; i < chosen.size(); ++i)
      ghost_in_halo[chosen[i]] = mesh.n_cells() + static_cast<int>(i);
    const auto swept_cell = [&](const CellAddress &address) {
      if (address.rank == mesh.communicator.rank)
        return address.index;
      const int index = halo.find(address);
      return index >= 0 ? ghost_in_halo[index] : HangingFace::remote;
    };

    // The hanging faces go by their coarse sides.
    const int                             n_sides = mesh.hanging.n_sides;
    std::vector<HangingFace>              hanging;
    std::set<std::pair<CellAddress, int>> coarse_sides;
    for (int index = 0; index < mesh.hanging.size(); ++index)
      coarse_sides.emplace(address_on(index, 0),
                           hanging.emplace_back(mesh.hanging[index]).sides[0].face);

    std::vector<Neighbor> neighbors;
    neighbors.reserve(flows.size() * mesh.element.n_faces());
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      for (int face = 0; face < mesh.element.n_faces(); ++face)
        neighbors.push_back(mesh.across(cell, face));
    for (const int index : chosen)
      for (int face = 0; face < mesh.element.n_faces(); ++face)
        {
          const CellOutline::Face &outline  = halo.cells[index].faces[face];
          Neighbor                &neighbor = neighbors.emplace_back(outline.neighbor);
          if (neighbor.is_local() || neighbor.is_remote())
            {
              neighbor.kind  = Neighbor::Kind::remote;
              neighbor.index = static_cast<int>(across_remote_faces.size());
              across_remote_faces.push_back(outline.address_of(0));
            }
          else if (neighbor.is_hanging() &&
                   coarse_sides.emplace(outline.address_of(0), outline.sides[0].face).second)
            {
              hanging.push_back({outline.sides, neighbor.is_seam, false});
              for (int side = 0; side < n_sides; ++side)
                on_hanging_sides.push_back(outline.address_of(side));
            }
        }

    for (Neighbor &neighbor : neighbors)
      if (neighbor.is_remote())
        if (const int cell = swept_cell(across_remote_faces[neighbor.index]);
            cell != HangingFace::remote)
          {
            neighbor.kind  = Neighbor::Kind::local;
            neighbor.index = cell;
          }
    for (std::size_t place = 0; place < on_hanging_sides.size(); ++place)
      hanging[place / n_sides].sides[place % n_sides].cell = swept_cell(on_hanging_sides[place]);
    extended.emplace(mesh.element, std::move(neighbors), mesh.hanging.unshared(std::move(hanging)));
  }

  CellAddress
  Overlap::address_across(const int cell, const int face) const
  {
    const Neighbor &other = cells().across(cell, face);
    assert(other.is_remote() || (other.is_local() && is_ghost(other.index)));
    return other.is_remote() ? across_remote_faces[other.index] :
                               ghosts[other.index - mesh.n_cells()].address;
  }

  double
  Overlap::net_outflow(const int cell, const int face) const
  {
    return is_ghost(cell) ? ghost_flows[cell - mesh.n_cells()].net_outflows[face] :
                            flow.net_outflow(cell, face);
  }

  unsigned int
  Overlap::heading(const int cell) const
  {
    if (is_ghost(cell))
      return ghost_flows[cell - mesh.n_cells()].heading;
    Point velocity = {};
    for (int axis = 0; axis < mesh.element.dim; ++axis)
      {
        const Point  chord = mesh.geometry.chord(cell, axis);
        const double flux = flow.net_outflow(cell, 2 * axis + 1) - flow.net_outflow(cell, 2 * axis);
        for (int along = 0; along < mesh.element.dim; ++along)
          velocity[along] += flux * chord[along];
      }
    return (velocity[0] < 0 ? 1 : 0) | (velocity[1] < 0 ? 2 : 0) | (velocity[2] < 0 ? 4 : 0);
  }
} // namespace leeward
