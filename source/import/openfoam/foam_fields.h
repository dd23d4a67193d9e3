#pragma once

#include "import/openfoam/foam_mesh.h"
#include "mesh/polyhedra/flow_case.h"

#include <filesystem>

namespace leeward
{
  /// The names in a directory, without ".gz".
  std::set<std::string>
  foam_names_in(const std::filesystem::path &directory);

  /// Reads the fields of a case onto its joined mesh. `time` is the name of a time directory.
  class FoamFields
  {
  public:
    /// `resumes` takes a phi of any dimensions for volumes, as release 1.2 did.
    FoamFields(const FoamMesh       &foam,
               std::filesystem::path results,
               std::string           origin,
               bool                  resumes);

    FlowRates
    phi(const std::string &time) const;

    CellArray
    on_cells(const std::string &time, const std::string &name) const;

  private:
    void
    add_patch_values(const FoamEntry   &field,
                     const FoamPart    &part,
                     const std::string &file,
                     CellArray         &array) const;

    const std::vector<FoamPart>        parts;
    const std::vector<PolyMesh::Patch> patches;
    const std::filesystem::path        results;
    const std::string                  origin;
    const bool                         resumes;

    /// Without its values in the cells.
    const CellArray wall_distances;
  };
} // namespace leeward
