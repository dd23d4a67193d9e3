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
  Model::move_to(MappedTriangulation cells, const CellContents &contents)
  {
    std::vector<std::pair<SpeciesRecord, SweepCounters>> records;
    std::vector<Range>                                   bounds;
    for (const Species &one : current_stepper->species)
      {
        records.emplace_back(one.record, one.counters);
        bounds.push_back(problem.limiter == LimiterType::none ? unbounded : one.bounds());
      }

    const auto build_on = [&](MappedTriangulation chosen) {
      replace_mesh(std::move(chosen));
      const CellContents moved = transfer(contents, mesh(), bounds);
      current_mesh->set_pore_volumes(moved.volumes);
      std::deque<Species> &species = current_stepper.emplace(problem, mesh(), moved.values).species;
      for (std::size_t k = 0; k < species.size(); ++k)
        std::tie(species[k].record, species[k].counters) = records[k];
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

  CellContents
  Model::contents() const
  {
    return contents_of(mesh(), current_stepper->values());
  }
} // namespace leeward
