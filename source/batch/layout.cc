#include <leeward/batch/layout.h>

#include <numeric>

namespace leeward
{
  namespace
  {
    /// The place of a cell along a Z curve through the bounding box.
    std::uint64_t
    z_order(const Mesh &mesh, const int cell)
    {
      constexpr int bits   = 16;
      const Point   corner = mesh.geometry.position(cell, 0);
      std::uint64_t key    = 0;
      for (int axis = 0; axis < mesh.element.dim; ++axis)
        {
          const Extent &box = mesh.geometry.extent;
          const double  fraction =
            (corner[axis] - mesh.source.origin[axis] - box.along[axis].lower) / box.length(axis);
          const auto index =
            static_cast<std::uint64_t>(std::clamp(fraction, 0., 1.) * ((1 << bits) - 1));
          for (int bit = 0; bit < bits; ++bit)
            key |= (index >> bit & 1) << (3 * bit + axis);
        }
      return key;
    }

    /// The cells in an order that keeps neighbours close. A file may list them in any.
    std::vector<int>
    cells_by_place(const Mesh &mesh)
    {
      std::vector<int> cells(mesh.n_cells());
      std::iota(cells.begin(), cells.end(), 0);
      if (mesh.source.lattice || mesh.source.refined_box)
        return cells;

      std::vector<std::uint64_t> keys(cells.size());
      std::transform(cells.begin(), cells.end(), keys.begin(),
                     [&](const int cell) { return z_order(mesh, cell); });
      std::stable_sort(cells.begin(), cells.end(),
                       [&](const int a, const int b) { return keys[a] < keys[b]; });
      return cells;
    }
  } // namespace

  Layout::Layout(const Mesh &mesh, const std::vector<int> &wavefront_of_cell, const int lanes)
    : mesh(mesh)
    , lanes(lanes)
    , slot_of_cell(wavefront_of_cell.size())
    , lane_bits(__builtin_ctz(lanes))
    , first_batch_of_wavefront(1)
  {
    std::vector<int> population;
    for (const int wavefront : wavefront_of_cell)
      {
        population.resize(std::max<std::size_t>(population.size(), wavefront + 1));
        ++population[wavefront];
      }
    for (const int count : population)
      first_batch_of_wavefront.push_back(first_batch_of_wavefront.back() +
                                         (count + lanes - 1) / lanes);

    // Cells keep their order within a wavefront, so runs of lanes have runs of neighbours.
    cell_in_slot.assign(std::size_t(first_batch_of_wavefront.back()) * lanes, empty);
    std::fill(population.begin(), population.end(), 0);
    for (const int cell : cells_by_place(mesh))
      {
        const int wavefront = wavefront_of_cell[cell];
        slot_of_cell[cell]  = first_batch_of_wavefront[wavefront] * lanes + population[wavefront]++;
        cell_in_slot[slot_of_cell[cell]] = cell;
      }

    occupied_lanes.resize(n_batches());
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      occupied_lanes[batch_of(cell)] |= 1U << lane_of(cell);
    tabulate_geometry();
  }

  void
  Layout::tabulate_geometry()
  {
    const std::size_t dim = mesh.element.dim;

    const std::size_t n_slots =
      std::min(cell_in_slot.size(), mesh.pores.is_uniform() ? std::size_t(lanes) : SIZE_MAX);
    geometry = Field(n_slots * (dim + 1));
    for (std::size_t slot = 0; slot < n_slots; ++slot)
      {
        double *values = &geometry[slot / lanes * (dim + 1) * lanes + slot % lanes];
        for (int axis = 0; axis < mesh.element.dim && mesh.geometry.is_cartesian(); ++axis)
          values[axis * lanes] = 1 / mesh.geometry.width(stand_in(slot), axis);
        values[dim * lanes] = mesh.pores.volume(stand_in(slot));
      }

    if (mesh.pores.is_even())
      return;
    const std::size_t n_nodes = mesh.element.n_nodes;
    shares                    = make_field();
    for (std::size_t slot = 0; slot < n_slots; ++slot)
      for (int node = 0, cell = stand_in(slot); node < mesh.element.n_nodes; ++node)
        shares[(slot / lanes * n_nodes + node) * lanes + slot % lanes] =
          mesh.element.weights[node] * mesh.pores.density(cell, node);
  }

  BatchTables
  Layout::tables() const
  {
    return {n_batches(),
            occupied_lanes.data(),
            geometry.data(),
            mesh.pores.is_uniform() ? 0 : (mesh.element.dim + 1) * lanes,
            mesh.element.weights.data(),
            mesh.element.face_weights.data(),
            shares.data(),
            1 / mesh.element.rule.weights[0]};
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
