#include "base/text.h"
#include "base/thresholds.h"
#include "import/import.h"
#include "model/flow_model.h"
#include "output/checkpoint_header.h"

#include <nlohmann/json.hpp>

namespace leeward
{
  namespace
  {
    /// Two meshes are one if their signatures, which are sums over all nodes in lengths of the
    /// bounding box, differ by less.
    constexpr double same_mesh = 1e-9;

    using Json = nlohmann::json;

    // Each record lists its members once, for both directions. The keys are part of the format.

    template <typename Visit>
    void
    members(Range &range, Visit &&visit)
    {
      visit("lower", range.lower);
      visit("upper", range.upper);
    }

    template <typename Visit>
    void
    members(StepRecord &step, Visit &&visit)
    {
      visit("step", step.step);
      visit("time", step.time);
      visit("values", step.values);
      visit("means", step.means);
      visit("mass", step.mass);
      visit("mass_defect", step.mass_defect);
      visit("cells", step.cells);
      visit("change", step.change);
    }

    template <typename Visit>
    void
    members(MassTotals &books, Visit &&visit)
    {
      visit("initial", books.initial);
      visit("source", books.source);
      visit("reaction", books.reaction);
      visit("outflows", books.outflows);
    }

    template <typename Visit>
    void
    members(StepResponse::Sample &sample, Visit &&visit)
    {
      visit("time", sample.time);
      visit("share", sample.share);
    }

    template <typename Visit>
    void
    members(StepResponse &response, Visit &&visit)
    {
      visit("time", response.time);
      visit("supply", response.supply);
      visit("area", response.area);
      visit("moment", response.moment);
      visit("passing_times", response.passing_times);
      visit("latest", response.latest);
      visit("recent", response.recent);
      visit("earlier", response.earlier);
    }

    template <typename Visit>
    void
    members(SpeciesRecord &variable, Visit &&visit)
    {
      visit("data_range", variable.bound_history.data);
      visit("has_divergence", variable.bound_history.has_divergence);
      visit("mass", variable.mass);
      visit("expected_mass", variable.expected_mass);
      visit("entered_sides", variable.entered_sides);
      visit("books", variable.books);
      visit("run_values", variable.run_values);
      visit("time_error", variable.time_error);
      visit("largest_norm", variable.largest_norm);
      visit("response", variable.response);
    }

    template <typename Visit>
    void
    members(ControlRecord &control, Visit &&visit)
    {
      visit("next", control.next);
      visit("refused_steps", control.refused_steps);
      visit("outlook", control.outlook);
      visit("end_of_outlook", control.end_of_outlook);
    }

    template <typename Visit>
    void
    members(MeshRecord &meshes, Visit &&visit)
    {
      visit("summed_cells", meshes.summed_cells);
      visit("last_step", meshes.last_step);
      visit("levels", meshes.levels);
      visit("last_time", meshes.last_time);
    }

    template <typename Visit>
    void
    members(RunState &state, Visit &&visit)
    {
      visit("last", state.last);
      visit("run_values", state.run_values);
      visit("run_means", state.run_means);
      visit("iterations", state.iterations);
      visit("fct_steps", state.fct_steps);
      visit("limited_cells", state.limited_cells);
      visit("out_of_bounds_cells", state.out_of_bounds_cells);
      visit("projection_change", state.projection_change);
      visit("variables", state.variables);
      visit("recent_changes", state.changes.recent);
      visit("smallest_change", state.changes.smallest);
      visit("step_of_smallest_change", state.changes.step_of_smallest);
      visit("meshes", state.meshes);
      visit("control", state.control);
      visit("rescued_steps", state.rescued_steps);
      visit("first_order_cells", state.first_order_cells);
      visit("mass_repaired", state.mass_repaired);
    }

    template <typename Visit>
    void
    members(Frame &frame, Visit &&visit)
    {
      visit("step", frame.step);
      visit("time", frame.time);
      visit("file", frame.file);
    }

    template <typename Value>
    constexpr bool is_plain = std::is_arithmetic_v<Value> || std::is_same_v<Value, std::string>;
    template <typename Value>
    constexpr bool is_list = false;
    template <typename Item>
    constexpr bool is_list<std::vector<Item>> = true;

    template <typename Value>
    Json
    encode(Value value)
    {
      if constexpr (std::is_same_v<Value, double>)
        return std::isfinite(value) ? Json(value) : Json(exactly(value));
      else if constexpr (is_plain<Value>)
        return value;
      else
        {
          Json json = is_list<Value> ? Json::array() : Json::object();
          if constexpr (is_list<Value>)
            for (const auto &item : value)
              json.push_back(encode(item));
          else
            members(value,
                    [&](const char *key, const auto &member) { json[key] = encode(member); });
          return json;
        }
    }

    template <typename Value>
    void
    decode(const Json &json, Value &value)
    {
      if constexpr (std::is_same_v<Value, double>)
        value = json.is_string() ? to_number(json.get<std::string>()) : json.get<double>();
      else if constexpr (is_plain<Value>)
        json.get_to(value);
      else if constexpr (is_list<Value>)
        for (const Json &item : json)
          decode(item, value.emplace_back());
      else
        members(value, [&](const char *key, auto &member) { decode(json.at(key), member); });
    }

    /// Adds what the first checkpoints of this format did not hold. Their books open at their own
    /// step.
    Json
    with_later_keys(Json state, const std::uint64_t cells)
    {
      state.at("last").emplace("cells", cells);
      state.at("last").emplace("change", 0.);
      state.emplace("meshes",
                    encode(MeshRecord{cells * state.at("last").at("step").get<std::uint64_t>()}));
      state.at("meshes").emplace("last_time", encode(infinity));
      state.emplace("control", encode(ControlRecord()));
      for (const char *key :
           {"projection_change", "rescued_steps", "first_order_cells", "mass_repaired"})
        state.emplace(key, 0);
      for (Json &variable : state.at("variables"))
        {
          MassTotals books;
          decode(variable.at("expected_mass"), books.initial);
          variable.emplace("books", encode(books));
          variable.emplace("run_values", state.at("run_values"));
          variable.emplace("response", encode(StepResponse()));
          for (const char *key : {"time_error", "largest_norm"})
            variable.emplace(key, 0);
        }
      return state;
    }

    /// The entries that give the stored values their meaning, as numbers, so that spelling is free.
    std::vector<std::pair<std::string, std::vector<double>>>
    fixed_entries(const ProblemData &problem)
    {
      const Grid         &grid = problem.grid;
      std::vector<double> cells, periodic, lower, upper, grading;
      for (int axis = 0; axis < grid.dim; ++axis)
        {
          const std::vector<double> &edges = grid.edges[axis];
          cells.push_back(grid.cells[axis]);
          periodic.push_back(grid.periodic[axis] ? 1 : 0);
          lower.push_back(edges.front());
          upper.push_back(edges.back());
          const std::size_t stride = 1 + edges.size() / 1000;
          for (std::size_t i = 1; i < edges.size(); i += stride)
            grading.push_back((edges[i] - edges.front()) / grid.length(axis));
        }
      if (problem.unstructured) // mesh_identity() speaks for it
        cells = lower = upper = grading = {};
      return {{"Dimension", {double(grid.dim)}},
              {"Mesh/Cells", cells},
              {"Mesh/Periodic", periodic},
              {"Mesh/Lower corner", lower},
              {"Mesh/Upper corner", upper},
              {"Mesh/Grading", grading},
              {"Discretization/Degree", {double(problem.degree)}},
              {"Time/Mode", {double(static_cast<int>(problem.time.mode))}},
              {"Discretization/Time degree", {double(problem.time_degree)}},
              {"Equation/Flux matrix", problem.is_system ? problem.eigenvectors : std::vector{1.}}};
    }

    bool
    agree(const std::vector<double> &a, const std::vector<double> &b)
    {
      return std::equal(a.begin(), a.end(), b.begin(), b.end(), [](const double x, const double y) {
        return std::abs(x - y) <= threshold::same_number * std::abs(x);
      });
    }

    bool
    is_same_mesh(const std::vector<double> &a, const std::vector<double> &b)
    {
      return std::equal(a.begin(), a.end(), b.begin(), b.end(), [](const double x, const double y) {
        return std::abs(x - y) <= same_mesh;
      });
    }

    /// What the scheme was in a release that lacked these entries.
    const std::map<std::string, std::string> scheme_before_entries = {
      {"Discretization/Sampling", "one-sided"},
      {"Limiter/Local bounds", "false"},
      {"Time/Tolerance", ""}};

    /// An entry that is newer than the checkpoint was at its default, if that is how it behaved.
    std::string
    value_before_entry_existed(const ProblemData &problem, const std::string &path)
    {
      const std::string section = path.substr(0, path.find('/'));
      if (path == "Wells/Evaporating")
        return problem.parameters.get(path);
      if (section == "Boundary" || section == "Wells")
        return "";
      if (scheme_before_entries.count(path) > 0)
        return scheme_before_entries.at(path);
      static const Parameters defaults;
      const bool              was_default = section == "Equation" || section == "Adaptivity" ||
                               section == "Data" || path == "Mesh/File" ||
                               path == "Mesh/Generator" || path == "Mesh/Axisymmetric" ||
                               path == "Mesh/Trim" || path == "Output/Probes";
      return was_default ? defaults.get(path) : problem.parameters.get(path);
    }

    /// A run may go on with further wells. One that has had a total cannot go, but may have no
    /// rate.
    void
    renumber_wells(std::map<std::string, std::size_t> stored_parts,
                   const ProblemData                 &problem,
                   RunState                          &state)
    {
      const std::vector<Well>           &wells = problem.equations[0].wells;
      std::map<std::size_t, std::size_t> stored_of_part;
      for (const Well &well : wells)
        for (const std::string &name : {well.name, well.group}) // 1.2 had one total for a package
          if (const auto stored = stored_parts.extract(normalized(name)))
            stored_of_part[well.part] = stored.mapped();
      if (!stored_parts.empty())
        throw bad_input(problem.parameters.name() + ": the checkpoint has the well " +
                        in_quotes(stored_parts.begin()->first) +
                        ", whose totals would be lost; keep it, with a rate such as 0*t");

      for (SpeciesRecord &record : state.variables)
        if (!wells.empty())
          {
            const std::vector<double> stored = record.books.outflows;
            record.books.outflows.resize(wells[0].part);
            record.books.outflows.resize(wells.back().part + 1);
            for (const auto &[part, stored_part] : stored_of_part)
              record.books.outflows[part] = stored_part < stored.size() ? stored[stored_part] : 0;
          }
    }

    /// 'first' and 'latest' mean other times once frames have been dropped or added.
    void
    warn_of_moved_series(const Json &json, const ProblemData &problem, Log &log)
    {
      if (problem.medium.series() == nullptr || !json.contains("series_start"))
        return;
      const Series     &series = *problem.medium.series();
      const double      before = json.at("series_start").get<double>();
      const std::string path   = series.changes() ? "Data/Time offset" : "Data/Time";
      if (before != series.start() &&
          json.at("parameters").at(path) == problem.parameters.get(path))
        log.warn(problem.parameters.origin(path) + ": stood for the time " + exactly(before) +
                 " of the series in the checkpoint, and now for " + exactly(series.start()) +
                 "; the run goes on with the new time, unless you give the old one as a number");
    }

    bool
    changes_the_result(const std::string &path)
    {
      const std::string section = path.substr(0, path.find('/'));
      return section == "Equation" || section == "Data" || section == "Adaptivity" ||
             path == "Output/Probes" || section == "Boundary" || section == "Wells" ||
             section == "Limiter" || path == "Time/CFL" || path == "Time/Time step" ||
             path == "Time/Follow CFL" || path == "Time/Tolerance" ||
             path == "Discretization/Sampling";
    }
  } // namespace

  MeshIdentity
  mesh_identity(const ProblemData &problem, const Mesh &given_mesh)
  {
    if (!problem.unstructured)
      return {};
    std::optional<Mesh> starting_mesh;
    if (problem.adaptivity.levels > 0)
      starting_mesh.emplace(
        problem.unstructured->triangulate(problem.degree, given_mesh.communicator), problem.degree,
        given_mesh.communicator);
    const Mesh &mesh = starting_mesh ? *starting_mesh : given_mesh;

    // Each number is a ratio or a logarithm, so that one absolute tolerance suits them all.
    std::vector<double> identity = {static_cast<double>(mesh.n_global_cells()),
                                    mesh.geometry.signature([&](const int number) {
                                      return problem.unstructured->overlaps.regions_of(number)[0];
                                    })};
    const Extent       &extent   = mesh.geometry.extent;
    for (int axis = 0; axis < mesh.element.dim; ++axis)
      identity.insert(
        identity.end(),
        {std::log(extent.length(axis)),
         std::asinh((mesh.source.origin[axis] + extent.along[axis].lower) / extent.length(axis))});
    std::vector<double> without_regions = identity;
    if (problem.medium.model)
      without_regions[1] = mesh.geometry.signature([](int) { return 0; });
    return {identity, without_regions};
  }

  std::string
  encode_header(const ProblemData &problem, const Mesh &mesh, const Checkpoint &checkpoint)
  {
    Json json = {{"program_version", LEEWARD_VERSION},
                 {"state", encode(checkpoint.state)},
                 {"frames", encode(checkpoint.frames)}};
    for (const auto &[path, numbers] : fixed_entries(problem))
      json["fixed"][path] = numbers;
    if (problem.unstructured)
      json["mesh"] = mesh_identity(problem, mesh).numbers;
    if (const Series *series = problem.medium.series();
        series != nullptr && series->frames.size() > 1)
      json["series_start"] = series->start();
    if (problem.medium.axisymmetry)
      json["axisymmetric"] = true;
    for (const Well &well : problem.equations[0].wells)
      json["wells"][normalized(well.name)] = well.part;
    for (const std::string &path : problem.parameters.paths())
      json["parameters"][path] = problem.parameters.get(path);
    return json.dump(1, ' ', false, Json::error_handler_t::replace);
  }

  Parameters
  with_scheme_of_header(const std::string &header, Parameters parameters)
  {
    const Json stored  = Json::parse(header, nullptr, false);
    const auto is_open = [&](const std::string &path) {
      return parameters.get(path).empty() || normalized(parameters.get(path)) == "auto";
    };
    if (!stored.is_object() || !stored.contains("parameters"))
      return parameters;

    std::vector<std::string> paths = {"Discretization/Degree", "Discretization/Time degree",
                                      "Discretization/Sampling", "Limiter/Local bounds"};
    if (is_open("Time/Tolerance") && is_open("Time/Time step") && is_open("Time/CFL"))
      paths.insert(paths.end(), {"Time/Tolerance", "Time/Time step"});
    if (is_open("Time/Tolerance"))
      paths.emplace_back("Time/CFL");
    for (const std::string &path : paths)
      if (const Json value = stored.at("parameters").value(path, Json());
          is_open(path) && value.is_string())
        parameters.set(path, value);
      else if (is_open(path) && scheme_before_entries.count(path) > 0)
        parameters.set(path, scheme_before_entries.at(path));

    // The automatic degree can depend on the end time.
    if (const std::string path = "Discretization/Degree"; is_open(path))
      if (const Json degree = stored.value("fixed", Json::object()).value(path, Json());
          degree.is_array() && degree.size() == 1 && degree[0].is_number())
        parameters.set(path, exactly(degree[0].get<double>()));

    // Before that entry existed, all cells were split.
    if (const std::string path = "Mesh/Split";
        is_open(path) && !parameters.get("Mesh/File").empty())
      parameters.set(path, stored.at("parameters").value(path, "true"));

    // Before that entry existed, evapotranspiration left the tracer behind.
    if (const std::string path = "Wells/Evaporating";
        !parameters.is_given(path) && is_modflow_model(parameters.get("Mesh/File")))
      parameters.set(path, stored.at("parameters").value(path, "evapotranspiration"));
    return parameters;
  }

  Checkpoint
  decode_header(const std::string  &header,
                const bool          is_adaptive,
                const ProblemData  &problem,
                const MeshIdentity &identity,
                Log                &log)
  {
    try
      {
        const Json json   = Json::parse(header);
        const auto stored = [&](const std::string &path) {
          return json.at("parameters").value(path, value_before_entry_existed(problem, path));
        };
        const auto refusal = [&](const std::string &path) {
          return problem.parameters.error(path, "differs from the checkpoint's " +
                                                  in_quotes(stored(path)) +
                                                  ", and cannot change when a run resumes");
        };
        std::vector<double> stored_identity = json.value("mesh", std::vector<double>());
        const std::string   source =
          problem.parameters.get("Mesh/Generator").empty() ? "Mesh/File" : "Mesh/Generator";
        if (is_adaptive != (problem.adaptivity.levels > 0))
          throw refusal("Adaptivity/Levels");
        if (identity.numbers.empty() != stored_identity.empty())
          throw refusal(source);
        if (stored("Mesh/Refinements") != problem.parameters.get("Mesh/Refinements") &&
            !identity.numbers.empty() && identity.numbers[0] != stored_identity[0])
          throw refusal("Mesh/Refinements");
        for (const std::string path :
             {"Equation/Species", "Equation/Porosity", "Equation/Storage", "Equation/Backward"})
          if (split(stored(path), ',') != split(problem.parameters.get(path), ','))
            throw refusal(path);
        if (json.value("axisymmetric", false) != problem.medium.axisymmetry.has_value())
          throw refusal("Mesh/Axisymmetric");
        for (const auto &[path, numbers] : fixed_entries(problem))
          if (!agree(numbers, json.at("fixed").at(path).get<std::vector<double>>()) &&
              !(path == "Equation/Flux matrix" &&
                !problem.species.empty())) // 1.1 stored their identity
            throw refusal(path);

        // Release 1.2 also joined the patches beside a cyclic pair, which changed the signature.
        if (problem.medium.model && problem.grid.periodic != std::array<bool, 3>{} &&
            !json.at("parameters").contains("Wells/Evaporating") && stored_identity.size() > 1)
          stored_identity[1] = identity.numbers[1];
        // It averaged the heights of an aquifer's layers too, and drew all cells full.
        const bool has_mean_water = problem.medium.model && problem.medium.model->has_water &&
                                    !json.at("parameters").contains("Mesh/Split");
        if (has_mean_water && problem.medium.model->is_layered &&
            stored_identity.size() == identity.numbers.size())
          for (const int of_heights : {1, 6, 7})
            stored_identity[of_heights] = identity.numbers[of_heights];
        if (!is_same_mesh(identity.numbers, stored_identity) &&
            !is_same_mesh(identity.without_regions, stored_identity))
          throw problem.parameters.error(source, "the mesh differs from the checkpoint's: its "
                                                 "nodes, cells or groups have changed since");

        for (const std::string &path : problem.parameters.paths())
          if (changes_the_result(path) && stored(path) != problem.parameters.get(path))
            log.warn(problem.parameters.origin(path) + ": was " + in_quotes(stored(path)) +
                     " in the checkpoint; the run goes on with the new value");
        warn_of_moved_series(json, problem, log);

        Checkpoint checkpoint;
        checkpoint.has_mean_water = has_mean_water;
        if (!json.at("state").at("variables").at(0).contains("books"))
          log.warn(problem.parameters.name() +
                   ": the checkpoint holds no totals of the boundaries, the source and the "
                   "reaction, so these count from its step on");
        decode(
          with_later_keys(json.at("state"), static_cast<std::uint64_t>(problem.domain()->n_cells)),
          checkpoint.state);
        decode(json.at("frames"), checkpoint.frames);
        renumber_wells(json.value("wells", std::map<std::string, std::size_t>()), problem,
                       checkpoint.state);
        for (const std::string &path : problem.parameters.paths())
          if (path.rfind("Adaptivity/", 0) == 0 && stored(path) != problem.parameters.get(path))
            checkpoint.state.meshes.last_step = 0;
        if (const ControlRecord &control = checkpoint.state.control;
            checkpoint.state.variables.size() != problem.equations.size() || !(control.next > 0) ||
            (control.end_of_outlook > -infinity &&
             control.outlook.size() != problem.equations.size()))
          throw Error("its header is not valid");
        return checkpoint;
      }
    catch (const Json::exception &)
      {
        throw Error("its header is not valid");
      }
  }
} // namespace leeward
