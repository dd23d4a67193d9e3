// The members of Parameters that work with deal.II's ParameterHandler.

#include "base/text.h"
#include "case/entries/entries.h"

#include <leeward/input/parameters.h>

#include <deal.II/base/parameter_handler.h>

#include <algorithm>
#include <filesystem>
#include <sstream>

namespace leeward
{
  namespace
  {
    /// `text` on one line, with a backslash before each of `special`.
    std::string
    escaped(const std::string &text, const std::string &special)
    {
      std::string result;
      for (const char letter : text)
        result.append(special.find(letter) != std::string::npos ? 1 : 0, '\\') +=
          letter == '\n' ? ' ' : letter;
      return result;
    }

    /// A value that means the same in any directory.
    std::string
    with_absolute_files(const Parameters &parameters, const Entry &entry)
    {
      const std::string &value = parameters.get(entry.path);
      if (entry.pattern.is_file && !value.empty())
        return std::filesystem::absolute(parameters.file(entry.path));
      if (!entry.pattern.is_file_list)
        return value;
      std::vector<std::string> names = parameters.files(entry.path);
      for (std::string &name : names)
        name = '"' + std::filesystem::absolute(name).string() + '"';
      return join(names, "; ");
    }

    /// The entries of the manual in their order, and then the rest of `paths`.
    std::vector<Entry>
    entries_with(const std::vector<std::string> &paths)
    {
      std::vector<Entry> entries = all_entries();
      for (const std::string &path : paths)
        if (std::none_of(all_entries().begin(), all_entries().end(),
                         [&](const Entry &entry) { return entry.path == path; }))
          entries.push_back(entry_at(path));
      return entries;
    }

    void
    declare(dealii::ParameterHandler                       &handler,
            const Entry                                    &entry,
            const std::string                              &value,
            const std::function<void(const std::string &)> &action = {})
    {
      const std::size_t slash = entry.path.find('/');
      const std::string key   = entry.path.substr(slash + 1);
      if (slash != std::string::npos)
        handler.enter_subsection(entry.path.substr(0, slash));

      // A case may hold anything in an entry that it does not use.
      const Pattern pattern = entry.pattern.matches(value) ? entry.pattern : Pattern();
      handler.declare_entry(key, value, *pattern.for_handler, entry.description);
      if (action)
        handler.add_action(key, action);
      if (slash != std::string::npos)
        handler.leave_subsection();
    }
  } // namespace

  void
  Parameters::add_parameters(dealii::ParameterHandler                       &handler,
                             const std::vector<std::string>                 &boundaries,
                             const std::function<bool(const std::string &)> &is_wanted)
  {
    for (const std::string &name : boundaries)
      for (const std::string &prefix : boundary_prefixes)
        values.try_emplace(find_entry(prefix + name, case_name), Value{"", case_name});

    // The handler tries each action on the default, which must not count as given.
    const auto is_declared = std::make_shared<bool>(false);
    for (const Entry &entry : entries_with(paths()))
      if (!is_wanted || is_wanted(entry.path))
        declare(handler, entry, with_absolute_files(*this, entry),
                [this, is_declared, path = entry.path](const std::string &value) {
                  if (*is_declared)
                    set(values.at(path).spelled_path.empty() ?
                          path :
                          std::string(values.at(path).spelled_path),
                        value);
                });
    *is_declared = true;
  }

  std::string
  Parameters::as_prm() const
  {
    dealii::ParameterHandler handler;
    for (Entry entry : entries_with(paths()))
      {
        // The result is kept in another directory than the case.
        std::string value = with_absolute_files(*this, entry);
        if (!value.empty() && value.back() == '\\') // a backslash would continue the line
          value.insert(0, 1, '"').push_back('"');
        for (const std::string &prefix : {position_prefix, zone_prefix})
          if (entry.path.rfind(prefix, 0) == 0)
            entry.path = prefix + name_in(entry.path);
        entry.path = escaped(entry.path, "#=");
        declare(handler, entry, escaped(value, "#"));
      }
    std::ostringstream text;
    handler.print_parameters(text, dealii::ParameterHandler::PRM |
                                     dealii::ParameterHandler::KeepDeclarationOrder);
    return text.str();
  }
} // namespace leeward
