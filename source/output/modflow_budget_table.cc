#include "base/text.h"
#include "output/modflow_budget_table.h"
#include "output/tables.h"

#include <numeric>

namespace leeward
{
  ModflowBudgetTable::ModflowBudgetTable(const ProblemData &problem)
    : n_species(problem.output.modflow->concentration_files.size())
    , labels{problem.output.modflow->label_of_storage}
  {
    const ModflowResults &results  = *problem.output.modflow;
    const ScalarEquation &equation = problem.equations[0];
    has_decay                      = !results.label_of_decay.empty() ||
                problem.parameters.get("Equation/Source") != "0" ||
                problem.parameters.get("Equation/Reaction") != "0";
    if (has_decay)
      labels.push_back(results.label_of_decay.empty() ? "REACTION" : results.label_of_decay);

    std::map<std::string, std::size_t> places;
    const auto                         column_of = [&](const std::string &label) {
      if (places.try_emplace(label, labels.size()).second)
        labels.push_back(label);
      return places.at(label);
    };
    columns.resize(equation.boundary.size());
    for (std::size_t part = 0; part + equation.wells.size() < columns.size(); ++part)
      if (equation.boundary[part].kind != BoundaryCondition::Kind::inflow ||
          !equation.is_wall[part])
        columns[part] = column_of("BOUNDARY");
    for (const Well &well : equation.wells)
      if (well.name != Package::storage)
        columns[well.part] = column_of(results.labels_of_wells.count(well.group) > 0 ?
                                         results.labels_of_wells.at(well.group) :
                                         well.group);
  }

  std::string
  ModflowBudgetTable::header() const
  {
    std::string text = "time";
    for (const char *ending : {"_IN", "_OUT"})
      for (const std::string &label : labels)
        text += ',' + csv_text(label + ending);
    return text + ",TOTAL_IN,TOTAL_OUT,PERCENT_DIFFERENCE";
  }

  void
  ModflowBudgetTable::start(const double time, const std::vector<double> &reacted)
  {
    time_of_last_row = reached = time;
    reacted_so_far             = std::accumulate(reacted.data(), reacted.data() + n_species, 0.);
  }

  void
  ModflowBudgetTable::add(const std::vector<StepRecord> &steps, const std::vector<double> &reacted)
  {
    const double before = std::exchange(
      reacted_so_far, std::accumulate(reacted.data(), reacted.data() + n_species, 0.));
    const double      reacting = (reacted_so_far - before) / (steps.back().time - reached);
    const std::size_t n        = labels.size();
    for (const StepRecord &step : steps)
      for (const CurveRow &row : step.curve_rows())
        {
          std::vector<double> &rates =
            stretches.emplace_back(Stretch{reached = row.time, std::vector<double>(2 * n)}).rates;
          const auto book = [&](const std::size_t column, const double gain) {
            rates[gain > 0 ? column : n + column] += std::abs(gain);
          };
          if (has_decay)
            book(1, reacting);
          for (std::size_t part = 0; part < row.discharges.size(); ++part)
            for (std::size_t k = 0; k < n_species && columns[part] > 0; ++k)
              {
                book(columns[part], -row.discharges[part].carried[k]);
                book(columns[part],
                     row.discharges[part].carried[k] - row.discharges[part].rates[k]);
              }
        }
  }

  std::string
  ModflowBudgetTable::row_until(const double time)
  {
    const std::size_t   n     = labels.size();
    const double        start = time_of_last_row;
    std::vector<double> means(2 * n);
    while (!stretches.empty() && time_of_last_row < time)
      {
        const double end = std::min(stretches.front().end, time);
        for (std::size_t i = 0; i < means.size(); ++i)
          means[i] += (end - time_of_last_row) / (time - start) * stretches.front().rates[i];
        if ((time_of_last_row = end) == stretches.front().end)
          stretches.pop_front();
      }

    // The mass is exact, so the storage takes the rest.
    const double entering             = std::accumulate(means.data(), means.data() + n, 0.);
    const double leaving              = std::accumulate(means.data() + n, means.data() + 2 * n, 0.);
    means[entering > leaving ? n : 0] = std::abs(entering - leaving);
    std::string text                  = exactly(time);
    for (const double rate : means)
      text += ',' + exactly(rate);
    const std::string total = exactly(std::max(entering, leaving));
    return join({text, total, total, "0\n"}, ",");
  }
} // namespace leeward
