#pragma once

#include "mesh/halo.h"
#include "model/flow/flow.h"

namespace leeward
{
  /// A copy of another rank's cell, which this rank's sweeps solve too.
  struct Ghost
  {
    CellAddress   address;
    std::uint64_t place;
  };

  /// The cells that a rank sweeps: its own, and after them the ghosts (doc/method.md, "Many
  /// ranks"). Where the flow runs along the zigzag between two ranks, it crosses again and again,
  /// and each crossing would cost a sweep. So the ghosts are the cells of a Halo that lie on a path
  /// from this rank back to this rank.
  class Overlap
  {
  public:
    /// Without ghosts or addresses. `own_flows` is flow.cell_flows().
    Overlap(const Flow &flow, std::vector<CellFlow> own_flows);

    /// Collective.
    Overlap(const Flow &flow, std::vector<CellFlow> own_flows, const Halo &halo);

    const Flow &flow;
    const Mesh &mesh;

    /// For all swept cells.
    std::vector<CellFlow> flows;
    std::vector<Ghost>    ghosts;

    /// All swept cells count as local. The hanging faces of the mesh come first.
    const Connectivity &
    cells() const
    {
      return extended ? *extended : mesh;
    }

    bool
    is_ghost(const int cell) const
    {
      return cell >= mesh.n_cells();
    }

    /// Where the ghost or the remote cell across a conforming face lives.
    CellAddress
    address_across(int cell, int face) const;

    /// The address of the cell on a side of a hanging face.
    CellAddress
    address_on(const int hanging_face, const int side) const
    {
      return on_hanging_sides[std::size_t(hanging_face) * mesh.hanging.n_sides + side];
    }

    /// The net outflows and the headings serve to plan a sweep, and hold only until the flow moves.
    /// A heading has one bit for each axis of space along which the cell's mean velocity is
    /// negative.
    double
    net_outflow(int cell, int face) const;
    unsigned int
    heading(int cell) const;

  private:
    /// What the plan of a sweep needs of the flow in another rank's cell.
    struct RemoteFlow
    {
      CellFlow              faces;
      unsigned int          heading;
      std::array<double, 6> net_outflows;
      bool                  can_be_copied;
    };

    /// For the cells of the halo. Collective.
    std::vector<RemoteFlow>
    fetch_flows(const Halo &halo) const;

    /// The indices in the halo.
    static std::vector<int>
    choose_ghosts(const Halo &halo, const std::vector<RemoteFlow> &remote);

    void
    connect(const Halo &halo, const std::vector<int> &chosen);

    std::vector<RemoteFlow>     ghost_flows;
    std::optional<Connectivity> extended;

    /// As in Halo, but for cells().
    std::vector<CellAddress> across_remote_faces;
    std::vector<CellAddress> on_hanging_sides;
  };
} // namespace leeward
