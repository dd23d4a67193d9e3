#pragma once

#include <string>
#include <vector>

namespace leeward
{
  /// The empty file by which ParaView opens the results, and which marks them as Leeward's.
  inline const std::string foam_marker = "solution.foam";

  /// What it takes to write fields on the mesh of an OpenFOAM case.
  struct FoamResults
  {
    std::string case_directory;

    /// The whole case, whose name is empty, or else the directories of its processors.
    struct Part
    {
      std::string name;
      std::size_t n_cells;

      /// The names and the types.
      std::vector<std::pair<std::string, std::string>> patches;
    };
    std::vector<Part> parts;

    /// The numbers of the cells, part after part. If this is empty, they count from 0.
    std::vector<long> numbers;
  };
} // namespace leeward
