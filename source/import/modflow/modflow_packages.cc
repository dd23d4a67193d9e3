#include "base/text.h"
#include "import/modflow/modflow_packages.h"

#include <numeric>

namespace leeward
{
  namespace
  {
    using BudgetRecord = ModflowBudget::Record;

    /// In a mean over cells, one without injection counts only if no other has any.
    constexpr double weight_at_rest = 1e-100;

    /// MODFLOW's solver may leave a well that rests with this much of a net rate.
    constexpr double balanced_well = 1e-3;

    bool
    is_of_type(const BudgetRecord &record, const std::string &type)
    {
      return record.text.rfind(type, 0) == 0;
    }

    /// A record's package, without its cells. The fate assumes that it both takes and gives water.
    Package
    package_of(const BudgetRecord &record)
    {
      using Fate           = Package::Fate;
      const bool is_uzf_et = record.text == "UZF-GWET";
      const bool is_advanced =
        is_of_type(record, "LAK") || is_of_type(record, "SFR") || is_of_type(record, "UZF");
      const std::string name =
        !record.is_list ? Package::storage : record.package + (is_uzf_et ? " GWET" : "");
      Package package = {name,
                         !record.is_list || is_of_type(record, "CSUB") ? WaterKind::stored :
                                                                         WaterKind::plain,
                         {},
                         name,
                         {},
                         is_uzf_et || is_of_type(record, "EVT") ? Fate::evapotranspired :
                         is_of_type(record, "MAW")              ? Fate::mixed :
                         is_advanced                            ? Fate::unknown :
                                                                  Fate::lost};
      for (const std::string &variable : record.auxiliary_names)
        package.variables.insert(normalized(variable));
      return package;
    }
  } // namespace

  ModflowPackages::ModflowPackages(const ModflowBudget    &budget,
                                   const ModflowMesh      &cells,
                                   const std::vector<int> &frames,
                                   const WellNames        &well_names)
    : budget(budget)
    , cells(cells)
    , well_names(well_names)
  {
    std::map<std::string, Package> by_name;
    for (const int frame : frames)
      for (const BudgetRecord &record : budget.steps[frame].records)
        if (record.is_source())
          {
            Package package = package_of(record);
            by_name.try_emplace(package.name, package)
              .first->second.variables.merge(package.variables);
            for (const std::string &plain : record.auxiliary_names)
              variable_names.insert({plain, package.name + " " + plain});
            types.try_emplace(package.name, record.text);
            if (well_names.has_any(package.name))
              with_several_wells.insert(package.name);
            else if (package.fate == Package::Fate::mixed)
              for (const int well : budget.read(record).features)
                if (well > 1)
                  with_several_wells.insert(package.name);
          }
    for (const int frame : frames)
      for (const BudgetRecord &record : budget.steps[frame].records)
        if (record.is_list && record.is_source() && with_several_wells.count(record.package) > 0)
          for (const int feature : budget.read(record).features)
            if (const std::string well = name_of(budget.steps[frame], record, feature);
                by_name.count(well) == 0)
              {
                (by_name[well] = by_name.at(record.package)).name = well;
                for (const std::string &plain : record.auxiliary_names)
                  variables_of_wells[normalized(join({well, plain}, " "))] = {
                    join({record.package, plain}, " "), well};
              }

    // By package: in each of MODFLOW's cells, how many rates it has there at once.
    struct Activity
    {
      std::unordered_map<int, int> counts;
      bool                         gives             = false;
      bool                         takes             = false;
      bool                         does_both_at_once = false;
    };
    std::map<std::string, Activity> activities;
    std::set<std::string>           injecting_groups;
    for (const int frame : frames)
      for (const auto &[name, exchanges] : exchanges_in(frame))
        {
          Activity &activity = activities[name];
          Exchange  total;
          for (const auto &[source, exchange] : exchanges)
            {
              int &count = activity.counts[source];
              count =
                std::max(count, (exchange.injected > 0 ? 1 : 0) + (exchange.pumped > 0 ? 1 : 0));
              total = {total.injected + exchange.injected, total.pumped + exchange.pumped};
            }
          activity.gives |= total.injected > 0;
          activity.takes |= total.pumped > 0;
          activity.does_both_at_once |= total.injected > 0 && total.pumped > 0;
          if (total.injected > (1 + balanced_well) * total.pumped)
            injecting_groups.insert(by_name.at(name).group);
        }

    for (auto &[name, package] : by_name)
      {
        const Activity &activity = activities[name];
        for (const auto &[source, count] : activity.counts)
          for (auto [cell, end] =
                 std::equal_range(cells.sources.begin(), cells.sources.end(), source);
               cell != end; ++cell)
            package.cells.insert(package.cells.end(), count,
                                 static_cast<int>(cell - cells.sources.begin()));
        std::sort(package.cells.begin(), package.cells.end());
        if ((package.fate == Package::Fate::mixed && !activity.does_both_at_once) ||
            (package.fate == Package::Fate::unknown && !(activity.gives && activity.takes)))
          package.fate = Package::Fate::lost;
        if (package.fate == Package::Fate::mixed && injecting_groups.count(package.group) > 0)
          package.fate = Package::Fate::mixed_with_injection;
        if (with_several_wells.count(name) == 0 &&
            (package.kind != WaterKind::stored || !package.cells.empty()))
          list.push_back(std::move(package));
      }
  }

  std::string
  ModflowPackages::name_of(const ModflowBudget::Step &step,
                           const BudgetRecord        &record,
                           const int                  feature) const
  {
    if (!record.is_list)
      return Package::storage;
    if (with_several_wells.count(record.package) == 0)
      return record.package + (record.text == "UZF-GWET" ? " GWET" : "");
    const std::string boundname = well_names.of(record.package, step.period, feature);
    return !boundname.empty() ? boundname :
                                record.package + ' ' +
                                  (is_of_type(record, "MAW") ? std::to_string(feature) : "unnamed");
  }

  std::map<std::string, ModflowPackages::Exchanges>
  ModflowPackages::exchanges_in(const int frame) const
  {
    std::map<std::string, Exchanges> by_name;
    for (const BudgetRecord &record : budget.steps[frame].records)
      if (record.is_source())
        {
          const ModflowBudget::Rows rows = budget.read(record);
          const std::string         name = package_of(record).name;
          Exchanges *const          of_all =
            record.is_list && with_several_wells.count(name) > 0 ? nullptr : &by_name[name];
          for (std::size_t row = 0; row < rows.items.size(); ++row)
            {
              Exchanges &own = of_all != nullptr ?
                                 *of_all :
                                 by_name[name_of(budget.steps[frame], record, rows.features[row])];
              if (const double rate = rows.rate(row); rate != 0)
                (rate > 0 ? own[rows.items[row]].injected : own[rows.items[row]].pumped) +=
                  std::abs(rate);
            }
        }

    // The two kinds of storage hold the same water.
    if (const auto storage = by_name.find(Package::storage); storage != by_name.end())
      for (auto &[source, exchange] : storage->second)
        exchange = {std::max(exchange.injected - exchange.pumped, 0.),
                    std::max(exchange.pumped - exchange.injected, 0.)};
    return by_name;
  }

  void
  ModflowPackages::store_in_all_cells()
  {
    auto storage = std::find_if(list.begin(), list.end(), [](const Package &package) {
      return package.name >= Package::storage;
    });
    if (storage == list.end() || storage->name != Package::storage)
      storage = list.insert(storage, {Package::storage, WaterKind::stored, {}, Package::storage});
    storage->cells.resize(cells.sources.size());
    std::iota(storage->cells.begin(), storage->cells.end(), 0);
  }

  std::vector<std::vector<double>>
  ModflowPackages::rates(const int frame) const
  {
    std::map<std::string, Exchanges> by_name = exchanges_in(frame);
    std::vector<std::vector<double>> all;
    for (const Package &package : list)
      {
        Exchanges           &exchanges = by_name[package.name];
        std::vector<double> &own       = all.emplace_back(package.cells.size());
        for (std::size_t i = 0; i < own.size(); ++i)
          {
            const int       cell     = package.cells[i];
            const Exchange &exchange = exchanges[cells.sources[cell]];
            const bool      injects  = i == 0 || package.cells[i - 1] != cell;
            const bool      pumps    = i + 1 == own.size() || package.cells[i + 1] != cell;
            own[i]                   = cells.shares[cell] *
                     ((injects ? exchange.injected : 0) - (pumps ? exchange.pumped : 0));
          }
      }
    return all;
  }

  CellArray
  ModflowPackages::variable(const int frame, const std::string &name) const
  {
    const auto        of_well = variables_of_wells.find(normalized(name));
    const std::string well    = of_well != variables_of_wells.end() ? of_well->second.second : "";
    const auto is_wanted      = [wanted = normalized(well.empty() ? name : of_well->second.first)](
                             const std::string &known) { return normalized(known) == wanted; };
    if (std::none_of(variable_names.begin(), variable_names.end(), is_wanted))
      throw bad_input(budget.origin + ": there is no auxiliary variable " + in_quotes(name) +
                      " for Data/Fields; the file has " +
                      (variable_names.empty() ?
                         "none" :
                         join({variable_names.begin(), variable_names.end()}, ", ")));

    std::vector<double> means(budget.grid.n_cells());
    std::vector<double> weights(budget.grid.n_cells());
    for (const BudgetRecord &record : budget.steps[frame].records)
      for (std::size_t i = 0; i < record.auxiliary_names.size() && record.is_source(); ++i)
        if (const std::string &plain = record.auxiliary_names[i];
            is_wanted(plain) || is_wanted(package_of(record).name + " " + plain))
          {
            const ModflowBudget::Rows rows = budget.read(record);
            for (std::size_t row = 0; row < rows.items.size(); ++row)
              if ((well.empty() ||
                   name_of(budget.steps[frame], record, rows.features[row]) == well) &&
                  (rows.rate(row) > 0 || std::isfinite(rows.auxiliary(row, i))))
                {
                  const int    source = rows.items[row];
                  const double weight = std::max(rows.rate(row), weight_at_rest);
                  const double share  = weight / (weights[source] += weight);
                  means[source] = (1 - share) * means[source] + share * rows.auxiliary(row, i);
                }
          }

    CellArray array = {1, {}};
    for (std::size_t cell = 0; cell < cells.sources.size(); ++cell)
      {
        array.values.push_back(means[cells.sources[cell]]);
        array.weights.push_back(cells.shares[cell] *
                                std::max(weights[cells.sources[cell]], weight_at_rest));
      }
    return array;
  }
} // namespace leeward
