#include "limit/scaling.h"
#include "scheme/axis_values.h"
#include "scheme/singular_block.h"
#include "solve/blocks/factor_cache.h"
#include "solve/stagnant_nodes.h"

namespace leeward
{
  namespace
  {
    /// By columns, the map from the other nodes to all. It does not read the `open` ones.
    std::vector<double>
    extrapolation(const Element &element, const std::vector<int> &open)
    {
      const std::size_t   size = element.n_nodes;
      std::vector<double> identity(size * size);
      for (std::size_t node = 0; node < size; ++node)
        identity[node * (size + 1)] = std::count(open.begin(), open.end(), node) == 0 ? 1 : 0;
      std::vector<double> map = dense_inverse(completed_block(identity, element), element.n_nodes);
      for (const int node : open)
        std::fill_n(&map[node * size], size, 0.);
      return map;
    }

  } // namespace

  void
  extrapolate_stagnant_nodes(const StepSystem &system,
                             const Kernels    &kernels,
                             const Range      &range,
                             const Range      &bounds,
                             StepSolution     &solution)
  {
    const Layout  &layout  = system.layout;
    const Element &element = system.mesh().element;
    Field         &values  = solution.fields[0];

    std::map<std::vector<int>, std::vector<double>> maps;
    for (int cell = 0; cell < system.mesh().n_cells(); ++cell)
      if (const std::vector<int> open = system.stagnant_nodes(cell);
          !open.empty() && static_cast<int>(open.size()) < element.n_nodes)
        {
          std::vector<double> &map = maps[open];
          if (map.empty())
            map = extrapolation(element, open);
          for (const int node : open)
            {
              double value = 0;
              for (int other = 0; other < element.n_nodes; ++other)
                value += map[other * element.n_nodes + node] * values[layout.index(cell, other)];
              values[layout.index(cell, node)] =
                std::min(std::max(value, range.lower), range.upper);
            }
        }
    if (!maps.empty())
      summarize_again(kernels.limiter, layout, bounds, solution.fields.back(), solution.summaries);
  }
  void
  extrapolate_to_axis(const StepSystem &system,
                      const Kernels    &kernels,
                      const Range      &range,
                      const Range      &bounds,
                      StepSolution     &solution)
  {
    const Layout       &layout = system.layout;
    const Mesh         &mesh   = layout.mesh;
    Field              &at_end = solution.fields.back();
    std::vector<double> values(mesh.element.n_nodes);
    for (const int cell : mesh.thickness.cells_on_axis)
      {
        for (int node = 0; node < mesh.element.n_nodes; ++node)
          values[node] = at_end[layout.index(cell, node)];
        complete_on_axis(mesh, system.laws, cell, range, values.data());
        for (int node = 0; node < mesh.element.n_nodes; ++node)
          at_end[layout.index(cell, node)] = values[node];
      }
    if (!mesh.thickness.cells_on_axis.empty())
      summarize_again(kernels.limiter, layout, bounds, solution.fields.back(), solution.summaries);
  }
} // namespace leeward
