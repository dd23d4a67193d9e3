// Whether a MODFLOW budget holds all that transport needs. Each refusal names the setting to
// change.

#include "base/text.h"
#include "base/thresholds.h"
#include "import/modflow/modflow_budget.h"

#include <leeward/base/range.h>

#include <filesystem>
#include <fstream>
#include <map>

namespace leeward
{
  namespace
  {
    /// MODFLOW's own advice is a discrepancy below 1%. Beyond this part of all sources, its
    /// solution is of no use.
    constexpr double unconverged_flows = 0.05;

    /// Flows below this part of the largest are what the solver leaves where water rests.
    constexpr double flows_at_rest = 1e-4;

    /// Relative to the flow through a cell: how far its records may differ from the residual that
    /// MODFLOW gives, and from 0 if the file has no residuals.
    constexpr double rounded_balance = 1e-9;
    constexpr double solved_balance  = 0.01;

    /// The rates and the auxiliary variables of a step, record by record.
    std::vector<ModflowBudget::Rows>
    flows_in(const ModflowBudget &budget, const ModflowBudget::Step &step)
    {
      std::vector<ModflowBudget::Rows> all;
      for (const ModflowBudget::Record &record : step.records)
        if (record.is_source() || record.is_for_faces())
          all.push_back(budget.read(record));
      return all;
    }

    /// A steady flow that is solved again differs by what the solver leaves.
    bool
    are_same_flows(const std::vector<ModflowBudget::Rows> &some,
                   const std::vector<ModflowBudget::Rows> &others)
    {
      constexpr double solved_again = 1e-7;
      return std::equal(some.begin(), some.end(), others.begin(), others.end(),
                        [](const ModflowBudget::Rows &a, const ModflowBudget::Rows &b) {
                          if (a.items != b.items || a.features != b.features || a.width != b.width)
                            return false;

                          // An array is held against its largest value, and a list row by row,
                          // since a small well may bring all the mass.
                          const double largest =
                            a.features.empty() ?
                              largest_magnitude(a.values.data(), a.values.size()) :
                              0;
                          return std::equal(a.values.begin(), a.values.end(), b.values.begin(),
                                            [largest](const double x, const double y) {
                                              return std::abs(x - y) <=
                                                     solved_again * std::max(std::abs(x), largest);
                                            });
                        });
    }

    struct WaterBalance
    {
      /// Over all cells: their imbalances, and what the packages move.
      double imbalance = 0;
      double moved     = 0;

      /// The most that a cell's records fail to explain, and that cell.
      double unexplained = 0;
      int    cell        = 0;
    };

    WaterBalance
    balance_of(const ModflowBudget &budget, const ModflowBudget::Step &step)
    {
      const ModflowGrid        &grid = budget.grid;
      WaterBalance              balance;
      const std::vector<double> flows = budget.face_flows(step);
      std::vector<double>       nets(grid.n_cells());
      std::vector<double>       grosses(grid.n_cells());
      const auto                add = [&](const int cell, const double rate) {
        nets[cell] += rate;
        grosses[cell] += std::abs(rate);
      };
      grid.for_each_connection([&](const int cell, const int place) { add(cell, flows[place]); });
      for (const ModflowBudget::Record &record : step.records)
        if (record.is_source())
          {
            const ModflowBudget::Rows rows = budget.read(record);
            for (std::size_t row = 0; row < rows.items.size(); ++row)
              {
                add(rows.items[row], rows.rate(row));
                balance.moved += std::abs(rows.rate(row));
              }
          }

      std::vector<double> residuals(grid.n_cells());
      for (int cell = 0; cell < grid.n_cells(); ++cell)
        if (grid.row_starts[cell] < grid.row_starts[cell + 1])
          residuals[cell] = flows[grid.row_starts[cell]];
      const bool has_residuals = largest_magnitude(residuals.data(), residuals.size()) > 0;
      for (int cell = 0; cell < grid.n_cells(); ++cell)
        {
          const double lacking = std::abs(nets[cell] - residuals[cell]);
          const double allowed =
            has_residuals ? rounded_balance * grosses[cell] + threshold::epsilon * balance.moved :
                            solved_balance * grosses[cell] + flows_at_rest * balance.moved;
          balance.imbalance += std::abs(nets[cell]);
          if (lacking > std::max(allowed, balance.unexplained))
            std::tie(balance.unexplained, balance.cell) = std::pair(lacking, cell);
        }
      return balance;
    }

    /// Under THICKSTRT the grid calls all cells confined, so only the input of NPF can show that
    /// they are full.
    bool
    may_have_thickstrt(const std::filesystem::path &grid_path)
    {
      std::ifstream input(
        std::filesystem::path(grid_path).replace_extension().replace_extension(".npf"));
      for (std::string line;
           std::getline(input, line) && normalized(line).rfind("thickstrt", 0) != 0;)
        if (normalized(line).rfind("end", 0) == 0)
          return false;
      return true;
    }
  } // namespace

  bool
  ModflowBudget::stores_water(const Step &step) const
  {
    return std::any_of(step.records.begin(), step.records.end(), [&](const Record &record) {
      if (record.is_list || !record.is_source())
        return false;
      const std::vector<double> rates = read(record).values;
      return largest_magnitude(rates.data(), rates.size()) > 0;
    });
  }

  double
  ModflowBudget::turnover(const Step &step) const
  {
    return balance_of(*this, step).moved;
  }

  void
  ModflowBudget::close_gaps_in_time(const std::function<bool(std::size_t)> &stands_still, Log &log)
  {
    for (std::size_t i = 0; i < steps.size(); ++i)
      {
        const Step  &step     = steps[i];
        Step        *previous = i > 0 ? &steps[i - 1] : nullptr;
        const double before   = i > 0 ? previous->time : 0;
        const auto   refuse   = [&](const double until) {
          log.refuse_new_run(origin + ": has no flows from the time " + rounded(before) + " to " +
                                 rounded(until) +
                                 "; set SAVE BUDGET ALL in the model's output control, or "
                                     "freeze one flow with Data/Time");
        };
        if (step.start_of_period - before > threshold::end_of_series * step.time)
          {
            if (i == 0 || step.period - 1L != previous->period || stores_water(*previous) ||
                !stands_still(i - 1))
              return refuse(step.start_of_period);
            previous->time = std::min(step.start_of_period, std::nextafter(step.time, 0.));
          }
        const long steps_before = i > 0 && previous->period == step.period ? previous->number : 0;
        if (step.number > steps_before + 1 && !stands_still(i))
          return refuse(step.time);
      }
  }

  void
  ModflowBudget::drop_settled_storage()
  {
    const auto is_storage = [](const Record &record) {
      return !record.is_list && record.is_source();
    };
    for (Step &step : steps)
      {
        double stored = 0;
        for (const Record &record : step.records)
          for (const double rate : is_storage(record) ? read(record).values : std::vector<double>())
            stored += std::abs(rate);
        if (stored > 0 && stored < threshold::same_number * turnover(step))
          step.records.erase(std::remove_if(step.records.begin(), step.records.end(), is_storage),
                             step.records.end());
      }
  }

  void
  ModflowBudget::join_equal_steps(const std::function<bool(int, int)> &are_alike)
  {
    std::vector<Step> joined;
    std::vector<Rows> of_last;
    for (Step &step : steps)
      {
        std::vector<Rows> flows = stores_water(step) ? std::vector<Rows>() : flows_in(*this, step);
        if (!flows.empty() && are_same_flows(of_last, flows) &&
            are_alike(joined.back().period, step.period))
          joined.back().time = step.time;
        else
          {
            joined.push_back(std::move(step));
            of_last = std::move(flows);
          }
      }
    steps = std::move(joined);
  }

  std::set<int>
  ModflowBudget::check_balances(const std::vector<int> &frames, Log &log) const
  {
    for (const Record &record : steps[frames[0]].records)
      if (record.is_list && record.text == "FLOW-JA-FACE")
        log.refuse_new_run(
          origin +
          ": the model has an exchange with another one, and Leeward reads a single model; remove "
          "the GWF6-GWF6 exchange from mfsim.nam, or join the two on one DISV grid");

    std::map<int, WaterBalance> balances;
    double                      largest = 0;
    for (const int frame : frames)
      largest = std::max(largest, (balances[frame] = balance_of(*this, steps[frame])).moved);

    std::set<int> at_rest;
    for (const auto &[frame, balance] : balances)
      {
        const std::string start =
          origin + ": in the step that ends at " + rounded(steps[frame].time);
        const bool is_solved =
          balance.imbalance <= unconverged_flows * balance.moved && balance.moved < infinity;
        if (!is_solved && balance.imbalance < flows_at_rest * unconverged_flows * largest)
          at_rest.insert(frame);
        else if (balance.unexplained > 0)
          log.refuse_new_run(start + ", the saved flows of cell " +
                             std::to_string(balance.cell + 1) + " are out of balance by " +
                             rounded(balance.unexplained) +
                             "; a package or an exchange lacks SAVE_FLOWS, so set that in the "
                             "model's name file");
        else if (!is_solved)
          throw bad_input(start + ", the cells are out of balance by " +
                          rounded(balance.imbalance) + ", and all packages move " +
                          rounded(balance.moved) +
                          "; MODFLOW has not converged, so lower OUTER_DVCLOSE and INNER_RCLOSE");
      }
    return at_rest;
  }

  bool
  ModflowBudget::check_saturations(const std::string &grid_path, const Step &step, Log &log) const
  {
    if (step.find("DATA-SAT") != nullptr)
      return false;
    bool lacks = may_have_thickstrt(grid_path);
    for (int cell = 0; cell < grid.n_cells(); ++cell)
      lacks = lacks || (grid.is_convertible[cell] && grid.domain[cell] > 0);
    if (lacks)
      log.refuse_new_run(origin + ": has no saturations, though cells may be partly full; "
                                  "set SAVE_SATURATION in NPF");
    return lacks;
  }
} // namespace leeward
