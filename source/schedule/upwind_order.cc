#include <leeward/schedule/upwind_order.h>

#include <cmath>

namespace leeward
{
  namespace
  {
    /// Kahn's topological sort, which lags a few more faces whenever it is stuck.
    class CycleBreaker
    {
    public:
      CycleBreaker(const Mesh                  &mesh,
                   const std::vector<CellFlow> &flows,
                   std::vector<FaceSet>        &lagged)
        : mesh(mesh)
        , flows(flows)
        , lagged(lagged)
        , awaited(flows.size())
      {
        for (int cell = 0; cell < mesh.n_cells(); ++cell)
          {
            for (int face = 0; face < mesh.element.n_faces(); ++face)
              if (contains(flows[cell].enters & ~lagged[cell], face) &&
                  mesh.neighbor(cell, face) >= 0)
                awaited[cell] |= 1 << face;
            if (awaited[cell] == 0)
              order.push_back(cell);
          }
      }

      std::vector<int>
      sorted_cells()
      {
        for (std::size_t next = 0; next < flows.size(); ++next)
          {
            if (next == order.size())
              open_cheapest_region();
            for (int face = 0; face < mesh.element.n_faces(); ++face)
              if (const int neighbor = mesh.neighbor(order[next], face); neighbor >= 0)
                stop_awaiting(neighbor, 1 << opposite(face));
          }
        return std::move(order);
      }

    private:
      void
      stop_awaiting(const int cell, const FaceSet faces)
      {
        if ((awaited[cell] & faces) != 0 && (awaited[cell] &= ~faces) == 0)
          order.push_back(cell);
      }

      /// Cells of one heading form no cycle through faces that point that way. These are the
      /// others.
      FaceSet
      faces_to_cut(const int cell) const
      {
        FaceSet            faces   = 0;
        const unsigned int heading = flows[cell].heading;
        for (int face = 0; face < mesh.element.n_faces(); ++face)
          if (contains(awaited[cell], face) &&
              (flows[mesh.neighbor(cell, face)].heading != heading ||
               contains(heading, face / 2) != (face % 2 == 1)))
            faces |= 1 << face;
        return faces;
      }

      /// Frees all the cells of one heading. In a vortex this cuts one ray from the centre.
      void
      open_cheapest_region()
      {
        std::array<int, 8> cuts = {};
        for (int cell = 0; cell < mesh.n_cells(); ++cell)
          cuts[flows[cell].heading] += __builtin_popcount(faces_to_cut(cell));
        const auto heading =
          std::min_element(cuts.begin(), cuts.end(),
                           [](const int a, const int b) { return a > 0 && (b == 0 || a < b); }) -
          cuts.begin();

        for (int cell = 0; cell < mesh.n_cells(); ++cell)
          if (flows[cell].heading == heading)
            {
              const FaceSet faces = faces_to_cut(cell);
              lagged[cell] |= faces;
              stop_awaiting(cell, faces);
            }
      }

      const Mesh                  &mesh;
      const std::vector<CellFlow> &flows;
      std::vector<FaceSet>        &lagged;
      std::vector<FaceSet>         awaited;
      std::vector<int>             order;
    };

    FaceSet
    faces_that_always_lag(const Mesh     &mesh,
                          const int       cell,
                          const CellFlow &flow,
                          const bool      pipelined)
    {
      FaceSet faces = 0;
      for (int face = 0; face < mesh.element.n_faces(); ++face)
        {
          const int neighbor = mesh.neighbor(cell, face);
          if (contains(flow.enters, face) && neighbor != Mesh::boundary &&
              (mesh.is_on_side(cell, face) || !contains(flow.mostly_enters, face) ||
               (Mesh::is_remote(neighbor) && !pipelined)))
            faces |= 1 << face;
        }
      return faces;
    }
  } // namespace

  UpwindOrder::UpwindOrder(const Mesh                  &mesh,
                           const std::vector<CellFlow> &flows,
                           const bool                   pipelined)
    : pipelined(pipelined)
    , level(flows.size())
    , lagged(flows.size())
    , remote_level(mesh.remote_faces.size())
  {
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      lagged[cell] = faces_that_always_lag(mesh, cell, flows[cell], pipelined);
    const std::vector<int> order = CycleBreaker(mesh, flows, lagged).sorted_cells();

    // Some 16 messages along a side of a rank: few enough to be cheap, and soon enough to overlap.
    const double cells_per_rank = static_cast<double>(mesh.grid.n_cells()) / mesh.communicator.size;
    if (mesh.grid.dim > 1)
      levels_per_stage = 1 + static_cast<int>(std::pow(cells_per_rank, 1. / mesh.grid.dim) / 16);

    // The longest path to each cell. Each round carries it across one more rank.
    for (bool has_changed = true; has_changed;)
      {
        for (const int cell : order)
          for (int face = 0; face < mesh.element.n_faces(); ++face)
            if (const int neighbor = mesh.neighbor(cell, face);
                contains(flows[cell].enters & ~lagged[cell], face) && neighbor != Mesh::boundary)
              level[cell] =
                std::max(level[cell], neighbor >= 0 ?
                                        level[neighbor] + 1 :
                                        (stage(remote_level[Mesh::remote_face(neighbor)]) + 1) *
                                          levels_per_stage);
        if (!pipelined)
          break;

        std::vector<double> own;
        for (const CellFace &remote : mesh.remote_faces)
          own.push_back(level[remote.cell]);
        const std::vector<double> across = mesh.exchange(own, 1);
        has_changed =
          mesh.communicator.any(!std::equal(across.begin(), across.end(), remote_level.begin()));
        remote_level.assign(across.begin(), across.end());
      }
  }
} // namespace leeward
