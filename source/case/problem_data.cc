#include "base/text.h"
#include "case/sections.h"
#include "expression/calculus.h"
#include "import/vtk/data_file.h"
#include "model/flow_model.h"

#include <algorithm>
#include <functional>

namespace leeward
{
  namespace
  {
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
    problem.output = read_output(values, problem.time, imported);

    problem.medium.host_values = host.values;
    values.define_regions(*problem.domain());
    read_tables(values);
    define_cell_variables(values, imported, problem);
    check_number_of_conditions(problem, machine);
    if (values.is_empty("Equation/Flux matrix"))
      values.define_species(problem.species);
    const std::vector<SpeciesLaws> laws = read_medium(values, imported.flow.get(), problem);
    read_equations(values, problem);
    apply_density(problem);
    apply_laws(values, laws, problem);
    if (imported.flow)
      apply_wall_functions(values, *imported.flow, problem);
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
} // namespace leeward
