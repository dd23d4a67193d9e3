#include "scheme/fixed_values.h"

namespace leeward
{
  void
  add_fixed_values(const StepSystem &system, const NodalTable &values, std::vector<double> &rhs)
  {
    const Diffusion &diffusion = *system.diffusion;
    const double    *value     = values.values.data();
    system.for_each_node_on(
      diffusion.fixed, [&](const int time_node, const int cell, const int face, const int k) {
        const double inflow = diffusion.exchanges(time_node, cell, face)[k] * *value++;
        diffusion.for_each_term_of_robin_value(
          time_node, {cell, face}, k, [&](const int node, const double weight) {
            rhs[system.index(cell, time_node, node)] +=
              system.mesh().share_of_input(cell, node, weight) * inflow /
              system.flow.pores(time_node).mass(cell, node);
          });
      });
  }

  std::vector<double>
  fluxes_through_fixed_faces(const StepSystem &system, const double *unknowns, const double *values)
  {
    if (system.diffusion == nullptr)
      return {};
    const Diffusion    &diffusion = *system.diffusion;
    const Element      &element   = system.mesh().element;
    std::vector<double> fluxes;
    system.for_each_node_on(
      diffusion.fixed, [&](const int time_node, const int cell, const int face, const int k) {
        const double *u      = unknowns + system.index(cell, time_node);
        const double  anchor = u[system.mesh().is_polyhedral() ? 0 : element.face_node(face, k)];

        // The weights add up to 1, so differences keep the size of u out of the sum.
        double excess = anchor - (values != nullptr ? values[fluxes.size()] : 0);
        diffusion.for_each_term_of_robin_value(
          time_node, {cell, face}, k,
          [&](const int node, const double weight) { excess += weight * (u[node] - anchor); });
        fluxes.push_back(diffusion.exchanges(time_node, cell, face)[k] * excess);
      });
    return fluxes;
  }
} // namespace leeward
