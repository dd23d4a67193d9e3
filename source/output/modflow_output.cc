// The formats are in MODFLOW 6's "Description of Input and Output", under "Dependent Variable File"
// and "Observation Output File".

#include "base/text.h"
#include "base/thresholds.h"
#include "output/modflow_output.h"
#include "output/tables.h"

#include <cstring>

namespace leeward
{
  namespace
  {
    constexpr double inactive_value = 1e30;
    constexpr double dry_value      = -1e30;

    /// Before the values of a layer: two integers, two times, a text and three integers.
    constexpr std::size_t layer_header_size   = 52;
    constexpr std::size_t place_of_total_time = 16;

    template <typename Number>
    void
    put(std::string &bytes, const Number number)
    {
      bytes.append(reinterpret_cast<const char *>(&number), sizeof(number));
    }

    std::string
    filled_to(std::string text, const std::size_t length)
    {
      text.resize(length, ' ');
      return text;
    }

    std::string
    binary_header_of(const ModflowResults::Observations &observations)
    {
      constexpr std::size_t name_length = 40;
      std::string           header = filled_to("cont double  " + std::to_string(name_length), 100);
      put(header, static_cast<std::int32_t>(observations.names.size()));
      for (const std::string &name : observations.names)
        header += filled_to(name, name_length);
      return header;
    }

    bool
    is_reached(const double time, const double now)
    {
      return time <= now * (1 + threshold::same_time);
    }
  } // namespace

  ModflowOutput::ModflowOutput(const ProblemData &problem, OutputDirectory &directory)
    : problem(problem)
    , results(*problem.output.modflow)
    , directory(directory)
    , has_saved_steps(std::any_of(
        results.steps.begin(), results.steps.end(), std::mem_fn(&ModflowResults::Step::is_saved)))
    , concentration_files(results.concentration_files)
  {
    concentration_files.resize(problem.n_components());
    for (int k = 0; k < problem.n_components(); ++k)
      if (std::string &name = concentration_files[k]; name.empty())
        {
          name = problem.component_name(k) + ".ucn";
          std::replace(name.begin(), name.end(), '/', '_');
        }

    std::vector<std::string> names = concentration_files;
    if (!results.steps.empty())
      {
        budget.emplace(problem);
        names.push_back(results.budget_file);
        for (const ModflowResults::Observations &observations : results.observations)
          names.push_back(observations.file);
      }
    std::set<std::string> taken;
    for (const std::string &name : names)
      if (name.empty() || name[0] == '.' || OutputDirectory::is_reserved(name) ||
          !taken.insert(name).second)
        throw problem.parameters.error(
          "Mesh/File",
          "the model calls a file of results " + in_quotes(name) +
            ", which cannot stand beside the others in one directory; give it another name");
  }

  void
  ModflowOutput::start_binary(const std::string          &name,
                              const std::string          &header,
                              const std::size_t           record_size,
                              const std::size_t           place_of_time,
                              const std::optional<double> last_kept_time)
  {
    const std::string earlier =
      last_kept_time && directory.communicator.is_root() ? directory.earlier_table(name) : "";
    std::size_t end = header.size();
    for (double time = 0; end + record_size <= earlier.size(); end += record_size)
      {
        std::memcpy(&time, &earlier[end + place_of_time], sizeof(time));
        if (!is_reached(time, *last_kept_time))
          break;
        last_saved_time = header.empty() ? time : last_saved_time;
      }
    directory.write(
      name,
      header + (end > header.size() ? earlier.substr(header.size(), end - header.size()) : ""));
  }

  void
  ModflowOutput::start(const std::optional<double> last_kept_time,
                       const std::vector<double>  &reacted)
  {
    for (const std::string &name : concentration_files)
      start_binary(name, "",
                   results.n_layers * layer_header_size + results.is_active.size() * sizeof(double),
                   place_of_total_time, last_kept_time);
    last_saved_time = directory.communicator.max(last_saved_time);
    while (last_kept_time && is_reached(next_time(), *last_kept_time))
      ++next;
    if (!budget)
      return;

    const std::optional<double> kept =
      last_kept_time ? std::optional(*last_kept_time * (1 + threshold::same_time)) : std::nullopt;
    budget->start(last_kept_time.value_or(0), reacted);
    start_table_by_time(directory, results.budget_file, budget->header(), kept);
    for (const ModflowResults::Observations &observations : results.observations)
      if (observations.is_binary)
        start_binary(observations.file, binary_header_of(observations),
                     (1 + observations.cells.size()) * sizeof(double), 0, last_kept_time);
      else
        {
          std::string header = "time";
          for (const std::string &name : observations.names)
            header += ',' + csv_text(name);
          start_table_by_time(directory, observations.file, header, kept);
        }
  }

  double
  ModflowOutput::next_time() const
  {
    return next < results.steps.size() ? results.steps[next].time : infinity;
  }

  ModflowOutput::Values
  ModflowOutput::values_at(const Snapshot  &snapshot,
                           const CellMeans &means,
                           const double     time) const
  {
    const StepRecord         &step  = snapshot.step;
    const std::vector<double> nodes = Lobatto(means.n_time_nodes - 1).nodes;
    const double              fraction =
      is_reached(step.time, time) ? 1 : std::max(1 - (step.time - time) / step.dt, 0.);
    std::vector<double> weights(nodes.size(), 1);
    for (std::size_t i = 0; i < nodes.size(); ++i)
      for (std::size_t other = 0; other < nodes.size(); ++other)
        weights[i] *= other != i ? (fraction - nodes[other]) / (nodes[i] - nodes[other]) : 1;

    return [this, &snapshot, &means, weights](const int species, const int cell) {
      const std::optional<std::size_t> row = means.find(cell + 1);
      if (!results.is_active[cell] || !row || means.is_dry(*row))
        return results.is_active[cell] ? dry_value : inactive_value;
      const double *own    = means.means(*row, species);
      const double  at_end = own[weights.size() - 1];
      double        value  = at_end;
      for (std::size_t i = 0; i < weights.size(); ++i)
        value += weights[i] * (own[i] - at_end);
      Range allowed = snapshot.bounds[species];
      allowed.include(at_end);
      return std::clamp(value, allowed.lower, allowed.upper);
    };
  }

  void
  ModflowOutput::write_concentrations(const ModflowResults::Step &step, const Values &values)
  {
    for (int k = 0; k < problem.n_components(); ++k)
      {
        const bool  is_immobile = k > 0 && k < static_cast<int>(results.concentration_files.size());
        std::string bytes;
        for (int layer = 0, cell = 0; layer < results.n_layers && directory.communicator.is_root();
             ++layer)
          {
            put<std::int32_t>(bytes, step.number);
            put<std::int32_t>(bytes, step.period);
            put(bytes, step.time_in_period);
            put(bytes, step.time);
            bytes += filled_to(is_immobile ? "CIM" : "CONCENTRATION", 16);
            for (const std::int32_t size : {results.n_columns, results.n_rows, layer + 1})
              put(bytes, size);
            for (int i = 0; i < results.n_rows * results.n_columns; ++i)
              put(bytes, values(k, cell++));
          }
        directory.append(concentration_files[k], bytes);
      }
    last_saved_time = step.time;
  }

  void
  ModflowOutput::record(const std::vector<StepRecord>   &steps,
                        const std::vector<double>       &reacted,
                        const std::function<Snapshot()> &take_snapshot)
  {
    if (budget)
      budget->add(steps, reacted);
    if (!is_reached(next_time(), steps.back().time))
      return;

    const Snapshot           snapshot = take_snapshot();
    const CellMeans          means(snapshot);
    std::string              rows_of_budget;
    std::vector<std::string> observed(results.observations.size());
    for (; is_reached(next_time(), steps.back().time); ++next)
      {
        const ModflowResults::Step &step   = results.steps[next];
        const Values                values = values_at(snapshot, means, step.time);
        if (step.is_saved)
          write_concentrations(step, values);
        rows_of_budget += budget->row_until(step.time);
        for (std::size_t i = 0; i < observed.size(); ++i)
          {
            const bool is_binary = results.observations[i].is_binary;
            is_binary ? put(observed[i], step.time) : void(observed[i] += exactly(step.time));
            for (const int cell : results.observations[i].cells)
              is_binary ? put(observed[i], values(0, cell)) :
                          void(observed[i] += ',' + exactly(values(0, cell)));
            observed[i] += is_binary ? "" : "\n";
          }
      }
    directory.append(results.budget_file, rows_of_budget);
    for (std::size_t i = 0; i < observed.size(); ++i)
      directory.append(results.observations[i].file, observed[i]);
  }

  void
  ModflowOutput::write_frame(const Snapshot &snapshot)
  {
    const StepRecord &step         = snapshot.step;
    const bool        is_other_end = has_saved_steps && is_reached(problem.time.end, step.time) &&
                              !(is_reached(step.time, results.steps.back().time) &&
                                is_reached(results.steps.back().time, step.time));
    if (step.step == 0 || is_reached(step.time, last_saved_time) ||
        (has_saved_steps && !is_other_end))
      return;
    const CellMeans means(snapshot);
    write_concentrations({1, static_cast<int>(step.step), step.time, step.time},
                         values_at(snapshot, means, step.time));
  }
} // namespace leeward
