// Equation/Density.

#include "case/sections.h"
#include "expression/calculus.h"
#include "model/flow_model.h"

namespace leeward
{
  void
  decide_density(Parameters &parameters, const bool has_rho)
  {
    const std::string origin = parameters.origin(mesh_file_entry);
    if (parameters.get(density_entry).empty() && !has_rho)
      throw parameters.error(
        mesh_file_entry,
        "phi is a mass flux, and the solver wrote no rho; give the density as a formula, as for "
        "air with 'Data/Fields = T' and '" +
          density_entry + " = 101325/(287*T)'");
    if (parameters.get(density_entry).empty())
      parameters.set(density_entry, "rho", origin);

    const std::vector<ChosenArray> chosen = read_chosen_arrays(parameters);
    if (parameters.get(density_entry) == "rho" && has_rho &&
        std::none_of(chosen.begin(), chosen.end(),
                     [](const ChosenArray &one) { return one.variable == "rho"; }))
      parameters.set(fields_entry, chosen.empty() ? "rho" : parameters.get(fields_entry) + "; rho",
                     origin);
  }

  void
  apply_density(ProblemData &problem)
  {
    Medium &medium = problem.medium;
    if (!medium.density)
      return;
    const Expression &density = *medium.density;
    if (problem.is_system)
      throw density.error("cannot be used with Equation/Flux matrix");
    if (problem.equations[0].face_rates && !medium.model->has_mass_rates)
      throw density.error("needs a mass flux, but the flow solver's rates are volumes");

    const auto multiply = [&](Expression &term) {
      term.formula = product_of(term.formula, density.formula);
    };
    const auto fill = [&](Expression &porosity) {
      porosity.origin =
        porosity.is_constant() ? density.origin : porosity.origin + ", times the density";
      multiply(porosity);
    };
    fill(medium.porosity);
    std::for_each(medium.further_porosities.begin(), medium.further_porosities.end(), fill);

    // The reaction and the source are for each mass already, and the dispersion follows the flow.
    for (ScalarEquation &equation : problem.equations)
      {
        multiply(equation.diffusivity);
        std::for_each(equation.diffusion_tensor.begin(), equation.diffusion_tensor.end(), multiply);
        std::for_each(equation.velocity.begin(), equation.velocity.end(), multiply);
        equation.porosity_changes = equation.porosity_changes || density.depends_on_time();
      }
  }
} // namespace leeward
