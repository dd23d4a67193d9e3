#include <leeward/scheme/hanging_rates.h>

namespace leeward
{
  HangingRates::HangingRates(const StepSystem &system)
    : n_time_nodes(system.flow.depends_on_time() ? system.n_time_nodes() : 1)
    , per_face(system.mesh().hanging.n_sides * system.mesh().element.n_face_nodes)
  {
    const Element &element = system.mesh().element;
    for (int time_node = 0; time_node < n_time_nodes; ++time_node)
      for (const double rate : system.mesh().hanging.gather(
             element.n_face_nodes, [&](const HangingFace::Side &side, double *rates) {
               for (int k = 0; k < element.n_face_nodes; ++k)
                 rates[element.node_across(side.orientation, k)] =
                   element.face_weights[k] *
                   system.flow.outward(time_node, side.cell, side.face, k);
             }))
        {
          outflows.push_back(std::max(rate, 0.));
          inflows.push_back(std::max(-rate, 0.));
        }
  }
} // namespace leeward
