#pragma once

#include <leeward/block/tensor_kernels.h>
#include <leeward/operator/cell_tables.h>
#include <leeward/schedule/batch_tables.h>

namespace leeward
{
  /// The coefficients of one batch in one time layer, added up from the terms of the flow.
  template <typename Pack, int dim, int n>
  struct BatchRates
  {
    using Shape                        = BlockShape<Pack, dim, n, 1>;
    static constexpr RateLayout layout = {Shape::dim, Shape::n};

    /// As in RateLayout, but with the factor of the upwind value for each face node.
    Pack values[layout.size];

    /// For each node, reaction plus outflow.
    Pack losses[Shape::n_nodes];

    LEEWARD_INLINE const Pack *
    velocities(const int axis) const
    {
      return values + axis * Shape::n_nodes;
    }

    LEEWARD_INLINE const Pack *
    inflow(const int face) const
    {
      return values + layout.faces + face * Shape::n_lines;
    }

    LEEWARD_INLINE void
    read(const VariableFlow &flow, const int layer, const long batch)
    {
      if (flow.n_terms[layer] == 0)
        std::memset(values, 0, sizeof(values));
      for (int term = 0; term < flow.n_terms[layer]; ++term)
        {
          const Pack *rates  = packs<Pack>(flow.terms[layer][term].rates) + batch * layout.size;
          const Pack  weight = broadcast<Pack>(flow.terms[layer][term].weight);
          if (term == 0)
            {
              LEEWARD_UNROLL_LINES
              for (int i = 0; i < layout.size; ++i)
                values[i] = weight * rates[i];
            }
          else
            {
              LEEWARD_UNROLL_LINES
              for (int i = 0; i < layout.size; ++i)
                values[i] += weight * rates[i];
            }
        }

      if (flow.reaction[layer] != nullptr)
        std::memcpy(losses, packs<Pack>(flow.reaction[layer]) + batch * Shape::n_nodes,
                    sizeof(losses));
      else
        {
          const Pack reaction = broadcast<Pack>(flow.uniform_reaction);
          LEEWARD_UNROLL
          for (int node = 0; node < Shape::n_nodes; ++node)
            losses[node] = reaction;
        }

      static_for<2 * Shape::dim>([&](const auto face) {
        Pack *outward = values + layout.faces + face * Shape::n_lines;
        Pack *on_face = losses + face % 2 * (Shape::n - 1) * power(Shape::n, face / 2);
        for_each_face_node<Shape, face / 2>([&](const int k, const int node) {
          const Pack outflow = larger(outward[k], Pack{});
          on_face[node] += outflow;
          outward[k] = outflow - outward[k];
        });
      });
    }
  };
} // namespace leeward
