#include "import/modflow/input_arrays.h"
#include "import/modflow/source_values.h"

#include <climits>

namespace leeward
{
  namespace
  {

    /// A value lasts until a later period gives its entry another.
    void
    read_listed_values(const InputFile &file, PackageContext &context, SourceValues::Source &source)
    {
      file.allow_blocks({"OPTIONS", "DIMENSIONS", "PERIOD"});
      file.allow_options({"TS6"});
      const TimeSeries                    series(file, context);
      std::map<int, ByPeriod<TimedValue>> by_entry;
      for (const auto &[period, block] : file.periods(context.simulation.n_periods()))
        for (InputLine line : block->lines())
          {
            const double start = *context.breaks.insert(context.simulation.start_of(period)).first;
            ByPeriod<TimedValue> &own =
              by_entry[line.integer("the number of the entry", 1, INT_MAX)];
            line.expect("CONCENTRATION");
            const TimedValue &value = own.add(start) = series.read(line, "a concentration");
            source.is_zero = source.is_zero && value.number == 0 && !value.series;
          }
      source.given = [by_entry = std::move(by_entry)](const int entry, int, const double time) {
        const auto        own   = by_entry.find(entry);
        const TimedValue *value = own != by_entry.end() ? own->second.at(time) : nullptr;
        return value != nullptr ? value->at(time) : 0;
      };
    }

    /// Arrays by column, at some times. A single array is a series too.
    struct ArraySeries
    {
      ByPeriod<std::vector<double>> arrays;
      bool                          is_linear = false;

      double
      at(const int column, const double time) const
      {
        const std::size_t row =
          std::upper_bound(arrays.starts.begin() + 1, arrays.starts.end(), time) -
          arrays.starts.begin() - 1;
        const double value = arrays.values[row][column];
        if (!is_linear || row + 1 == arrays.starts.size() || time <= arrays.starts[row])
          return value;
        return value + (arrays.values[row + 1][column] - value) * (time - arrays.starts[row]) /
                         (arrays.starts[row + 1] - arrays.starts[row]);
      }
    };

    std::pair<std::string, std::shared_ptr<const ArraySeries>>
    read_array_series(const InputFile &file, PackageContext &context)
    {
      file.allow_blocks({"ATTRIBUTES", "TIME"});
      const auto  series = std::make_shared<ArraySeries>();
      std::string name;
      double      factor = 1;
      for (InputLine line : file.lines_in("ATTRIBUTES"))
        if (line.skip("NAME"))
          name = line.keyword("the name of the series");
        else if (line.skip("METHOD"))
          series->is_linear = read_interpolation(line);
        else
          {
            line.expect("SFAC");
            factor = line.number("the factor");
          }
      for (const InputBlock &block : file.blocks)
        if (block.name == "TIME")
          {
            const double time =
              *context.breaks.insert(InputLine(block.header).number("the time")).first;
            if (!series->arrays.starts.empty() && time <= series->arrays.starts.back())
              throw block.header.error("the times do not increase");
            std::size_t next = 0;
            for (double &value :
                 series->arrays.add(time) = read_array(block.own_lines, next, block.header,
                                                       {std::size_t(context.grid.n_columns())}))
              value *= factor;
          }
      if (series->arrays.starts.empty())
        throw bad_input(file.path + ": the series has no block TIME");
      return {name, series};
    }

    void
    read_values_by_column(const InputFile      &file,
                          PackageContext       &context,
                          SourceValues::Source &source)
    {
      file.allow_blocks({"OPTIONS", "PERIOD"});
      file.allow_options({"READASARRAYS", "TAS6"});
      std::map<std::string, std::shared_ptr<const ArraySeries>> by_name;
      for (InputLine &naming : file.all("OPTIONS", "TAS6"))
        {
          naming.expect("FILEIN");
          by_name.insert(read_array_series(InputFile(naming), context));
        }

      ByPeriod<std::shared_ptr<const ArraySeries>> periods;
      for (const auto &[period, block] : file.periods(context.simulation.n_periods()))
        for (std::size_t next = 0; next < block->own_lines.size();)
          {
            InputLine line = block->own_lines[next++];
            line.expect("CONCENTRATION");
            std::shared_ptr<const ArraySeries> &own =
              periods.add(*context.breaks.insert(context.simulation.start_of(period)).first);
            if (line.skip("TIMEARRAYSERIES"))
              own = by_name[line.keyword("the name of a series")];
            else
              {
                ArraySeries single;
                single.arrays.add(0) =
                  read_array(block->own_lines, next, line, {std::size_t(context.grid.n_columns())});
                own = std::make_shared<const ArraySeries>(std::move(single));
              }
            if (!own)
              throw line.error("no file of TAS6 has this series");
            for (const std::vector<double> &values : own->arrays.values)
              source.is_zero =
                source.is_zero && largest_magnitude(values.data(), values.size()) == 0;
          }
      source.given = [periods = std::move(periods)](int, const int column, const double time) {
        const auto *series = periods.at(time);
        return series != nullptr ? (*series)->at(column, time) : 0;
      };
    }

    /// The place of an auxiliary variable in a record, or their number.
    std::size_t
    place_of_auxiliary(const ModflowBudget::Record &record, const std::string &name)
    {
      return std::find_if(record.auxiliary_names.begin(), record.auxiliary_names.end(),
                          [&](const std::string &own) { return upper_case(own) == name; }) -
             record.auxiliary_names.begin();
    }
  } // namespace

  SourceValues::SourceValues(const PackageLine     *mixing,
                             PackageContext        &context,
                             const ModflowBudget   &budget,
                             const ModflowPackages &packages,
                             const Series          &series)
    : budget(budget)
    , packages(packages)
    , series(series)
  {
    if (mixing == nullptr)
      return;
    const InputFile file = mixing->open();
    file.allow_blocks({"OPTIONS", "SOURCES", "FILEINPUT"});
    file.allow_options({});
    for (const bool is_auxiliary : {true, false})
      for (InputLine line : file.lines_in(is_auxiliary ? "SOURCES" : "FILEINPUT"))
        {
          const std::string name = line.keyword();
          if (packages.types.count(name) == 0)
            throw line.error("the flow's budget has no package " + in_quotes(name));
          if (sources.count(name) > 0)
            throw line.error("the package " + name + " stands twice");
          Source &source = sources[name];
          source.origin  = line.origin();
          if (is_auxiliary)
            {
              source.is_mixed = line.skip("AUXMIXED");
              if (!source.is_mixed)
                line.expect("AUX");
              source.auxiliary = line.keyword("the name of an auxiliary variable");
              if (std::any_of(packages.list.begin(), packages.list.end(),
                              [&](const Package &package) {
                                return package.group == name &&
                                       package.variables.count(normalized(source.auxiliary)) == 0;
                              }))
                throw line.error("in the flow's budget, " + name + " has no auxiliary variable " +
                                 in_quotes(source.auxiliary));
              continue;
            }
          line.expect("SPC6");
          line.expect("FILEIN");
          const InputFile values(line);
          source.is_mixed = line.skip("MIXED");
          (values.option("READASARRAYS") ? read_values_by_column :
                                           read_listed_values)(values, context, source);
        }
  }

  SourceValues::Injections
  SourceValues::injections_in(const int frame) const
  {
    std::map<std::string, std::size_t> places;
    for (const Package &package : packages.list)
      places.emplace(package.name, places.size());
    Injections                 found;
    const ModflowBudget::Step &step = budget.steps[frame];
    for (const ModflowBudget::Record &record : step.records)
      if (record.is_list && record.is_source() && sources.count(record.package) > 0)
        {
          const ModflowBudget::Rows rows = budget.read(record);
          const std::size_t         variable =
            place_of_auxiliary(record, sources.at(record.package).auxiliary);
          for (std::size_t row = 0; row < rows.items.size(); ++row)
            if (rows.rate(row) > 0)
              found.emplace(places.at(packages.name_of(step, record, rows.features[row])) *
                                budget.grid.n_cells() +
                              rows.items[row],
                            Injection{rows.rate(row), rows.features[row],
                                      variable < record.auxiliary_names.size() ?
                                        rows.auxiliary(row, variable) :
                                        0});
        }
    return found;
  }

  double
  SourceValues::value(const std::size_t package, const int cell, const double time)
  {
    const int         frame  = series.frames_at(time)[0].frame;
    const Injections &all    = injections.get(frame, [&] { return injections_in(frame); });
    const Source     &source = sources.at(packages.list[package].group);
    double            mean   = 0;
    double            volume = 0;
    for (auto [row, end] = all.equal_range(package * budget.grid.n_cells() + cell); row != end;
         ++row)
      {
        const auto [rate, entry, auxiliary] = row->second;
        mean +=
          rate / (volume += rate) *
          ((source.given ? source.given(entry, cell % budget.grid.n_columns(), time) : auxiliary) -
           mean);
      }
    return mean;
  }

  bool
  SourceValues::evaporates(const std::string &group) const
  {
    const Source &source      = sources.at(group);
    bool          takes_water = false;
    for (std::size_t frame = 0; frame < budget.steps.size() && source.is_mixed; ++frame)
      for (const ModflowBudget::Record &record : budget.steps[frame].records)
        if (record.is_list && record.is_source() && record.package == group)
          {
            const ModflowBudget::Rows rows     = budget.read(record);
            const std::size_t         variable = place_of_auxiliary(record, source.auxiliary);
            for (std::size_t row = 0; row < rows.items.size(); ++row)
              if (rows.rate(row) < 0)
                {
                  takes_water = true;
                  if (variable < record.auxiliary_names.size() ?
                        rows.auxiliary(row, variable) != 0 :
                        !source.is_zero)
                    throw bad_input(source.origin +
                                    ": Leeward can honour AUXMIXED and MIXED only with a "
                                    "concentration of 0 wherever " +
                                    group + " takes water");
                }
          }
    return takes_water;
  }
} // namespace leeward
