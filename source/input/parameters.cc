#include <leeward/base/text.h>
#include <leeward/input/entries.h>
#include <leeward/input/parameters.h>
#include <leeward/input/plain_text.h>

#include <filesystem>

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
    const std::string wanted = normalized(join(split(path, '/'), "/"));
    const auto        key_of = [](const std::string &text) {
      return normalized(text.substr(text.rfind('/') + 1));
    };

    std::vector<std::string> all;
    std::vector<std::string> in_other_sections;
    for (const Entry &entry : all_entries())
      {
        if (normalized(entry.path) == wanted)
          return entry.path;
        all.push_back(entry.path);
        if (key_of(entry.path) == key_of(wanted))
          in_other_sections.push_back(entry.path);
      }
    for (const std::string &prefix : named_prefixes)
      if (wanted.rfind(normalized(prefix) + " ", 0) == 0)
        return prefix + wanted.substr(prefix.size());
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
    values[find_entry(path, place)] = {trim(value), place, true, directory};
  }

  std::string
  Parameters::file(const std::string &path) const
  {
    std::string name = get(path);
    if (name.size() > 2 && name.front() == '"' && name.back() == '"')
      name = name.substr(1, name.size() - 2);
    return name.empty() ? name : (std::filesystem::path(values.at(path).directory) / name).string();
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
    const std::string text   = plain_text(assignment, "--set");
    const std::size_t equals = text.find('=');
    if (equals == std::string::npos)
      throw bad_input("--set: expected 'Section/Key=value', not " + in_quotes(text));
    set(trim(text.substr(0, equals)), join(split(text.substr(equals + 1), '\n'), " "), "--set");
  }

  std::string
  Parameters::origin(const std::string &path) const
  {
    return values.at(path).origin + ": " + path;
  }
} // namespace leeward
