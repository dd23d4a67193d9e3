#include "base/thresholds.h"
#include "import/modflow/flow_input.h"
#include "import/modflow/input_arrays.h"
#include "mesh/domain/boundary_names.h"
#include "model/package.h"

#include <climits>

namespace leeward
{
  namespace
  {
    /// The last word of each line, after so many others.
    std::vector<std::string>
    boundnames_in(const std::vector<InputLine> &lines, const std::size_t n_words)
    {
      std::vector<std::string> names;
      for (InputLine line : lines)
        {
          for (std::size_t i = 0; i < n_words; ++i)
            line.word("a value");
          names.push_back(line.is_spent() ? "" : trim(std::string(line.word("a name"))));
        }
      return names;
    }

    std::map<std::string, InputArray>
    arrays_by_cell(const InputFile &file, const ModflowGrid &grid)
    {
      return read_griddata(file, [&](const std::string &name) {
        return ArrayShape{std::size_t(grid.n_cells()), grid.n_layers,
                          name == "ICELLTYPE" || name == "ICONVERT"};
      });
    }

    bool
    has_time_series(const ModelFiles &model)
    {
      return std::any_of(
        model.packages.begin(), model.packages.end(), [](const PackageLine &package) {
          static const std::set<std::string> without = {"DIS", "DISV", "IC", "OC", "OBS"};
          if (without.count(package.type) > 0)
            return false;
          const InputFile file = package.open();
          return file.option("TS6") || file.option("TAS6") || file.option("TVK6") ||
                 file.option("TVS6");
        });
    }

    /// FMI pairs the steps of the two models by their numbers. A period's only step serves all of
    /// that period, and the last such step serves to the end.
    void
    take_times_of(const SimulationFiles &simulation, ModflowBudget &flows)
    {
      std::vector<ModflowBudget::Step> &steps = flows.steps;
      while (steps.size() > 1 && steps.back().period > static_cast<long>(simulation.n_periods()))
        steps.pop_back();
      for (std::size_t i = 0; i < steps.size(); ++i)
        {
          ModflowBudget::Step &step     = steps[i];
          const bool           is_first = i == 0 || steps[i - 1].period != step.period;
          const bool is_last  = i + 1 == steps.size() || steps[i + 1].period != step.period;
          const bool is_known = step.period >= 1 &&
                                step.period <= static_cast<long>(simulation.n_periods()) &&
                                step.number >= 1;
          const std::size_t index =
            is_known ? simulation.first_steps[step.period - 1] + step.number - 1 : 0;
          if (!is_known || (!(is_first && is_last) &&
                            (is_last ? index + 1 != simulation.first_steps[step.period] :
                                       index + 1 >= simulation.first_steps[step.period])))
            throw bad_input(flows.origin + ": step " + std::to_string(step.number) + " of period " +
                            std::to_string(step.period) +
                            " does not fit the transport model's; each period needs one step of "
                            "the flow, or the same steps in both models");
          step.start_of_period = simulation.start_of(step.period - 1);
          step.time            = !is_last ? simulation.steps[index].time :
                                            simulation.start_of(i + 1 == steps.size() && step.number == 1 ?
                                                                  simulation.n_periods() :
                                                                  step.period);
        }
    }
  } // namespace

  WellNames::WellNames(const ModelFiles &model, const std::size_t n_periods)
  {
    const std::size_t     in_cell = model.find("DIS") != nullptr ? 3 : 2;
    std::set<std::string> taken   = {Package::storage, "held", "fluid source", "all"};
    for (int side = 0; side <= no_side; ++side)
      taken.insert(side_name(side));
    for (const PackageLine &package : model.packages)
      {
        taken.insert(normalized(package.name));
        if (package.type != "WEL" && package.type != "MAW")
          continue;
        const InputFile file = package.open();
        if (!file.option("BOUNDNAMES"))
          continue;
        const std::size_t n_auxiliaries = auxiliary_names(file).size();
        auto             &own           = by_package[package.name];
        if (package.type == "WEL")
          for (const auto &[period, block] : file.periods(n_periods))
            own.add(period + 1) = block->binary_file() ?
                                    std::vector<std::string>() :
                                    boundnames_in(block->lines(), in_cell + 1 + n_auxiliaries);
        else
          {
            // Each of these wells mixes its own water, so no two may share a name.
            constexpr std::size_t          before_auxiliaries = 6;
            std::vector<InputLine>         lines              = file.lines_in("PACKAGEDATA");
            const std::vector<std::string> names =
              boundnames_in(lines, before_auxiliaries + n_auxiliaries);
            std::vector<std::string> &by_well = own.add(0) = std::vector<std::string>(names.size());
            std::set<std::string>     seen;
            for (std::size_t i = 0; i < names.size(); ++i)
              by_well[lines[i].integer("the number of the well", 1,
                                       static_cast<int>(names.size())) -
                      1] = seen.insert(normalized(names[i])).second ? names[i] : "";
          }
      }

    // MODFLOW knows no letter case. A name that has another meaning too gets that of its package in
    // front.
    for (auto &[package, periods] : by_package)
      {
        std::map<std::string, std::string> spellings;
        for (std::vector<std::string> &names : periods.values)
          for (std::string &name : names)
            if (!name.empty())
              name = spellings
                       .try_emplace(normalized(name), taken.count(normalized(name)) > 0 ?
                                                        join({package, name}, " ") :
                                                        name)
                       .first->second;
        for (const auto &[name, spelling] : spellings)
          taken.insert(name);
      }
  }

  std::string
  WellNames::of(const std::string &package, const int period, const int entry) const
  {
    const auto                      found = by_package.find(package);
    const std::vector<std::string> *names =
      found != by_package.end() ? found->second.at(period) : nullptr;
    return names != nullptr && entry >= 1 && entry <= static_cast<long>(names->size()) ?
             (*names)[entry - 1] :
             "";
  }

  bool
  WellNames::are_alike(const int period, const int other) const
  {
    return std::all_of(by_package.begin(), by_package.end(), [&](const auto &package) {
      const std::vector<std::string> *a = package.second.at(period), *b = package.second.at(other);
      return a == b || (a != nullptr && b != nullptr && *a == *b);
    });
  }

  FlowInput::FlowInput(const SimulationFiles &simulation,
                       const ModelFiles      *transport,
                       const std::string     &name)
  {
    if (const PackageLine *interface = transport != nullptr ? transport->find("FMI") : nullptr)
      read_interface(interface->open());
    if (!is_from_interface)
      find_own_model(simulation, name);
    if (std::error_code unknown; !std::filesystem::exists(budget, unknown))
      throw bad_input(simulation.path + ": the flow model's budget " + budget +
                      " is not there; run MODFLOW on the flow model first");

    const std::filesystem::path beside =
      std::filesystem::path(budget).replace_filename("mfsim.nam");
    if (std::error_code unknown; is_from_interface && std::filesystem::exists(beside, unknown))
      for (const SimulationFiles::Model &other : SimulationFiles(beside, beside).models)
        if (other.type == "GWF")
          if (ModelFiles files(other.line); std::filesystem::equivalent(
                files.output_file("BUDGET").value_or(""), budget, unknown))
            model.emplace(std::move(files));
    if (model)
      well_names = WellNames(*model, simulation.n_periods());
  }

  void
  FlowInput::read_interface(const InputFile &file)
  {
    // Leeward balances the flow in any case.
    file.allow_blocks({"OPTIONS", "PACKAGEDATA"});
    file.allow_options({"FLOW_IMBALANCE_CORRECTION"});
    for (InputLine line : file.lines_in("PACKAGEDATA"))
      {
        const std::string kind = line.keyword();
        if (kind != "GWFBUDGET" && kind != "GWFHEAD" && kind != "GWFGRID")
          throw line.error("Leeward cannot honour the flows of " + in_quotes(kind));
        line.expect("FILEIN");
        if (kind == "GWFHEAD")
          heads = line.file_name();
        else if (kind == "GWFBUDGET")
          budget = line.file_name();
      }
    is_from_interface = !budget.empty();
  }

  void
  FlowInput::find_own_model(const SimulationFiles &simulation, const std::string &name)
  {
    const auto is_joined = [&](const SimulationFiles::Model &flow) {
      return name.empty() || std::any_of(simulation.exchanges.begin(), simulation.exchanges.end(),
                                         [&](const SimulationFiles::Exchange &exchange) {
                                           return exchange.models == std::array{flow.name, name};
                                         });
    };
    for (const SimulationFiles::Model &flow : simulation.models)
      if (flow.type == "GWF" && is_joined(flow))
        {
          if (model)
            throw flow.line.error(
              "the simulation has a second flow model, and Leeward reads a single one");
          model.emplace(flow.line);
        }
    if (!model)
      throw bad_input(simulation.path + ": there is no flow: neither a GWF model that an exchange "
                                        "joins to the transport, nor an FMI with GWFBUDGET");
    for (const char *type : {"BUY", "VSC"})
      if (const PackageLine *package = model->find(type); package != nullptr && !name.empty())
        throw package->line.error("Leeward cannot honour the package " + package->type +
                                  ", with which the flow depends on the transport");
    budget = model->output_file("BUDGET").value_or("");
    heads  = model->output_file("HEAD");
    if (budget.empty())
      throw bad_input(model->file.path +
                      ": the flow model saves no budget; give its output control BUDGET FILEOUT "
                      "and SAVE BUDGET ALL, and run MODFLOW again");
  }

  void
  FlowInput::take_saturations_from_heads(ModflowBudget &flows) const
  {
    const ModflowGrid &grid = flows.grid;
    const std::string lack = flows.origin + ": has no saturations, though cells may be partly full";
    const PackageLine *properties = model ? model->find("NPF") : nullptr;
    if (properties == nullptr)
      throw bad_input(lack + "; set SAVE_SATURATION in NPF");
    const InputFile     file  = properties->open();
    std::vector<double> types = arrays_by_cell(file, grid)["ICELLTYPE"].values;
    types.resize(grid.n_cells());
    for (int cell = 0; cell < grid.n_cells(); ++cell)
      types[cell] = grid.domain[cell] > 0 ? types[cell] : 0;
    if (largest_magnitude(types.data(), types.size()) == 0)
      return;
    if (!heads || file.option("THICKSTRT"))
      throw bad_input(lack + "; set SAVE_SATURATION in NPF");

    const auto stream            = std::make_shared<BinaryStream>(*heads, *heads);
    flows.saturations_from_heads = [&grid, lack, types, stream, records = list_layers(*stream)](
                                     const ModflowBudget::Step &step) {
      std::vector<double> values = read_layers(*stream, records, step.period, step.number);
      if (values.size() != types.size())
        throw bad_input(lack + ", and step " + std::to_string(step.number) + " of period " +
                        std::to_string(step.period) +
                        " has no heads either; set SAVE_SATURATION in NPF");
      for (int cell = 0; cell < grid.n_cells(); ++cell)
        values[cell] =
          types[cell] != 0 ?
            (values[cell] - grid.elevations[cell + grid.n_columns()]) / grid.thickness(cell) :
            1;
      return values;
    };
  }

  bool
  FlowInput::has_stood_still(const ModflowBudget &flows, const std::size_t index, Log &log) const
  {
    // Relative to all the water that passes in that time.
    constexpr double negligible_storage = 0.01;

    const ModflowGrid         &grid = flows.grid;
    const ModflowBudget::Step &step = flows.steps[index];
    if (!model || model->find("STO") == nullptr)
      return !flows.stores_water(step);
    const InputFile file      = model->find("STO")->open();
    bool            is_steady = false;
    for (const auto &[period, block] : file.periods(step.period))
      for (InputLine line : block->lines())
        is_steady = line.skip("STEADY-STATE");
    if (is_steady)
      return true;

    std::map<std::string, InputArray> arrays = arrays_by_cell(file, grid);
    for (const char *name : {"SS", "SY", "ICONVERT"})
      arrays[name].values.resize(grid.n_cells());
    const bool                 is_by_thickness = !file.option("STORAGECOEFFICIENT");
    std::vector<double>        capacities      = arrays["SS"].values;
    const std::vector<double> &yields = arrays["SY"].values, &converts = arrays["ICONVERT"].values;
    for (int cell = 0; cell < grid.n_cells(); ++cell)
      capacities[cell] =
        grid.domain[cell] <= 0 ?
          0 :
          grid.area(cell) * (capacities[cell] * (is_by_thickness ? grid.thickness(cell) : 1) +
                             (converts[cell] != 0 ? yields[cell] : 0));
    if (largest_magnitude(capacities.data(), capacities.size()) == 0)
      return true;
    if (!heads || model->find("IC") == nullptr)
      return false;

    BinaryStream                   stream(*heads, *heads);
    const std::vector<LayerRecord> records     = list_layers(stream);
    const auto                     heads_after = [&](const ModflowBudget::Step &saved) {
      return read_layers(stream, records, saved.period, saved.number);
    };
    const std::vector<double> after = heads_after(step);
    const std::vector<double> before =
      index > 0 ? heads_after(flows.steps[index - 1]) :
                  arrays_by_cell(model->find("IC")->open(), grid)["STRT"].values;
    if (after.size() != std::size_t(grid.n_cells()) || before.size() != after.size())
      return false;

    double stored = 0;
    for (int cell = 0; cell < grid.n_cells(); ++cell)
      stored += capacities[cell] > 0 ? capacities[cell] * std::abs(after[cell] - before[cell]) : 0;
    const double share = stored / (flows.turnover(step) / 2 *
                                   (step.time - (index > 0 ? flows.steps[index - 1].time : 0)));
    if (const std::string start = flows.origin + ": skips steps of a transient period";
        share > threshold::noticeable_value && share <= negligible_storage &&
        !log.has_warned(start))
      log.warn(start + ", so the saved flow holds for them too; the storage has moved " +
               rounded(100 * share, 2) + "% of the water, which SAVE BUDGET ALL would follow");
    return share <= negligible_storage;
  }

  void
  FlowInput::complete(const SimulationFiles &simulation,
                      ModflowBudget         &flows,
                      const bool             closes_gaps,
                      Log                   &log) const
  {
    if (is_from_interface)
      take_times_of(simulation, flows);
    if (flows.steps[0].find("DATA-SAT") == nullptr)
      take_saturations_from_heads(flows);
    if (closes_gaps)
      {
        const bool follows_series = model && has_time_series(*model);
        flows.close_gaps_in_time(
          [&](const std::size_t i) { return !follows_series && has_stood_still(flows, i, log); },
          log);
        const double end = simulation.start_of(simulation.n_periods());
        if (const double last = flows.steps.back().time;
            std::abs(last - end) > threshold::end_of_series * end)
          throw bad_input(flows.origin + ": its flows end at the time " + rounded(last) +
                          ", and the simulation at " + rounded(end) +
                          "; see that MODFLOW runs to its end, with SAVE BUDGET ALL in the flow "
                          "model's output control");
        flows.drop_settled_storage();
        flows.join_equal_steps([this](const int period, const int other) {
          return well_names.are_alike(period, other);
        });
      }
  }
} // namespace leeward
