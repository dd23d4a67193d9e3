#include "base/text.h"
#include "output/step_tables.h"
#include "output/tables.h"

#include <algorithm>
#include <sstream>

namespace leeward
{
  namespace
  {
    std::string
    row_start(const long step, const double time)
    {
      return std::to_string(step) + ',' + exactly(time) + ',';
    }

    std::string
    history_row(const StepRecord &step)
    {
      return row_start(step.step, step.time) +
             join({exactly(step.dt), exactly(step.values.lower), exactly(step.values.upper),
                   exactly(step.means.lower), exactly(step.means.upper), exactly(step.mass),
                   exactly(step.mass_defect), std::to_string(step.iterations),
                   std::to_string(step.limited_cells), std::to_string(step.out_of_bounds_cells),
                   step.used_fct ? "1" : "0", exactly(step.change), std::to_string(step.cells)},
                  ",") +
             '\n';
    }

    std::string
    boundary_rows(const ProblemData           &problem,
                  const std::vector<Boundary> &boundaries,
                  const long                   step,
                  const CurveRow              &row)
    {
      std::string rows;
      for (const Boundary &boundary : boundaries)
        {
          const auto total = [&](const auto &of_part) {
            double sum = 0;
            for (const std::size_t part : boundary.parts)
              sum += part < row.discharges.size() ? of_part(row.discharges[part]) : 0;
            return sum;
          };
          const auto column = [&](const auto &of_part) { return ',' + exactly(total(of_part)); };
          rows += row_start(step, row.time) +
                  (boundary.name.empty() ? boundary.label() : csv_text(boundary.name)) +
                  column([](const Discharge &part) { return part.flow; });
          for (int i = 0; i < problem.n_components(); ++i)
            rows += column([i](const Discharge &part) { return part.rates[i]; }) +
                    column([i](const Discharge &part) { return part.totals[i]; });

          const double outflow = total([](const Discharge &part) { return part.outflow; });
          rows += ',' + exactly(outflow);
          for (int i = 0; i < problem.n_components(); ++i)
            rows +=
              ',' +
              (outflow > 0 && !problem.is_system ?
                 exactly(total([i](const Discharge &part) { return part.carried[i]; }) / outflow) :
                 "");
          rows += '\n';
        }
      return rows;
    }

    std::string
    probe_rows(const std::size_t n_probes, const long step, const CurveRow &row)
    {
      std::string rows;
      for (std::size_t probe = 0; probe < n_probes; ++probe)
        {
          rows += row_start(step, row.time) + std::to_string(probe);
          for (std::size_t i = probe; i < row.probes.size(); i += n_probes)
            rows += ',' + exactly(row.probes[i]);
          rows += '\n';
        }
      return rows;
    }

    /// A column for each component and suffix.
    std::string
    columns(const ProblemData &problem, const std::vector<std::string> &suffixes)
    {
      std::string text;
      for (int i = 0; i < problem.n_components(); ++i)
        for (const std::string &suffix : suffixes)
          text += ',' + csv_text(problem.component_name(i) + suffix);
      return text;
    }
  } // namespace

  StepTables::StepTables(const ProblemData &problem, OutputDirectory &directory)
    : problem(problem)
    , directory(directory)
    , boundaries(problem.boundaries().open_boundaries())
  {
  }

  void
  StepTables::start(const long last_kept_step)
  {
    const auto start_table = [&](const std::string &name, const std::string &header) {
      std::string text = header + '\n';
      if (directory.communicator.is_root())
        {
          std::istringstream earlier(directory.earlier_table(name));
          std::string        row;
          std::getline(earlier, row);

          // Tables of earlier releases lack the last columns. Only the cells of the history are
          // known.
          const long missing =
            std::count(header.begin(), header.end(), ',') - std::count(row.begin(), row.end(), ',');
          std::string ending(std::max(missing, 0L), ',');
          if (missing > 0 && name == "history.csv")
            ending += std::to_string(static_cast<std::uint64_t>(problem.domain()->n_cells));

          while (std::getline(earlier, row) && !earlier.eof()) // a kill may cut the last row
            if (const long step = std::strtol(row.c_str(), nullptr, 10);
                step > 0 && step <= last_kept_step)
              text.append(row).append(ending) += '\n';
        }
      directory.write(name, text);
    };

    start_table("history.csv",
                "step,time,dt,min,max,mean_min,mean_max,mass,mass_defect,iterations,limited_cells,"
                "out_of_bounds_cells,fct,change,cells");
    start_table("boundaries.csv", "step,time,boundary,flow" +
                                    columns(problem, {"_rate", "_total"}) + ",outflow" +
                                    columns(problem, {"_out"}));
    if (!problem.output.probes.empty())
      start_table("probes.csv", "step,time,probe" + columns(problem, {""}));
  }

  void
  StepTables::append(const std::vector<StepRecord> &steps)
  {
    std::string history;
    std::string of_boundaries;
    std::string of_probes;
    for (std::size_t i = 0; i < steps.size() && directory.communicator.is_root(); ++i)
      {
        history += history_row(steps[i]);
        for (const CurveRow &row : steps[i].curve_rows())
          {
            of_boundaries += boundary_rows(problem, boundaries, steps[i].step, row);
            of_probes += probe_rows(problem.output.probes.size(), steps[i].step, row);
          }
      }

    directory.append("history.csv", history);
    if (!boundaries.empty())
      directory.append("boundaries.csv", of_boundaries);
    if (!problem.output.probes.empty())
      directory.append("probes.csv", of_probes);
  }
} // namespace leeward
