#include "run/discretization.h"

namespace leeward
{
  Discretization::Discretization(const ProblemData  &problem,
                                 MappedTriangulation cells,
                                 const Communicator &communicator)
    : mesh(std::move(cells), problem.degree, communicator, problem.medium)
    , stepper(std::in_place, problem, mesh)
    , states(stepper->initial_states())
  {
  }

  Discretization::Discretization(const ProblemData    &problem,
                                 MappedTriangulation   cells,
                                 const Discretization &before,
                                 const double          time,
                                 const CellContents   *contents)
    : mesh(std::move(cells), problem.degree, before.mesh.communicator, problem.medium, time)
  {
    // Given contents are on these very cells, and so need neither the laws nor the bounds.
    std::vector<Range> bounds(before.states.size(), unbounded);
    NodalValues        stored;
    if (contents == nullptr)
      {
        for (const SpeciesState &state : before.states)
          stored.push_back(state.in_cell_order());
        const Storages storages = before.stepper->storages(before.states);
        stored                  = storages.of(std::move(stored));
        bounds                  = storages.bounds();
      }
    CellContents moved =
      transfer(contents != nullptr ? *contents : contents_of(before.mesh, std::move(stored), time),
               mesh, bounds, problem.has_local_bounds);
    if (contents == nullptr || contents->has_own_volumes)
      mesh.set_pore_volumes(moved.volumes);

    stepper.emplace(problem, mesh);
    for (std::size_t k = 0; k < bounds.size(); ++k)
      {
        Species &species = stepper->species[k];
        species.counters = before.stepper->species[k].counters;
        if (species.laws && contents == nullptr)
          species.laws->cover_as(*before.stepper->species[k].laws);
      }
    if (contents == nullptr)
      moved.values = stepper->storages(before.states).values_from(moved.values, time);
    for (std::size_t k = 0; k < bounds.size(); ++k)
      states.push_back(
        stepper->species[k].state_of(moved.values[k], before.states[k].record, time));
    stepper->weigh_competitors(states, time);
  }
} // namespace leeward
