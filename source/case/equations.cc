#include "base/text.h"
#include "case/characteristics.h"
#include "case/sections.h"
#include "expression/calculus.h"
#include "model/flow_model.h"

#include <leeward/base/range.h>

#include <set>

namespace leeward
{
  namespace
  {
    const std::string velocity_entry = "Equation/Velocity";
    const std::string stream_entry   = "Equation/Stream function";
    const std::string matrix_entry   = "Equation/Flux matrix";
    const std::string species_entry  = "Equation/Species";

    void
    check_one_kind_of_flow(const EntryValues &values)
    {
      if (!values.is_empty(stream_entry) && values.dim != 2)
        throw values.parameters.error(stream_entry, "needs Dimension = 2");
      if (!values.is_empty(matrix_entry) && values.dim != 1)
        throw values.parameters.error(matrix_entry, "needs Dimension = 1");
      for (const std::string &path : {stream_entry, matrix_entry})
        if (!values.is_empty(path) && !values.is_empty(velocity_entry))
          throw values.parameters.error(path,
                                        "replaces " + velocity_entry + "; give only one of them");
    }

    Characteristics
    read_characteristics(const EntryValues &values)
    {
      const std::vector<std::string> rows = split(values.parameters.get(matrix_entry), ';');
      std::vector<double>            matrix;
      for (const std::string &row : rows)
        {
          const std::vector<std::string> items = split(row, ',');
          if (items.size() != rows.size())
            throw values.parameters.error(
              matrix_entry,
              "must be square, but has " + counted(rows.size(), "row") + " and a row of " +
                counted(items.size(), "number") +
                "; separate rows by ';' and numbers by ',', and write decimals with a point");
          for (const std::string &item : items)
            matrix.push_back(values.number(matrix_entry, item));
        }
      return {matrix, static_cast<int>(rows.size()), values.parameters.origin(matrix_entry)};
    }

    ScalarEquation
    scalar_flow(const EntryValues &values, const std::vector<Well> &wells, const FlowModel *model)
    {
      ScalarEquation equation;
      equation.wells = wells;
      if (model != nullptr)
        {
          equation.face_rates = model->series;
          equation.velocity.assign(values.dim,
                                   Expression(0., values.parameters.origin("Mesh/File")));
        }
      else if (!values.is_empty(stream_entry))
        equation.stream_function = values.expressions(stream_entry, 1, "equation")[0];
      else if (!values.is_empty(velocity_entry))
        equation.velocity = values.vector(velocity_entry);
      else
        equation.velocity.assign(
          values.dim,
          Expression(
            std::all_of(wells.begin(), wells.end(), std::mem_fn(&Well::books_held_cells)) ? 1. : 0.,
            values.parameters.origin(velocity_entry)));
      return equation;
    }

    /// A flow solver's rates have been turned around already.
    void
    reverse_flow(const EntryValues &values, ScalarEquation &equation)
    {
      if (equation.has_water(WaterKind::evaporated))
        throw values.parameters.error(
          backward_entry,
          "cannot be used with water that leaves the tracer behind, as by Wells/Evaporating");
      equation.is_backward = true;
      const auto negate    = [](Expression &rate) {
        rate.formula = product_of(Formula::constant(-1), rate.formula);
      };
      std::for_each(equation.velocity.begin(), equation.velocity.end(), negate);
      if (equation.stream_function)
        negate(*equation.stream_function);
      for (Well &well : equation.wells)
        if (!well.package)
          negate(well.rate);
    }

    Expression
    over_porosity(const Expression &expression, const Expression &porosity)
    {
      if (expression.is_zero() || (porosity.is_constant() && porosity.value() == 1))
        return expression;
      Expression quotient = expression.with_formula(
        Formula::make(Formula::Operation::divide, {expression.formula, porosity.formula}));
      quotient.origin += ", over the porosity";
      return quotient;
    }

    std::optional<double>
    read_bound(const EntryValues &values, const std::string &path, const std::string &text)
    {
      const std::string word = normalized(text);
      if (word == "auto" || values.is_none(text))
        return std::nullopt;
      for (const std::string sign : {"", "+", "-"})
        if (word == sign + "inf" || word == sign + "infinity")
          return sign == "-" ? -infinity : infinity;
      return values.number(path, text);
    }

    /// One for each equation.
    std::vector<std::optional<double>>
    read_bounds(const EntryValues &values, const std::string &path, const int count)
    {
      std::vector<std::optional<double>> bounds;
      for (const std::string &text : split(values.parameters.get(path), ';'))
        bounds.push_back(read_bound(values, path, text));
      if (bounds.size() != 1 && static_cast<int>(bounds.size()) != count)
        throw values.parameters.error(
          path, count == 1 ? "expected one value" :
                values.is_empty(species_entry) ?
                             "expected one value, or one for each characteristic variable" :
                             "expected one value, or one for each species");
      bounds.resize(count, std::optional(bounds[0]));
      return bounds;
    }

    void
    check_bounds(const EntryValues &values, const ScalarEquation &equation)
    {
      const double lower = equation.lower_bound.value_or(-infinity);
      const double upper = equation.upper_bound.value_or(infinity);
      if (upper == -infinity)
        throw values.parameters.error("Limiter/Upper bound", "cannot be -inf");
      if (lower == infinity || lower > upper)
        throw values.parameters.error("Limiter/Lower bound", "must lie below Limiter/Upper bound");
    }
  } // namespace

  bool
  gives_flow(const EntryValues &values)
  {
    return !values.is_empty(velocity_entry) || !values.is_empty(stream_entry);
  }

  /// The names become columns of tables, and arrays of frames.
  std::vector<std::string>
  read_species(const Parameters &parameters)
  {
    std::vector<std::string> names = split(parameters.get(species_entry), ',');
    if (constexpr std::size_t most_species = 10000; names.size() > most_species)
      throw parameters.error(species_entry, "has " + counted(names.size(), "name") +
                                              ", beyond the limit of " +
                                              std::to_string(most_species));
    if (!names.empty() && !parameters.get(matrix_entry).empty())
      throw parameters.error(species_entry, "cannot be used with " + matrix_entry);

    std::set<std::string> taken = {"cell", "x", "y", "z", "step", "time", "probe", "limited"};
    for (const std::string &name : names)
      {
        if (name.empty() || name.find_first_of(",;\"'<>&") != std::string::npos ||
            std::any_of(name.begin(), name.end(),
                        [](const unsigned char letter) { return letter < ' '; }))
          throw parameters.error(species_entry,
                                 in_quotes(name) + " is not a valid name; separate names by ','");
        if (!taken.insert(name).second || !taken.insert(name + "_mean").second)
          throw parameters.error(species_entry, "the name " + in_quotes(name) +
                                                  " would stand twice in the output");
      }
    return names;
  }

  void
  read_equations(const EntryValues &values, ProblemData &problem)
  {
    check_one_kind_of_flow(values);
    problem.is_system              = !values.is_empty(matrix_entry);
    const BoundaryNames boundaries = problem.domain()->boundaries;
    const FlowModel    *model      = problem.medium.model.get();

    const FlowModel *with_rates =
      model != nullptr && model->has_rates && !gives_flow(values) ? model : nullptr;
    const std::vector<Well> wells = read_wells(values, boundaries, with_rates);
    std::vector<double>     projection;
    if (problem.is_system)
      {
        if (!wells.empty())
          throw bad_input(wells[0].origin + ": cannot be used with " + matrix_entry +
                          ", whose waves have no common flow");
        const Characteristics characteristics = read_characteristics(values);
        problem.eigenvectors                  = characteristics.right;
        projection                            = characteristics.left;
        for (const double speed : characteristics.speeds)
          problem.equations.emplace_back().velocity = {
            Expression(speed, values.parameters.origin(matrix_entry))};
      }
    else
      problem.equations.assign(std::max<std::size_t>(1, problem.species.size()),
                               scalar_flow(values, wells, with_rates));

    // Each entry is parsed once, for all species.
    const int         count = problem.n_components();
    const std::string what  = problem.species.empty() ? "component" : "species";
    std::map<std::string, std::vector<Expression>> parsed;
    const SpeciesItem item = [&](const std::string &path, const int k) {
      std::vector<Expression> &components = parsed[path];
      if (components.empty())
        components = values.expressions(path, count, what);
      return problem.is_system ? Expression(&projection[std::size_t(k) * count], components) :
                                 components[k];
    };

    const std::vector<Expression> reactions =
      values.coefficients("Equation/Reaction", problem.species);
    std::vector<bool> is_wall = read_walls(values.parameters, boundaries);
    for (std::size_t part = 0; part < is_wall.size() && model != nullptr; ++part)
      is_wall[part] = is_wall[part] ||
                      (model->is_wall[part] && (with_rates != nullptr || model->packages.empty()));
    is_wall.resize(is_wall.size() + wells.size());
    const auto lower_bounds = read_bounds(values, "Limiter/Lower bound", count);
    const auto upper_bounds = read_bounds(values, "Limiter/Upper bound", count);
    for (int k = 0; k < count; ++k)
      {
        ScalarEquation   &equation = problem.equations[k];
        const Expression &porosity = problem.medium.porosity_of(k);
        if (values.flag(backward_entry))
          reverse_flow(values, equation);
        equation.sampling         = values.sampling;
        equation.porosity_changes = porosity.depends_on_time();
        equation.follows_water    = problem.medium.follows_water;
        equation.is_on_polyhedra  = problem.domain()->polyhedra != nullptr;
        equation.is_incompressible =
          values.flag("Equation/Incompressible") || equation.has_fluid_sources();

        // A source and a reaction in one place must keep their ratio, which the solution tends to.
        const Expression &reaction = reactions[problem.is_system ? 0 : k];
        const Expression  source   = item("Equation/Source", k);
        const bool        is_paired =
          source.names_unknowns() || (reaction.formula->variables & Formula::space_bits) != 0;
        equation.reaction = over_porosity(values.integrated(reaction, Spreading::even), porosity);
        equation.source   = over_porosity(
            values.integrated(source, is_paired ? Spreading::even : Spreading::projected), porosity);
        equation.initial_condition =
          values.integrated(item("Equation/Initial condition", k), Spreading::projected);
        equation.is_wall     = is_wall;
        equation.lower_bound = lower_bounds[k];
        equation.upper_bound = upper_bounds[k];
        check_bounds(values, equation);
      }
    read_diffusion(values, problem);
    read_boundary_conditions(values, item, problem);
    for (ScalarEquation &equation : problem.equations)
      for (int part = 0; part < boundaries.n_parts(); ++part)
        {
          BoundaryCondition &condition = equation.boundary[part];
          condition.value              = values.integrated(condition.value, Spreading::projected);
          condition.flux               = values.integrated(condition.flux, Spreading::projected);
          condition.transfer           = values.integrated(condition.transfer, Spreading::even);
        }
    if (!values.is_empty("Equation/Exact solution"))
      problem.exact_solution = values.expressions("Equation/Exact solution", count, what);
  }
} // namespace leeward
