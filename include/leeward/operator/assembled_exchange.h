#pragma once

#include <leeward/element/junction.h>
#include <leeward/operator/cell_diffusion.h>

namespace leeward
{
  /// The entries of the assembled matrix by which a cell receives its neighbours' traces.
  class AssembledExchange
  {
  public:
    /// `first_rows` are the global ones of the local cells. Collective.
    AssembledExchange(const Diffusion &diffusion, int layers, const std::vector<int> &first_rows);

    /// Calls add(row within the cell, global column, value). An entry may come in several terms.
    void
    for_each_entry(int cell, const std::function<void(int, int, double)> &add) const;

  private:
    /// With global columns: the trace that enters at a node of a face.
    Stencil
    incoming(int layer, int cell, int face, int k) const;
    Stencil
    from_hanging_face(int layer, const Neighbor &own, int k) const;

    const Diffusion        &diffusion;
    const Mesh             &mesh;
    const int               layers;
    std::optional<Junction> junction;

    /// Of the other side: the first row, and then the depths by layer and axis. The first are by
    /// cell, face and node, and the second by side of a hanging face and its own node.
    std::vector<std::vector<double>> across;
    std::vector<std::vector<double>> on_sides;
  };
} // namespace leeward
