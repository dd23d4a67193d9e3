#pragma once

#include "mesh/mesh.h"
#include "model/laws.h"

#include <leeward/output/records.h>

namespace leeward
{
  /// The species on one mesh as their storage m(u), which is what must be conserved when their
  /// values move. For linear laws that is u itself. Values are in cell order. All functions are
  /// collective.
  struct Storages
  {
    const Mesh &mesh;

    /// By species. Linear laws are null.
    std::vector<Laws *> laws;
    std::vector<Range>  bounds_of_u;

    /// Lets each storage see the species that it names. `values` gives those of one species.
    void
    show_competitors(const std::function<std::vector<double>(int)> &values, int per_cell) const;

    std::vector<Range>
    bounds() const;

    NodalValues
    of(NodalValues values) const;

    /// The values come back within their bounds, unless their storage lies beyond. They keep their
    /// mass in the pores of `time`.
    NodalValues
    values_from(const NodalValues &stored, double time) const;

    /// Finds the values of the species that have competitors, starting from `values`.
    void
    solve_competition(const NodalValues &stored, NodalValues &values) const;
  };
} // namespace leeward
