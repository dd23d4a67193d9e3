#include <leeward/run/model.h>

namespace leeward
{
  Model::Model(const Problem &problem, MappedTriangulation cells, const Communicator &communicator)
    : problem(problem)
    , communicator(communicator)
  {
    start_on(std::move(cells));
  }

  void
  Model::replace_mesh(MappedTriangulation cells)
  {
    current_stepper.reset();
    current_mesh.emplace(std::move(cells), problem.degree, communicator, problem.medium);
  }

  void
  Model::start_on(MappedTriangulation cells)
  {
    replace_mesh(std::move(cells));
    current_stepper.emplace(problem, mesh());
  }

  void
  Model::move_to(MappedTriangulation cells)
  {
    std::vector<StoredForm> forms;
    NodalValues             stored;
    for (const Species &one : current_stepper->species)
      stored.push_back(forms
                         .emplace_back(one.nonlinear_laws(), problem.limiter == LimiterType::none ?
                                                               unbounded :
                                                               one.bounds())
                         .of(one.values()));
    put_on(std::move(cells), contents_of(mesh(), std::move(stored)), forms);
  }

  void
  Model::restore(MappedTriangulation cells, const CellContents &contents)
  {
    put_on(std::move(cells), contents,
           std::vector(contents.values.size(), StoredForm(nullptr, unbounded)));
  }

  void
  Model::put_on(MappedTriangulation            cells,
                const CellContents            &contents,
                const std::vector<StoredForm> &forms)
  {
    std::vector<std::pair<SpeciesRecord, SweepCounters>> records;
    std::vector<Range>                                   bounds;
    for (const Species &one : current_stepper->species)
      {
        records.emplace_back(one.record, one.counters);
        bounds.push_back(forms[bounds.size()].bounds());
      }

    const auto build_on = [&](MappedTriangulation chosen) {
      replace_mesh(std::move(chosen));
      CellContents moved = transfer(contents, mesh(), bounds, problem.has_local_bounds);
      for (std::size_t k = 0; k < forms.size(); ++k)
        moved.values[k] = forms[k].values_from(std::move(moved.values[k]));
      current_mesh->set_pore_volumes(moved.volumes);
      std::deque<Species> &species = current_stepper.emplace(problem, mesh(), moved.values).species;
      for (std::size_t k = 0; k < species.size(); ++k)
        {
          std::tie(species[k].record, species[k].counters) = records[k];
          species[k].adopt_laws(forms[k].nonlinear_laws());
        }
    };
    MappedTriangulation before = mesh().source;
    try
      {
        build_on(std::move(cells));
      }
    catch (const Error &)
      {
        build_on(std::move(before));
        throw;
      }
  }

} // namespace leeward
