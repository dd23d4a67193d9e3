#include "solve/sweep/components.h"

#include <boost/graph/compressed_sparse_row_graph.hpp>
#include <boost/graph/strong_components.hpp>

#include <numeric>

namespace leeward
{
  Components::Components(const Connectivity         &connectivity,
                         const std::vector<int>     &cells,
                         const std::vector<FaceSet> &awaited)
    : of_cell(awaited.size(), none)
  {
    const int        count_of_cells = static_cast<int>(cells.size());
    std::vector<int> place(awaited.size(), none);
    for (int i = 0; i < count_of_cells; ++i)
      place[cells[i]] = i;
    std::vector<std::pair<int, int>> edges;
    for (int i = 0; i < count_of_cells; ++i)
      for_each_neighbor(connectivity, cells[i], awaited[cells[i]],
                        [&](int, const CellFace &upwind) {
                          if (place[upwind.cell] != none)
                            edges.emplace_back(i, place[upwind.cell]);
                        });
    const boost::compressed_sparse_row_graph<boost::directedS, boost::no_property,
                                             boost::no_property, boost::no_property, int, int>
      graph(boost::edges_are_sorted, edges.begin(), edges.end(), count_of_cells);

    // Tarjan's algorithm numbers a component after all components that it waits for.
    std::vector<int> components(cells.size());
    std::vector<int> times(cells.size());
    const auto       by_vertex = [&](std::vector<int> &values) {
      return boost::make_iterator_property_map(values.begin(), get(boost::vertex_index, graph));
    };
    std::vector<int> starts(1 +
                            boost::strong_components(graph, by_vertex(components),
                                                     boost::discover_time_map(by_vertex(times))));
    std::vector<int> by_time(cells.size());
    for (int i = 0; i < count_of_cells; ++i)
      {
        ++starts[components[i]];
        by_time[times[i]] = i;
      }
    std::vector<int> numbers(starts.size());
    for (std::size_t k = 0; k < starts.size(); ++k)
      numbers[k] = starts[k] > 1 ? count++ : none;
    std::partial_sum(starts.begin(), starts.end(), starts.begin());

    // Within a component, the search has walked upwind.
    order.resize(cells.size());
    for (const int i : by_time)
      {
        order[--starts[components[i]]] = cells[i];
        of_cell[cells[i]]              = numbers[components[i]];
      }
  }
} // namespace leeward
