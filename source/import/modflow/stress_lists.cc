#include "base/thresholds.h"
#include "import/modflow/binary_stream.h"
#include "import/modflow/stress_lists.h"

#include <climits>
#include <cmath>

namespace leeward
{
  namespace
  {
    /// In a time series, a row without a value.
    constexpr double no_datum = 3e30;

    int
    checked_cell(const ModflowGrid        &grid,
                 const std::array<int, 3> &place,
                 const std::string        &origin)
    {
      const auto [layer, row, column] = place;
      const int         in_row        = grid.n_columns() / grid.n_rows;
      const std::string name          = "the cell (" + std::to_string(layer) + ", " +
                               (grid.type == "DIS" ? std::to_string(row) + ", " : "") +
                               std::to_string(column) + ")";
      if (layer < 1 || layer > grid.n_layers || row < 1 || row > grid.n_rows || column < 1 ||
          column > in_row)
        throw bad_input(origin + ": " + name + " lies outside the grid");
      const int cell = (layer - 1) * grid.n_columns() + (row - 1) * in_row + column - 1;
      if (grid.domain[cell] <= 0)
        throw bad_input(origin + ": " + name + " is not active");
      return cell;
    }

    struct SeriesAttributes
    {
      std::vector<std::string> names;
      std::vector<bool>        are_linear;
      std::vector<double>      factors;
    };

    SeriesAttributes
    read_series_attributes(const InputFile &file)
    {
      SeriesAttributes found;
      for (InputLine line : file.lines_in("ATTRIBUTES"))
        {
          const std::string key = line.keyword();
          while (!line.is_spent())
            if (key == "NAME" || key == "NAMES")
              found.names.push_back(line.keyword());
            else if (key == "METHOD" || key == "METHODS")
              found.are_linear.push_back(read_interpolation(line));
            else if (key == "SFAC" || key == "SFACS")
              found.factors.push_back(line.number("a factor"));
            else
              throw line.error("Leeward cannot honour the attribute " + in_quotes(key));
        }
      if (found.are_linear.size() == 1)
        found.are_linear.resize(found.names.size(), found.are_linear[0]);
      if (found.factors.size() <= 1)
        found.factors.resize(found.names.size(),
                             found.factors.empty() ? 1 : double(found.factors[0]));
      if (found.names.empty() || found.are_linear.size() != found.names.size() ||
          found.factors.size() != found.names.size())
        throw bad_input(file.path +
                        ": the block ATTRIBUTES needs NAMES, and as many METHODS and SFACS");
      return found;
    }
  } // namespace

  int
  PackageContext::read_cell(InputLine &line) const
  {
    const auto next = [&](const char *what) { return line.integer(what, INT_MIN, INT_MAX); };
    return checked_cell(
      grid,
      {next("the layer"), grid.type == "DIS" ? next("the row") : 1, next("the column or the cell")},
      line.origin());
  }

  bool
  read_interpolation(InputLine &line)
  {
    const std::string method = line.keyword("a method");
    if (method != "STEPWISE" && method != "LINEAR" && method != "LINEAREND")
      throw line.error("expected STEPWISE, LINEAR or LINEAREND, not " + in_quotes(method));
    return method != "STEPWISE";
  }

  TimeSeries::TimeSeries(const InputFile &package, PackageContext &context)
  {
    for (InputLine &naming : package.all("OPTIONS", "TS6"))
      {
        naming.expect("FILEIN");
        const InputFile file(naming);
        file.allow_blocks({"ATTRIBUTES", "TIMESERIES"});
        const auto [names, are_linear, factors] = read_series_attributes(file);
        std::vector<std::vector<double>> times(names.size());
        std::vector<std::vector<double>> values(names.size());
        double                           last = -infinity;
        for (InputLine line : file.lines_in("TIMESERIES"))
          {
            const double time = line.number("the time");
            if (time <= std::exchange(last, time))
              throw line.error("the times do not increase");
            for (std::size_t i = 0; i < names.size(); ++i)
              if (const double value = line.number("the value of " + names[i]); value != no_datum)
                {
                  if (!values[i].empty() && values[i].back() != factors[i] * value)
                    context.breaks.insert({are_linear[i] ? times[i].back() : time, time});
                  times[i].push_back(time);
                  values[i].push_back(factors[i] * value);
                }
          }
        for (std::size_t i = 0; i < names.size(); ++i)
          {
            if (times[i].empty())
              throw bad_input(file.path + ": the series " + names[i] + " has no values");
            by_name[names[i]] =
              std::make_shared<TimeTable>(std::move(times[i]), std::move(values[i]), are_linear[i]);
          }
      }
  }

  TimedValue
  TimeSeries::read(InputLine &line, const std::string &what) const
  {
    const std::string_view word = line.word(what);
    if (const double number = fortran_number(word); std::isfinite(number))
      return {number};
    const auto found = by_name.find(upper_case(word));
    if (found == by_name.end())
      throw line.error("expected " + what + ", but " + in_quotes(std::string(word)) +
                       " is neither a number nor a time series");
    return {0, found->second};
  }

  std::vector<std::string>
  auxiliary_names(const InputFile &package)
  {
    std::vector<std::string> names;
    for (const char *spelling : {"AUXILIARY", "AUX"})
      for (InputLine &line : package.all("OPTIONS", spelling))
        while (!line.is_spent())
          names.push_back(line.keyword());
    return names;
  }

  StressList::StressList(const PackageLine &package, PackageContext &context)
  {
    const InputFile file = package.open();
    file.allow_blocks({"OPTIONS", "DIMENSIONS", "PERIOD"});
    file.allow_options({"AUXILIARY", "AUX", "AUXMULTNAME", "BOUNDNAMES", "TS6"});
    const TimeSeries               series(file, context);
    const std::vector<std::string> auxiliaries = auxiliary_names(file);

    // Among the value and the auxiliary variables.
    std::size_t place_of_factor = 0;
    if (std::optional<InputLine> line = file.option("AUXMULTNAME"))
      {
        place_of_factor = 1 + std::find(auxiliaries.begin(), auxiliaries.end(), line->keyword()) -
                          auxiliaries.begin();
        if (place_of_factor > auxiliaries.size())
          throw line->error("AUXMULTNAME is not among the auxiliary variables");
      }

    const bool              has_rows = context.grid.type == "DIS";
    std::vector<TimedValue> numbers(1 + auxiliaries.size());
    for (const auto &[period, block] : file.periods(context.simulation.n_periods()))
      {
        const double start = context.simulation.start_of(period);
        Rows        &rows  = periods.add(start);
        const auto   add   = [&](const int cell, const std::string &origin) {
          if (package.type == "CNC" && rows.count(cell) > 0)
            throw bad_input(origin + ": the cell is held twice");
          rows.emplace(
                cell, Row{numbers[0], place_of_factor > 0 ? numbers[place_of_factor] : TimedValue{1}});
          cells.insert(cell);
          values_change = values_change || numbers[0].series || numbers[place_of_factor].series;
        };
        if (std::optional<InputLine> naming = block->binary_file())
          {
            const std::string path = naming->file_name();
            for (BinaryStream list(path, naming->origin() + ": " + path); list.at < list.size;)
              {
                const std::vector<std::int32_t> place = list.read<std::int32_t>(has_rows ? 3 : 2);
                for (TimedValue &value : numbers)
                  value = {list.read<double>(1)[0]};
                add(checked_cell(context.grid, {place[0], has_rows ? place[1] : 1, place.back()},
                                 list.origin),
                    list.origin);
              }
          }
        else
          for (InputLine line : block->lines())
            {
              const int cell = context.read_cell(line);
              for (TimedValue &value : numbers)
                value = series.read(line, "a value");
              add(cell, line.origin());
            }
        context.breaks.insert(start);
        values_change = values_change || start > 0;
      }

    const auto has_all_cells = [&](const Rows &rows) {
      return std::all_of(cells.begin(), cells.end(),
                         [&](const int cell) { return rows.count(cell) > 0; });
    };
    cells_change =
      !cells.empty() && (periods.starts[0] > 0 ||
                         !std::all_of(periods.values.begin(), periods.values.end(), has_all_cells));
  }

  std::optional<double>
  StressList::value(const int cell, const double time) const
  {
    std::optional<double> sum;
    if (const Rows *rows = periods.at(time))
      for (auto [row, end] = rows->equal_range(cell); row != end; ++row)
        sum = sum.value_or(0) + row->second.value.at(time) * row->second.factor.at(time);
    return sum;
  }
} // namespace leeward
