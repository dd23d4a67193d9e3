#pragma once

#include "mesh/connectivity.h"
#include "mesh/domain/cell_key.h"
#include "mesh/domain/mapped_triangulation.h"

#include <leeward/base/communicator.h>

namespace leeward
{
  /// This rank's cells and what lies across their faces, as plain arrays, so that only the code
  /// that needs deal.II pays for its headers. Local cells are sorted by global_index(). Values "in
  /// cell order" are stored cell by cell, each with its nodes in FE_DGQ's order.
  class Topology : public Connectivity
  {
  public:
    /// Collective.
    Topology(MappedTriangulation source, int degree, const Communicator &communicator);
    Topology(const Topology &) = delete;
    Topology &
    operator=(const Topology &) = delete;

    const MappedTriangulation source;
    const Communicator        communicator;

    std::uint64_t
    n_global_cells() const
    {
      return global_count;
    }

    /// Counts from 0 without gaps, whatever the number of ranks: in a box with x running fastest,
    /// and otherwise in the order of deal.II's CellId.
    std::uint64_t
    global_index(const int cell) const
    {
      assert(is_index(cell, n_cells()));
      return global_indices[cell];
    }

    /// The keys of the local cells. A lattice has none.
    std::vector<CellKey> keys;

    /// How often the cell is refined beyond the starting mesh.
    int
    level(const int cell) const
    {
      return keys.empty() ? 0 : keys[cell].level - source.starting_level;
    }

    int
    region(const int cell) const
    {
      return regions.empty() ? 0 : regions[cell];
    }

    /// Whether any rank has a seam.
    bool
    is_periodic() const
    {
      return has_seams;
    }

    /// More than any part of the boundary on any rank.
    int
    n_parts() const
    {
      return part_count;
    }

    /// A rank across conforming faces, and its range of `remote_faces`. Both ranks list them in one
    /// order.
    struct Peer
    {
      int rank;
      int first;
      int count;
    };

    std::vector<CellFace> remote_faces;
    std::vector<Peer>     peers;

    /// Sends `per_face` values across each remote face, and returns those of the other side, in the
    /// order that it gave them. Collective.
    std::vector<double>
    exchange(const std::vector<double> &values, int per_face) const;

    /// From values by cell, face and node, those at the same nodes across each conforming face. The
    /// other faces keep their own. Collective.
    std::vector<double>
    swap_across_faces(const std::vector<double> &values) const;

    /// The same for one value on each side. Collective.
    std::vector<double>
    values_across(const std::vector<double> &values) const;

    /// A node on a connected curve of the boundary of a 2D mesh.
    struct CurveNode
    {
      int cell;
      int node;
      int curve;
    };

    /// The nodes on the marked parts, those of cells that touch them at a corner included, and the
    /// number of curves. The curves have the same numbers on all ranks. Collective.
    std::pair<std::vector<CurveNode>, int>
    nodes_on_curves(const std::vector<bool> &is_marked) const;

    template <int dim>
    const dealii::Triangulation<dim, dim> &
    triangulation() const
    {
      return *std::get<dim - 1>(source.cells).triangulation;
    }

    /// deal.II's active_cell_index() of each local cell.
    std::vector<unsigned int> active_indices;

    /// For each active cell of deal.II, the local cell or -1.
    std::vector<int>
    cells_by_active_index() const;

  private:
    /// A face towards another rank, under a name that both ranks give it.
    struct SharedFace
    {
      int                     rank;
      std::pair<CellKey, int> name;
      CellFace                at;
    };

    void
    list_remote_faces(std::vector<SharedFace> shared_faces);

    void
    connect_polyhedra(const FacetedCells &cells);

    template <int dim>
    void
    number_cells(const dealii::Triangulation<dim, dim> &triangulation);
    template <int dim>
    void
    connect_cells(const dealii::Triangulation<dim, dim> &triangulation);

    std::vector<std::uint32_t> global_indices;
    std::vector<int>           regions;
    std::uint64_t              global_count = 0;
    int                        part_count   = 0;
    bool                       has_seams    = false;
  };
} // namespace leeward
