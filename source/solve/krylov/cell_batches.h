#pragma once

#include "scheme/step_system.h"
#include "solve/krylov/cell_kernels.h"

#include <cstdint>
#include <vector>

namespace leeward
{
  /// This rank's cells in the order of an incomplete factorisation, in batches for the lanes of the
  /// kernels. No two cells of a batch touch each other. Each cell comes after its upwind
  /// neighbours, but for the cuts in cycles, and in wavefronts where nothing flows. Within those
  /// rules, the order keeps close to that in memory.
  class CellBatches
  {
  public:
    CellBatches(const StepSystem &system, int lanes);

    const Mesh &mesh;
    const int   lanes;

    /// Whether the order still follows the flow of a step, on this rank.
    bool
    follows(const StepSystem &system) const;

    /// Sets of the cells that lie across faces. A cell can meet itself across a seam.
    enum Among : std::uint8_t
    {
      earlier     = 1,
      later       = 2,
      other_ranks = 4,
      itself      = 8,
      everyone    = 15
    };

    /// `other` is a local cell, or HangingFace::remote.
    Among
    relation(const int cell, const int other) const
    {
      return other == HangingFace::remote ? other_ranks :
             other == cell                ? itself :
             slots[other] < slots[cell]   ? earlier :
                                            later;
    }

    struct Batch
    {
      /// The cells fill the first lanes.
      int n_cells = 0;

      /// By member of Among, the conforming faces at which some cell meets one.
      std::array<FaceSet, 4> faces = {};

      FaceSet hanging = 0;

      /// By face, the lanes whose link has a turn.
      std::array<std::uint8_t, 6> turned = {};

      FaceSet
      faces_to(const unsigned int among) const
      {
        FaceSet set = 0;
        for (int member = 0; member < 4; ++member)
          set |= contains(among, member) ? faces[member] : 0;
        return set;
      }
    };
    std::vector<Batch> batches;

    int
    size() const
    {
      return static_cast<int>(batches.size());
    }

    /// One for each lane. The empty lanes repeat the first cell.
    const int *
    cells_of(const std::size_t batch) const
    {
      return &cells[batch * lanes];
    }

    /// By cell: its batch times `lanes`, plus its lane.
    std::vector<int> slots;

    /// What lies across a conforming face.
    struct Link
    {
      /// A local cell, or a remote face.
      int index;

      /// A member of Among, or 0 where there is no such face.
      std::uint8_t among;

      /// For nodes_across(). It is 0 if the cell is local and has our axes.
      std::uint16_t turn;
    };

    /// One for each lane.
    const Link *
    links_of(const std::size_t batch, const int face) const
    {
      return &links[(batch * mesh.element.n_faces() + face) * lanes];
    }

    /// For each node of the cell across a conforming face, as if that cell had our axes, the number
    /// that the cell itself gives the node.
    const std::vector<int> &
    nodes_across(const Link &link) const
    {
      return turns[link.turn];
    }

    /// Polyhedra have blocks in place of links. By slot, the row of blocks; and by block, the slot
    /// across it, or the number of slots plus its remote face.
    std::vector<BlockRow> block_rows;
    std::vector<int>      columns;

    /// The block by which a polyhedron reads what lies across one of its inner facets.
    int
    block_across(int cell, int face) const;

    /// The block in the row of a slot that reads a column.
    int
    block_at(int slot, int column) const;

  private:
    void
    fill_batches(const std::vector<std::pair<int, int>> &keys);
    void
    link_cells();

    void
    list_blocks();

    /// The flow that the order follows. For polyhedra, whether the flow enters through each side.
    const std::vector<CellFlow> flows;
    const std::vector<bool>     is_entered;

    std::vector<int>              cells;
    std::vector<Link>             links;
    std::vector<std::vector<int>> turns;
  };
} // namespace leeward
