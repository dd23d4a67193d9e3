#include <leeward/run/model.h>

namespace leeward
{
  Model::Model(const Problem &problem, MappedTriangulation cells, const Communicator &communicator)
    : storage(std::in_place, std::move(cells), problem.degree, communicator, problem.medium)
    , mesh(*storage)
    , problem(problem)
    , communicator(communicator)
  {
    tracers.emplace(problem, mesh);
  }

  void
  Model::replace_mesh(MappedTriangulation cells)
  {
    tracers.reset();
    storage.emplace(std::move(cells), problem.degree, communicator, problem.medium);
  }

  void
  Model::start_on(MappedTriangulation cells)
  {
    replace_mesh(std::move(cells));
    tracers.emplace(problem, mesh);
  }

  void
  Model::move_to(MappedTriangulation cells, const CellContents &contents)
  {
    std::vector<std::pair<SpeciesRecord, SweepCounters>> records;
    std::vector<Range>                                   bounds;
    for (const Species &one : tracers->species)
      {
        records.emplace_back(one.record, one.counters);
        bounds.push_back(problem.limiter == LimiterType::none ? unbounded : one.bounds());
      }

    const auto build_on = [&](MappedTriangulation chosen) {
      replace_mesh(std::move(chosen));
      const CellContents moved = transfer(contents, mesh, bounds);
      storage->pores.set_volumes(moved.volumes, communicator);
      std::deque<Species> &species = tracers.emplace(problem, mesh, moved.values).species;
      for (std::size_t k = 0; k < species.size(); ++k)
        std::tie(species[k].record, species[k].counters) = records[k];
    };
    MappedTriangulation before = mesh.source;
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
    return contents_of(mesh, tracers->values());
  }
} // namespace leeward
