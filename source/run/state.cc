#include "base/thresholds.h"
#include "run/state.h"
#include "scheme/step_solution.h"

namespace leeward
{
  double
  SpeciesState::negligible_variation() const
  {
    Range known = record.given_values;
    known.include(record.run_values);
    return threshold::certain_total * std::max(known.upper - known.lower, 0.);
  }

  Range
  SpeciesState::occurring_values() const
  {
    Range all = record.given_values;
    all.include(range_of_batches(nodes->summaries));
    all.include(record.run_values);

    // A default inflow and a reaction lead to 0. The values s / beta may lie far beyond all that
    // occur.
    if (const Range &data = record.bound_history.data; data.lower <= 0 && data.upper >= 0)
      all.include(0.);
    return layout().mesh.communicator.hull(all);
  }

  double
  SpeciesState::value_at(const PointInMesh &point, const Field &field) const
  {
    if (point.cell < 0)
      return 0;
    double value   = 0;
    Range  allowed = bounds();
    for (int node = 0; node < layout().mesh.element.n_nodes; ++node)
      {
        const double nodal = field[layout().index(point.cell, node)];
        value += point.weights[node] * nodal;
        allowed.include(nodal);
      }
    return std::clamp(value, allowed.lower, allowed.upper);
  }

  std::vector<double>
  SpeciesState::largest_on_inflow() const
  {
    const Mesh         &mesh = layout().mesh;
    std::vector<double> largest(mesh.n_parts());
    for (const auto &[cell, face] : nodes->schedule->graph.inflow.faces)
      {
        double &on_part = largest[mesh.across(cell, face).index];
        for (int k = 0; k < mesh.element.n_face_nodes; ++k)
          {
            double value = 0;
            mesh.for_each_term_of_trace(
              cell, face, k, [&, own = cell](const int node, const double weight) {
                value += weight * nodes->values[layout().index(own, node)];
              });
            on_part = std::max(on_part, std::abs(value));
          }
      }
    return largest;
  }
} // namespace leeward
