#include "base/text.h"
#include "output/cell_table.h"
#include "output/tables.h"

#include <numeric>
#include <sstream>

namespace leeward
{
  namespace
  {
    const std::string cell_table = "cells.csv";

    /// A row for each cell: its number, its volume, and for each component its pore volume and its
    /// mean.
    std::vector<double>
    rows_of_cells(const Snapshot &snapshot)
    {
      const Mesh         &mesh = snapshot.mesh;
      std::vector<double> rows;
      for (int cell = 0; cell < mesh.n_cells(); ++cell)
        {
          double volume = 0;
          for (int node = 0; node < mesh.element.n_nodes; ++node)
            volume += mesh.geometry.mass(cell, node) * mesh.thickness.volume_factor(cell, node);
          rows.insert(rows.end(),
                      {static_cast<double>(snapshot.number_of(cell)),
                       volume * (snapshot.water.empty() ? 1 : snapshot.water[cell].fill)});
          for (int i = 0; i < snapshot.problem.n_components(); ++i)
            rows.insert(rows.end(), {snapshot.pores[i]->volume(cell), snapshot.mean_of(i, cell)});
        }
      return rows;
    }
  } // namespace

  void
  start_cell_table(OutputDirectory            &directory,
                   const ProblemData          &problem,
                   const std::optional<double> last_kept_time)
  {
    std::string text = "time,cell,volume";
    for (int i = 0; i < problem.n_components(); ++i)
      text += ',' + csv_text(problem.component_name(i));
    text += '\n';
    std::istringstream earlier(last_kept_time && directory.communicator.is_root() ?
                                 directory.earlier_table(cell_table) :
                                 "");
    std::string        row;
    std::getline(earlier, row);
    while (std::getline(earlier, row) && !earlier.eof() &&
           to_number(row.substr(0, row.find(','))) <= last_kept_time) // a kill may cut the last row
      text.append(row) += '\n';
    directory.write(cell_table, text);
  }

  void
  append_cell_table(OutputDirectory &directory, const Snapshot &snapshot)
  {
    const Communicator              &ranks = snapshot.mesh.communicator;
    const std::size_t                width = 2 + 2 * snapshot.values.size();
    std::vector<std::vector<double>> to_root(ranks.size);
    to_root[0]                 = rows_of_cells(snapshot);
    std::vector<double>   rows = ranks.deliver(std::move(to_root));
    std::vector<double *> sorted;
    for (std::size_t first = 0; first < rows.size(); first += width)
      sorted.push_back(&rows[first]);
    std::stable_sort(sorted.begin(), sorted.end(),
                     [](const double *a, const double *b) { return a[0] < b[0]; });

    std::string       text;
    const std::string time = exactly(snapshot.step.time);
    for (auto next = sorted.begin(); next != sorted.end();)
      {
        // The pieces of one cell join the first.
        double *const whole = *next;
        for (++next; next != sorted.end() && (*next)[0] == whole[0]; ++next)
          {
            const double *piece = *next;
            whole[1] += piece[1];
            for (std::size_t i = 2; i < width; i += 2)
              {
                whole[i] += piece[i];
                whole[i + 1] += piece[i] / whole[i] * (piece[i + 1] - whole[i + 1]);
              }
          }
        text += time + ',' + std::to_string(std::lround(whole[0])) + ',' + exactly(whole[1]);
        for (std::size_t i = 3; i < width; i += 2)
          text += ',' + exactly(whole[i]);
        text += '\n';
      }
    directory.append(cell_table, text);
  }
} // namespace leeward
