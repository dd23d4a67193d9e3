#pragma once

#include "mesh/mesh.h"
#include "output/directory.h"

#include <leeward/output/records.h>

// The tables that are written whole. The functions that take the directory are collective.
namespace leeward
{
  /// A name as a field of a CSV file. One that a spreadsheet would take for a formula gets an
  /// apostrophe in front.
  std::string
  csv_text(const std::string &name);

  /// Starts a table whose first column is the time, and keeps the rows of an earlier run up to a
  /// time, if there is one. Collective.
  void
  start_table_by_time(OutputDirectory      &directory,
                      const std::string    &name,
                      const std::string    &header,
                      std::optional<double> last_kept_time);

  void
  write_solution_csv(OutputDirectory   &directory,
                     const ProblemData &problem,
                     const Mesh        &mesh,
                     const NodalValues &values);

  void
  write_convergence_csv(OutputDirectory             &directory,
                        const std::vector<StudyRow> &rows,
                        bool                         has_errors);

  /// The table of a convergence study, for the terminal.
  std::string
  convergence_table(const std::vector<StudyRow> &rows, bool has_errors);
} // namespace leeward
