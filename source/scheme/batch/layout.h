#pragma once

#include "base/field.h"
#include "base/index.h"
#include "model/flow/overlap.h"
#include "scheme/batch/batch_tables.h"

namespace leeward
{
  /// Places the cells in the lanes of batches, wavefront by wavefront. A slot is one lane of one
  /// batch. The last batch of a wavefront may have empty slots.
  ///
  /// The ghosts of an Overlap have slots too, but only the sweep uses those. To all other code they
  /// are empty, and so what they hold is no part of a field's value.
  class Layout
  {
  public:
    /// The wavefronts are those of all swept cells. Collective.
    Layout(const Overlap &overlap, const std::vector<int> &wavefront_of_cell, int lanes);

    const Mesh &mesh;
    const int   lanes;

    static constexpr int empty = -1;
    std::vector<int>     cell_in_slot;

    /// For this rank's cells, and then for the ghosts.
    std::vector<int> slot_of_cell;

    int
    n_batches() const
    {
      return static_cast<int>(cell_in_slot.size()) / lanes;
    }

    int
    batch_of(const int cell) const
    {
      assert(is_index(cell, slot_of_cell.size()));
      return slot_of_cell[cell] >> lane_bits;
    }

    int
    lane_of(const int cell) const
    {
      assert(is_index(cell, slot_of_cell.size()));
      return slot_of_cell[cell] & (lanes - 1);
    }

    bool
    is_full(const std::size_t batch) const
    {
      return occupied_lanes[batch] == (1U << lanes) - 1;
    }

    /// The cell in a slot or, for an empty one, another cell, of its batch if possible.
    int
    stand_in(const std::size_t slot) const
    {
      assert(slot < cell_in_slot.size());
      if (cell_in_slot[slot] != empty)
        return cell_in_slot[slot];
      const unsigned int occupied = occupied_lanes[slot >> lane_bits];
      return occupied != 0 ? cell_in_slot[slot - slot % lanes + __builtin_ctz(occupied)] : 0;
    }

    /// The first batch of this wavefront or a later one.
    int
    first_batch_from(const std::size_t wavefront) const
    {
      return first_batch_of_wavefront[std::min(wavefront, first_batch_of_wavefront.size() - 1)];
    }

    /// Where a field with `per_cell` values for each cell holds the first value of a cell. Its
    /// other values follow at a distance of `lanes`.
    std::size_t
    start(const int cell, const std::size_t per_cell) const
    {
      return batch_of(cell) * per_cell * lanes + lane_of(cell);
    }

    std::size_t
    index(const int cell, const int node) const
    {
      assert(is_index(node, mesh.element.n_nodes));
      return start(cell, mesh.element.n_nodes) + std::size_t(node) * lanes;
    }

    Field
    make_field() const
    {
      return Field(cell_in_slot.size() * mesh.element.n_nodes);
    }

    /// `cell_stride` is the distance between cells in `values`; 0 means no gaps.
    void
    from_cell_order(const double *values, Field &field, std::size_t cell_stride = 0) const;
    void
    to_cell_order(const Field &field, double *values, const std::size_t cell_stride = 0) const
    {
      copy_to_cell_order(field.data(), values, cell_stride);
    }
    std::vector<double>
    to_cell_order(const Field &field) const
    {
      return to_cell_order(field.data());
    }

    std::vector<double>
    to_cell_order(const double *field) const;

    /// Copies into the slots of the ghosts what their owners have in arrays of `per_cell` values
    /// for each slot. Collective.
    void
    fill_ghosts(const std::vector<const double *> &arrays, std::size_t per_cell) const;

    /// Fetches values for the ghosts.
    Imports ghost_imports;

    /// The nodes in the order of a field, one group for each batch.
    PointSet
    nodes() const;

    BatchTables
    tables() const;

    /// The tables of a layout that has only this batch.
    BatchTables
    tables_of(long batch) const;

    /// Gives the tables the masses of a pore space. They start with the mesh's own, and follow
    /// those at the end of each step. Collective.
    void
    weigh_by(const PoreSpace &pores) const;

  private:
    void
    copy_to_cell_order(const double *field, double *values, std::size_t cell_stride) const;

    std::vector<std::uint8_t> occupied_lanes;
    std::vector<std::uint8_t> swept_lanes;
    std::vector<std::uint8_t> starts_wavefront;
    mutable Field             geometry;
    mutable Field             shares;
    int                       lane_bits;
    std::vector<int>          first_batch_of_wavefront;
  };
} // namespace leeward
