// The variables that have one value in each of the user's cells.

#include "base/text.h"
#include "base/thresholds.h"
#include "case/sections.h"
#include "expression/spelling.h"
#include "import/import.h"

#include <filesystem>

namespace leeward
{
  namespace
  {
    const std::string cell_arrays_entry = "Data/Cell arrays";

    /// MODFLOW's mark for a cell without a value is 1e30, or -1e30 if the cell is dry.
    constexpr double no_value_in_cell = 1e30;

    CellVariable
    read_cell_array(const std::string &path, const std::string &origin, const ModflowResults &grid)
    {
      auto              all = std::make_shared<std::vector<double>>(read_array_file(path, origin));
      const std::size_t n_cells   = grid.is_active.size();
      const std::size_t n_columns = n_cells / grid.n_layers;
      if (all->size() != n_cells && all->size() != n_columns)
        throw bad_input(origin + ": has " + counted(all->size(), "value") + ", and the grid has " +
                        counted(n_cells, "cell") +
                        (n_columns < n_cells ? " in " + counted(n_columns, "column") : ""));
      std::replace_if(
        all->begin(), all->end(),
        [](const double value) { return std::abs(value) == no_value_in_cell; }, 0.);

      // One value for each column serves all layers.
      return {as_identifier(std::filesystem::path(path).stem()),
              [all](const long cell, double) { return (*all)[(cell - 1) % all->size()]; }};
    }
  } // namespace

  void
  define_cell_variables(EntryValues &values, const ImportedCase &imported, ProblemData &problem)
  {
    std::vector<CellVariable> &variables = problem.medium.cell_variables;
    if (imported.transport)
      {
        variables = imported.transport->variables;
        if (problem.time.mode == Mode::transient)
          problem.medium.cell_breaks.assign(imported.transport->breaks.begin(),
                                            imported.transport->breaks.end());

        // A steady state has the stresses of one time, as it has its flow.
        const double frozen =
          std::min(read_series_settings(values, true).frozen_time.value_or(infinity),
                   imported.transport->end) *
          (1 - threshold::same_time);
        for (CellVariable &variable : variables)
          {
            if (problem.time.mode != Mode::transient && std::exchange(variable.changes, false))
              variable.value = [frozen, value = variable.value](const long cell, double) {
                return value(cell, frozen);
              };
            values.define_cell_variable(imported.transport->origin, variable);
          }
      }
    for (const std::string &path : values.parameters.files(cell_arrays_entry))
      {
        if (!imported.results)
          throw values.parameters.error(cell_arrays_entry,
                                        "needs a MODFLOW grid that is not trimmed");
        const std::string origin = values.parameters.origin(cell_arrays_entry) + ": " + path;
        values.define_cell_variable(
          origin, variables.emplace_back(read_cell_array(path, origin, *imported.results)));
      }
  }
} // namespace leeward
