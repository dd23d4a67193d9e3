#include "solve/sweep/components.h"
#include "solve/sweep/upwind_order.h"

#include <cmath>

namespace leeward
{
  namespace
  {
    /// A hanging face feeds its sides from all that enters it. So a side can wait for the others
    /// only if the flow crosses one way.
    bool
    can_be_awaited(const Connectivity &mesh, const std::vector<CellFlow> &flows, const int index)
    {
      bool refines  = false;
      bool coarsens = false;
      mesh.hanging.for_each_local_side(
        index, [&](const HangingFace::Side &side, const std::size_t place) {
          const bool is_coarse = place % mesh.hanging.n_sides == 0;
          (is_coarse ? refines : coarsens) |= contains(flows[side.cell].leaves, side.face);
          (is_coarse ? coarsens : refines) |= contains(flows[side.cell].enters, side.face);
        });
      return mesh.hanging[index].is_local && !(refines && coarsens);
    }

    /// Kahn's topological sort, which leaves out the cells on cycles and downwind of them.
    std::vector<int>
    sort_cells(const Connectivity &mesh, const std::vector<FaceSet> &awaited)
    {
      std::vector<int>          order;
      std::vector<std::uint8_t> n_missing(awaited.size());
      order.reserve(awaited.size());
      for (int cell = 0; cell < mesh.n_cells(); ++cell)
        {
          for (int face = 0; face < mesh.element.n_faces(); ++face)
            n_missing[cell] +=
              contains(awaited[cell], face) ? mesh.local_neighbors(cell, face).count : 0;
          if (n_missing[cell] == 0)
            order.push_back(cell);
        }

      for (std::size_t next = 0; next < order.size(); ++next)
        for_each_neighbor(mesh, order[next], all_faces, [&](int, const CellFace &other) {
          if (contains(awaited[other.cell], other.face) && --n_missing[other.cell] == 0)
            order.push_back(other.cell);
        });
      return order;
    }

    /// All local cells, each after those that it waits for. Adds the faces that it cuts to
    /// `lagged`.
    std::vector<int>
    sort_cutting_cycles(const Overlap              &overlap,
                        const std::vector<FaceSet> &awaited,
                        std::vector<FaceSet>       &lagged)
    {
      std::vector<int> order = sort_cells(overlap.cells(), awaited);
      if (order.size() == awaited.size())
        return order;

      std::vector<bool> is_sorted(awaited.size());
      for (const int cell : order)
        is_sorted[cell] = true;
      std::vector<int> suspects;
      for (int cell = 0; cell < overlap.cells().n_cells(); ++cell)
        if (!is_sorted[cell])
          suspects.push_back(cell);

      std::vector<FaceSet> left = awaited;
      cut_cycles(overlap, std::move(suspects), left);
      for (std::size_t cell = 0; cell < left.size(); ++cell)
        lagged[cell] |= awaited[cell] & ~left[cell];
      order = sort_cells(overlap.cells(), left);
      assert(order.size() == awaited.size());
      return order;
    }
  } // namespace

  UpwindOrder::UpwindOrder(const Overlap &overlap, const bool pipelined, const int lanes)
    : pipelined(pipelined)
    , wavefront(overlap.flows.size())
    , lagged(overlap.flows.size())
    , remote_wavefront(overlap.mesh.remote_faces.size())
  {
    const Mesh                  &mesh  = overlap.mesh;
    const Connectivity          &cells = overlap.cells();
    const std::vector<CellFlow> &flows = overlap.flows;
    assert(!pipelined || (overlap.ghosts.empty() && !mesh.hanging.exist));
    if (mesh.is_polyhedral())
      return;

    std::vector<FaceSet> awaited(flows.size());
    for (int cell = 0; cell < cells.n_cells(); ++cell)
      for (int face = 0; face < mesh.element.n_faces(); ++face)
        if (const Neighbor &other = cells.across(cell, face);
            contains(flows[cell].enters, face) && !other.is_boundary())
          {
            if (other.is_seam || !contains(flows[cell].mostly_enters, face) ||
                (other.is_remote() && !pipelined) ||
                (other.is_hanging() && !can_be_awaited(cells, flows, other.index)))
              lagged[cell] |= 1 << face;
            else if (!other.is_remote())
              awaited[cell] |= 1 << face;
          }
    const std::vector<int> order = sort_cutting_cycles(overlap, awaited, lagged);

    // Some 16 messages along a side of a rank: few enough to be cheap, and soon enough to overlap.
    const double cells_per_rank =
      static_cast<double>(mesh.n_global_cells()) / mesh.communicator.size;
    if (mesh.element.dim > 1)
      wavefronts_per_stage =
        1 + static_cast<int>(std::pow(cells_per_rank, 1. / mesh.element.dim) / 16);

    // The longest path to each cell. Each round carries it across one more rank.
    for (bool has_changed = true; has_changed;)
      {
        for (const int cell : order)
          for (int face = 0; face < mesh.element.n_faces(); ++face)
            if (contains(flows[cell].enters & ~lagged[cell], face))
              {
                for (const CellFace &upwind : cells.local_neighbors(cell, face))
                  wavefront[cell] = std::max(wavefront[cell], wavefront[upwind.cell] + 1);
                if (const Neighbor &other = cells.across(cell, face); other.is_remote())
                  wavefront[cell] =
                    std::max(wavefront[cell],
                             (stage(remote_wavefront[other.index]) + 1) * wavefronts_per_stage);
              }
        if (!pipelined)
          break;

        std::vector<double> own;
        for (const CellFace &remote : mesh.remote_faces)
          own.push_back(wavefront[remote.cell]);
        const std::vector<double> across = mesh.exchange(own, 1);
        has_changed                      = mesh.communicator.any(
                               !std::equal(across.begin(), across.end(), remote_wavefront.begin()));
        remote_wavefront.assign(across.begin(), across.end());
      }

    if (!pipelined)
      tie_knots(overlap, order, lanes, *this);
  }
} // namespace leeward
