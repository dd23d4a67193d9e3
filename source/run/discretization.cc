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
                                 const CellContents   *contents)
    : mesh(std::move(cells), problem.degree, before.mesh.communicator, problem.medium)
  {
    std::vector<StoredForm> forms;
    std::vector<Range>      bounds;
    NodalValues             stored;
    for (std::size_t k = 0; k < before.states.size(); ++k)
      {
        const bool        is_bounded = contents == nullptr && problem.limiter != LimiterType::none;
        const StoredForm &form       = forms.emplace_back(
                contents == nullptr ? before.stepper->species[k].nonlinear_laws() : nullptr,
          is_bounded ? before.states[k].bounds() : unbounded);
        bounds.push_back(form.bounds());
        if (contents == nullptr)
          stored.push_back(form.of(before.states[k].in_cell_order()));
      }
    CellContents moved =
      transfer(contents != nullptr ? *contents : contents_of(before.mesh, std::move(stored)), mesh,
               bounds, problem.has_local_bounds);
    mesh.set_pore_volumes(moved.volumes);

    stepper.emplace(problem, mesh);
    for (std::size_t k = 0; k < forms.size(); ++k)
      {
        Species &species = stepper->species[k];
        species.counters = before.stepper->species[k].counters;
        if (const Laws *known = forms[k].nonlinear_laws())
          species.laws = *known;
        states.push_back(species.state_of(forms[k].values_from(std::move(moved.values[k])),
                                          before.states[k].record));
      }
  }
} // namespace leeward
