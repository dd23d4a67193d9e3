#pragma once

#include "base/point.h"
#include "expression/formula.h"

#include <leeward/base/errors.h>

#include <map>
#include <string>

namespace leeward
{
  /// Which value data take where they jump.
  enum class Sampling
  {
    one_sided,
    nodal
  };

  /// The names that an expression may use, besides `pi` and the functions.
  struct Scope
  {
    int dim = 0;

    /// Data have `t` and `region`.
    bool has_time = false;

    std::map<std::string, double> constants;
    Sampling                      sampling = Sampling::one_sided;

    /// The names of the constants that are regions, for messages.
    std::vector<std::string> regions = {};

    /// The fields of the data file, which only data may use, and any unknowns.
    std::map<std::string, Formula::Pointer> fields = {};

    /// Ends the message about an unknown name.
    std::string hint = {};
  };

  /// Whether a name is that of a variable, a function, or a constant such as pi.
  bool
  is_reserved_name(const std::string &name);

  /// A function of space and time from the user's file, which remembers where it was written.
  class Expression
  {
  public:
    Expression() = default;

    /// Parses muparser's syntax. Messages start with `origin`.
    Expression(const std::string &text, const Scope &scope, std::string origin);

    Expression(const double value, std::string origin)
      : origin(std::move(origin))
      , formula(Formula::constant(value))
    {
    }

    /// The sum of factors[i] * terms[i].
    Expression(const double *factors, const std::vector<Expression> &terms);

    std::string      origin;
    Formula::Pointer formula  = Formula::constant(0);
    Sampling         sampling = Sampling::one_sided;

    /// A warning about how the expression is written, or nothing.
    std::string doubt;

    /// Whether the text was `none`. The value is then the entry's default, or else 0.
    bool is_none = false;

    bool
    is_constant() const
    {
      return formula->variables == 0;
    }

    bool
    is_zero() const
    {
      return is_constant() && value() == 0;
    }

    bool
    depends_on_time() const
    {
      return (formula->variables & Formula::time_bit) != 0;
    }

    bool
    uses_data() const
    {
      return (formula->variables & Formula::data_bit) != 0;
    }

    bool
    names_unknowns() const
    {
      return (formula->variables & Formula::unknown_bit) != 0;
    }

    /// Another function, with this one's origin and sampling.
    Expression
    with_formula(Formula::Pointer other) const
    {
      Expression result = *this;
      result.formula    = std::move(other);
      return result;
    }

    /// The value of a constant expression.
    double
    value() const
    {
      return formula->number;
    }

    Error
    error(const std::string &cause) const
    {
      return bad_input(origin + ": " + cause);
    }
  };
} // namespace leeward
