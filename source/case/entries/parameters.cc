#include "base/file_contents.h"
#include "base/plain_text.h"
#include "base/text.h"
#include "case/entries/entries.h"

#include <leeward/input/parameters.h>

#include <utility>

namespace leeward
{
  Parameters::Parameters(std::string name)
    : case_name(std::move(name))
  {
    for (const Entry &entry : all_entries())
      values[entry.path] = {entry.default_value, case_name};
  }

  std::string
  Parameters::find_entry(const std::string &path, const std::string &origin)
  {
    // Only the first slash parts the section from the key. A boundary's name may have more.
    const std::size_t slash = path.find('/');
    const std::string wanted =
      slash == std::string::npos ?
        normalized(path) :
        normalized(path.substr(0, slash)) + '/' + normalized(path.substr(slash + 1));
    const auto key_of = [](const std::string &text) {
      return normalized(text.substr(text.rfind('/') + 1));
    };

    static const std::map<std::string, std::string> known = [] {
      std::map<std::string, std::string> paths;
      for (const Entry &entry : all_entries())
        paths[normalized(entry.path)] = entry.path;
      return paths;
    }();
    if (const auto found = known.find(wanted); found != known.end())
      return found->second;
    if (const std::string prefix = prefix_of(wanted); !prefix.empty())
      return prefix + wanted.substr(prefix.size());

    std::vector<std::string> all;
    std::vector<std::string> in_other_sections;
    for (const Entry &entry : all_entries())
      {
        all.push_back(entry.path);
        if (key_of(entry.path) == key_of(wanted))
          in_other_sections.push_back(entry.path);
      }
    throw bad_input(
      origin + ": unknown entry " + in_quotes(path) + "; did you mean " +
      in_quotes(nearest(wanted, in_other_sections.empty() ? all : in_other_sections)) + "?");
  }

  void
  Parameters::set(const std::string &path,
                  const std::string &value,
                  const std::string &origin,
                  const std::string &directory)
  {
    const std::string &place        = origin.empty() ? case_name : origin;
    values[find_entry(path, place)] = {trim(value), place, true, directory, trim(path)};
  }

  std::string
  Parameters::file(const std::string &path) const
  {
    return path_on_disk(get(path), values.at(path).directory);
  }

  std::vector<std::string>
  Parameters::files(const std::string &path) const
  {
    std::vector<std::string> names;
    std::string              name;
    bool                     is_quoted = false;
    for (const char letter : get(path) + ';')
      {
        is_quoted = is_quoted != (letter == '"');
        if (is_quoted || (letter != ';' && letter != ','))
          name += letter;
        else if (const std::string whole = trim(std::exchange(name, "")); !whole.empty())
          names.push_back(path_on_disk(whole, values.at(path).directory));
      }
    if (is_quoted)
      throw error(path, "a quote is never closed");
    return names;
  }

  std::string
  Parameters::name_in(const std::string &path) const
  {
    const std::string  name    = path.substr(prefix_of(path).size());
    const std::string &spelled = values.at(path).spelled_path;
    std::size_t        start   = spelled.size();
    while (start > 0 && normalized(spelled.substr(start)) != normalized(name))
      --start;
    return start > 0 ? spelled.substr(start) : name;
  }

  std::vector<std::string>
  Parameters::paths() const
  {
    std::vector<std::string> all;
    all.reserve(values.size());
    for (const auto &[path, value] : values)
      all.push_back(path);
    return all;
  }

  void
  Parameters::apply_override(const std::string &assignment)
  {
    const std::string text  = plain_text(assignment, "--set");
    const auto        parts = split_assignment(text);
    if (!parts)
      throw bad_input("--set: expected 'Section/Key=value', not " + in_quotes(text));
    set(parts->first, join(split(parts->second, '\n'), " "), "--set");
  }

  std::string
  Parameters::origin(const std::string &path) const
  {
    return values.at(path).origin + ": " + path;
  }
} // namespace leeward
