#pragma once

#include <leeward/base/log.h>
#include <leeward/expression/expression.h>
#include <leeward/input/parameters.h>

namespace leeward
{
  /// Turns the text of entries into values, with errors that name the entry. Wherever a number is
  /// expected, a constant expression such as 1/3 will do.
  class EntryValues
  {
  public:
    EntryValues(const Parameters &parameters, Log &log);

    const Parameters &parameters;
    Log              &log;
    int               dim      = 0;
    Sampling          sampling = Sampling::one_sided;

    /// Makes the name of a region a constant, with `_` for each character that a name cannot have.
    void
    define_region(const std::string &name, long number);

    bool
    is_empty(const std::string &path) const
    {
      return parameters.get(path).empty();
    }

    double
    number(const std::string &path, const std::string &text) const;

    /// A number that must be above zero or, with `or_zero`, not below.
    double
    positive(const std::string &path, bool or_zero = false) const;

    long
    integer(const std::string &path, const std::string &text, long smallest, long largest) const;
    long
    integer(const std::string &path, long smallest, long largest) const;

    /// The index of `text` among `choices`.
    int
    choice(const std::string              &path,
           const std::string              &text,
           const std::vector<std::string> &choices) const;

    /// The same for a whole entry, as an enumerator.
    template <typename Enumeration>
    Enumeration
    choice(const std::string &path, const std::vector<std::string> &choices) const
    {
      return static_cast<Enumeration>(choice(path, parameters.get(path), choices));
    }

    bool
    flag(const std::string &path) const;

    /// One item for each axis, from a list of that length or of length one.
    std::vector<std::string>
    per_axis(const std::string &path) const;

    /// `count` components, each of which is one `what`. A lone 0 stands for all of them.
    std::vector<Expression>
    expressions(const std::string &path, int count, const std::string &what) const;

    /// A function of one coordinate, under any of its names.
    Expression
    map_of_axis(const std::string &path, const std::string &text) const;

  private:
    Expression
    parse(const std::string &path, const std::string &text, int n_coordinates, bool has_time) const;
    void
    define_constant(const std::string &definition);

    std::map<std::string, double> constants;
    std::vector<std::string>      regions;
  };
} // namespace leeward
