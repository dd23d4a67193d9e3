#include "base/text.h"
#include "import/modflow/name_files.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

namespace leeward
{
  namespace
  {
    /// Each step is a row in the tables.
    constexpr int most_model_steps = 10000000;

    /// "WEL6" without its 6.
    std::string
    type_in(InputLine &line)
    {
      const std::string word = line.keyword();
      if (word.empty() || word.back() != '6')
        throw line.error("expected a type such as DIS6 or GWT6, not " + in_quotes(word));
      return word.substr(0, word.size() - 1);
    }

    void
    read_periods(const InputFile &file, SimulationFiles &simulation)
    {
      // Adaptive steps give way to Leeward's own.
      file.allow_blocks({"OPTIONS", "DIMENSIONS", "PERIODDATA"});
      file.allow_options({"TIME_UNITS", "START_DATE_TIME", "ATS6"});
      std::vector<InputLine> lines = file.lines_in("PERIODDATA");
      if (static_cast<int>(lines.size()) != file.dimension("NPER"))
        throw bad_input(file.path + ": PERIODDATA has " + counted(lines.size(), "line") +
                        ", and NPER is " + std::to_string(file.dimension("NPER")));

      std::vector<ModflowResults::Step> &steps = simulation.steps;
      for (InputLine &line : lines)
        {
          const double length = line.number("PERLEN");
          const int    count  = line.integer("NSTP", 1, most_model_steps);
          const double growth = std::log(line.number("TSMULT"));
          const double start  = steps.empty() ? 0 : steps.back().time;
          if (length < 0 || !std::isfinite(start + length) ||
              !std::isfinite(std::expm1(growth * count) + growth))
            throw line.error(
              "PERLEN must not be negative, and TSMULT must be positive; neither may overflow");
          if (steps.size() + count > most_model_steps)
            throw line.error("the model has more than " + counted(most_model_steps, "time step") +
                             ", which is the limit");
          simulation.first_steps.push_back(steps.size());
          for (int step = 1; step <= count; ++step)
            {
              const double passed =
                step == count ? length :
                growth == 0   ? length * step / count :
                                length * (std::expm1(growth * step) / std::expm1(growth * count));
              steps.push_back(
                {static_cast<int>(simulation.first_steps.size()), step, passed, start + passed});
            }
        }
      simulation.first_steps.push_back(steps.size());
    }
  } // namespace

  ModelFiles::ModelFiles(InputLine naming)
    : file(naming)
  {
    std::map<std::string, int> counts;
    for (InputLine line : file.lines_in("PACKAGES"))
      {
        const std::string type  = type_in(line);
        InputLine         after = line;
        after.file_name();
        const std::string number = std::to_string(++counts[type]);
        packages.push_back(
          {type, after.is_spent() ? join({type, number}, "-") : after.keyword(), line});
      }
  }

  const PackageLine *
  ModelFiles::find(const std::string &type) const
  {
    const PackageLine *found = nullptr;
    for (const PackageLine &package : packages)
      if (package.type == type && std::exchange(found, &package) != nullptr)
        throw package.line.error("the model has the package " + type + " twice");
    return found;
  }

  std::optional<std::string>
  ModelFiles::output_file(const std::string &kind) const
  {
    if (const PackageLine *control = find("OC"))
      for (InputLine &line : control->open().all("OPTIONS", kind))
        if (line.skip("FILEOUT"))
          return line.file_name();
    return std::nullopt;
  }

  SimulationFiles::SimulationFiles(const std::string &path, const std::string &origin)
    : path(path)
  {
    const InputFile        file(path, origin);
    std::vector<InputLine> timing = file.all("TIMING", "TDIS6");
    if (timing.empty())
      throw bad_input(
        origin +
        ": has no TDIS6 in a block TIMING; give the simulation's own name file, mfsim.nam");
    file.allow_blocks({"OPTIONS", "TIMING", "MODELS", "EXCHANGES", "SOLUTIONGROUP"});
    read_periods(InputFile(timing[0]), *this);
    for (InputLine line : file.lines_in("MODELS"))
      {
        const std::string type  = type_in(line);
        InputLine         after = line;
        after.file_name();
        models.push_back({type, after.keyword("the name of the model"), line});
      }
    for (InputLine line : file.lines_in("EXCHANGES"))
      {
        const std::string type = line.keyword();
        line.file_name();
        exchanges.push_back(
          {type, {line.keyword("the name of a model"), line.keyword("the name of a model")}, line});
      }
  }
} // namespace leeward
