#include "scheme/batch/layout.h"

#include <numeric>

namespace leeward
{
  namespace
  {
    /// The cells and the ghosts, in an order that keeps neighbours close.
    std::vector<int>
    cells_by_place(const Mesh &mesh, const std::vector<Ghost> &ghosts)
    {
      std::vector<int> cells(mesh.n_cells() + ghosts.size());
      std::iota(cells.begin(), cells.end(), 0);
      if (ghosts.empty() && (mesh.source.lattice || mesh.source.refined_box))
        return cells;

      std::vector<std::uint64_t> places;
      places.reserve(cells.size());
      for (int cell = 0; cell < mesh.n_cells(); ++cell)
        places.push_back(place_on_curve(mesh, cell));
      for (const Ghost &ghost : ghosts)
        places.push_back(ghost.place);
      std::stable_sort(cells.begin(), cells.end(),
                       [&](const int a, const int b) { return places[a] < places[b]; });
      return cells;
    }
  } // namespace

  Layout::Layout(const Overlap &overlap, const std::vector<int> &wavefront_of_cell, const int lanes)
    : mesh(overlap.mesh)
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

    starts_wavefront.resize(first_batch_of_wavefront.back() + 1);
    for (const int batch : first_batch_of_wavefront)
      starts_wavefront[batch] = 1;

    // Cells keep their order within a wavefront, so runs of lanes have runs of neighbours.
    cell_in_slot.assign(std::size_t(first_batch_of_wavefront.back()) * lanes, empty);
    std::fill(population.begin(), population.end(), 0);
    occupied_lanes.resize(n_batches());
    swept_lanes.resize(n_batches());
    for (const int cell : cells_by_place(mesh, overlap.ghosts))
      {
        const int wavefront = wavefront_of_cell[cell];
        slot_of_cell[cell]  = first_batch_of_wavefront[wavefront] * lanes + population[wavefront]++;
        swept_lanes[batch_of(cell)] |= 1U << lane_of(cell);
        if (overlap.is_ghost(cell))
          continue;
        cell_in_slot[slot_of_cell[cell]] = cell;
        occupied_lanes[batch_of(cell)] |= 1U << lane_of(cell);
      }

    std::vector<Imports::Item> wanted;
    wanted.reserve(overlap.ghosts.size());
    for (const Ghost &ghost : overlap.ghosts)
      wanted.push_back({ghost.address});
    ghost_imports = Imports(wanted, mesh.communicator);
    weigh_by(mesh.pores);
  }

  void
  Layout::weigh_by(const PoreSpace &pores) const
  {
    const std::size_t dim = mesh.element.dim;

    const std::size_t n_slots =
      std::min(cell_in_slot.size(), pores.is_uniform() ? std::size_t(lanes) : SIZE_MAX);
    if (geometry.size() == 0)
      geometry = Field(n_slots * (dim + 1));
    for (std::size_t slot = 0; slot < n_slots; ++slot)
      {
        double *values = &geometry[slot / lanes * (dim + 1) * lanes + slot % lanes];
        for (int axis = 0; axis < mesh.element.dim && mesh.geometry.is_cartesian(); ++axis)
          values[axis * lanes] = 1 / mesh.geometry.width(stand_in(slot), axis);
        values[dim * lanes] = pores.volume(stand_in(slot));
      }

    if (pores.is_even())
      return;
    const std::size_t n_nodes = mesh.element.n_nodes;
    shares                    = make_field();
    for (std::size_t slot = 0; slot < n_slots; ++slot)
      for (int node = 0, cell = stand_in(slot); node < mesh.element.n_nodes; ++node)
        shares[(slot / lanes * n_nodes + node) * lanes + slot % lanes] =
          mesh.element.weights[node] * pores.density(cell, node);
    fill_ghosts({shares.data()}, n_nodes);
  }

  void
  Layout::fill_ghosts(const std::vector<const double *> &arrays, const std::size_t per_cell) const
  {
    const std::vector<double> fetched =
      ghost_imports.fetch(arrays.size() * per_cell, [&](const CellFace &at, double *values) {
        for (const double *array : arrays)
          for (std::size_t i = 0; i < per_cell; ++i)
            *values++ = array[start(at.cell, per_cell) + i * lanes];
      });

    const double *value = fetched.data();
    for (int ghost = mesh.n_cells(); ghost < static_cast<int>(slot_of_cell.size()); ++ghost)
      for (const double *array : arrays)
        for (std::size_t i = 0; i < per_cell; ++i)
          const_cast<double *>(array)[start(ghost, per_cell) + i * lanes] = *value++;
  }

  BatchTables
  Layout::tables() const
  {
    return {n_batches(),
            occupied_lanes.data(),
            swept_lanes.data(),
            starts_wavefront.data(),
            geometry.data(),
            mesh.pores.is_uniform() ? 0 : (mesh.element.dim + 1) * lanes,
            mesh.element.weights.data(),
            mesh.element.face_weights.data(),
            shares.data(),
            1 / mesh.element.rule.weights[0]};
  }

  BatchTables
  Layout::tables_of(const long batch) const
  {
    BatchTables one = tables();
    one.n_batches   = 1;
    one.occupied_lanes += batch;
    one.swept_lanes += batch;
    one.starts_wavefront += batch;
    one.geometry += batch * one.geometry_stride;
    if (one.shares != nullptr)
      one.shares += batch * mesh.element.n_nodes * lanes;
    return one;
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
  Layout::copy_to_cell_order(const double     *field,
                             double           *values,
                             const std::size_t cell_stride) const
  {
    const std::size_t n_nodes = mesh.element.n_nodes;
    for (const int cell : cell_in_slot)
      if (cell != empty)
        {
          const double *from = field + index(cell, 0);
          double       *to   = values + cell * std::max(cell_stride, n_nodes);
          for (std::size_t node = 0; node < n_nodes; ++node)
            to[node] = from[node * lanes];
        }
  }

  std::vector<double>
  Layout::to_cell_order(const double *field) const
  {
    std::vector<double> values(std::size_t(mesh.n_cells()) * mesh.element.n_nodes);
    copy_to_cell_order(field, values.data(), 0);
    return values;
  }

  PointSet
  Layout::nodes() const
  {
    return mesh.nodes(n_batches(), lanes,
                      [this](const std::size_t slot) { return stand_in(slot); });
  }
} // namespace leeward
