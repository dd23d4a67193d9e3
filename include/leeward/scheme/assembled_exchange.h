#pragma once

#include <leeward/element/junction.h>
#include <leeward/scheme/cell_diffusion.h>

namespace leeward
{
  /// The entries of the assembled matrix by which diffusion ties a cell to its neighbours:
  /// -e g' g(v) + e d' d(v), which is -e u' g(v) + e d' v.
  class AssembledExchange
  {
  public:
    /// `first_rows` are the global ones of the local cells. Collective.
    AssembledExchange(const Diffusion        &diffusion,
                      int                     n_time_nodes,
                      const std::vector<int> &first_rows);

    /// Calls add(row within the cell, global column, value). An entry may come in several terms.
    void
    for_each_entry(int cell, const std::function<void(int, int, double)> &add) const;

  private:
    /// u' and d' at a node of a face, with global columns.
    struct OtherSide
    {
      Stencil value;
      Stencil drop;
    };

    /// Adds `weight` times node k of a face, of the cell that is at `index` in `columns`.
    void
    add_face_node(const std::vector<std::vector<double>> &columns,
                  std::size_t                             index,
                  int                                     time_node,
                  int                                     face,
                  int                                     k,
                  double                                  weight,
                  OtherSide                              &sum) const;
    OtherSide
    other_side(int time_node, int cell, int face, int k) const;
    OtherSide
    across_hanging_face(int time_node, const Neighbor &own, int k) const;

    const Diffusion        &diffusion;
    const Mesh             &mesh;
    const int               n_time_nodes;
    std::optional<Junction> junction;

    /// Of the other side: the first row, and then the depths by time node and axis. `across` is by
    /// cell, face and node, and `on_sides` by side of a hanging face and its own node.
    std::vector<std::vector<double>> across;
    std::vector<std::vector<double>> on_sides;
  };
} // namespace leeward
