#include "scheme/named_supplies.h"

namespace leeward
{
  NamedSupplies::NamedSupplies(const ScalarEquation &equation, const Flow &flow, Mixing &mixing)
    : equation(equation)
    , mixing(mixing)
    , faces(flow.mesh, [&](const int cell, const int face, const int part) {
      return !equation.boundary[part].flux.is_zero() && !flow.mesh.lies_on_axis(cell, face);
    })
  {
    const Mesh &mesh = flow.mesh;
    add_given_fluxes(mesh);
    for (std::size_t i = 0; i < equation.wells.size(); ++i)
      {
        const Well              &well      = equation.wells[i];
        const WellCells         &placed    = flow.wells.placed[i];
        const BoundaryCondition &condition = equation.boundary[well.part];
        if (!well.rate.is_zero())
          {
            injected_values.emplace_back(condition.value, mixing.with_unknowns(placed.nodes(mesh)));
            exist           = true;
            depends_on_time = depends_on_time || flow.depends_on_time() ||
                              well.water == WaterKind::stored || condition.value.depends_on_time();
          }
        if (condition.flux.is_zero())
          continue;
        supplies.push_back({well.part, Sampler(condition.flux, placed.nodes(mesh)), placed.shares,
                            placed.cells, nullptr});
      }
    if (equation.holds_cells())
      {
        exist           = true;
        depends_on_time = depends_on_time || equation.reaction.depends_on_time();
      }
    for (const Supply &supply : supplies)
      {
        exist           = true;
        depends_on_time = depends_on_time || equation.boundary[supply.part].flux.depends_on_time();
      }
  }

  void
  NamedSupplies::add_given_fluxes(const Mesh &mesh)
  {
    const std::size_t n = mesh.element.n_face_nodes;
    for (int part = 0; part < mesh.n_parts(); ++part)
      if (const Expression &flux = equation.boundary[part].flux; !flux.is_zero())
        {
          const CellFace     *first = faces.faces.data() + faces.first_on(part);
          std::vector<double> areas(faces.count_on(part) * n);
          for (int i = 0; i < faces.count_on(part); ++i)
            mesh.boundary_areas(first[i].cell, first[i].face, &areas[i * n]);
          supplies.push_back({part,
                              Sampler(flux, mesh.nodes(first, faces.count_on(part))),
                              std::move(areas),
                              {},
                              first});
        }
  }

  void
  NamedSupplies::add(const StepSystem    &system,
                     const int            time_node,
                     const Instant       &instant,
                     const Field         &state,
                     Field               &sources,
                     std::vector<double> &rates,
                     Range               &range)
  {
    const auto add_mass = [&](const int part, const int cell, const int node, const double mass) {
      sources[system.layout.index(cell, node)] +=
        mass / system.flow.pores(time_node).mass(cell, node);
      rates[part] += mass;
    };

    const Element &element = system.mesh().element;
    for (Supply &supply : supplies)
      {
        const std::vector<double> values = supply.sampler.finite_values(instant);
        for (std::size_t i = 0; i < values.size(); ++i)
          if (const double mass = values[i] * supply.shares[i]; mass != 0)
            {
              if (supply.cells.empty())
                {
                  const CellFace &at = supply.faces[i / element.n_face_nodes];
                  system.mesh().for_each_term_of_trace(
                    at.cell, at.face, static_cast<int>(i % element.n_face_nodes),
                    [&](const int node, const double weight) {
                      add_mass(supply.part, at.cell, node,
                               system.mesh().share_of_input(at.cell, node, weight) * mass);
                    });
                }
              else
                add_mass(supply.part, supply.cells[i / element.n_nodes],
                         static_cast<int>(i % element.n_nodes), mass);
              range.include(std::copysign(infinity, mass));
            }
      }

    // The budget finds the row of the held cells by itself, since their source and their reaction
    // all but cancel.
    const Holding *const holding = system.reaction.holding;
    for (std::size_t i = 0; holding != nullptr && i < holding->cells.size(); ++i)
      for (int node = 0, cell = holding->cells[i]; node < element.n_nodes; ++node)
        {
          const double value = holding->values(time_node, i)[node];
          sources[system.layout.index(cell, node)] +=
            system.reaction.of_reaction(time_node, cell, node) * value;
          range.include(value);
          given_values.include(value);
        }

    const NodeSource *next          = system.flow.sources(time_node).data();
    auto              sampler       = injected_values.begin();
    const int         part_of_pores = equation.part_of_pores();
    for (std::size_t well = 0; well < equation.wells.size(); ++well)
      if (!equation.wells[well].rate.is_zero())
        {
          const Well         &own      = equation.wells[well];
          const bool          is_given = own.water != WaterKind::stored;
          const bool          waits = is_given && mixing.is_awaited_by(equation.boundary[own.part]);
          std::vector<double> values(system.flow.wells.placed[well].shares.size());
          std::vector<bool>   is_unused(values.size());
          for (std::size_t i = 0; i < values.size(); ++i)
            is_unused[i] = next[i].rate <= 0 || waits;

          // A package's variables jump with its rates, so they are taken within the step.
          if (is_given && !waits)
            {
              mixing.sampled_time_node = time_node;
              sampler->evaluate(own.package ? Instant(instant.inner) : instant, values.data());
              fit_to_given_bounds(given_bounds(equation), *sampler, instant.time, values,
                                  is_unused);
            }
          ++sampler;
          for (std::size_t i = 0; i < values.size(); ++i, ++next)
            if (!is_given && !system.flow.has_inert_storage)
              {
                // What is sorbed comes and goes with the pores, and so stays behind above a water
                // table.
                const double    u      = state[system.layout.index(next->cell, next->node)];
                const LawValues held   = system.laws != nullptr ?
                                           system.laws->at(u, {next->cell, next->node}) :
                                           LawValues{u, u};
                const double    growth = own.part == part_of_pores ?
                                           system.flow.growth(time_node, next->cell, next->node) :
                                           0;
                add_mass(next->part, next->cell, next->node,
                         std::max(next->rate, 0.) * held.flux +
                           growth * (held.storage - held.flux));
              }
            else if (is_given && !is_unused[i])
              {
                add_mass(next->part, next->cell, next->node,
                         next->rate * system.carried(values[i]));
                range.include(values[i]);
                if (!equation.boundary[next->part].is_default)
                  given_values.include(values[i]);
              }
        }
  }
} // namespace leeward
