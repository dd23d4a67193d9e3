#pragma once

#include "import/modflow/input_file.h"
#include "model/modflow_results.h"

#include <array>

namespace leeward
{
  /// A line of a model's name file.
  struct PackageLine
  {
    /// As in "WEL" and "WEL-1", in upper case.
    std::string type;
    std::string name;

    /// At the name of its file.
    InputLine line;

    InputFile
    open() const
    {
      InputLine naming = line;
      return InputFile(naming);
    }
  };

  /// A model's name file.
  struct ModelFiles
  {
    /// `naming` is at the name of the file.
    explicit ModelFiles(InputLine naming);

    InputFile                file;
    std::vector<PackageLine> packages;

    /// Of a package that may stand only once. It is null if there is none.
    const PackageLine *
    find(const std::string &type) const;

    /// The file that the output control names after `kind`, as in BUDGET FILEOUT.
    std::optional<std::string>
    output_file(const std::string &kind) const;
  };

  /// mfsim.nam, with its TDIS.
  struct SimulationFiles
  {
    SimulationFiles(const std::string &path, const std::string &origin);

    std::string path;

    struct Model
    {
      /// As in "GWF", and its name, in upper case.
      std::string type;
      std::string name;
      InputLine   line;
    };
    std::vector<Model> models;

    struct Exchange
    {
      /// As in "GWF6-GWT6".
      std::string                type;
      std::array<std::string, 2> models;
      InputLine                  line;
    };
    std::vector<Exchange> exchanges;

    std::vector<ModflowResults::Step> steps;

    /// For each period the index of its first step, and then the number of steps.
    std::vector<std::size_t> first_steps;

    std::size_t
    n_periods() const
    {
      return first_steps.size() - 1;
    }

    /// Of a period that counts from 0, or the end of the last.
    double
    start_of(const std::size_t period) const
    {
      return period == 0 ? 0 : steps[first_steps[period] - 1].time;
    }
  };
} // namespace leeward
