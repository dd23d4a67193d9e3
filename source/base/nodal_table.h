#pragma once

#include "base/index.h"

#include <vector>

namespace leeward
{
  /// Nodal values under three checked indices, of which the node runs fastest. The first two are,
  /// for example, a cell and its face, or a face and a time node.
  class NodalTable
  {
  public:
    NodalTable() = default;

    /// All values are zero.
    NodalTable(const std::size_t n_items, const int n_parts, const int n_nodes)
      : values(n_items * n_parts * n_nodes)
      , n_parts(n_parts)
      , n_nodes(n_nodes)
    {
    }

    std::vector<double> values;

    /// Another table of this shape.
    NodalTable
    with_values(std::vector<double> others) const
    {
      assert(others.size() == values.size());
      NodalTable table(0, n_parts, n_nodes);
      table.values = std::move(others);
      return table;
    }

    /// The place in `values`.
    std::size_t
    index(const std::size_t item, const int part = 0, const int node = 0) const
    {
      assert(is_index(part, n_parts) && is_index(node, n_nodes));
      assert(item < values.size() / n_parts / n_nodes);
      return (item * n_parts + part) * n_nodes + node;
    }

    double &
    operator()(const std::size_t item, const int part = 0, const int node = 0)
    {
      return values[index(item, part, node)];
    }
    const double &
    operator()(const std::size_t item, const int part = 0, const int node = 0) const
    {
      return values[index(item, part, node)];
    }

  private:
    int n_parts = 0;
    int n_nodes = 0;
  };
} // namespace leeward
