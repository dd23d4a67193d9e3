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
        const double inflow   = diffusion.exchanges(time_node, cell, face)[k] * *value++;
        const auto   subtract = [&](const int node, const double weight) {
          rhs[system.index(cell, time_node, node)] -=
            weight * inflow / system.flow.pores(time_node).mass(cell, node);
        };
        subtract(system.mesh().element.face_node(face, k), -1);
        diffusion.rates(time_node)->for_each_term_of_drop({cell, face}, k, subtract);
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
        const double *u       = unknowns + system.index(cell, time_node);
        const double  on_face = u[element.face_node(face, k)];

        // The weights of a drop add up to zero, so differences keep the size of u out of it.
        double excess = on_face - (values != nullptr ? values[fluxes.size()] : 0);
        diffusion.rates(time_node)->for_each_term_of_drop(
          {cell, face}, k,
          [&](const int node, const double weight) { excess -= weight * (u[node] - on_face); });
        fluxes.push_back(diffusion.exchanges(time_node, cell, face)[k] * excess);
      });
    return fluxes;
  }
} // namespace leeward
