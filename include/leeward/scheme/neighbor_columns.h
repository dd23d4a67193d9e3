#pragma once

#include <leeward/scheme/cell_diffusion.h>
#include <leeward/scheme/step_system.h>

namespace leeward
{
  /// What a cell sees across its faces, as linear functions of the unknowns of the assembled
  /// matrix.
  class NeighborColumns
  {
  public:
    /// `first_rows` are the global ones of the local cells. Collective.
    NeighborColumns(const StepSystem &system, const std::vector<int> &first_rows);

    /// The value u' and the drop d' at one node of a face, with global columns. Without diffusion
    /// there is no drop.
    struct OtherSide
    {
      Stencil value;
      Stencil drop;
    };

    /// For each node of a face that is not on the boundary. `rates` matter on a hanging face.
    std::vector<OtherSide>
    across(int time_node, int cell, int face, const MortarRates &rates) const;

    const Mortar mortar;

  private:
    /// What a cell tells its neighbours at each of its face nodes: the global column of the cell's
    /// first node, and with diffusion the depths by time node and axis.
    using Description = std::vector<NodalTable>;

    /// Adds `weight` times node k of the other cell's `face`, which is at `index` in `others`.
    void
    add_node(const Description &others,
             std::size_t        index,
             int                time_node,
             int                face,
             int                k,
             double             weight,
             OtherSide         &sum) const;

    const Mesh &mesh;

    /// By cell, face and node; and by hanging face, side and node.
    Description conforming;
    Description hanging;
  };
} // namespace leeward
