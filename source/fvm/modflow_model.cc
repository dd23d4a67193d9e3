// A MODFLOW 6 model: which cells hold water, its packages, and its flows in each step.

#include <leeward/base/text.h>
#include <leeward/base/thresholds.h>
#include <leeward/fvm/flow_case.h>
#include <leeward/fvm/modflow_mesh.h>

#include <filesystem>
#include <set>

namespace leeward
{
  namespace
  {
    using BudgetRecord = ModflowBudget::Record;

    /// MODFLOW's own advice is a discrepancy below 1%. Beyond this part of all sources, some are
    /// missing.
    constexpr double missing_flows = 0.05;

    /// Flows below this part of the largest in a series are what the solver leaves of a period of
    /// rest.
    constexpr double flows_at_rest = 1e-4;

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

    bool
    is_for_faces(const BudgetRecord &record)
    {
      return !record.is_list && record.text == "FLOW-JA-FACE";
    }

    /// Null for the flows between the cells, and for what is no flow at all.
    std::optional<Package>
    package_of(const BudgetRecord &record)
    {
      if (is_for_faces(record) || record.text.rfind("DATA-", 0) == 0)
        return std::nullopt;
      if (!record.is_list)
        return Package{"storage", WaterKind::stored, {}};
      if (record.text == "UZF-GWET")
        return Package{record.package + " GWET", WaterKind::evaporated, {}};
      return Package{record.package,
                     record.text.rfind("EVT", 0) == 0  ? WaterKind::evaporated :
                     record.text.rfind("CSUB", 0) == 0 ? WaterKind::stored :
                                                         WaterKind::plain,
                     {}};
    }

    class ModflowModel
    {
    public:
      ModflowModel(const FlowFiles &files, Log &log)
        : grid(read_modflow_grid(files.mesh, files.origin))
        , budget_path(files.results.empty() ? budget_beside(files) : files.results)
        , origin(files.origin + ": " + budget_path)
        , budget(budget_path, grid, origin)
      {
        std::vector<DataFrame> frames;
        for (const ModflowBudget::Step &step : budget.steps)
          frames.push_back({step.time, {}});
        SeriesSettings settings = files.series;
        settings.is_stepwise    = true;
        series = std::make_shared<const Series>(std::move(frames), settings, origin);
        for (int frame = 0; frame < static_cast<int>(budget.steps.size()); ++frame)
          if (series->changes() || frame == series->frames_at(0)[0].frame)
            used_frames.push_back(frame);

        check_balances();
        warn_of_missing_periods(log);
        cells.emplace(grid, saturations(log), files.origin);
        find_packages();
      }

      FlowRates
      rates(const int frame) const
      {
        const bool rests  = frames_at_rest.count(frame) > 0;
        FlowRates  result = {
           cells->face_rates(rests ? std::vector<double>(grid.connected.size()) : face_flows(frame)),
           {}};
        const std::map<std::string, Exchange> exchanges = exchanges_in(frame);
        for (const Package &package : packages)
          {
            std::vector<double> &own   = result.of_packages.emplace_back(package.cells.size());
            const auto           found = exchanges.find(package.name);
            for (std::size_t i = 0; i < own.size() && found != exchanges.end() && !rests; ++i)
              {
                const int  cell    = package.cells[i];
                const int  source  = cells->sources[cell];
                const bool injects = i == 0 || package.cells[i - 1] != cell;
                const bool pumps   = i + 1 == own.size() || package.cells[i + 1] != cell;
                own[i] = cells->shares[cell] * ((injects ? found->second.injected[source] : 0) -
                                                (pumps ? found->second.pumped[source] : 0));
              }
          }
        return result;
      }

      /// "CONC" is the mean of that variable over all packages in a cell, weighted by what they
      /// inject. "WEL-1 CONC" is that of one package.
      CellArray
      auxiliary(const int frame, const std::string &name) const
      {
        std::vector<double>   sums(grid.n_cells());
        std::vector<double>   weights(grid.n_cells());
        std::set<std::string> known;
        bool                  is_found = false;
        for_each_source(
          frame, [&](const BudgetRecord &record, const Package &, const ModflowBudget::Rows &rows) {
            for (std::size_t i = 0; i < record.auxiliary_names.size(); ++i)
              {
                const std::string &plain = record.auxiliary_names[i];
                known.insert({plain, record.package + " " + plain});
                if (normalized(name) != normalized(plain) &&
                    normalized(name) != normalized(record.package + " " + plain))
                  continue;
                is_found = true;
                for (std::size_t row = 0; row < rows.items.size(); ++row)
                  {
                    const double weight = std::max(rows.values[row * rows.width], 0.);
                    sums[rows.items[row]] += weight * rows.values[row * rows.width + 1 + i];
                    weights[rows.items[row]] += weight;
                  }
              }
          });
        if (!is_found)
          throw bad_input(origin + ": there is no auxiliary variable " + in_quotes(name) +
                          " for Data/Fields; the file has " +
                          (known.empty() ? "none" : join({known.begin(), known.end()}, ", ")));
        CellArray array = {1, {}};
        for (const int source : cells->sources)
          array.values.push_back(weights[source] > 0 ? sums[source] / weights[source] : 0);
        return array;
      }

      const ModflowGrid             grid;
      std::shared_ptr<const Series> series;
      std::optional<ModflowMesh>    cells;
      std::vector<Package>          packages;

    private:
      template <typename Visit>
      void
      for_each_source(const int frame, const Visit &visit) const
      {
        for (const BudgetRecord &record : budget.steps[frame].records)
          if (const std::optional<Package> package = package_of(record))
            visit(record, *package, budget.read(record));
      }

      std::vector<double>
      face_flows(const int frame) const
      {
        const auto &[time, start_of_period, records] = budget.steps[frame];
        const auto found = std::find_if(records.begin(), records.end(), is_for_faces);
        if (found == records.end())
          throw bad_input(origin + ": the step that ends at " + rounded(time) +
                          " has no FLOW-JA-FACE; set SAVE_FLOWS in the model's name file");
        return budget.read(*found).values;
      }

      /// The first place of a row holds MODFLOW's own residual, and is no flow.
      template <typename Visit>
      void
      for_each_connection(const std::vector<double> &flows, const Visit &visit) const
      {
        for (int source = 0; source < grid.n_cells(); ++source)
          for (int place = grid.row_starts[source] + 1; place < grid.row_starts[source + 1];
               ++place)
            visit(source, flows[place]);
      }

      /// What one package does to each of MODFLOW's cells. Neither rate is negative.
      struct Exchange
      {
        WaterKind           kind;
        std::vector<double> injected;
        std::vector<double> pumped;
      };

      std::map<std::string, Exchange>
      exchanges_in(const int frame) const
      {
        std::map<std::string, Exchange> by_name;
        const std::vector<double>       none(grid.n_cells());
        for_each_source(frame, [&](const BudgetRecord &, const Package &package,
                                   const ModflowBudget::Rows &rows) {
          Exchange &exchange =
            by_name.try_emplace(package.name, Exchange{package.kind, none, none}).first->second;
          for (std::size_t row = 0; row < rows.items.size(); ++row)
            {
              const double rate = rows.values[row * rows.width];
              (rate > 0 ? exchange.injected : exchange.pumped)[rows.items[row]] += std::abs(rate);
            }
        });
        return by_name;
      }

      /// The sum of the cells' imbalances, and all that the packages move.
      std::pair<double, double>
      balance_of(const int frame) const
      {
        std::vector<double> residuals(grid.n_cells());
        for_each_connection(face_flows(frame), [&](const int source, const double flow) {
          residuals[source] += flow;
        });
        std::pair<double, double> sums;
        for (const auto &[name, exchange] : exchanges_in(frame))
          for (int source = 0; source < grid.n_cells(); ++source)
            {
              residuals[source] += exchange.injected[source] - exchange.pumped[source];
              sums.second += exchange.injected[source] + exchange.pumped[source];
            }
        for (const double residual : residuals)
          sums.first += std::abs(residual);
        return sums;
      }

      void
      check_balances()
      {
        std::map<int, std::pair<double, double>> balances;
        double                                   largest = 0;
        for (const int frame : used_frames)
          largest = std::max(largest, (balances[frame] = balance_of(frame)).second);
        for (const auto &[frame, balance] : balances)
          if (const auto [missing, gross] = balance;
              missing > missing_flows * gross && missing < flows_at_rest * missing_flows * largest)
            frames_at_rest.insert(frame);
          else if (!(missing <= missing_flows * gross && gross < infinity))
            throw bad_input(origin + ": in the step that ends at " +
                            rounded(budget.steps[frame].time) +
                            ", the cells are out of balance by " + rounded(missing) +
                            ", and all packages move " + rounded(gross) +
                            "; either the budget is truncated or from another model, MODFLOW has "
                            "not converged, or a package lacks SAVE_FLOWS");
      }

      void
      warn_of_missing_periods(Log &log) const
      {
        for (const int frame : used_frames)
          if (const double before = frame > 0 ? budget.steps[frame - 1].time : 0;
              used_frames.size() == budget.steps.size() &&
              budget.steps[frame].start_of_period - before >
                threshold::end_of_series * budget.steps[frame].time)
            return log.warn(
              origin + ": has no flows from the time " + rounded(before) + " to " +
              rounded(budget.steps[frame].start_of_period) +
              ", so those of a later stress period hold there; save the budget of every step");
      }

      /// Without saturations, a cell that can fall dry is taken as dry if nothing flows through it,
      /// and else as full.
      bool
      lacks_saturations(Log &log) const
      {
        const std::vector<BudgetRecord> &records = budget.steps[used_frames[0]].records;
        const bool                       lacks =
          std::count(grid.is_convertible.begin(), grid.is_convertible.end(), true) > 0 &&
          std::none_of(records.begin(), records.end(),
                       [](const BudgetRecord &record) { return record.text == "DATA-SAT"; });
        if (lacks)
          log.warn(origin + ": has no saturations, so cells with a water table count as full, and "
                            "times of travel come out too long; set SAVE_SATURATION in NPF");
        return lacks;
      }

      std::vector<double>
      saturations_in(const int frame) const
      {
        std::vector<double> found(grid.n_cells(), 1);
        for (const BudgetRecord &record : budget.steps[frame].records)
          if (record.text == "DATA-SAT" && !record.auxiliary_names.empty())
            {
              const ModflowBudget::Rows rows = budget.read(record);
              for (std::size_t row = 0; row < rows.items.size(); ++row)
                found[rows.items[row]] =
                  std::fmin(std::fmax(rows.values[row * rows.width + 1], 0), 1);
            }
        return found;
      }

      /// The mean over the time. It is negative for a cell that is left out: an inactive one, or a
      /// dry one through which nothing ever flows.
      std::vector<double>
      saturations(Log &log) const
      {
        std::vector<double> means(grid.n_cells());
        std::vector<bool>   has_flow(grid.n_cells());
        const bool          guesses  = lacks_saturations(log);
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
              for_each_connection(face_flows(frame), [&](const int source, const double flow) {
                has_flow[source] = has_flow[source] || flow != 0;
              });
          }
        warn_of_water_table(means, log);

        for (int source = 0; source < grid.n_cells(); ++source)
          if (grid.domain[source] <= 0 ||
              ((means[source] == 0 || (guesses && grid.is_convertible[source])) &&
               !has_flow[source]))
            means[source] = -1;

        // A gap between two cells that are kept carries their flow.
        for (int source = 0; source < grid.n_cells(); ++source)
          for (int place = grid.row_starts[source] + 1; place < grid.row_starts[source + 1];
               ++place)
            if (const int other = grid.connected[place];
                means[source] >= 0 && means[other] >= 0 && (other - source) % grid.n_columns() == 0)
              for (int gap = source + grid.n_columns(); gap < other; gap += grid.n_columns())
                means[gap] = 0;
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
                  const double thickness =
                    grid.elevations[source] - grid.elevations[source + grid.n_columns()];
                  moved += thickness * std::abs(now[source] - means[source]);
                  held += thickness * means[source];
                  in_a_cell = std::max(in_a_cell, std::abs(now[source] - means[source]));
                }
            largest = std::max(largest, held > 0 ? moved / held : 0);
          }
        if (largest > moving_water_table)
          log.warn(origin +
                   ": the water table moves, but each cell keeps its mean volume of water; the "
                   "saturated thickness, and with it the times of travel, are off by up to " +
                   rounded(100 * largest, 2) + "% over the model, and by " +
                   rounded(100 * in_a_cell, 2) + "% of its height in the worst cell");
      }

      /// A package that never moves any water stays if it is a list, so that a case may name it.
      void
      find_packages()
      {
        // For each of MODFLOW's cells, how many rates the package has there at once.
        std::map<std::pair<std::string, WaterKind>, std::vector<int>> counts;
        for (const int frame : used_frames)
          for (const auto &[name, exchange] : exchanges_in(frame))
            {
              std::vector<int> &own =
                counts.try_emplace({name, exchange.kind}, grid.n_cells()).first->second;
              for (int source = 0; source < grid.n_cells(); ++source)
                own[source] = std::max(own[source], (exchange.injected[source] > 0 ? 1 : 0) +
                                                      (exchange.pumped[source] > 0 ? 1 : 0));
            }
        for (const auto &[key, own] : counts)
          {
            Package package = {key.first, key.second, {}};
            for (int cell = 0; cell < static_cast<int>(cells->sources.size()); ++cell)
              package.cells.insert(package.cells.end(), own[cells->sources[cell]], cell);
            if (package.kind != WaterKind::stored || !package.cells.empty())
              packages.push_back(std::move(package));
          }
      }

      const std::string   budget_path;
      const std::string   origin;
      const ModflowBudget budget;
      std::vector<int>    used_frames;
      std::set<int>       frames_at_rest;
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
    return {
      "MODFLOW 6 " + model->grid.type,
      files.origin,
      std::move(model->cells->mesh),
      model->packages,
      model->series,
      [model](const int frame) { return model->rates(frame); },
      [model](const int frame, const std::string &name) { return model->auxiliary(frame, name); }};
  }
} // namespace leeward
