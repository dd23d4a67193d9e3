#include "mesh/cell_metric.h"
#include "scheme/named_supplies.h"

namespace leeward
{
  NamedSupplies::NamedSupplies(const ScalarEquation &equation, const Flow &flow, Mixing &mixing)
    : equation(equation)
    , mixing(mixing)
    , faces(flow.mesh, [&](const int cell, const int face, const int part) {
      return !equation.boundary[part].flux.is_zero() &&
             !flow.mesh.thickness.lies_on_axis(cell, face);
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
        Supply &supply = supplies.emplace_back(
          Supply{well.part, Sampler(condition.flux, placed.nodes(mesh)), {}, placed.shares});
        for (const int cell : placed.cells)
          for (int node = 0; node < mesh.element.n_nodes; ++node)
            supply.cells_and_nodes.emplace_back(cell, node);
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
    CellMetric metric(mesh.geometry, mesh.element);
    for (int part = 0; part < mesh.n_parts(); ++part)
      if (const Expression &flux = equation.boundary[part].flux; !flux.is_zero())
        {
          const CellFace *first  = faces.faces.data() + faces.first_on(part);
          Supply         &supply = supplies.emplace_back(
                    Supply{part, Sampler(flux, mesh.nodes(first, faces.count_on(part))), {}, {}});
          for (const CellFace *at = first; at < first + faces.count_on(part); ++at)
            {
              metric.move_to(at->cell);
              for (int k = 0; k < mesh.element.n_face_nodes; ++k)
                {
                  const int node = mesh.element.face_node(at->face, k);
                  supply.cells_and_nodes.emplace_back(at->cell, node);
                  supply.shares.push_back(metric.area(at->face, k) *
                                          mesh.boundary_factor(at->cell, at->face, k));
                }
            }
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

    for (Supply &supply : supplies)
      {
        const std::vector<double> values = supply.sampler.finite_values(instant);
        for (std::size_t i = 0; i < values.size(); ++i)
          if (const double mass = values[i] * supply.shares[i]; mass != 0)
            {
              add_mass(supply.part, supply.cells_and_nodes[i].first,
                       supply.cells_and_nodes[i].second, mass);
              range.include(std::copysign(infinity, mass));
            }
      }

    const NodeSource *next    = system.flow.sources(time_node).data();
    auto              sampler = injected_values.begin();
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
            if (!is_unused[i] && !is_given)
              {
                const double u = state[system.layout.index(next->cell, next->node)];
                add_mass(next->part, next->cell, next->node,
                         next->rate * (system.laws != nullptr ? system.laws->at(u).flux : u));
              }
            else if (!is_unused[i])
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
