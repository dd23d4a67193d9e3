// Inflows that bring back what leaves, or take their values from a flow solver's packages.

#include "base/text.h"
#include "case/sections.h"
#include "expression/calculus.h"
#include "model/flow_model.h"

namespace leeward
{
  namespace
  {
    Formula::Pointer
    with_variables_of(const int package, const FlowModel &model, const Formula::Pointer &formula)
    {
      return substituted(formula, [&](const Formula::Pointer &branch) -> Formula::Pointer {
        if ((branch->variables & Formula::data_bit) == 0 || branch->is_cell_field())
          return branch;
        if (!branch->operands.empty())
          return nullptr;
        const std::optional<int> field =
          model.field_in_package(branch->index - Formula::n_variables, package);
        return field ? Formula::field(*field, model.series->changes()) : Formula::constant(0);
      });
    }

    /// Returns the number of a new mixture of this part alone.
    int
    mix_own_outflow(const int part, ScalarEquation &equation)
    {
      BoundaryCondition &condition = equation.boundary[part];
      condition.is_default         = false;
      condition.only_returns       = condition.only_returns || !condition.value.names_unknowns();
      equation.mixtures.push_back({{part}, condition.value.origin});
      return static_cast<int>(equation.mixtures.size()) - 1;
    }

    void
    complete_package(const Well        &well,
                     const FlowModel   &model,
                     const EntryValues &values,
                     const bool         is_of_model,
                     ScalarEquation    &equation)
    {
      BoundaryCondition &condition = equation.boundary[well.part];
      Formula::Pointer  &value     = condition.value.formula;
      value                        = with_variables_of(*well.package, model, value);

      // The first species is the tracer of a transport model.
      const Package &package = model.packages[*well.package];
      if (package.inflow && is_of_model && !condition.is_named)
        std::tie(value, condition.is_default) =
          std::pair(values.cell_fields[*package.inflow], false);
      if (package.mass_rate && is_of_model)
        condition.flux = Expression(0., well.origin + ": " + well.name)
                           .with_formula(values.cell_fields[*package.mass_rate]);

      const Package::Fate fate = package.fate;
      if (fate == Package::Fate::mixed_with_injection ||
          (fate == Package::Fate::mixed && !condition.is_named))
        {
          // What the well injects beyond what it takes comes from outside.
          const int              mixture = mix_own_outflow(well.part, equation);
          const Formula::Pointer share   = Formula::unknown(Mixture::unknown_of_share(mixture));
          value = sum_of(product_of(share, Formula::unknown(Mixture::unknown_of_value(mixture))),
                         product_of(difference_of(Formula::constant(1), share), value));
        }
      else if (fate == Package::Fate::unknown && !condition.is_named)
        values.log.refuse_new_run(
          well.origin + ": the package " + well.name +
          " both takes and gives water, and Leeward does not follow the tracer within it; give "
          "Boundary/Inflow at " +
          well.name + " a value, or mixed(" + well.name + ") if what it takes comes back at once");
    }
  } // namespace

  void
  complete_inflows(const EntryValues &values, const BoundaryNames &names, ProblemData &problem)
  {
    std::vector<Mixture> named;
    for (const auto &[name, path] : values.mixed_names)
      {
        if (problem.is_system)
          throw values.parameters.error(path, "mixed() cannot be used with Equation/Flux matrix");
        const std::string origin = values.parameters.origin(path);
        named.push_back({find_boundary(origin, name, names).parts, origin});
      }

    const FlowModel *model = problem.medium.model.get();
    for (ScalarEquation &equation : problem.equations)
      {
        equation.mixtures = named;
        for (BoundaryCondition &condition : equation.boundary)
          condition.only_returns = condition.value.formula->operands.empty();
        for (int part = 0; equation.face_rates && part < static_cast<int>(model->takes_back.size());
             ++part)
          if (model->takes_back[part] && equation.boundary[part].is_default)
            equation.boundary[part].value.formula =
              Formula::unknown(Mixture::unknown_of_value(mix_own_outflow(part, equation)));
        for (const Well &well : equation.wells)
          if (well.package)
            complete_package(well, *model, values, &equation == problem.equations.data(), equation);
        if (std::none_of(equation.boundary.begin(), equation.boundary.end(),
                         [](const BoundaryCondition &one) { return one.value.names_unknowns(); }))
          equation.mixtures.clear();
      }
  }
} // namespace leeward
