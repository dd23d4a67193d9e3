#pragma once

#include "scheme/batch/layout.h"

namespace leeward
{
  /// The values of one field for each time node, in the order of a layout.
  using FieldPointers = std::array<const double *, max_time_nodes>;

  /// Where the unknowns of a reaction or a source have their values during a step. Reactions says
  /// how they are numbered.
  class SpeciesFields
  {
  public:
    struct View
    {
      const Layout *layout = nullptr;
      FieldPointers fields = {};
    };

    std::vector<View> views;

    /// One for each time node.
    std::vector<Instant> instants;

    /// Mesh::nodes() or, with a `layout`, Layout::nodes(), with the unknowns as further variables.
    PointSet
    nodes(const Mesh &mesh, const Layout *layout = nullptr) const;
  };
} // namespace leeward
