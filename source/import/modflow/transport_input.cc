#include "import/modflow/input_arrays.h"
#include "import/modflow/transport_input.h"

#include <climits>
#include <cmath>

namespace leeward
{
  namespace
  {
    /// Reads the arrays of a package, which must have those that are `needed`, and may have the
    /// `others`.
    void
    read_arrays(const InputFile             &file,
                const std::string           &prefix,
                const std::set<std::string> &needed,
                const std::set<std::string> &others,
                const ModflowGrid           &grid,
                TransportModel              &model)
    {
      file.allow_blocks({"OPTIONS", "GRIDDATA"});
      std::map<std::string, InputArray> arrays = read_griddata(file, [&](const std::string &name) {
        return needed.count(name) + others.count(name) > 0 ?
                 std::optional(ArrayShape{std::size_t(grid.n_cells()), grid.n_layers}) :
                 std::nullopt;
      });
      for (const std::string &name : needed)
        if (arrays.count(name) == 0)
          throw bad_input(file.path + ": the block GRIDDATA lacks " + name);
      for (auto &[name, array] : arrays)
        add_array(prefix + name, array.origin, std::move(array.values), grid, model);
    }

    TransportModel::Isotherm
    read_isotherm(const InputFile &file)
    {
      using Isotherm                = TransportModel::Isotherm;
      std::optional<InputLine> line = file.option("SORPTION");
      if (!line)
        return Isotherm::none;
      const std::string name = line->is_spent() ? "LINEAR" : line->keyword();
      if (name != "LINEAR" && name != "FREUNDLICH" && name != "LANGMUIR")
        throw line->error("expected LINEAR, FREUNDLICH or LANGMUIR, not " + in_quotes(name));
      return name == "LINEAR"     ? Isotherm::linear :
             name == "FREUNDLICH" ? Isotherm::freundlich :
                                    Isotherm::langmuir;
    }

    void
    read_domain(const PackageLine &package, const ModflowGrid &grid, TransportModel &model)
    {
      using Decay                     = TransportModel::Decay;
      using Isotherm                  = TransportModel::Isotherm;
      const InputFile       file      = package.open();
      const bool            is_mobile = model.domains.empty();
      std::set<std::string> options   = {"SORPTION", "FIRST_ORDER_DECAY", "ZERO_ORDER_DECAY"};
      std::set<std::string> needed    = {"POROSITY"};
      std::set<std::string> others = {"DECAY", "DECAY_SORBED", "BULK_DENSITY", "DISTCOEF", "SP2"};
      if (!is_mobile)
        {
          options.insert({"CIM", "BUDGET"});
          needed.insert({"VOLFRAC", "ZETAIM"});
          others.insert("CIM");
        }
      file.allow_options(options);
      if (file.option("FIRST_ORDER_DECAY") && file.option("ZERO_ORDER_DECAY"))
        throw file.option("ZERO_ORDER_DECAY")->error("the decay cannot be of both orders");

      const TransportModel::Domain domain = {
        file.path, is_mobile ? "" : "IST" + std::to_string(model.domains.size()) + "_",
        read_isotherm(file),
        file.option("FIRST_ORDER_DECAY") ? Decay::first_order :
        file.option("ZERO_ORDER_DECAY")  ? Decay::zero_order :
                                           Decay::none};
      if (domain.isotherm != Isotherm::none)
        needed.insert({"BULK_DENSITY", "DISTCOEF"});
      if (domain.isotherm == Isotherm::freundlich || domain.isotherm == Isotherm::langmuir)
        needed.insert("SP2");
      if (domain.decay != Decay::none)
        needed.insert({"DECAY", domain.isotherm != Isotherm::none ? "DECAY_SORBED" : "DECAY"});
      read_arrays(file, domain.prefix, needed, others, grid, model);
      model.domains.push_back(domain);
    }

    void
    read_held_cells(const ModelFiles &files, PackageContext &context, TransportModel &model)
    {
      const auto  lists = std::make_shared<std::vector<StressList>>();
      std::string origin;
      for (const PackageLine &package : files.packages)
        if (package.type == "CNC")
          if (StressList list(package, context); !list.cells.empty())
            {
              lists->push_back(std::move(list));
              origin = package.line.origin();
            }
      if (lists->empty())
        return;
      const auto value_in = [lists](const long cell, const double time) {
        std::optional<double> value;
        for (const StressList &list : *lists)
          value = value ? value : list.value(static_cast<int>(cell - 1), time);
        return value;
      };
      const auto any = [&](const auto member) {
        return std::any_of(lists->begin(), lists->end(), std::mem_fn(member));
      };
      model.variables.push_back(
        {"CNC",
         [value_in](const long cell, const double time) { return value_in(cell, time) ? 1. : 0.; },
         any(&StressList::cells_change)});
      model.variables.push_back({"CNC_VALUE",
                                 [value_in](const long cell, const double time) {
                                   return value_in(cell, time).value_or(0);
                                 },
                                 any(&StressList::values_change)});
      model.arrays["CNC"] = {origin, {0, 1}};
    }

    /// The lines of a PERIOD block hold until the next block.
    void
    mark_saved_steps(const InputFile                   &file,
                     const SimulationFiles             &simulation,
                     std::vector<ModflowResults::Step> &steps,
                     Log                               &log)
    {
      const auto periods = file.periods(simulation.n_periods());
      for (std::size_t i = 0; i < periods.size(); ++i)
        {
          std::set<int> listed;
          int           frequency  = 0;
          bool          saves_last = false;
          for (InputLine line : periods[i].second->lines())
            {
              // Leeward writes no listing.
              const bool saves = line.skip("SAVE");
              if (!saves)
                line.expect("PRINT");
              const bool is_budget = line.skip("BUDGET");
              if (!is_budget)
                line.expect("CONCENTRATION");
              if (const std::string start = file.path + ": SAVE BUDGET";
                  saves && is_budget && !log.has_warned(start))
                log.warn(start + " gives no binary file of the flows by cell; the totals are in "
                                 "the budget's CSV file");
              if (!saves || is_budget)
                continue;
              if (line.skip("ALL"))
                frequency = 1;
              else if (line.skip("FREQUENCY"))
                frequency = frequency == 1 ? 1 : line.integer("the frequency", 0, INT_MAX);
              else if (line.skip("FIRST"))
                listed.insert(1);
              else if (line.skip("LAST"))
                saves_last = true;
              else
                for (line.expect("STEPS"); !line.is_spent();)
                  listed.insert(line.integer("a step", 0, INT_MAX));
            }
          const std::size_t end =
            i + 1 < periods.size() ? simulation.first_steps[periods[i + 1].first] : steps.size();
          for (std::size_t index = simulation.first_steps[periods[i].first]; index < end; ++index)
            {
              ModflowResults::Step &step = steps[index];
              step.is_saved              = listed.count(step.number) > 0 ||
                              (frequency > 0 && step.number % frequency == 0) ||
                              (saves_last && index + 1 == simulation.first_steps[step.period]);
            }
        }
    }

    /// All results go to the output directory.
    std::string
    name_of_result(const std::optional<std::string> &path, const std::string &otherwise)
    {
      return path ? std::filesystem::path(*path).filename().string() : otherwise;
    }

    void
    read_observations(const InputFile &file, const PackageContext &context, ModflowResults &results)
    {
      file.allow_blocks({"OPTIONS", "CONTINUOUS"});
      file.allow_options({"DIGITS"});
      for (const InputBlock &block : file.blocks)
        if (block.name == "CONTINUOUS")
          {
            InputLine header = block.header;
            header.expect("FILEOUT");
            ModflowResults::Observations &own =
              results.observations.emplace_back(ModflowResults::Observations{
                name_of_result(header.file_name(), ""), header.skip("BINARY")});
            for (InputLine line : block.lines())
              {
                own.names.push_back(line.keyword());
                if (const std::string type = line.keyword("the type of the observation");
                    type != "CONCENTRATION")
                  throw line.error("Leeward cannot honour an observation of " + in_quotes(type) +
                                   ", only one of CONCENTRATION");
                own.cells.push_back(context.read_cell(line));
              }
          }
    }
  } // namespace

  void
  check_packages(const ModelFiles &files)
  {
    // ADV gives way to Leeward's scheme.
    static const std::set<std::string> known = {"DIS", "DISV", "IC",  "ADV", "DSP", "MST", "IST",
                                                "SSM", "CNC",  "SRC", "FMI", "OC",  "OBS"};
    files.file.allow_blocks({"OPTIONS", "PACKAGES"});
    files.file.allow_options({"LIST", "DEPENDENT_VARIABLE_SCALING"});
    for (const PackageLine &package : files.packages)
      if (known.count(package.type) == 0)
        throw package.line.error("Leeward cannot honour the package " + in_quotes(package.type));
    for (const char *type : {"IC", "ADV", "MST"})
      if (files.find(type) == nullptr)
        throw bad_input(files.file.path + ": Leeward needs the package " + type +
                        ", which the model lacks");
  }

  void
  add_array(const std::string  &name,
            const std::string  &origin,
            std::vector<double> values,
            const ModflowGrid  &grid,
            TransportModel     &model)
  {
    Range range;
    for (int cell = 0; cell < grid.n_cells(); ++cell)
      if (grid.domain[cell] > 0)
        {
          if (!std::isfinite(values[cell]))
            throw bad_input(origin + ": is not finite in cell " + std::to_string(cell + 1));
          range.include(values[cell]);
        }
    model.arrays[name]     = {origin, range};
    CellVariable &variable = model.variables.emplace_back(CellVariable{name, nullptr});
    if (range.lower == range.upper)
      {
        variable.uniform = range.lower;
        return;
      }

    // A split mesh has thin cells in the place of inactive ones.
    for (int cell = 0; cell < grid.n_cells(); ++cell)
      values[cell] = grid.domain[cell] > 0    ? values[cell] :
                     cell >= grid.n_columns() ? values[cell - grid.n_columns()] :
                                                range.lower;
    variable.value = [all = std::make_shared<const std::vector<double>>(std::move(values))](
                       const long cell, double) { return (*all)[cell - 1]; };
  }

  TransportModel
  read_transport_model(const ModelFiles &files, PackageContext &context)
  {
    TransportModel model;
    model.origin = files.file.path;
    model.end    = context.simulation.start_of(context.simulation.n_periods());

    const InputFile start = files.find("IC")->open();
    start.allow_options({});
    read_arrays(start, "", {"STRT"}, {}, context.grid, model);
    read_domain(*files.find("MST"), context.grid, model);
    for (const PackageLine &package : files.packages)
      if (package.type == "IST")
        read_domain(package, context.grid, model);
    if (const PackageLine *dispersion = files.find("DSP"))
      {
        const InputFile file = dispersion->open();
        file.allow_options({"XT3D_OFF", "XT3D_RHS"});
        read_arrays(file, "", {}, {"DIFFC", "ALH", "ALV", "ATH1", "ATH2", "ATV"}, context.grid,
                    model);
        for (const std::string name : {"ALH", "ALV", "ATH1", "ATH2", "ATV"})
          if (model.arrays.count(name) > 0 &&
              model.arrays.count("ALH") + model.arrays.count("ATH1") < 2)
            throw bad_input(model.arrays.at(name).origin + ": needs both ALH and ATH1");
      }
    read_held_cells(files, context, model);
    return model;
  }

  void
  read_output_control(const ModelFiles     &files,
                      const PackageContext &context,
                      ModflowResults       &results,
                      Log                  &log)
  {
    results.steps               = context.simulation.steps;
    results.concentration_files = {name_of_result(files.output_file("CONCENTRATION"), "")};
    results.budget_file         = name_of_result(files.output_file("BUDGETCSV"), "budget.csv");
    if (const PackageLine *control = files.find("OC"))
      {
        const InputFile file = control->open();
        file.allow_blocks({"OPTIONS", "PERIOD"});
        file.allow_options({"BUDGET", "BUDGETCSV", "CONCENTRATION"});
        mark_saved_steps(file, context.simulation, results.steps, log);
      }
    for (const PackageLine &package : files.packages)
      if (package.type == "OBS")
        read_observations(package.open(), context, results);
      else if (package.type == "IST")
        {
          std::string &name = results.concentration_files.emplace_back();
          for (InputLine &line : package.open().all("OPTIONS", "CIM"))
            name = line.skip("FILEOUT") ? name_of_result(line.file_name(), "") : name;
        }
  }
} // namespace leeward
