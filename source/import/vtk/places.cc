#include "base/thresholds.h"
#include "import/vtk/places.h"

namespace leeward
{
  namespace
  {
    /// Two copies of a point are merged only if they are closer than this part of the shortest
    /// edge.
    constexpr double merged_part_of_edge = 0.01;

    /// The distance within which two points are one: their rounding, if the cells are wider.
    double
    merging_distance(const ElementMesh &mesh, const Extent &extent)
    {
      double shortest_edge = infinity;
      for (const ElementMesh::Element &element : mesh.elements)
        for (const std::vector<int> &edge : table_of(element.type->shape).edges)
          {
            const Point &a = mesh.nodes[mesh.element_nodes[element.first_node + edge[0]]];
            const Point &b = mesh.nodes[mesh.element_nodes[element.first_node + edge[1]]];
            shortest_edge  = std::min(shortest_edge, distance(a, b));
          }
      return std::min(merged_part_of_edge * shortest_edge,
                      threshold::printed_position *
                        std::max({extent.along[0].magnitude(), extent.along[1].magnitude(),
                                  extent.along[2].magnitude()}));
    }

    /// Parts the nodes wherever they leave a gap along an axis, until no axis has one. Those that
    /// stay together are given their lowest index.
    void
    merge_nodes(const std::vector<Point>                  &nodes,
                const std::vector<std::uint32_t>::iterator first,
                const std::vector<std::uint32_t>::iterator end,
                const double                               gap,
                const int                                  axis,
                const int                                  axes_without_gap,
                std::vector<std::uint32_t>                &merged)
    {
      if (end - first == 1 || axes_without_gap == 3)
        {
          const std::uint32_t lowest = *std::min_element(first, end);
          std::for_each(first, end, [&](const std::uint32_t node) { merged[node] = lowest; });
          return;
        }
      std::sort(first, end, [&](const std::uint32_t a, const std::uint32_t b) {
        return nodes[a][axis] < nodes[b][axis];
      });
      for (auto start = first, stop = first; start != end; start = stop)
        {
          for (++stop; stop != end && nodes[*stop][axis] - nodes[stop[-1]][axis] <= gap;)
            ++stop;
          merge_nodes(nodes, start, stop, gap, (axis + 1) % 3,
                      start == first && stop == end ? axes_without_gap + 1 : 1, merged);
        }
    }
  } // namespace

  std::vector<std::uint32_t>
  find_places(const ElementMesh &mesh, const std::size_t first_extra, const Extent &extent)
  {
    std::vector<bool> is_used(mesh.nodes.size());
    for (const std::uint32_t node : mesh.element_nodes)
      is_used[node] = true;
    std::vector<std::uint32_t> used;
    for (std::uint32_t node = 0; node < is_used.size(); ++node)
      if (is_used[node] || node >= first_extra)
        used.push_back(node);

    std::vector<std::uint32_t> places(mesh.nodes.size());
    merge_nodes(mesh.nodes, used.begin(), used.end(), merging_distance(mesh, extent), 0, 0, places);
    return places;
  }
} // namespace leeward
