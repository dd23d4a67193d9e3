#include "scheme/axis_values.h"

namespace leeward
{
  void
  complete_on_axis(
    const Mesh &mesh, const Laws *laws, const int cell, const Range &bounds, double *values)
  {
    if (laws != nullptr)
      {
        std::vector<double> stored =
          laws->to_storage({values, values + mesh.element.n_nodes}, cell);
        complete_on_axis(mesh, nullptr, cell, laws->storage_range(bounds), stored.data());
        for (std::size_t node = 0; node < stored.size(); ++node)
          {
            Range bracket = bounds;
            if (!mesh.thickness.is_on_axis(cell, static_cast<int>(node)))
              bracket.include(values[node]);
            values[node] = laws->solve({1, 0, 0}, stored[node], values[node], bracket, 0,
                                       {cell, static_cast<int>(node)});
          }
        return;
      }

    // An unlimited value on the axis can be so large that even its tiny weight counts.
    const int                 n_nodes = mesh.element.n_nodes;
    const std::vector<double> before(values, values + n_nodes);
    mesh.thickness.extrapolate(cell, values);
    double lost = 0;
    for (int node = 0; node < n_nodes; ++node)
      lost += mesh.pores.mass(cell, node) * (before[node] - values[node]);

    for (int node = 0; node < n_nodes; ++node)
      if (mesh.thickness.is_on_axis(cell, node) || bounds.holds({before[node], before[node]}, 0))
        values[node] = std::min(
          std::max(values[node] + lost / mesh.pores.volume(cell), bounds.lower), bounds.upper);
  }
} // namespace leeward
