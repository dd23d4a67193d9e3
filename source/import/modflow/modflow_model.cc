// A MODFLOW 6 model: its steps, which cells hold water, and its flows.

#include "base/text.h"
#include "import/import.h"
#include "import/modflow/modflow_packages.h"
#include "import/modflow/modflow_water.h"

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

    class ModflowModel
    {
    public:
      ModflowModel(const FlowFiles &files, Log &log)
        : grid(read_modflow_grid(files.mesh, files.origin))
        , budget(grid, files.results.empty() ? budget_beside(files) : files.results, files.origin)
      {
        if (!files.series.frozen_time)
          budget.close_gaps_in_time(log);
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
          budget.check_saturations(files.mesh, budget.steps[used_frames[0]], log);
        water.emplace(budget, *series, used_frames, files.use, lacks_saturations, log);
        cells.emplace(grid, water->saturations, files.use, files.origin);
        packages.emplace(budget, *cells, used_frames);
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

    private:
      ModflowBudget    budget;
      std::vector<int> used_frames;
      std::set<int>    frames_at_rest;
    };
  } // namespace

  bool
  is_modflow_grid(const std::string &path)
  {
    return normalized(std::filesystem::path(path).extension()) == ".grb";
  }

  FlowCase
  read_modflow_model(const FlowFiles &files, Log &log)
  {
    const auto model  = std::make_shared<ModflowModel>(files, log);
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
    return result;
  }
} // namespace leeward
