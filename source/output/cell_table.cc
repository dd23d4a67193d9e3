#include "base/text.h"
#include "output/cell_means.h"
#include "output/cell_table.h"
#include "output/tables.h"

namespace leeward
{
  namespace
  {
    const std::string cell_table = "cells.csv";

  } // namespace

  void
  start_cell_table(OutputDirectory            &directory,
                   const ProblemData          &problem,
                   const std::optional<double> last_kept_time)
  {
    std::string text = "time,cell,volume";
    for (int i = 0; i < problem.n_components(); ++i)
      text += ',' + csv_text(problem.component_name(i));
    start_table_by_time(directory, cell_table, text, last_kept_time);
  }

  void
  append_cell_table(OutputDirectory &directory, const Snapshot &snapshot)
  {
    const CellMeans   cells(snapshot);
    std::string       text;
    const std::string time = exactly(snapshot.step.time);
    for (std::size_t row = 0; row < cells.size(); ++row)
      {
        text += time + ',' + std::to_string(cells.number(row)) + ',' + exactly(cells.volume(row));
        for (int i = 0; i < snapshot.problem.n_components(); ++i)
          text += ',' + exactly(cells.means(row, i)[cells.n_time_nodes - 1]);
        text += '\n';
      }
    directory.append(cell_table, text);
  }
} // namespace leeward
