#pragma once

#include <leeward/base/errors.h>

#include <map>
#include <string>

namespace leeward
{
  /// The entries of a case as text, each with the place where it was set.
  class Parameters
  {
  public:
    /// Every entry at its default. `name` stands for the case in messages.
    explicit Parameters(std::string name = "case");

    /// Letter case and spacing of `path` do not matter. An unknown path is bad input.
    void
    set(const std::string &path, const std::string &value, const std::string &origin = "");

    /// Applies "Section/Key=value" from the command line.
    void
    apply_override(const std::string &assignment);

    const std::string &
    get(const std::string &path) const
    {
      return values.at(path).text;
    }

    bool
    is_given(const std::string &path) const
    {
      return values.at(path).is_given;
    }

    const std::string &
    name() const
    {
      return case_name;
    }

    /// "case.prm:12: Mesh/Cells".
    std::string
    origin(const std::string &path) const;

    Error
    error(const std::string &path, const std::string &cause) const
    {
      return bad_input(origin(path) + ": " + cause);
    }

    /// A .prm file with all entries and their descriptions.
    std::string
    as_prm() const;

    /// The proper spelling of an entry's path.
    static std::string
    find_entry(const std::string &path, const std::string &origin);

  private:
    struct Value
    {
      std::string text;
      std::string origin;
      bool        is_given = false;
    };

    std::string                  case_name;
    std::map<std::string, Value> values;
  };
} // namespace leeward
