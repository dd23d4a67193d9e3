#include <leeward/input/entries.h>
#include <leeward/input/parameters.h>

#include <deal.II/base/parameter_handler.h>

#include <filesystem>
#include <sstream>

namespace leeward
{
  namespace
  {
    std::string
    escaped(const std::string &text)
    {
      std::string result;
      for (const char letter : text)
        result += letter == '#' ? "\\#" : std::string(1, letter);
      return result;
    }
  } // namespace

  std::string
  Parameters::as_prm() const
  {
    std::vector<Entry> entries = all_entries();
    for (const std::string &path : paths())
      if (std::none_of(entries.begin(), entries.end(),
                       [&](const Entry &entry) { return entry.path == path; }))
        entries.push_back({path, "", ""});

    dealii::ParameterHandler handler;
    for (const Entry &entry : entries)
      {
        // The result is kept in another directory than the case.
        const bool        is_file = entry.is_file && !get(entry.path).empty();
        const std::string value =
          is_file ? std::filesystem::absolute(file(entry.path)).string() : get(entry.path);

        const std::size_t slash = entry.path.find('/');
        if (slash != std::string::npos)
          handler.enter_subsection(entry.path.substr(0, slash));
        handler.declare_entry(escaped(entry.path.substr(slash + 1)), escaped(value),
                              dealii::Patterns::Anything(), entry.description);
        if (slash != std::string::npos)
          handler.leave_subsection();
      }
    std::ostringstream text;
    handler.print_parameters(text, dealii::ParameterHandler::PRM |
                                     dealii::ParameterHandler::KeepDeclarationOrder);
    return text.str();
  }
} // namespace leeward
