#include "base/text.h"
#include "case/sections.h"
#include "expression/calculus.h"

namespace leeward
{
  namespace
  {
    const std::string storage_entry = "Equation/Storage";
    const std::string flux_entry    = "Equation/Flux";

    std::vector<Expression>
    read_law(const EntryValues              &values,
             const std::string              &path,
             const std::vector<std::string> &species)
    {
      const std::size_t              count = std::max<std::size_t>(1, species.size());
      const std::vector<std::string> items = split(values.parameters.get(path), ';');
      if (items.size() != 1 && items.size() != count)
        throw values.parameters.error(
          path, std::string("expected one expression in u") +
                  (count > 1 ? ", or one for each species, separated by ';'" : "") +
                  ", but found " + std::to_string(items.size()));

      std::vector<Expression> laws;
      for (std::size_t k = 0; k < count; ++k)
        laws.push_back(values.law(path, items[k % items.size()], static_cast<int>(k)));
      return laws;
    }

    /// For a law that is a constant multiple of u.
    std::optional<double>
    factor_of_u(const Expression &law)
    {
      return LawFormulas{law, {}}.competitors().empty() ? linear_factor(*law.formula) :
                                                          std::nullopt;
    }

    /// Divides all terms but the storage and the flux by `mass_factor`.
    void
    divide_by_mass_factor(ScalarEquation &equation)
    {
      std::vector<Expression *> terms = {&equation.diffusivity, &equation.reaction,
                                         &equation.source};
      for (std::vector<Expression> *list : {&equation.diffusion_tensor, &equation.dispersivities})
        for (Expression &entry : *list)
          terms.push_back(&entry);
      for (BoundaryCondition &condition : equation.boundary)
        terms.insert(terms.end(), {&condition.flux, &condition.transfer});
      for (Expression *term : terms)
        term->formula = quotient_of(term->formula, Formula::constant(equation.mass_factor));
    }
  } // namespace

  std::vector<SpeciesLaws>
  read_laws(const EntryValues              &values,
            const std::vector<std::string> &species,
            const bool                      pores_change)
  {
    const std::vector<Expression> storages = read_law(values, storage_entry, species);
    const std::vector<Expression> fluxes   = read_law(values, flux_entry, species);
    std::vector<SpeciesLaws>      all(storages.size());
    for (std::size_t k = 0; k < all.size(); ++k)
      {
        if (unknowns_in(*fluxes[k].formula).size() > unknowns_in(*fluxes[k].formula).count(0) ||
            (fluxes[k].formula->variables & ~Formula::unknown_bit) != 0)
          throw fluxes[k].error("may use only u and the constants");
        if (storages[k].depends_on_time())
          throw storages[k].error("must not depend on time");
        const std::optional<double> r = factor_of_u(storages[k]);
        const std::optional<double> a = linear_factor(*fluxes[k].formula);
        for (const auto &[law, factor] : {std::pair(&storages[k], r), std::pair(&fluxes[k], a)})
          if (factor != 1 && !values.is_empty("Equation/Flux matrix"))
            throw law->error("cannot be used with Equation/Flux matrix");
        if (unknowns_in(*storages[k].formula).count(0) == 0 || r.value_or(1) <= 0)
          throw storages[k].error("must increase with u, but does so at no value of u");
        if (a.value_or(1) < 0)
          throw fluxes[k].error("must not decrease, but does so at every value of u; to reverse "
                                "the waves, reverse the velocity");
        if (fluxes[k].is_constant() && !fluxes[k].is_zero())
          throw fluxes[k].error(
            "is what the flow carries, and so must depend on u, or be 0 for an "
            "immobile species; a flux through the boundary is Boundary/Flux at");

        SpeciesLaws &laws          = all[k];
        laws.is_immobile           = a == 0;
        const bool varies_linearly = !pores_change &&
                                     unknowns_in(*storages[k].formula).size() == 1 &&
                                     is_linear_in_unknowns(*storages[k].formula);
        if ((r || varies_linearly) && a)
          {
            laws.storage_factor = r ? Formula::constant(*r) : derivative_of(storages[k].formula, 0);
            laws.flux_factor    = laws.is_immobile ? 1 : *a;
          }
        else
          laws.formulas = {values.integrated(storages[k], Spreading::even),
                           laws.is_immobile ? fluxes[k].with_formula(Formula::unknown(0, false)) :
                                              fluxes[k]};
      }
    return all;
  }

  void
  apply_laws(const EntryValues &values, const std::vector<SpeciesLaws> &laws, ProblemData &problem)
  {
    const bool shares_diffusivity =
      laws.size() > 1 && split(values.parameters.get("Equation/Diffusivity"), ';').size() == 1;
    for (std::size_t k = 0; k < laws.size(); ++k)
      {
        ScalarEquation &equation = problem.equations[k];
        equation.laws            = laws[k].formulas;
        equation.mass_factor     = laws[k].flux_factor;
        equation.retardation     = laws[k].storage_factor->variables != 0 ?
                                     1 :
                                     laws[k].storage_factor->number / laws[k].flux_factor;
        equation.is_immobile     = laws[k].is_immobile;
        divide_by_mass_factor(equation);
        if (!equation.is_immobile)
          continue;

        // What is given for all species is meant for those in the fluid.
        equation.dispersivities.clear();
        if (laws.size() > 1)
          equation.diffusion_tensor.clear();
        if (shares_diffusivity)
          equation.diffusivity.formula = Formula::constant(0);
      }
  }
} // namespace leeward
