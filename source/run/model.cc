#include <leeward/run/model.h>

namespace leeward
{
  Model::Model(const Problem &problem, MappedTriangulation cells, const Communicator &communicator)
    : storage(std::in_place, std::move(cells), problem.degree, communicator, problem.medium)
    , mesh(*storage)
    , problem(problem)
    , communicator(communicator)
  {
    populate({});
  }

  void
  Model::replace_mesh(MappedTriangulation cells)
  {
    species.clear();
    carriers.clear();
    storage.emplace(std::move(cells), problem.degree, communicator, problem.medium);
  }

  void
  Model::populate(const std::vector<std::vector<double>> &values)
  {
    probes = find_points(mesh, problem.output.probes, problem.parameters.origin("Output/Probes"));
    for (const ScalarEquation &equation : problem.equations)
      {
        if (carriers.empty() || problem.is_system)
          carriers.emplace_back(problem, equation, mesh);
        Species &added = species.emplace_back(problem, equation, carriers.back());
        if (values.empty())
          added.set_initial_condition();
        else
          added.set_values(values[species.size() - 1]);
      }
  }

  void
  Model::start_on(MappedTriangulation cells)
  {
    replace_mesh(std::move(cells));
    populate({});
  }

  void
  Model::move_to(MappedTriangulation cells, const CellContents &contents)
  {
    std::vector<std::pair<VariableRecord, SweepCounters>> records;
    std::vector<Range>                                    bounds;
    for (const Species &one : species)
      {
        records.emplace_back(one.record, one.counters);
        bounds.push_back(problem.limiter == LimiterType::none ? Range{-infinity, infinity} :
                                                                one.bounds());
      }

    const auto build_on = [&](MappedTriangulation chosen) {
      replace_mesh(std::move(chosen));
      const CellContents moved = transfer(contents, mesh, bounds);
      storage->pores.set_volumes(moved.volumes, communicator);
      populate(moved.values);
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
    std::vector<std::vector<double>> values;
    values.reserve(species.size());
    for (const Species &one : species)
      values.push_back(one.values());
    return contents_of(mesh, std::move(values));
  }
} // namespace leeward
