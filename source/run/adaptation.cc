#include "base/text.h"
#include "base/thresholds.h"
#include "run/adapt/flow_paths.h"
#include "run/adapt/indicator.h"
#include "run/adapt/small_data.h"
#include "run/adaptation.h"

#include <climits>

namespace leeward
{
  namespace
  {
    /// A step is taken again if a cell that could be finer ends it this many tolerances off. Errors
    /// grow by less between two meshes, unless a front has left the fine cells.
    constexpr double unresolved_tolerances = 8;

    /// The first mesh has no more DoFs than this, and takes a tenth of a second.
    constexpr double dofs_of_first_look = 1 << 18;

    /// A jump does not say how deep to go, and each level multiplies the cells that miss it.
    constexpr int most_levels_at_once = 2;

    /// A mesh lasts until the flow has crossed this many of its finest cells. Fewer would mean more
    /// meshes, and more would mean wider bands. It is odd, so that no usual CFL number divides it.
    constexpr double cells_ahead          = 8.7;
    constexpr double most_steps_on_a_mesh = 64;

    /// If the change in pseudo-time has not fallen for so many steps, and so many passages of the
    /// flow through the domain, then no front is on its way, and the meshes are going round in a
    /// cycle.
    constexpr double longest_stall = 20;
  } // namespace

  Adaptation::Adaptation(const ProblemData               &problem,
                         std::unique_ptr<Discretization> &current,
                         MeshRecord                      &record,
                         Log                             &log)
    : problem(problem)
    , settings(problem.adaptivity)
    , current(current)
    , record(record)
    , log(log)
  {
    record.levels = settings.levels;
  }

  Refinement
  Adaptation::first_refinement(const ProblemData &problem)
  {
    const AdaptivitySettings &settings = problem.adaptivity;
    const int                 dim      = problem.grid.dim;
    const double              cheap =
      std::min(settings.most_cells, dofs_of_first_look / power(problem.degree + 1, dim));
    Refinement refinement = {{}, 0, settings.levels, settings.most_cells};
    while (settings.tolerance < infinity && refinement.least_levels < settings.levels &&
           std::ldexp(problem.domain()->n_cells, dim * (refinement.least_levels + 1)) <= cheap)
      ++refinement.least_levels;
    return refinement;
  }

  std::vector<double>
  Adaptation::errors(const States &states, const int skipped_level) const
  {
    std::vector<double> largest(mesh().n_cells());
    for (std::size_t k = 0; k < states.size() && settings.tolerance < infinity; ++k)
      {
        const SpeciesState &species = states[k];
        Range range = mesh().communicator.hull(range_of_batches(species.nodes->summaries));
        range.include(species.record.run_values);
        if (const double width = range.upper - range.lower;
            width > threshold::flat_solution * range.magnitude() &&
            width > threshold::vanishing_value)
          {
            const std::vector<double> own =
              estimate_errors(mesh(), species.in_cell_order(), width, skipped_level);
            std::transform(
              own.begin(), own.end(), largest.begin(), largest.begin(),
              [](const double a, const double b) { return std::isfinite(a) ? std::max(a, b) : b; });
          }
      }
    return largest;
  }

  /// For each cell, the coarsest level on which the error would meet the tolerance, if it falls at
  /// order p + 1.
  std::vector<int>
  Adaptation::wanted_levels(const std::vector<double> &errors) const
  {
    std::vector<int> levels(errors.size());
    for (int cell = 0; cell < mesh().n_cells(); ++cell)
      if (errors[cell] > threshold::negligible_indicator)
        {
          const double change =
            std::ceil(std::log2(errors[cell] / settings.tolerance) / (problem.degree + 1));
          levels[cell] = static_cast<int>(std::clamp<double>(
            mesh().level(cell) + std::min<double>(change, most_levels_at_once), 0, record.levels));
        }
    return levels;
  }

  bool
  Adaptation::any_is_finer(const std::vector<int> &levels) const
  {
    bool is_found = false;
    for (int cell = 0; cell < mesh().n_cells(); ++cell)
      is_found = is_found || levels[cell] > mesh().level(cell);
    return mesh().communicator.any(is_found);
  }

  std::vector<int>
  Adaptation::levels_for_data(const Range &times) const
  {
    std::vector<int> levels(mesh().n_cells());
    const auto       deeper = [&](const int cell) {
      return std::min(record.levels, mesh().level(cell) + most_levels_at_once);
    };
    if (settings.region)
      mesh().communicator.together([&] {
        const std::vector<double> values =
          Sampler(*settings.region, mesh().centres()).finite_values(times.lower);
        for (int cell = 0; cell < mesh().n_cells(); ++cell)
          levels[cell] = values[cell] == 0 ? 0 : deeper(cell);
      });
    if (settings.tolerance < infinity)
      for (std::size_t k = 0; k < current->states.size(); ++k)
        for (const auto &[datum, cells, survey, scale] : survey_supplies(
               *current->states[k].equation, current->stepper->species[k].carrier.flow, times,
               current->states[k].negligible_variation()))
          for (std::size_t i = 0; i < cells.size(); ++i)
            if (survey.errors[i] > settings.tolerance * scale)
              levels[cells[i]] = deeper(cells[i]);
    return levels;
  }

  std::vector<CellKey>
  Adaptation::flags_in_place(const std::vector<int> &levels, std::vector<CellKey> split) const
  {
    for (int cell = 0; cell < mesh().n_cells(); ++cell)
      if (levels[cell] != 0)
        {
          const CellKey &key    = mesh().keys[cell];
          CellKey        parent = key.on_level(mesh().source.starting_level + levels[cell] - 1, {});
          do
            {
              if (split.empty() || !(split.back() == parent))
                split.push_back(parent);
              parent.path += parent.span();
            }
          while (key.contains(parent));
        }
    return split;
  }

  std::vector<CellKey>
  Adaptation::flags_to_keep_all() const
  {
    std::vector<int> levels(mesh().n_cells());
    for (int cell = 0; cell < mesh().n_cells(); ++cell)
      levels[cell] = mesh().level(cell);
    return flags_in_place(levels);
  }

  std::optional<MappedTriangulation>
  Adaptation::triangulate(std::vector<CellKey> split)
  {
    sort_and_merge(split);
    std::optional<MappedTriangulation> cells;
    if (mesh().communicator.any(!(last_flags == split)))
      cells = problem.domain()->triangulate(problem.degree, mesh().communicator,
                                            {split, 0, settings.levels, settings.most_cells});
    last_flags = std::move(split);

    if (const int granted = (cells ? *cells : mesh().source).granted_levels;
        granted < record.levels)
      {
        record.levels           = granted;
        const std::string limit = problem.parameters.get("Adaptivity/Maximum cells");
        log.warn(problem.parameters.origin("Adaptivity/Levels") + ": refinement stops at level " +
                 std::to_string(granted) + ", since a finer mesh would outgrow the memory" +
                 (limit.empty() ? "" : " or Adaptivity/Maximum cells") + ", with more than " +
                 rounded(settings.most_cells, 10) + " cells");
      }
    return cells;
  }

  void
  Adaptation::remesh(std::vector<CellKey> split, const double now, const Range &times)
  {
    std::vector<int> for_data = levels_for_data(times);
    do
      {
        split = flags_in_place(for_data, std::move(split));
        if (std::optional<MappedTriangulation> cells = triangulate(std::move(split)))
          current = std::make_unique<Discretization>(problem, std::move(*cells), *current, now);
        for_data = levels_for_data(times);
        split    = flags_to_keep_all();
      }
    while (any_is_finer(for_data));
  }

  void
  Adaptation::resolve_initial_state()
  {
    // In the end cells only get finer, so that this cannot go round in circles.
    const int free_rounds = 1 + settings.levels / most_levels_at_once;
    for (int round = 0; problem.time.mode != Mode::steady || !settings.moves(); ++round)
      {
        std::vector<int>       levels   = wanted_levels(errors(current->states, INT_MAX));
        const std::vector<int> for_data = levels_for_data({0, 0});
        for (int cell = 0; cell < mesh().n_cells(); ++cell)
          levels[cell] =
            std::max({levels[cell], for_data[cell], round < free_rounds ? 0 : mesh().level(cell)});
        if (round > 0 && !any_is_finer(levels))
          break;
        if (std::optional<MappedTriangulation> cells = triangulate(flags_in_place(levels)))
          current =
            std::make_unique<Discretization>(problem, std::move(*cells), mesh().communicator);
      }
    record.last_step = settings.moves() ? 0 : LONG_MAX;
  }

  /// A mesh that still loses cells would keep a pseudo-time run from ever reaching its tolerance.
  bool
  Adaptation::is_settling(const RunState &run, const StepRecord &previous, const double dt) const
  {
    if (problem.time.mode != Mode::pseudo_time || previous.step == 0)
      return false;
    const double volume        = mesh().pores.total_volume();
    const auto   stalled_steps = static_cast<double>(previous.step - run.changes.step_of_smallest);
    const double crossings =
      stalled_steps * dt * current->stepper->carriers[0].flow.crossing_rate();
    return std::min(stalled_steps, crossings) > longest_stall ||
           previous.change < settings.tolerance * (previous.values.upper - previous.values.lower) *
                               std::sqrt(volume);
  }

  bool
  Adaptation::look_ahead(const RunState &run, const StepRecord &previous, const double dt)
  {
    const bool outlasts_mesh =
      problem.time.tolerance &&
      previous.time + dt > record.last_time + threshold::step_remainder * dt;
    if ((previous.step < record.last_step && !outlasts_mesh) || problem.time.mode == Mode::steady)
      return false;

    // Levels that did not fit are tried again once there is room for twice the cells.
    const bool has_room = 2 * static_cast<double>(mesh().n_global_cells()) <= settings.most_cells;
    record.levels       = has_room ? settings.levels : std::min(record.levels, settings.levels);
    const std::vector<int> levels = wanted_levels(errors(current->states, INT_MAX));
    const int              finest = static_cast<int>(mesh().communicator.max(
                   levels.empty() ? 0 : *std::max_element(levels.begin(), levels.end())));

    std::vector<CellKey> split =
      is_settling(run, previous, dt) ? flags_to_keep_all() : std::vector<CellKey>();
    const double most_steps =
      settings.region && settings.region->depends_on_time() ? 1 : most_steps_on_a_mesh;
    double                steps = most_steps;
    std::deque<FlowPaths> paths;
    std::vector<double>   speeds;
    for (std::size_t k = 0; k < current->stepper->carriers.size() && finest > 0; ++k)
      {
        Carrier &carrier = current->stepper->carriers[k];
        speeds.push_back(current->stepper->fastest_wave(current->states, carrier, previous.time));
        carrier.move_to(previous.time, dt);
        steps =
          std::min(steps, cells_ahead /
                            (dt * speeds.back() *
                             paths.emplace_back(carrier.flow, carrier.time_rule).rate_on(finest)));
      }
    steps = std::max(1., std::floor(steps));
    for (; !paths.empty(); paths.pop_back())
      paths.back().sweep_levels(levels, steps * dt * speeds[paths.size() - 1], split);

    remesh(std::move(split), previous.time, {previous.time + dt, previous.time + steps * dt});
    record.last_step = settings.moves() ?
                         previous.step + std::lround(problem.time.tolerance ? most_steps : steps) :
                         LONG_MAX;
    record.last_time =
      settings.moves() && problem.time.tolerance ? previous.time + steps * dt : infinity;
    return true;
  }

  bool
  Adaptation::refine_for_another_attempt(States           &reached,
                                         const StepRecord &previous,
                                         const double      dt,
                                         const int         attempt)
  {
    if (!settings.moves() || attempt > 2 * settings.levels + 1)
      return false;
    if (problem.time.mode == Mode::steady)
      {
        const std::vector<int> levels = wanted_levels(errors(reached, INT_MAX));
        if (attempt > 0 && !any_is_finer(levels))
          return false;
        current->states            = std::exchange(reached, {});
        std::vector<CellKey> split = attempt <= settings.levels / most_levels_at_once ?
                                       std::vector<CellKey>() :
                                       flags_to_keep_all();
        remesh(flags_in_place(levels, std::move(split)), 0, {0, 0});
        return true;
      }

    std::vector<double> found         = errors(reached, record.levels);
    bool                is_unresolved = false;
    for (int cell = 0; cell < mesh().n_cells(); ++cell)
      {
        found[cell] =
          mesh().level(cell) < record.levels && found[cell] > settings.tolerance ? found[cell] : 0;
        is_unresolved = is_unresolved || found[cell] > unresolved_tolerances * settings.tolerance;
      }
    if (!mesh().communicator.any(is_unresolved))
      return false;

    // What is unresolved needs fine cells where it came from, and where it will go on this mesh.
    const std::vector<int> levels = wanted_levels(found);
    std::vector<CellKey>   split  = flags_to_keep_all();
    const double           steps_left =
      std::clamp((record.last_time - previous.time) / dt - 1, 0.,
                 std::max(static_cast<double>(record.last_step - previous.step - 1), 0.));
    for (const Carrier &carrier : current->stepper->carriers)
      {
        const double with_waves =
          dt * current->stepper->fastest_wave(current->states, carrier, previous.time);
        const FlowPaths paths(carrier.flow, carrier.time_rule);
        paths.sweep_levels(levels, -with_waves, split);
        paths.sweep_levels(levels, steps_left * with_waves, split);
      }
    reached.clear();
    remesh(std::move(split), previous.time, {previous.time + dt, previous.time + dt});
    return true;
  }

  void
  Adaptation::restore(const CellContents &contents, const double time)
  {
    Refinement refinement = {{}, 0, settings.levels, infinity};
    for (const CellKey &key : contents.keys)
      if (key.level > mesh().source.starting_level)
        {
          refinement.split.push_back(key.ancestor(key.level - 1));
          refinement.most_levels =
            std::max(refinement.most_levels, key.level - mesh().source.starting_level);
        }
    refinement.most_levels = static_cast<int>(mesh().communicator.max(refinement.most_levels));
    last_flags.reset();
    current = std::make_unique<Discretization>(
      problem, problem.domain()->triangulate(problem.degree, mesh().communicator, refinement),
      *current, time, &contents);
  }
} // namespace leeward
