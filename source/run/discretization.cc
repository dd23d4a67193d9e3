#include "run/adapt/stored_form.h"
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
    std::vector<StoredForm> forms(before.states.size());
    std::vector<Range>      bounds(forms.size(), unbounded);
    NodalValues             stored;
    for (std::size_t k = 0; k < forms.size() && contents == nullptr; ++k)
      {
        forms[k]  = {before.stepper->species[k].laws,
                    problem.limiter != LimiterType::none ? before.states[k].bounds() : unbounded};
        bounds[k] = forms[k].bounds();
        stored.push_back(forms[k].of(before.states[k].in_cell_order()));
      }
    CellContents moved =
      transfer(contents != nullptr ? *contents : contents_of(before.mesh, std::move(stored), time),
               mesh, bounds, problem.has_local_bounds);
    if (contents == nullptr || contents->has_own_volumes)
      mesh.set_pore_volumes(moved.volumes);

    stepper.emplace(problem, mesh);
    for (std::size_t k = 0; k < forms.size(); ++k)
      {
        Species &species = stepper->species[k];
        species.counters = before.stepper->species[k].counters;
        if (forms[k].laws)
          species.laws = forms[k].laws;
        states.push_back(species.state_of(forms[k].values_from(std::move(moved.values[k])),
                                          before.states[k].record, time));
      }
  }
} // namespace leeward
