#pragma once

#include <string>
#include <vector>

namespace leeward
{
  /// A column of a table, without the rows in which it is empty. It has at least one row.
  struct CsvColumn
  {
    std::string         name;
    std::vector<double> times;
    std::vector<double> values;
  };

  /// The columns after the first, which holds increasing times. The text is as spreadsheets save it
  /// (doc/input.md, "Tables"). Any other text is bad input, reported under `origin` with its line.
  std::vector<CsvColumn>
  read_csv(const std::string &bytes, const std::string &origin);
} // namespace leeward
