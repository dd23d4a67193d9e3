#pragma once

#include <string>

namespace leeward
{
  /// What the first and the last bytes of a VTK file tell.
  struct FileType
  {
    /// The "type" of an XML file, such as "UnstructuredGrid"; or "legacy"; or "series" for
    /// ParaView's list in JSON.
    std::string name;

    /// Whether it bears the comment of OpenFOAM's foamToVTK.
    bool is_from_openfoam = false;
  };

  /// A file that is missing, foreign or cut short is bad input.
  FileType
  type_of(const std::string &path, const std::string &origin);

  /// `origin` with the name of `file`, so that a message about a file that another lists names
  /// both.
  std::string
  origin_of(const std::string &file, const std::string &origin);
} // namespace leeward
