#include <leeward/schedule/layout.h>

namespace leeward
{
  Layout::Layout(const Mesh &mesh, const std::vector<int> &level_of_cell, const int lanes)
    : mesh(mesh)
    , lanes(lanes)
    , slot_of_cell(level_of_cell.size())
    , lane_bits(__builtin_ctz(lanes))
    , first_batch_of_level(1)
  {
    std::vector<int> population;
    for (const int level : level_of_cell)
      {
        population.resize(std::max<std::size_t>(population.size(), level + 1));
        ++population[level];
      }
    for (const int count : population)
      first_batch_of_level.push_back(first_batch_of_level.back() + (count + lanes - 1) / lanes);

    // Cells keep their order within a wavefront, so runs of lanes have runs of neighbours.
    cell_in_slot.assign(std::size_t(first_batch_of_level.back()) * lanes, empty);
    std::fill(population.begin(), population.end(), 0);
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      {
        const int level    = level_of_cell[cell];
        slot_of_cell[cell] = first_batch_of_level[level] * lanes + population[level]++;
        cell_in_slot[slot_of_cell[cell]] = cell;
      }
  }

  void
  Layout::from_cell_order(const double *values, Field &field, const std::size_t cell_stride) const
  {
    const std::size_t n_nodes = mesh.element.n_nodes;
    for (const int cell : cell_in_slot)
      if (cell != empty)
        {
          const double *from = values + cell * std::max(cell_stride, n_nodes);
          double       *to   = field.data() + index(cell, 0);
          for (std::size_t node = 0; node < n_nodes; ++node)
            to[node * lanes] = from[node];
        }
  }

  void
  Layout::to_cell_order(const Field &field, double *values, const std::size_t cell_stride) const
  {
    const std::size_t n_nodes = mesh.element.n_nodes;
    for (const int cell : cell_in_slot)
      if (cell != empty)
        {
          const double *from = field.data() + index(cell, 0);
          double       *to   = values + cell * std::max(cell_stride, n_nodes);
          for (std::size_t node = 0; node < n_nodes; ++node)
            to[node] = from[node * lanes];
        }
  }

  std::vector<double>
  Layout::to_cell_order(const Field &field) const
  {
    std::vector<double> values(slot_of_cell.size() * mesh.element.n_nodes);
    to_cell_order(field, values.data());
    return values;
  }

  PointSet
  Layout::nodes() const
  {
    return mesh.nodes(n_batches(), lanes,
                      [this](const std::size_t slot) { return stand_in(slot); });
  }
} // namespace leeward
