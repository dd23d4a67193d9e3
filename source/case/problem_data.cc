#include "base/file_contents.h"
#include "base/text.h"
#include "base/thresholds.h"
#include "case/sections.h"
#include "expression/calculus.h"
#include "import/vtk/data_file.h"
#include "model/flow_model.h"
#include "model/modflow_results.h"

#include <algorithm>
#include <filesystem>
#include <functional>

namespace leeward
{
  namespace
  {
    /// Each frame ends a chosen step.
    constexpr double most_frames = 1e6;

    std::vector<double>
    read_output_times(const EntryValues &values)
    {
      const std::string path = "Output/Times";
      std::string       text = values.parameters.get(path);
      std::replace(text.begin(), text.end(), ';', ',');
      std::set<double> times;
      for (const std::string &item : split(text, ','))
        times.insert(values.number(path, item));
      return {times.begin(), times.end()};
    }

    OutputSettings
    read_output(const EntryValues                     &values,
                const TimeSettings                    &time,
                const std::shared_ptr<ModflowResults> &modflow)
    {
      const Parameters &parameters = values.parameters;
      OutputSettings    output;
      output.directory = output_directory(parameters);

      const std::vector<std::string> formats = split(parameters.get("Output/Formats"), ',');
      for (const std::string &format : formats)
        {
          values.choice("Output/Formats", format);
          const std::string name = normalized(format);
          output.vtu             = output.vtu || name == "vtu" || name == "auto";
          output.csv             = output.csv || name == "csv";
          output.cells           = output.cells || name == "cells";
          if (name == "ucn" || name == "auto")
            output.modflow = modflow;
          if (name == "ucn" && !modflow)
            throw parameters.error("Output/Formats",
                                   "'ucn' needs a MODFLOW grid that is not trimmed");
          if (name == "none" && formats.size() > 1)
            throw parameters.error("Output/Formats", "'none' cannot stand beside another format");
        }
      if (modflow && time.mode != Mode::transient)
        modflow->steps.clear();
      output.compress = values.flag("Output/Compress");
      output.interval = values.number("Output/Interval");
      if (time.mode == Mode::transient && time.tolerance && output.interval > 0 &&
          !time.maximum_steps && time.end / output.interval > most_frames)
        throw parameters.error("Output/Interval",
                               "asks for " + rounded(time.end / output.interval, 3) +
                                 " frames, beyond the limit of " + rounded(most_frames, 9));
      output.checkpoint_interval = values.integer("Checkpoint/Interval");
      for (const std::string &point : split(parameters.get("Output/Probes"), ';'))
        output.probes.push_back(values.point("Output/Probes", point));
      if (time.mode == Mode::transient)
        output.times = read_output_times(values);
      else
        values.warn_of_unused({"Output/Times"}, "Time/Mode is not 'transient'");
      return output;
    }

    StudySettings
    read_study(const EntryValues &values)
    {
      StudySettings study;
      study.refinements = static_cast<int>(values.integer("Convergence/Refinements"));
      for (const std::string &degree : split(values.parameters.get("Convergence/Degrees"), ','))
        study.degrees.push_back(static_cast<int>(values.integer("Convergence/Degrees", degree)));
      return study;
    }

    void
    check_conflicts(const ProblemData &problem)
    {
      const auto refuse_if = [&](const bool conflict, const std::string &path,
                                 const std::string &cause) {
        if (conflict)
          throw problem.parameters.error(path, cause);
      };
      const auto refuse_fct_if = [&](const bool conflict, const std::string &cause) {
        refuse_if(conflict, "Limiter/Type", "'fct' " + cause + "; use the limiter 'sweep'");
      };
      if (problem.limiter == LimiterType::fct)
        for (const ScalarEquation &equation : problem.equations)
          {
            refuse_fct_if(problem.time_degree > 0, "needs Discretization/Time degree = 0");
            refuse_fct_if(equation.diffuses(),
                          "needs Equation/Diffusivity = 0, since its low-order "
                          "solution is bounded only for pure transport");
            refuse_fct_if(!equation.mixtures.empty(), "cannot be used with mixed()");
            refuse_fct_if(problem.adaptivity.levels > 0, "needs Adaptivity/Levels = 0");
            refuse_fct_if(!problem.medium.porosity.is_constant() || problem.medium.axisymmetry,
                          "needs a constant porosity, and no axis of symmetry");
            refuse_fct_if(!equation.has_constant_coefficients(),
                          "needs a constant velocity and a constant reaction");
            refuse_fct_if(problem.time.mode == Mode::steady && equation.reaction.is_zero(),
                          "needs a time step or a reaction, and steady mode has neither here");
          }
      const bool has_limiter_of_paper = is_of_paper(problem.limiter);
      refuse_if(problem.has_local_bounds && has_limiter_of_paper, "Limiter/Local bounds",
                "needs Limiter/Type = sweep");
      for (const ScalarEquation &equation : problem.equations)
        {
          refuse_if(has_limiter_of_paper &&
                      (equation.laws || equation.names_species() || equation.is_in_network),
                    "Limiter/Type",
                    "the paper's limiters serve neither nonlinear laws nor species that react; use "
                    "the limiter 'sweep'");
          refuse_if(equation.laws && problem.solver.method != SolverMethod::automatic,
                    "Solver/Method",
                    "must be 'auto' for a nonlinear Equation/Storage or Equation/Flux");
        }
      refuse_if(problem.adaptivity.levels > 0 &&
                  std::count(problem.species.begin(), problem.species.end(), "level") > 0,
                "Equation/Species", "the name 'level' would stand twice in the output");
      refuse_if(problem.study.is_requested() && problem.output.checkpoint_interval > 0,
                "Checkpoint/Interval", "a convergence study cannot write checkpoints");
    }
  } // namespace

  int
  Well::add_to(BoundaryNames &names) const
  {
    std::vector<BoundaryNames::Label> labels = {{std::nullopt, name}};
    if (group != name)
      labels.emplace_back(std::nullopt, group);
    return names.add_face(labels, false);
  }

  bool
  ScalarEquation::diffuses() const
  {
    return !diffusivity.is_zero() || !diffusion_tensor.empty() || !dispersivities.empty() ||
           std::any_of(boundary.begin(), boundary.end(), [](const BoundaryCondition &condition) {
             return condition.kind == BoundaryCondition::Kind::transfer;
           });
  }

  std::vector<int>
  LawFormulas::competitors() const
  {
    std::vector<int> species;
    for (const int unknown : unknowns_in(*storage.formula))
      if (unknown > 0)
        species.push_back(unknown - 1);
    return species;
  }

  bool
  ScalarEquation::moves() const
  {
    return diffuses() || holds_cells() ||
           (!is_immobile &&
            (!has_constant_velocity() || pores_change() ||
             !std::all_of(velocity.begin(), velocity.end(), std::mem_fn(&Expression::is_zero))));
  }

  ScalarEquation
  ScalarEquation::at_rest() const
  {
    ScalarEquation   still  = *this;
    const Expression any    = flow_expressions()[0];
    still.is_incompressible = false;
    still.face_rates.reset();
    still.mixtures.clear();
    for (BoundaryCondition &condition : still.boundary)
      if (condition.value.names_unknowns())
        condition.value.formula = Formula::constant(0);
    still.stream_function.reset();
    still.velocity.assign(stream_function ? 2 : velocity.size(), Expression(0., any.origin));
    // The water that an aquifer retains keeps its well, which has no flow without `face_rates`.
    for (Well &well : still.wells)
      if (!follows_water || well.name != Package::storage)
        {
          well.rate  = Expression(0., well.rate.origin);
          well.water = WaterKind::plain;
        }
    return still;
  }

  int
  ScalarEquation::part_of_pores() const
  {
    const auto storage = std::find_if(
      wells.begin(), wells.end(), [](const Well &well) { return well.name == Package::storage; });
    return follows_water ? storage->part : -1;
  }

  bool
  ScalarEquation::has_fluid_sources() const
  {
    return std::any_of(wells.begin(), wells.end(),
                       [](const Well &well) { return !well.rate.is_zero(); });
  }

  bool
  ScalarEquation::adds_wells_to_flow() const
  {
    return std::any_of(wells.begin(), wells.end(),
                       [](const Well &well) { return !well.rate.is_zero() && !well.package; });
  }

  bool
  ScalarEquation::has_water(const WaterKind kind) const
  {
    return std::any_of(wells.begin(), wells.end(),
                       [kind](const Well &well) { return well.water == kind; });
  }

  bool
  ScalarEquation::has_constant_velocity() const
  {
    return !stream_function && !face_rates && !has_fluid_sources() &&
           std::all_of(velocity.begin(), velocity.end(), std::mem_fn(&Expression::is_constant));
  }

  bool
  ScalarEquation::has_constant_coefficients() const
  {
    return has_constant_velocity() && reaction.is_constant();
  }

  bool
  ScalarEquation::fluxes_change() const
  {
    return (stream_function && stream_function->depends_on_time()) ||
           (face_rates && face_rates->changes()) ||
           std::any_of(wells.begin(), wells.end(),
                       [](const Well &well) { return well.rate.depends_on_time(); }) ||
           std::any_of(velocity.begin(), velocity.end(), std::mem_fn(&Expression::depends_on_time));
  }

  bool
  ScalarEquation::has_walls() const
  {
    return std::find(is_wall.begin(), is_wall.end(), true) != is_wall.end();
  }

  std::vector<Expression>
  ScalarEquation::flow_expressions() const
  {
    return stream_function ? std::vector{*stream_function} : velocity;
  }

  std::vector<Expression>
  ScalarEquation::volume_expressions() const
  {
    std::vector<Expression> all = flow_expressions();
    for (const Well &well : wells)
      all.push_back(well.rate);
    for (const auto *list : {&diffusion_tensor, &dispersivities})
      all.insert(all.end(), list->begin(), list->end());
    all.insert(all.end(), {diffusivity, reaction, source});
    return all;
  }

  int
  ProblemData::first_mobile_species() const
  {
    const auto first = std::find_if_not(equations.begin(), equations.end(),
                                        std::mem_fn(&ScalarEquation::is_immobile));
    return first != equations.end() ? static_cast<int>(first - equations.begin()) : 0;
  }

  BoundaryNames
  ProblemData::boundaries() const
  {
    BoundaryNames names = domain()->boundaries;
    for (const Well &well : equations[0].wells)
      well.add_to(names);
    return names;
  }

  SolverSettings
  SolverSettings::for_equation(const ScalarEquation &equation) const
  {
    SolverSettings settings = *this;

    if (tolerance == automatic_with_diffusion && !equation.is_solved_whole())
      settings.tolerance = automatic_without_diffusion;
    return settings;
  }

  std::string
  output_directory(const Parameters &parameters)
  {
    const std::string given = path_on_disk(parameters.get("Output/Directory"));
    return given.empty() ? "output/" + std::filesystem::path(parameters.name()).stem().string() :
                           given;
  }

  ProblemData
  validate_case(const Parameters &given, const Machine &machine, Log &log, const Host &host)
  {
    Parameters         parameters = given;
    const ImportedCase imported   = host.domain ? ImportedCase() : read_flow_model(parameters, log);
    const Parameters   in_force =
      imported.transport ? with_transport_model(parameters, *imported.transport) : parameters;
    EntryValues values(in_force, host.entries, log);
    values.has_host = host.domain != nullptr;
    ProblemData problem;
    problem.medium.model = imported.flow;
    problem.parameters   = parameters;
    problem.species      = read_species(in_force);
    problem.study        = read_study(values);
    read_mesh(values, host, problem);
    read_scheme(values, problem);
    problem.output = read_output(values, problem.time, imported.results);

    problem.medium.host_values = host.values;
    values.define_regions(*problem.domain());
    read_tables(values);
    define_cell_variables(values, imported, problem);
    check_number_of_conditions(problem, machine);
    if (values.is_empty("Equation/Flux matrix"))
      values.define_species(problem.species);
    const std::vector<SpeciesLaws> laws = read_medium(values, imported.flow.get(), problem);
    read_equations(values, problem);
    apply_laws(values, laws, problem);
    order_reactions(problem);
    read_held_cells(values, problem);
    stop_reactions_in_held_cells(problem);
    fit_scheme_to_equations(values, problem);
    problem.adaptivity = read_adaptivity(values, problem);
    check_conflicts(problem);
    if (problem.limiter == LimiterType::none && !values.is_auto("Limiter/Local bounds") &&
        values.flag("Limiter/Local bounds"))
      values.warn_of_unused({"Limiter/Local bounds"}, "Limiter/Type is 'none'");
    check_length_of_series(problem);
    check_size(problem, machine);
    if (problem.adaptivity.levels > 0)
      problem.adaptivity.most_cells =
        std::min(problem.adaptivity.most_cells, most_adaptive_cells(problem, machine));
    if (!problem.unstructured)
      place_cell_edges(values, problem.grid);
    return problem;
  }

  double
  OutputSettings::given_time_after(const double time) const
  {
    const auto next =
      std::upper_bound(times.begin(), times.end(), time * (1 + threshold::same_time));
    return next != times.end() ? *next : infinity;
  }

  bool
  OutputSettings::looks_into_steps() const
  {
    return modflow && !modflow->steps.empty();
  }
} // namespace leeward
