#include <leeward/base/text.h>
#include <leeward/input/entries.h>
#include <leeward/input/parameters.h>

#include <deal.II/base/parameter_handler.h>

#include <sstream>

namespace leeward
{
  std::string
  Parameters::as_prm() const
  {
    dealii::ParameterHandler handler;
    for (const Entry &entry : all_entries())
      {
        std::string value;
        for (const char letter : get(entry.path))
          value += letter == '#' ? "\\#" : std::string(1, letter);

        const std::vector<std::string> path = split(entry.path, '/');
        if (path.size() > 1)
          handler.enter_subsection(path.front());
        handler.declare_entry(path.back(), value, dealii::Patterns::Anything(), entry.description);
        if (path.size() > 1)
          handler.leave_subsection();
      }
    std::ostringstream text;
    handler.print_parameters(text, dealii::ParameterHandler::PRM |
                                     dealii::ParameterHandler::KeepDeclarationOrder);
    return text.str();
  }
} // namespace leeward
