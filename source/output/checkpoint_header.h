#pragma once

#include "output/checkpoint.h"

// The JSON part of a checkpoint: all but the nodal values.
namespace leeward
{
  /// For a starting mesh other than a box: its cells, its signature and its bounding box.
  struct MeshIdentity
  {
    std::vector<double> numbers;

    /// The signature as if all cells were in region 0. Release 1.2 lost the zones of some OpenFOAM
    /// cases.
    std::vector<double> without_regions;
  };

  /// Collective.
  MeshIdentity
  mesh_identity(const ProblemData &problem, const Mesh &mesh);

  /// Collective.
  std::string
  encode_header(const ProblemData &problem, const Mesh &mesh, const Checkpoint &checkpoint);

  /// See with_scheme_of_checkpoint().
  Parameters
  with_scheme_of_header(const std::string &header, Parameters parameters);

  /// Refuses, as bad input, a header that does not fit the problem, and warns of other changes.
  Checkpoint
  decode_header(const std::string  &header,
                bool                is_adaptive,
                const ProblemData  &problem,
                const MeshIdentity &identity,
                Log                &log);
} // namespace leeward
