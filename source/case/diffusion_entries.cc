#include "base/text.h"
#include "case/sections.h"

namespace leeward
{
  namespace
  {
    /// Diffusivity checks its values, at the nodes.
    std::vector<Expression>
    read_tensor(const EntryValues &values)
    {
      const std::string              path = "Equation/Diffusion tensor";
      std::vector<Expression>        entries;
      const std::vector<std::string> rows = split(values.parameters.get(path), ';');
      for (const std::string &row : rows)
        {
          const std::vector<std::string> items = split(row, ',');
          if (static_cast<int>(rows.size()) != values.dim || items.size() != rows.size())
            throw values.parameters.error(
              path, "expected " + counted(values.dim, "row") + " of " +
                      counted(values.dim, "item") +
                      "; separate rows by ';' and items by ',', and write decimals with a point");
          for (const std::string &item : items)
            entries.push_back(values.expression(path, item));
        }
      return std::all_of(entries.begin(), entries.end(), std::mem_fn(&Expression::is_zero)) ?
               std::vector<Expression>() :
               entries;
    }
  } // namespace

  void
  read_diffusion(const EntryValues &values, ProblemData &problem)
  {
    const std::string vertical_entry = "Equation/Vertical dispersivity";
    const auto        read           = [&](const std::string &path) {
      return values.coefficients(path, problem.species);
    };
    const std::vector<Expression> tensor        = read_tensor(values);
    const std::vector<Expression> diffusivities = read("Equation/Diffusivity");
    const std::vector<Expression> longitudinal  = read("Equation/Longitudinal dispersivity");
    const std::vector<Expression> transverse    = read("Equation/Transverse dispersivity");
    const std::vector<Expression> vertical =
      values.is_empty(vertical_entry) || values.dim < 3 ? transverse : read(vertical_entry);
    const std::vector<std::string> steep_entries = {
      "Equation/Longitudinal dispersivity in vertical flow",
      "Equation/Transverse dispersivity in vertical flow"};
    const bool has_steep =
      values.dim == 3 && !(values.is_empty(steep_entries[0]) && values.is_empty(steep_entries[1]));
    const std::vector<Expression> steep_along =
      has_steep && !values.is_empty(steep_entries[0]) ? read(steep_entries[0]) : longitudinal;
    const std::vector<Expression> steep_across =
      has_steep && !values.is_empty(steep_entries[1]) ? read(steep_entries[1]) : vertical;
    if (values.dim < 3)
      values.warn_of_unused({vertical_entry, steep_entries[0], steep_entries[1]},
                            "Dimension is not 3");

    for (int k = 0; k < problem.n_components(); ++k)
      {
        ScalarEquation &equation  = problem.equations[k];
        const int       item      = problem.is_system ? 0 : k;
        equation.diffusivity      = values.integrated(diffusivities[item], Spreading::conducting);
        equation.diffusion_tensor = tensor;
        std::vector<Expression> lengths = {longitudinal[item], transverse[item],
                                           vertical[item].is_none ? transverse[item] :
                                                                    vertical[item]};
        if (has_steep)
          lengths.insert(
            lengths.end(),
            {steep_along[item], steep_across[item].is_none ? lengths[2] : steep_across[item]});
        if (!std::all_of(lengths.begin(),
                         values.dim < 3 ? lengths.begin() + values.dim : lengths.end(),
                         std::mem_fn(&Expression::is_zero)))
          equation.dispersivities = lengths;
        if (problem.is_system && equation.diffuses())
          throw(!tensor.empty()                 ? tensor[0] :
                equation.dispersivities.empty() ? diffusivities[0] :
                                                  lengths[0])
            .error("cannot be used with Equation/Flux matrix, since a boundary condition for "
                   "diffusion would couple the waves that are solved one by one");
      }
  }
} // namespace leeward
