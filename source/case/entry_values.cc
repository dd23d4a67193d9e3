#include "base/text.h"
#include "case/entries/entries.h"
#include "case/entry_values.h"
#include "expression/calculus.h"
#include "expression/formula_rewriting.h"
#include "expression/spelling.h"
#include "model/series.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace leeward
{
  namespace
  {
    std::string
    hint_of_names(const std::string &what, std::vector<std::string> names)
    {
      constexpr std::size_t most_in_hint = 10;
      const bool            has_more     = names.size() > most_in_hint;
      names.resize(std::min(names.size(), most_in_hint));
      std::transform(names.begin(), names.end(), names.begin(), as_identifier);
      return names.empty() ? "" :
                             "; the " + what + " are written " + join(names, ", ") +
                               (has_more ? " and so on" : "");
    }

    /// `region == k` holds in all cells of region k. Elsewhere, `region` is a cell's own region.
    Formula::Pointer
    with_overlaps(const RegionOverlaps &overlaps, const Formula::Pointer &formula)
    {
      using Operation      = Formula::Operation;
      const auto is_region = [](const Formula::Pointer &branch) {
        return branch->operation == Operation::variable &&
               branch->index == Formula::region_variable;
      };
      const auto equals = [region =
                             Formula::variable(Formula::region_variable)](const double number) {
        return Formula::make(Operation::equal, {region, Formula::constant(number)});
      };
      return substituted(formula, [&](const Formula::Pointer &branch) -> Formula::Pointer {
        Formula::Pointer result;
        if (is_region(branch))
          {
            result = branch;
            for (const auto &[number, regions] : overlaps.sets)
              result = Formula::make(Operation::choose,
                                     {equals(number), Formula::constant(regions[0]), result});
          }
        else if (branch->operation == Operation::equal || branch->operation == Operation::not_equal)
          for (const int side : {0, 1})
            if (const Formula &other = *branch->operands[1 - side];
                is_region(branch->operands[side]) && other.variables == 0)
              {
                result = equals(other.number);
                for (const auto &[number, regions] : overlaps.sets)
                  if (std::count(regions.begin(), regions.end(), other.number) > 0)
                    result = Formula::make(Operation::logical_or, {result, equals(number)});
                result = Formula::make(branch->operation, {result, Formula::constant(1)});
              }
        return result;
      });
    }
  } // namespace

  EntryValues::EntryValues(const Parameters             &parameters,
                           const std::vector<HostEntry> &from_host,
                           Log                          &log)
    : parameters(parameters)
    , from_host(from_host)
    , log(log)
  {
    for (const std::string &definition : split(parameters.get("Equation/Constants"), ','))
      define_constant(definition);
    dim                              = static_cast<int>(integer("Dimension"));
    const std::string sampling_entry = "Discretization/Sampling";
    const auto        limiter        = choice<LimiterType>("Limiter/Type");
    sampling     = is_auto(sampling_entry) ? Sampling::one_sided : choice<Sampling>(sampling_entry);
    keeps_totals = is_auto(sampling_entry) && !is_of_paper(limiter);
  }

  bool
  EntryValues::is_auto(const std::string &path) const
  {
    return normalized(parameters.get(path)) == "auto";
  }

  Expression
  EntryValues::parse(const std::string &path,
                     const std::string &text,
                     const int          n_coordinates,
                     const bool         has_time) const
  {
    if (with_components(text, "_x") != text)
      throw parameters.error(path, in_quotes(text) +
                                     " uses a whole vector; name one component, as in " +
                                     in_quotes(with_components(text, "_x")));

    Scope scope = {n_coordinates, has_time, constants, sampling, regions, fields};
    if (path == "Equation/Reaction" || path == "Equation/Source")
      {
        add_species_in(path, text, scope);
        scope.hint = hint_of_species;
      }
    if (has_time)
      scope.hint += hint_of_names("columns of Data/Tables", table_names);
    const std::string plain = with_mixtures(path, text, scope);
    Expression        expression(plain, scope, parameters.origin(path));
    if (!tables.empty())
      expression.formula = substituted(expression.formula, [&](const Formula::Pointer &branch) {
        const std::size_t table = branch->index - Formula::n_variables - Formula::first_table_field;
        return branch->operands.empty() && table < tables.size() ? tables[table] : nullptr;
      });
    if (is_backward && expression.depends_on_time())
      {
        const Formula::Pointer turned = backward_from(real_start.value_or(0), expression.formula);
        if (!real_start && !are_equal(turned, expression.formula))
          throw expression.error(
            "depends on t, so a backward run needs Time/End time, from which it starts");
        expression.formula = turned;
      }
    if (!overlaps.sets.empty())
      expression.formula = with_overlaps(overlaps, expression.formula);
    if (!expression.doubt.empty())
      log.warn(expression.doubt);
    return expression;
  }

  std::string
  EntryValues::with_mixtures(const std::string &path, const std::string &text, Scope &scope) const
  {
    std::string result;
    for (std::size_t start = 0, end = 0; start < text.size(); start = end)
      {
        end = std::max<std::size_t>(
          start + 1, std::find_if_not(&text[start], &text[text.size()], is_in_word) - text.data());
        const std::string word = text.substr(start, end - start);
        const std::size_t open = word == "mixed" ? text.find_first_not_of(' ', end) : text.size();
        if (open >= text.size() || text[open] != '(')
          {
            result += word;
            continue;
          }
        if (path != "Boundary/Inflow" && prefix_of(path) != inflow_prefix)
          throw parameters.error(path, "only an inflow can use mixed()");
        end = open + 1;
        for (int depth = 1; depth > 0; ++end)
          if (end == text.size())
            throw parameters.error(path, "mixed( lacks its closing parenthesis");
          else
            depth += (text[end] == '(' ? 1 : 0) - (text[end] == ')' ? 1 : 0);

        const std::string name  = trim(text.substr(open + 1, end - open - 2));
        const auto        known = std::find_if(mixed_names.begin(), mixed_names.end(),
                                               [&](const auto &one) { return one.first == name; });
        const int         index = static_cast<int>(known - mixed_names.begin());
        if (known == mixed_names.end())
          mixed_names.emplace_back(name, path);
        const std::string variable = "_mixed_" + std::to_string(index);
        scope.fields[variable]     = Formula::unknown(Mixture::unknown_of_value(index));
        result += variable + " ";
      }
    return result;
  }

  /// Adds only the species that the text names, since there may be thousands.
  void
  EntryValues::add_species_in(const std::string &path, const std::string &text, Scope &scope) const
  {
    for (auto start = text.begin(); start != text.end();)
      {
        const auto end = std::max(start + 1, std::find_if_not(start, text.end(), is_in_word));
        const std::string word(std::exchange(start, end), end);
        const auto        found    = species_numbers.find(word);
        const bool        is_taken = constants.count(word) + fields.count(word) > 0 ||
                              (word == "u" && scope.fields.count(word) > 0);
        if (found == species_numbers.end())
          {
            if (word == "u" && !is_taken && !species_numbers.empty())
              throw parameters.error(path, "there are several species, so write the name of one in "
                                           "place of 'u'");
          }
        else if (!is_taken && !is_reserved_name(word))
          scope.fields.emplace(word, Formula::unknown(found->second));
        else if (word != "u")
          log.warn(parameters.origin(path) + ": " + in_quotes(word) +
                   " does not stand for the species here, since the name has another meaning; "
                   "rename the species if it should");
      }
  }

  void
  EntryValues::define_species(const std::vector<std::string> &names)
  {
    for (std::size_t k = 0; k < names.size(); ++k)
      if (as_identifier(names[k]) == names[k])
        species_numbers.emplace(names[k], k);
    for (std::size_t k = 0; k < names.size(); ++k)
      species_numbers.emplace(as_identifier(names[k]), k);
    if (names.size() <= 1)
      species_numbers.emplace("u", 0);
    hint_of_species = hint_of_names("species", names);
  }

  Expression
  EntryValues::law(const std::string &path, const std::string &text, const int species) const
  {
    const Formula::Pointer u = Formula::unknown(0, false);
    if (trim(text) == "u" || is_none(text))
      return Expression(0., parameters.origin(path)).with_formula(u);
    Scope scope = {dim, true, constants, sampling, regions, fields, hint_of_species};
    scope.constants.erase("u");
    scope.fields["u"] = Formula::unknown(species);
    add_species_in(path, text, scope);
    Expression law(text, scope, parameters.origin(path));
    law.formula = substituted(with_data_at_start(law.formula),
                              [&](const Formula::Pointer &branch) -> Formula::Pointer {
                                const int named = branch->index - Formula::first_unknown;
                                if (!branch->operands.empty() || named < 0)
                                  return nullptr;
                                return named == species ? u : Formula::unknown(1 + named, false);
                              });
    if (!overlaps.sets.empty())
      law.formula = with_overlaps(overlaps, law.formula);
    return law;
  }

  void
  EntryValues::define_constant(const std::string &definition)
  {
    const std::string path              = "Equation/Constants";
    const std::size_t equals            = definition.find('=');
    const std::string name              = trim(definition.substr(0, equals));
    const bool        starts_with_digit = is_digit(name[0]);
    if (equals == std::string::npos)
      throw parameters.error(
        path, "expected 'name=value', not " + in_quotes(definition) +
                (starts_with_digit ? "; write decimals with a point, not with a comma" : ""));
    if (name.empty() || starts_with_digit || !std::all_of(name.begin(), name.end(), is_in_word))
      throw parameters.error(path, in_quotes(name) + " is not a valid name");
    if (name.size() == 1 && name.find_first_of("xyzt") == 0)
      throw parameters.error(path, in_quotes(name) + " is a variable and cannot be a constant");
    if (!constants.emplace(name, number(path, definition.substr(equals + 1))).second)
      throw parameters.error(path, in_quotes(name) + " is defined twice");
  }

  void
  EntryValues::define_regions(const Domain &domain)
  {
    overlaps = domain.overlaps;
    for (const Region &region : domain.regions)
      {
        if (region.name.empty())
          continue;
        const std::string constant = as_identifier(region.name);
        if (is_reserved_name(constant) || !constants.emplace(constant, region.number).second)
          log.warn(parameters.name() + ": the name of region " + std::to_string(region.number) +
                   ", " + in_quotes(constant) +
                   ", is taken already; use its number in expressions");
        else
          regions.push_back(constant);
      }
  }

  void
  EntryValues::define_array(const std::string &path,
                            const std::string &name,
                            const int          n_components,
                            const bool         is_series)
  {
    const auto refuse_if_taken = [&](const std::string &word) {
      if (is_reserved_name(word) ||
          constants.count(word) + fields.count(word) + vectors.count(word) > 0)
        throw parameters.error(path, "the name " + in_quotes(word) +
                                       " is taken already; give the array another, as in " +
                                       in_quotes("my_" + name + " = " + name));
    };
    refuse_if_taken(name);
    for (int i = 0; i < n_components; ++i)
      {
        const std::string variable =
          n_components == 1 ?
            name :
            name + "_" + (n_components <= 3 ? std::string(1, "xyz"[i]) : std::to_string(i));
        refuse_if_taken(variable);
        fields.emplace(variable, Formula::field(n_file_fields++, is_series));
      }
    if (n_components == 2 || n_components == 3)
      vectors.insert(name);
  }

  void
  EntryValues::define_cell_variable(const std::string &origin, const CellVariable &variable)
  {
    const int field = Formula::first_cell_field + static_cast<int>(cell_fields.size());
    cell_fields.push_back(variable.uniform ? Formula::constant(*variable.uniform) :
                                             Formula::field(field, variable.changes));
    if (variable.name.empty())
      return;
    if (is_reserved_name(variable.name) || variable.name == "u" ||
        constants.count(variable.name) + fields.count(variable.name) > 0)
      throw bad_input(origin + ": the name " + in_quotes(variable.name) + " is taken already");
    if (variable.uniform)
      constants.emplace(variable.name, *variable.uniform);
    else
      fields.emplace(variable.name, cell_fields.back());
  }

  void
  EntryValues::run_backward(const Series *series, const TimeSettings &time)
  {
    is_backward = true;
    real_start  = series != nullptr && series->real_start ? series->real_start :
                  time.mode != Mode::transient            ? std::optional(0.) :
                  is_auto("Time/End time")                ? std::nullopt :
                                                            std::optional(time.end);
  }

  void
  EntryValues::define_table(const std::string               &origin,
                            const std::string               &name,
                            std::shared_ptr<const TimeTable> table)
  {
    const std::string variable = as_identifier(name);
    if (is_reserved_name(variable) || variable == "u" ||
        constants.count(variable) + fields.count(variable) > 0)
      throw bad_input(origin + ": the name " + in_quotes(variable) +
                      " is taken already; give the column another");
    fields.emplace(
      variable, Formula::field(Formula::first_table_field + static_cast<int>(tables.size()), true));
    tables.push_back(Formula::of_table(std::move(table)));
    table_names.push_back(name);
  }

  std::string
  EntryValues::with_components(const std::string &text, const std::string &suffix) const
  {
    std::string result;
    for (auto start = text.begin(); start != text.end();)
      {
        const auto end = std::max(start + 1, std::find_if_not(start, text.end(), is_in_word));
        const std::string word(start, end);
        result += vectors.count(word) > 0 ? word + suffix : word;
        start = end;
      }
    return result;
  }

  void
  EntryValues::warn_of_unused(const std::vector<std::string> &paths,
                              const std::string              &reason) const
  {
    for (const std::string &path : paths)
      if (parameters.get(path) != entry_at(path).default_value)
        log.warn(parameters.origin(path) + ": is not used, since " + reason);
  }

  double
  EntryValues::number(const std::string &path, const std::string &text) const
  {
    const double value = parse(path, text, 0, false).value();
    if (const Pattern pattern = entry_at(path).pattern; !pattern.matches(exactly(value)))
      throw parameters.error(path, pattern.demand + ", but is " + rounded(value, 12));
    return value;
  }

  long
  EntryValues::integer(const std::string &path, const std::string &text) const
  {
    // No run reaches it, and a long holds it with room for sums.
    constexpr double beyond_any_count = 1e12;
    return static_cast<long>(std::min(number(path, text), beyond_any_count));
  }

  int
  EntryValues::choice(const std::string &path,
                      const std::string &text,
                      const std::size_t  n_allowed) const
  {
    std::vector<std::string> choices = entry_at(path).pattern.choices;
    choices.resize(std::min(choices.size(), n_allowed));
    const auto found = std::find(choices.begin(), choices.end(), normalized(text));
    if (found == choices.end())
      throw parameters.error(path, in_quotes(text) + " is not one of " + join(choices, ", "));
    return static_cast<int>(found - choices.begin());
  }

  bool
  EntryValues::flag(const std::string &path) const
  {
    return choice<int>(path) % 2 == 1;
  }

  std::vector<std::string>
  EntryValues::per_axis(const std::string &path) const
  {
    std::vector<std::string> items = split(parameters.get(path), ',');
    if (items.size() == 1)
      items.resize(dim, std::string(items[0]));
    if (static_cast<int>(items.size()) != dim)
      throw parameters.error(path, "expected one number, or one for each axis of dimension " +
                                     std::to_string(dim) + ", but found " +
                                     std::to_string(items.size()) +
                                     "; a comma separates numbers, and decimals take a point");
    return items;
  }

  const HostEntry *
  EntryValues::host_entry_for_all(const std::string &path) const
  {
    for (const HostEntry &entry : from_host)
      if (entry.path == path && entry.species == HostEntry::all_species)
        return &entry;
    return nullptr;
  }

  std::vector<Expression>
  EntryValues::expressions(const std::string &path, const int count, const std::string &what) const
  {
    std::vector<Expression> components;
    if (const HostEntry *entry = host_entry_for_all(path))
      components = entry->components;
    else
      for (const std::string &text : split(parameters.get(path), ';'))
        components.push_back(expression(path, text));
    if (components.size() == 1 && (what == "species" || components[0].is_zero()))
      components.resize(count, Expression(components[0]));
    if (static_cast<int>(components.size()) != count)
      throw parameters.error(path,
                             "expected " + counted(count, "expression") +
                               (count > 1 ? " (one for each " + what + ", separated by ';')" : "") +
                               ", but found " + counted(components.size(), "component"));

    for (const HostEntry &entry : from_host)
      if (entry.path == path && entry.species != HostEntry::all_species)
        components[entry.species] = entry.components[0];
    return components;
  }

  std::vector<Expression>
  EntryValues::coefficients(const std::string &path, const std::vector<std::string> &species) const
  {
    std::vector<Expression> all = expressions(path, std::max<int>(1, species.size()), "species");
    for (const Expression &one : all)
      if (one.is_constant() && one.value() < 0)
        throw one.error("must not be negative, but is " + rounded(one.value()));
    return all;
  }

  bool
  EntryValues::is_none(const std::string &text) const
  {
    return normalized(text) == "none" && constants.count(text) + fields.count(text) == 0;
  }

  Expression
  EntryValues::expression(const std::string &path, const std::string &text) const
  {
    if (!is_none(text))
      return parse(path, text, dim, true);
    const std::string plain = entry_at(path).default_value;
    Expression        none  = parse(path, plain.empty() ? "0" : plain, dim, true);
    none.is_none            = true;
    return none;
  }

  Point
  EntryValues::point(const std::string &path, const std::string &text) const
  {
    const std::vector<std::string> items = split(text, ',');
    if (static_cast<int>(items.size()) != dim)
      throw parameters.error(path, "expected " + counted(dim, "coordinate") + ", not " +
                                     in_quotes(text) +
                                     "; separate points by ';', and coordinates by ','");
    Point point = {};
    std::transform(items.begin(), items.end(), point.begin(),
                   [&](const std::string &item) { return number(path, item); });
    return point;
  }

  std::vector<Expression>
  EntryValues::vector(const std::string &path) const
  {
    const std::string &text = parameters.get(path);
    if (host_entry_for_all(path) != nullptr || split(text, ';').size() > 1 ||
        with_components(text, "_x") == text)
      return expressions(path, dim, "axis");

    std::vector<Expression> components(dim);
    for (int axis = 0; axis < dim; ++axis)
      components[axis] =
        parse(path, with_components(text, std::string("_") + "xyz"[axis]), dim, true);
    return components;
  }
} // namespace leeward
