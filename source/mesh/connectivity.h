#pragma once

#include "element/element.h"
#include "mesh/hanging_faces.h"

namespace leeward
{
  struct CellFace
  {
    int cell;
    int face;

    bool
    operator==(const CellFace &other) const
    {
      return cell == other.cell && face == other.face;
    }
  };

  /// What lies across a face.
  struct Neighbor
  {
    enum class Kind : std::uint8_t
    {
      boundary,
      local,
      remote,
      hanging
    };

    /// By kind: the part of the boundary, the local cell, or the index among the remote or the
    /// hanging faces.
    int  index;
    Kind kind;

    /// The other cell's number for this face, and how its nodes match ours: see
    /// Element::node_across(). On a hanging face: our side of it, and that side's orientation.
    std::uint16_t face;
    std::uint8_t  orientation : 3;

    /// Whether the face joins the two ends of a periodic axis.
    bool is_seam : 1;

    bool
    is_boundary() const
    {
      return kind == Kind::boundary;
    }

    bool
    is_local() const
    {
      return kind == Kind::local;
    }

    bool
    is_remote() const
    {
      return kind == Kind::remote;
    }

    bool
    is_hanging() const
    {
      return kind == Kind::hanging;
    }
  };

  /// The faces of local cells that lie against one face.
  struct LocalNeighbors
  {
    std::array<CellFace, HangingFace::most_sides - 1> faces;
    int                                               count;

    const CellFace *
    begin() const
    {
      return faces.data();
    }

    const CellFace *
    end() const
    {
      return faces.data() + count;
    }
  };

  /// Some cells that count as local, and what lies across their faces. The local cells of a
  /// Topology are those of this rank. An Overlap adds copies of other ranks' cells to them.
  class Connectivity
  {
  public:
    /// `neighbors` are by cell and face. Those on hanging faces follow from `hanging`.
    Connectivity(Element element, std::vector<Neighbor> neighbors, HangingFaces hanging);

    const Element element;
    HangingFaces  hanging;

    int
    n_cells() const
    {
      return cell_count;
    }

    /// Whether the cells are any polygons or polyhedra. Their faces are then the facets of
    /// FacetedCells, and the element is that of their equivalent boxes. It is the same on all
    /// ranks.
    bool
    is_polyhedral() const
    {
      return !first_sides.empty();
    }

    int
    n_faces(const int cell) const
    {
      return is_polyhedral() ? static_cast<int>(first_sides[cell + 1] - first_sides[cell]) :
                               element.n_faces();
    }

    /// A side is a face as one cell has it. Tables by cell and face are in the order of the sides.
    std::size_t
    side(const int cell, const int face) const
    {
      assert(is_index(cell, n_cells()) && is_index(face, n_faces(cell)));
      return (is_polyhedral() ? first_sides[cell] : std::size_t(cell) * element.n_faces()) + face;
    }

    std::size_t
    n_sides() const
    {
      return neighbors.size();
    }

    const Neighbor &
    across(const int cell, const int face) const
    {
      return neighbors[side(cell, face)];
    }

    LocalNeighbors
    local_neighbors(const int cell, const int face) const
    {
      const Neighbor &other = across(cell, face);
      return other.is_hanging() ?
               neighbors_on_hanging_face(other) :
               LocalNeighbors{{{{other.index, other.face}}}, other.is_local() ? 1 : 0};
    }

  protected:
    /// Without cells.
    explicit Connectivity(Element element)
      : element(std::move(element))
    {
    }

    /// Also points the neighbours of the local sides to them.
    void
    set_hanging_faces(HangingFaces faces);

    int                   cell_count = 0;
    std::vector<Neighbor> neighbors;

    /// Of polyhedra: the first side of each cell, and then the end.
    std::vector<std::size_t> first_sides;

  private:
    LocalNeighbors
    neighbors_on_hanging_face(const Neighbor &other) const;
  };
} // namespace leeward
