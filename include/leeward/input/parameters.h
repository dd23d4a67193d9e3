#pragma once

#include <leeward/base/errors.h>

#include <functional>
#include <map>
#include <string>
#include <vector>

namespace dealii
{
  class ParameterHandler;
}

namespace leeward
{
  /// The entries of a case as text, each with the place where it was set.
  class Parameters
  {
  public:
    /// Every entry at its default. `name` stands for the case in messages.
    explicit Parameters(std::string name = "case");

    /// Letter case and spacing of `path` do not matter. An unknown path is bad input. If the value
    /// names a file, that is relative to `directory`.
    void
    set(const std::string &path,
        const std::string &value,
        const std::string &origin    = "",
        const std::string &directory = "");

    /// Applies "Section/Key=value" from the command line.
    void
    apply_override(const std::string &assignment);

    const std::string &
    get(const std::string &path) const
    {
      return values.at(path).text;
    }

    /// The value as a path from the working directory.
    std::string
    file(const std::string &path) const;

    /// The paths in a list of files, whose names stand between `;` or `,` unless they are in
    /// quotes.
    std::vector<std::string>
    files(const std::string &path) const;

    /// The name at the end of a path such as "Wells/Position of PW-1", as it was written.
    std::string
    name_in(const std::string &path) const;

    /// Of all entries, those for boundaries that only this case names included.
    std::vector<std::string>
    paths() const;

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

    /// Declares the entries in the current subsection of a program's own handler, with their
    /// present values as defaults. What the handler then parses is set here, so this object must
    /// stay in place until that is done. `Inflow at NAME` and its like are declared for each
    /// of `boundaries`, and `is_wanted` chooses among the paths.
    void
    add_parameters(dealii::ParameterHandler                       &handler,
                   const std::vector<std::string>                 &boundaries = {},
                   const std::function<bool(const std::string &)> &is_wanted  = {});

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
      bool        is_given     = false;
      std::string directory    = {};
      std::string spelled_path = {};
    };

    std::string                  case_name;
    std::map<std::string, Value> values;
  };
} // namespace leeward
