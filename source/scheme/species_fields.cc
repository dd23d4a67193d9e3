#include "scheme/species_fields.h"

namespace leeward
{
  PointSet
  SpeciesFields::nodes(const Mesh &mesh, const Layout *layout) const
  {
    PointSet points = layout != nullptr ? layout->nodes() : mesh.nodes();

    points.fill = [this, layout, size = points.group_size,
                   fill_others = points.fill](const std::size_t group, const int variable,
                                              const double time, double *values) {
      if (variable < Formula::first_unknown)
        return fill_others(group, variable, time, values);

      const auto instant = std::find_if(instants.begin(), instants.end(),
                                        [time](const Instant &at) { return at.time == time; });
      assert(instant != instants.end());
      const View   &view  = views[variable - Formula::first_unknown];
      const double *field = view.fields[instant - instants.begin()];
      // An empty slot must get the values of its stand-in, for which a formula is known to hold.
      if (view.layout == layout && layout->is_full(group))
        {
          std::copy_n(field + group * size, size, values);
          return;
        }

      const std::size_t lanes   = layout != nullptr ? layout->lanes : 1;
      const std::size_t stride  = view.layout->lanes;
      const std::size_t n_nodes = size / lanes;
      for (std::size_t lane = 0; lane < lanes; ++lane)
        {
          const int cell =
            layout != nullptr ? layout->stand_in(group * lanes + lane) : static_cast<int>(group);
          const double *of_cell = field + view.layout->start(cell, n_nodes);
          for (std::size_t node = 0; node < n_nodes; ++node)
            values[node * lanes + lane] = of_cell[node * stride];
        }
    };
    return points;
  }
} // namespace leeward
