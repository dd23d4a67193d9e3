// A MODFLOW 6 model: its steps, which cells hold water, its flows, and what its transport model
// adds to those.

#include "base/text.h"
#include "import/import.h"
#include "import/modflow/modflow_packages.h"
#include "import/modflow/modflow_water.h"
#include "import/modflow/source_values.h"
#include "import/modflow/transport_input.h"

#include <filesystem>
#include <set>

namespace leeward
{
  namespace
  {
    std::string
    budget_beside(const FlowFiles &files)
    {
      namespace fs = std::filesystem;
      std::set<std::string> found;
      std::error_code       unknown;
      for (const fs::directory_entry &entry :
           fs::directory_iterator(fs::absolute(files.mesh).parent_path(), unknown))
        if (const std::string extension = normalized(entry.path().extension());
            extension == ".cbc" || extension == ".cbb" || extension == ".bud")
          found.insert(fs::path(files.mesh).replace_filename(entry.path().filename()));

      // The grid of the model "flow" is flow.dis.grb.
      for (const std::string &path : found)
        if (found.size() == 1 || fs::path(path).stem() == fs::path(files.mesh).stem().stem())
          return path;
      throw bad_input(files.origin +
                      (found.empty() ? ": there is no .cbc file beside the grid" :
                                       ": there are several budget files beside the grid") +
                      "; name the flow model's budget in Data/File");
    }

    /// A period of zero length moves nothing. Only a run that freezes the latest flow can want it.
    void
    drop_instant_steps(std::vector<ModflowBudget::Step> &steps, const bool prefers_later)
    {
      const auto at_same_time = [](const auto &a, const auto &b) { return a.time == b.time; };
      if (prefers_later)
        steps.erase(steps.begin(), std::unique(steps.rbegin(), steps.rend(), at_same_time).base());
      else
        steps.erase(std::unique(steps.begin(), steps.end(), at_same_time), steps.end());
    }

    /// The name files of a simulation, with the models that a run takes.
    struct ChosenModels
    {
      ChosenModels(const FlowFiles &files, const std::string &wanted)
        : simulation(files.mesh, files.origin)
      {
        std::vector<std::string> names;
        for (const SimulationFiles::Model &model : simulation.models)
          if (model.type == "GWE" && wanted.empty())
            throw model.line.error("Leeward cannot honour a GWE model; Data/Transport model = none "
                                   "takes the flow alone");
          else if (model.type == "GWT")
            {
              names.push_back(model.name);
              if (wanted.empty() || upper_case(wanted) == model.name)
                {
                  transport.emplace(model.line);
                  name = model.name;
                }
            }
        for (const SimulationFiles::Exchange &exchange : simulation.exchanges)
          if (exchange.type == "GWF6-GWF6" || (exchange.type == "GWT6-GWT6" && transport))
            throw exchange.line.error("Leeward cannot honour the exchange " + exchange.type +
                                      ", since it reads a single model");
        if (wanted.empty() ? names.size() > 1 : !transport && upper_case(wanted) != "NONE")
          throw bad_input(files.origin +
                          ": name one of its transport models in Data/Transport model; it has " +
                          (names.empty() ? "none" : join(names, ", ")));
        if (transport)
          check_packages(*transport);
        flow.emplace(simulation, transport ? &*transport : nullptr, name);
      }

      ModflowGrid
      read_grid() const
      {
        const ModelFiles &model = transport ? *transport : *flow->model;
        for (const char *type : {"DIS", "DISV"})
          if (const PackageLine *package = model.find(type))
            return read_input_grid(package->open(), type);
        throw bad_input(model.file.path +
                        ": the model has neither DIS nor DISV, and Leeward reads no other grid");
      }

      SimulationFiles           simulation;
      std::optional<ModelFiles> transport;
      std::string               name;
      std::optional<FlowInput>  flow;
    };

    class ModflowModel
    {
    public:
      /// `models` is null for a .grb file.
      ModflowModel(const FlowFiles &files, const ChosenModels *models, Log &log)
        : grid(models != nullptr ? models->read_grid() :
                                   read_modflow_grid(files.mesh, files.origin))
        , budget(grid,
                 !files.results.empty() ? files.results :
                 models != nullptr      ? models->flow->budget :
                                          budget_beside(files),
                 files.origin)
        , well_names(models != nullptr ? models->flow->well_names : WellNames())
      {
        if (models != nullptr)
          models->flow->complete(models->simulation, budget, !files.series.frozen_time, log);
        else if (!files.series.frozen_time)
          budget.close_gaps_in_time(
            [this](const std::size_t i) { return !budget.stores_water(budget.steps[i]); }, log);
        drop_instant_steps(budget.steps, files.series.frozen_time == infinity);

        std::vector<DataFrame> frames;
        for (const ModflowBudget::Step &step : budget.steps)
          frames.push_back({step.time, {}});
        SeriesSettings settings = files.series;
        settings.is_stepwise    = true;
        series = std::make_shared<const Series>(std::move(frames), settings, budget.origin);
        for (int frame = 0; frame < static_cast<int>(budget.steps.size()); ++frame)
          if (series->changes() || frame == series->frames_at(0)[0].frame)
            used_frames.push_back(frame);

        frames_at_rest = budget.check_balances(used_frames, log);
        const bool lacks_saturations =
          models == nullptr &&
          budget.check_saturations(files.mesh, budget.steps[used_frames[0]], log);
        water.emplace(budget, *series, used_frames, files.use, lacks_saturations, log);
        cells.emplace(grid, water->saturations, files.use, files.origin);
        packages.emplace(budget, *cells, used_frames, well_names);
        water_changes = files.use != CellUse::trimmed && series->changes() &&
                        (water->moves || std::any_of(packages->list.begin(), packages->list.end(),
                                                     [](const Package &package) {
                                                       return package.name == Package::storage;
                                                     }));
        if (water_changes)
          packages->store_in_all_cells();
      }

      FlowRates
      rates(const int frame) const
      {
        FlowRates result = {cells->face_rates(budget.face_flows(budget.steps[frame])),
                            packages->rates(frame)};
        if (frames_at_rest.count(frame) > 0)
          {
            std::fill(result.of_faces.begin(), result.of_faces.end(), 0.);
            for (std::vector<double> &own : result.of_packages)
              std::fill(own.begin(), own.end(), 0.);
          }
        return result;
      }

      const ModflowGrid              grid;
      std::shared_ptr<const Series>  series;
      std::optional<ModflowMesh>     cells;
      std::optional<ModflowPackages> packages;
      std::optional<ModflowWater>    water;
      bool                           water_changes = false;
      ModflowBudget                  budget;
      std::optional<SourceValues>    sources;

    private:
      const WellNames  well_names;
      std::vector<int> used_frames;
      std::set<int>    frames_at_rest;
    };

    /// As in GWT, a package brings what SSM gives it, and nothing comes back of what it has taken.
    void
    add_sources(const std::shared_ptr<ModflowModel> &model,
                const ModelFiles                    &files,
                PackageContext                      &context,
                ModflowCase                         &found)
    {
      SourceValues &values = model->sources.emplace(files.find("SSM"), context, model->budget,
                                                    *model->packages, *model->series);
      std::map<std::string, bool> evaporates;
      for (const auto &[group, source] : values.sources)
        evaporates[group] = values.evaporates(group);
      std::vector<CellVariable> &variables = found.transport->variables;
      for (std::size_t i = 0; i < found.flow.packages.size(); ++i)
        {
          Package &package = found.flow.packages[i];
          if (package.fate != Package::Fate::evapotranspired)
            package.fate = Package::Fate::lost;
          if (values.sources.count(package.group) == 0)
            continue;
          package.kind   = evaporates[package.group] ? WaterKind::evaporated : package.kind;
          package.inflow = variables.size();
          variables.push_back(
            {"",
             [model, i](const long cell, const double time) {
               return model->sources->value(i, static_cast<int>(cell - 1), time);
             },
             model->series->changes() || values.sources.at(package.group).given != nullptr});
        }
      for (const auto &[group, type] : model->packages->types)
        found.results.labels_of_wells[group] = join({type, "(SSM_", group, ")"}, "");
    }

    void
    add_mass_rates(const PackageLine &source,
                   const ModflowMesh &cells,
                   PackageContext    &context,
                   ModflowCase       &found)
    {
      const auto list    = std::make_shared<const StressList>(source, context);
      Package    package = {source.name, WaterKind::plain, {}, source.name};
      for (const int number : list->cells)
        for (auto [cell, end] =
               std::equal_range(cells.sources.begin(), cells.sources.end(), number);
             cell != end; ++cell)
          package.cells.push_back(static_cast<int>(cell - cells.sources.begin()));
      package.mass_rate = found.transport->variables.size();
      found.transport->variables.push_back(
        {"",
         [list](const long cell, const double time) {
           return list->value(static_cast<int>(cell - 1), time).value_or(0);
         },
         list->values_change});
      found.flow.packages.push_back(std::move(package));
      found.results.labels_of_wells[source.name] = "SRC(" + source.name + ")";
    }

    void
    add_transport(const std::shared_ptr<ModflowModel> &model,
                  const ChosenModels                  &models,
                  const bool                           is_backward,
                  ModflowCase                         &found,
                  Log                                 &log)
    {
      const ModelFiles &files     = *models.transport;
      PackageContext    context   = {models.simulation, model->grid};
      TransportModel   &transport = found.transport.emplace(read_transport_model(files, context));
      if (transport.domains.size() > 1)
        {
          if (model->water->moves)
            throw bad_input(
              transport.domains[1].origin +
              ": Leeward cannot honour the package IST under a water table that moves");
          std::vector<double> saturations = model->water->saturations;
          std::replace(saturations.begin(), saturations.end(), -1., 1.);
          add_array("SATURATION", transport.origin, std::move(saturations), model->grid, transport);
        }

      // A backward run takes the aquifer, and none of the tracer.
      if (is_backward)
        return;
      add_sources(model, files, context, found);
      std::vector<std::string> holding;
      for (const PackageLine &package : files.packages)
        if (package.type == "SRC")
          add_mass_rates(package, *model->cells, context, found);
        else if (package.type == "CNC")
          holding.push_back(package.name);
      if (!holding.empty())
        found.results.labels_of_wells["held"] = "CNC(" + join(holding, "+") + ")";
      read_output_control(files, context, found.results, log);
      const bool is_in_water_alone =
        transport.domains.size() == 1 &&
        transport.domains[0].isotherm == TransportModel::Isotherm::none;
      found.results.label_of_storage = is_in_water_alone ? "STORAGE-AQUEOUS(MST)" : "STORAGE(MST)";
      if (transport.domains[0].decay != TransportModel::Decay::none)
        found.results.label_of_decay = is_in_water_alone ? "DECAY-AQUEOUS(MST)" : "DECAY(MST)";
      transport.breaks = std::move(context.breaks);
    }
  } // namespace

  bool
  is_modflow_simulation(const std::string &path)
  {
    return normalized(std::filesystem::path(path).extension()) == ".nam";
  }

  bool
  is_modflow_model(const std::string &path)
  {
    return normalized(std::filesystem::path(path).extension()) == ".grb" ||
           is_modflow_simulation(path);
  }

  ModflowCase
  read_modflow_model(const FlowFiles &files, const std::string &transport_model, Log &log)
  {
    const auto models = is_modflow_simulation(files.mesh) ?
                          std::make_unique<const ChosenModels>(files, transport_model) :
                          nullptr;
    const auto model  = std::make_shared<ModflowModel>(files, models.get(), log);
    FlowCase   result = {"MODFLOW 6 " + model->grid.type,
                         files.origin,
                         std::move(model->cells->mesh),
                         model->packages->list,
                         model->series,
                         [model](const int frame) { return model->rates(frame); },
                         [model](const int frame, const std::string &name) {
                         return model->packages->variable(frame, name);
                       }};
    if (files.use != CellUse::trimmed)
      result.water = [model](const int frame) {
        return model->water->before(frame, *model->cells);
      };
    if (model->water_changes)
      {
        const int frame           = model->water->first_change();
        result.water_stands_until = frame > 0 ? model->series->time_of(frame - 1) : 0;
      }

    const ModflowGrid &grid  = model->grid;
    ModflowCase        found = {std::move(result),
                                {grid.n_layers, grid.n_rows, grid.n_columns() / grid.n_rows}};
    for (const int flag : grid.domain)
      found.results.is_active.push_back(flag > 0);
    if (models && models->transport)
      add_transport(model, *models, files.series.is_backward, found, log);
    return found;
  }
} // namespace leeward
