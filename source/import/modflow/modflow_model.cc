// A MODFLOW 6 model: its steps, which cells hold water, and its flows.

#include "base/text.h"
#include "import/import.h"
#include "import/modflow/modflow_packages.h"

#include <filesystem>
#include <set>

namespace leeward
{
  namespace
  {
    /// A water table that moves more than this part of the water draws a warning.
    constexpr double moving_water_table = 0.01;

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
        cells.emplace(grid, saturations(lacks_saturations, log), files.origin);
        packages.emplace(budget, *cells, used_frames);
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

    private:
      std::vector<double>
      saturations_in(const int frame) const
      {
        std::vector<double> found(grid.n_cells(), 1);
        if (const ModflowBudget::Record *record = budget.steps[frame].find("DATA-SAT");
            record != nullptr && !record->auxiliary_names.empty())
          {
            const ModflowBudget::Rows rows = budget.read(*record);
            for (std::size_t row = 0; row < rows.items.size(); ++row)
              found[rows.items[row]] = std::fmin(std::fmax(rows.auxiliary(row, 0), 0), 1);
          }
        return found;
      }

      /// The mean over the time. It is negative for a cell that is left out: an inactive one, or a
      /// dry one through which nothing ever flows. If it `guesses`, any other cell is full.
      std::vector<double>
      saturations(const bool guesses, Log &log) const
      {
        std::vector<double> means(grid.n_cells());
        std::vector<bool>   has_flow(grid.n_cells());
        double              duration = 0;
        for (const int frame : used_frames)
          {
            const double length =
              std::max(budget.steps[frame].time - (frame > 0 ? budget.steps[frame - 1].time : 0),
                       std::numeric_limits<double>::min());
            duration += length;
            const std::vector<double> now = saturations_in(frame);
            for (int source = 0; source < grid.n_cells(); ++source)
              means[source] += (now[source] - means[source]) * (length / duration);
            if (guesses || std::count(now.begin(), now.end(), 0.) > 0)
              grid.for_each_connection([&, flows = budget.face_flows(budget.steps[frame])](
                                         const int source, const int place) {
                has_flow[source] = has_flow[source] || flows[place] != 0;
              });
          }
        warn_of_water_table(means, log);

        for (int source = 0; source < grid.n_cells(); ++source)
          if (grid.domain[source] <= 0 ||
              ((means[source] == 0 || (guesses && grid.is_convertible[source])) &&
               !has_flow[source]))
            means[source] = -1;

        // A gap between two cells that are kept carries their flow.
        grid.for_each_connection([&](const int source, const int place) {
          if (const int other = grid.connected[place];
              means[source] >= 0 && means[other] >= 0 && (other - source) % grid.n_columns() == 0)
            for (int gap = source + grid.n_columns(); gap < other; gap += grid.n_columns())
              means[gap] = 0;
        });
        return means;
      }

      void
      warn_of_water_table(const std::vector<double> &means, Log &log) const
      {
        double largest   = 0;
        double in_a_cell = 0;
        for (std::size_t i = 0; i < used_frames.size() && series->changes(); ++i)
          {
            const std::vector<double> now   = saturations_in(used_frames[i]);
            double                    moved = 0;
            double                    held  = 0;
            for (int source = 0; source < grid.n_cells(); ++source)
              if (grid.domain[source] > 0)
                {
                  const double thickness = grid.thickness(source);
                  moved += thickness * std::abs(now[source] - means[source]);
                  held += thickness * means[source];
                  in_a_cell = std::max(in_a_cell, std::abs(now[source] - means[source]));
                }
            largest = std::max(largest, held > 0 ? moved / held : 0);
          }
        if (largest > moving_water_table)
          log.warn(budget.origin +
                   ": the water table moves, but each cell keeps its mean volume of water; the "
                   "saturated thickness, the times of travel and the mass are off by up to " +
                   rounded(100 * largest, 2) + "% over the model, and by " +
                   rounded(100 * in_a_cell, 2) + "% of its height in the worst cell");
      }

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
    const auto model = std::make_shared<ModflowModel>(files, log);
    return {"MODFLOW 6 " + model->grid.type,
            files.origin,
            std::move(model->cells->mesh),
            model->packages->list,
            model->series,
            [model](const int frame) { return model->rates(frame); },
            [model](const int frame, const std::string &name) {
              return model->packages->variable(frame, name);
            }};
  }
} // namespace leeward
