#include "scheme/batch/batch_tables.h"
#include "scheme/batch/batched_flows.h"

#include <algorithm>

namespace leeward
{
  const double *
  BatchedFlows::rates_of(const Flow &flow, const std::shared_ptr<const FlowField> &field)
  {
    auto copy = std::find_if(copies.begin(), copies.end(),
                             [&](const Copy &kept) { return kept.original.lock() == field; });
    if (copy != copies.end())
      return copy->rates.data();

    copy = std::find_if(copies.begin(), copies.end(),
                        [](const Copy &kept) { return kept.original.expired(); });
    if (const Element &element = layout.mesh.element; copy == copies.end())
      copy = copies.insert(
        copy,
        {{}, Field(layout.cell_in_slot.size() * RateLayout(element.dim, element.rule.size).size)});
    copy->original = field;
    tabulate(flow, *field, copy->rates);
    return copy->rates.data();
  }

  void
  BatchedFlows::tabulate(const Flow &flow, const FlowField &field, Field &rates) const
  {
    const Mesh      &mesh    = layout.mesh;
    const Element   &element = mesh.element;
    const RateLayout sizes(element.dim, element.rule.size);
    const bool       is_uniform = flow.uniform_velocity().has_value();

    // An empty slot copies another cell of its batch, so that its block is regular too.
    for (std::size_t slot = 0; slot < layout.cell_in_slot.size(); ++slot)
      {
        const int    cell  = layout.stand_in(slot);
        const double scale = 1 / mesh.pores.volume(cell);
        const double lift  = scale / element.rule.weights[0];
        double      *rate =
          &rates[slot / layout.lanes * sizes.size * layout.lanes + slot % layout.lanes];
        for (int i = 0; i < sizes.faces; ++i, rate += layout.lanes)
          *rate = scale * (is_uniform ? flow.contravariant(0, cell, i / element.n_nodes, 0) :
                                        field.contravariant[std::size_t(cell) * sizes.faces + i]);

        std::size_t i = std::size_t(cell) * (sizes.size - sizes.faces);
        for (int face = 0; face < element.n_faces(); ++face)
          for (int k = 0; k < element.n_face_nodes; ++k, ++i, rate += layout.lanes)
            *rate = lift * (is_uniform ? flow.outward(0, cell, face, k) : field.outward[i]) /
                    mesh.pores.density(cell, element.face_node(face, k));
      }
    layout.fill_ghosts({rates.data()}, sizes.size);
  }
} // namespace leeward
