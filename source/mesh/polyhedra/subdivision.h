#pragma once

#include "mesh/domain/element_mesh.h"
#include "mesh/polyhedra/poly_mesh.h"

#include <optional>

namespace leeward
{
  /// The cells of a PolyMesh as quadrilaterals or hexahedra, which are called its pieces. If all
  /// cells are such already, each is one piece. Otherwise each gets a piece at each of its
  /// vertices. Cells are joined only across their inner faces, so a baffle parts them.
  class Subdivision
  {
  public:
    /// A cell that cannot be split is bad input.
    Subdivision(const PolyMesh &mesh, const std::string &origin);

    /// The cells as they are, if all are convex quadrilaterals or hexahedra that meet face to face.
    static std::optional<Subdivision>
    without_splitting(const PolyMesh &mesh);

    /// The pieces of some cells, which `part` must be made of.
    Subdivision(const Subdivision      &whole,
                const std::vector<int> &kept_pieces,
                const PolyMeshPart     &part);

    /// The pieces come first, in their order. The owner may move this away.
    ElementMesh elements;

    /// For each piece: its cell, and its share of that cell's volume.
    std::vector<int>    cells;
    std::vector<double> shares;

    /// For each cell, the volume of its pieces. It is that of the whole circle if the mesh is
    /// turned.
    std::vector<double> volumes;

    /// Corners and faces are in deal.II's order.
    Eigen::Vector3d
    corner(const std::size_t piece, const int number) const
    {
      Eigen::Vector3d place = nodes[corners[(piece << dim) + number]];
      place[2]              = heights.empty() ? place[2] : heights[(piece << dim) + number];
      return place;
    }

    /// The face of the mesh on which a face of a piece lies, or `none`.
    int
    face_under(const std::size_t piece, const int face) const
    {
      const Side &side = sides[piece * 2 * dim + face];
      return side.share != 0 ? side.index : PolyMesh::none;
    }

    /// What leaves each face of each piece, given the rates of the mesh's faces. Each piece has its
    /// share of its cell's net outflow.
    std::vector<double>
    outflows(const PolyMesh &mesh, const std::vector<double> &rates) const;

  private:
    class Builder;

    explicit Subdivision(const int dim)
      : dim(dim)
    {
    }

    /// A face's area times its normal, out of the piece.
    Eigen::Vector3d
    area_of(std::size_t piece, int face) const;

    void
    balance_cell(std::size_t            first,
                 std::size_t            end,
                 const Eigen::Vector3d &flux,
                 std::vector<double>   &outflows) const;

    int                          dim;
    std::vector<Eigen::Vector3d> nodes;
    std::vector<std::uint32_t>   corners;

    /// See ElementMesh::corner_heights.
    std::vector<double> heights;

    /// By piece and face. One on a face of the mesh takes `share` of that face's rate, which is
    /// negative for its neighbour. One within a cell has no share, and `index` is the piece across
    /// it.
    struct Side
    {
      int    index;
      double share;
    };
    std::vector<Side> sides;
  };
} // namespace leeward
