#include <leeward/base/text.h>
#include <leeward/expression/spelling.h>
#include <leeward/problem/entry_values.h>

#include <cctype>
#include <cmath>

namespace leeward
{
  EntryValues::EntryValues(const Parameters &parameters, Log &log)
    : parameters(parameters)
    , log(log)
  {
    for (const std::string &definition : split(parameters.get("Equation/Constants"), ','))
      define_constant(definition);
    dim      = static_cast<int>(integer("Dimension", 1, 3));
    sampling = choice<Sampling>("Discretization/Sampling", {"one-sided", "nodal"});
  }

  Expression
  EntryValues::parse(const std::string &path,
                     const std::string &text,
                     const int          n_coordinates,
                     const bool         has_time) const
  {
    Expression expression(text, {n_coordinates, has_time, constants, sampling, regions},
                          parameters.origin(path));
    if (!expression.doubt.empty())
      log.warn(expression.doubt);
    return expression;
  }

  void
  EntryValues::define_constant(const std::string &definition)
  {
    const std::string path   = "Equation/Constants";
    const std::size_t equals = definition.find('=');
    const std::string name   = trim(definition.substr(0, equals));
    const bool        starts_with_digit =
      !name.empty() && std::isdigit(static_cast<unsigned char>(name[0])) != 0;
    if (equals == std::string::npos)
      throw parameters.error(
        path, "expected 'name=value', not " + in_quotes(definition) +
                (starts_with_digit ? "; write decimals with a point, not with a comma" : ""));
    if (name.empty() || starts_with_digit ||
        normalized(name).find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789_") !=
          std::string::npos)
      throw parameters.error(path, in_quotes(name) + " is not a valid name");
    if (name.size() == 1 && name.find_first_of("xyzt") == 0)
      throw parameters.error(path, in_quotes(name) + " is a variable and cannot be a constant");
    if (!constants.emplace(name, number(path, definition.substr(equals + 1))).second)
      throw parameters.error(path, in_quotes(name) + " is defined twice");
  }

  void
  EntryValues::define_region(const std::string &name, const long number)
  {
    if (name.empty())
      return;
    const std::string constant = as_identifier(name);
    if (is_reserved_name(constant) || !constants.emplace(constant, number).second)
      log.warn(parameters.name() + ": the name of region " + std::to_string(number) + ", " +
               in_quotes(constant) + ", is taken already; use its number in expressions");
    else
      regions.push_back(constant);
  }

  double
  EntryValues::number(const std::string &path, const std::string &text) const
  {
    return parse(path, text, 0, false).value();
  }

  double
  EntryValues::positive(const std::string &path, const bool or_zero) const
  {
    const double value = number(path, parameters.get(path));
    if (value < 0 || (value == 0 && !or_zero))
      throw parameters.error(
        path,
        (or_zero ? "must not be negative, but is " : "must be positive, but is ") + rounded(value));
    return value;
  }

  long
  EntryValues::integer(const std::string &path,
                       const std::string &text,
                       const long         smallest,
                       const long         largest) const
  {
    const double value = number(path, text);
    if (value != std::floor(value) || value < static_cast<double>(smallest) ||
        value > static_cast<double>(largest))
      throw parameters.error(path, "must be a whole number from " + std::to_string(smallest) +
                                     " to " + std::to_string(largest) + ", not " + in_quotes(text));
    return static_cast<long>(value);
  }

  long
  EntryValues::integer(const std::string &path, const long smallest, const long largest) const
  {
    return integer(path, parameters.get(path), smallest, largest);
  }

  int
  EntryValues::choice(const std::string              &path,
                      const std::string              &text,
                      const std::vector<std::string> &choices) const
  {
    for (std::size_t i = 0; i < choices.size(); ++i)
      if (normalized(text) == choices[i])
        return static_cast<int>(i);
    throw parameters.error(path, in_quotes(text) + " is not one of " + join(choices, ", "));
  }

  bool
  EntryValues::flag(const std::string &path) const
  {
    // As in deal.II, "yes" and "no" will do too.
    return choice(path, parameters.get(path), {"false", "true", "no", "yes"}) % 2 == 1;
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

  std::vector<Expression>
  EntryValues::expressions(const std::string &path, const int count, const std::string &what) const
  {
    std::vector<Expression> components;
    for (const std::string &text : split(parameters.get(path), ';'))
      components.push_back(parse(path, text, dim, true));
    if (what == "component" && components.size() == 1 && components[0].is_zero())
      components.resize(count, Expression(components[0]));
    if (static_cast<int>(components.size()) != count)
      throw parameters.error(path,
                             "expected " + counted(count, "expression") +
                               (count > 1 ? " (one for each " + what + ", separated by ';')" : "") +
                               ", but found " + counted(components.size(), "component"));
    return components;
  }

  Expression
  EntryValues::map_of_axis(const std::string &path, const std::string &text) const
  {
    return parse(path, text, dim, false);
  }
} // namespace leeward
