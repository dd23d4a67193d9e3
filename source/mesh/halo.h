#pragma once

#include "mesh/imports.h"
#include "mesh/mesh.h"

namespace leeward
{
  /// A cell's place along a curve through the domain, on which neighbours tend to be close. A file
  /// may list its cells in any order.
  std::uint64_t
  place_on_curve(const Mesh &mesh, int cell);

  /// How a cell connects to others, in terms that hold on every rank.
  struct CellOutline
  {
    CellAddress   address;
    std::uint64_t place;

    struct Face
    {
      /// The neighbour's index has a meaning only on the boundary.
      Neighbor neighbor;

      /// On a hanging face: its sides, each with the index that its cell has on its own rank. On a
      /// conforming face, the first side is the cell across it.
      std::array<HangingFace::Side, HangingFace::most_sides> sides;

      CellAddress
      address_of(const int side) const
      {
        return {sides[side].rank, sides[side].cell};
      }
    };
    std::array<Face, 6> faces;
  };

  /// What a rank knows of the cells around its own: where the cells across its faces live, and the
  /// outlines of all cells that are at most `depth` faces away.
  class Halo
  {
  public:
    /// Collective.
    Halo(const Mesh &mesh, int depth);

    const Mesh &mesh;

    std::vector<CellOutline> cells;

    /// Fetches values for `cells`.
    Imports imports;

    /// The index among `cells`, or -1.
    int
    find(const CellAddress &address) const;

    /// The cell across each of Topology::remote_faces, and the cell on each side of each hanging
    /// face.
    std::vector<CellAddress> across_remote_faces;
    std::vector<CellAddress> on_hanging_sides;

    /// Calls work(address) for the cells that lie against a face.
    template <typename Work>
    void
    for_each_neighbor(const CellOutline::Face &face, const Work &work) const
    {
      if (face.neighbor.is_hanging() && face.neighbor.face == 0)
        for (int side = 1; side < mesh.hanging.n_sides; ++side)
          work(face.address_of(side));
      else if (!face.neighbor.is_boundary())
        work(face.address_of(0));
    }

  private:
    CellOutline
    outline_of(int cell) const;

    /// Adds the cells that are new. Collective.
    void
    add_layer(const std::vector<CellAddress> &addresses);

    std::map<CellAddress, int> indices;
  };
} // namespace leeward
