#pragma once

#include "import/vtk/vtk_reader.h"

class vtkDataSet;

// The steps from one file to a Dataset.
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

  /// Reads one file that holds cells. `arrays` are as for read_frame().
  Dataset
  read_piece(const std::string              &path,
             const std::vector<std::string> &arrays,
             const std::string              &origin);

  /// Copies what VTK has read, and checks what VTK does not: its indices and its sizes.
  Dataset
  to_dataset(vtkDataSet &source, const std::vector<std::string> &arrays, const std::string &origin);
} // namespace leeward
