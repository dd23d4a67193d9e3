#pragma once

#include "element/element.h"
#include "mesh/hanging_faces.h"

namespace leeward
{
  struct CellFace
  {
    int cell;
    int face;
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
    std::uint8_t face;
    std::uint8_t orientation;

    /// Whether the face joins the two ends of a periodic axis.
    bool is_seam;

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

    const Neighbor &
    across(const int cell, const int face) const
    {
      assert(is_index(cell, n_cells()) && is_index(face, element.n_faces()));
      return neighbors[std::size_t(cell) * element.n_faces() + face];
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

  private:
    LocalNeighbors
    neighbors_on_hanging_face(const Neighbor &other) const;
  };
} // namespace leeward
