#pragma once

// What MODFLOW's packages give period by period.

#include "expression/time_table.h"
#include "import/modflow/modflow_grid.h"
#include "import/modflow/name_files.h"

#include <algorithm>
#include <unordered_map>

namespace leeward
{
  /// A number, or a time series in its place.
  struct TimedValue
  {
    double                           number = 0;
    std::shared_ptr<const TimeTable> series = {};

    double
    at(const double time) const
    {
      return series ? series->at(time) : number;
    }
  };

  /// What the readers of a model's packages share.
  struct PackageContext
  {
    const SimulationFiles &simulation;
    const ModflowGrid     &grid;

    /// The times at which anything that has been read jumps or bends.
    std::set<double> breaks = {};

    /// From the layer, the row and the column, or the layer and the cell. The cell must be active.
    int
    read_cell(InputLine &line) const;
  };

  /// The files that the options TS6 of a package name.
  class TimeSeries
  {
  public:
    TimeSeries(const InputFile &package, PackageContext &context);

    /// The next word, which is a number or the name of a series.
    TimedValue
    read(InputLine &line, const std::string &what) const;

  private:
    std::map<std::string, std::shared_ptr<const TimeTable>> by_name;
  };

  /// Whether the method of interpolation in the next word is linear.
  bool
  read_interpolation(InputLine &line);

  /// The names after the options AUXILIARY.
  std::vector<std::string>
  auxiliary_names(const InputFile &package);

  /// Whatever holds from the start of a period until another takes its place.
  template <typename Value>
  class ByPeriod
  {
  public:
    /// The starts must not decrease.
    Value &
    add(const double start)
    {
      starts.push_back(start);
      return values.emplace_back();
    }

    /// Null before the first.
    const Value *
    at(const double time) const
    {
      const auto next = std::upper_bound(starts.begin(), starts.end(), time);
      return next == starts.begin() ? nullptr : &values[next - starts.begin() - 1];
    }

    std::vector<double> starts;
    std::vector<Value>  values;
  };

  /// The cells and the values of a package CNC or SRC.
  class StressList
  {
  public:
    StressList(const PackageLine &package, PackageContext &context);

    /// The sum of the cell's rows, if it has any.
    std::optional<double>
    value(int cell, double time) const;

    /// Those of all periods, in increasing order.
    std::set<int> cells;

    bool cells_change  = false;
    bool values_change = false;

  private:
    struct Row
    {
      TimedValue value;
      TimedValue factor;
    };
    using Rows = std::unordered_multimap<int, Row>;
    ByPeriod<Rows> periods;
  };
} // namespace leeward
