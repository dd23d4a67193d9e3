#pragma once

#include "scheme/batch/batch_tables.h"
#include "scheme/batch/tensor_kernels.h"
#include "solve/blocks/cell_tables.h"

namespace leeward
{
  /// The coefficients of one batch in one time node, added up from the terms of the flow.
  template <typename Pack, int dim, int n>
  struct BatchRates
  {
    using Shape                        = BlockShape<Pack, dim, n, 1>;
    static constexpr RateLayout layout = {Shape::dim, Shape::n};

    /// For each node, reaction plus outflow.
    Pack losses[Shape::n_nodes];

    /// Times VariableFlow::velocity_scale, these are the velocities of RateLayout.
    LEEWARD_INLINE const Pack *
    velocities(const int axis) const
    {
      return values + axis * Shape::n_nodes;
    }

    /// For each node of a face, the factor of the upwind value.
    LEEWARD_INLINE const Pack *
    inflow(const int face) const
    {
      return inflow_rates + face * Shape::n_lines;
    }

    LEEWARD_INLINE void
    read(const VariableFlow &flow, const int time_node, const long batch)
    {
      // A single term is read where it lies, so that the solve overlaps the wait for it.
      const RateTerm *terms = flow.terms[time_node];
      values = flow.n_terms[time_node] == 1 ? packs<Pack>(terms[0].rates) + batch * layout.size :
                                              add_up(terms, flow.n_terms[time_node], batch);

      if (flow.reaction[time_node] != nullptr)
        std::memcpy(losses, packs<Pack>(flow.reaction[time_node]) + batch * Shape::n_nodes,
                    sizeof(losses));
      else
        {
          const Pack reaction = broadcast<Pack>(flow.uniform_reaction);
          LEEWARD_UNROLL
          for (int node = 0; node < Shape::n_nodes; ++node)
            losses[node] = reaction;
        }

      const Pack scale = broadcast<Pack>(flow.velocity_scale[time_node]);
      static_for<2 * Shape::dim>([&](const auto face) {
        const Pack *outward = values + layout.faces + face * Shape::n_lines;
        Pack       *on_face = losses + face % 2 * (Shape::n - 1) * power(Shape::n, face / 2);
        for_each_face_node<Shape, face / 2>([&](const int k, const int node) {
          const Pack rate = scale * outward[k];
          on_face[node] += larger(rate, Pack{});
          inflow_rates[face * Shape::n_lines + k] = larger(-rate, Pack{});
        });
      });
    }

  private:
    const Pack *
    add_up(const RateTerm *terms, const int count, const long batch)
    {
      std::memset(sums, 0, sizeof(sums));
      for (const RateTerm *term = terms; term < terms + count; ++term)
        {
          const Pack *rates  = packs<Pack>(term->rates) + batch * layout.size;
          const Pack  weight = broadcast<Pack>(term->weight);
          LEEWARD_UNROLL_LINES
          for (int i = 0; i < layout.size; ++i)
            sums[i] += weight * rates[i];
        }
      return sums;
    }

    const Pack *values;
    Pack        inflow_rates[layout.size - layout.faces];
    Pack        sums[layout.size];
  };
} // namespace leeward
