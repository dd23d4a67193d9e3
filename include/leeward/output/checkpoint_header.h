#pragma once

#include <leeward/output/checkpoint.h>

// The JSON part of a checkpoint: all but the nodal values.
namespace leeward
{
  /// For a starting mesh other than a box: its cells, its bounding box and its signature.
  /// Collective.
  std::vector<double>
  mesh_identity(const Problem &problem, const Mesh &mesh);

  std::string
  encode_header(const Problem             &problem,
                const std::vector<double> &identity,
                const Checkpoint          &checkpoint);

  /// See with_scheme_of_checkpoint().
  Parameters
  with_scheme_of_header(const std::string &header, Parameters parameters);

  /// Refuses, as bad input, a header that does not fit the problem, and warns of other changes.
  Checkpoint
  decode_header(const std::string         &header,
                bool                       is_adaptive,
                const Problem             &problem,
                const std::vector<double> &identity,
                Log                       &log);
} // namespace leeward
