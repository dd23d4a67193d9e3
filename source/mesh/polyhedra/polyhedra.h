#pragma once

#include "element/modal_basis.h"
#include "expression/sampler.h"
#include "mesh/polyhedra/faceted_cells.h"
#include "mesh/topology.h"

namespace leeward
{
  /// The geometry of this rank's polygons or polyhedra, and the polynomials on them (doc/method.md,
  /// "Polyhedra").
  ///
  /// A cell's nodes are the Gauss points of its **equivalent box**, which has the cell's centroid
  /// and second moments. Its **modes** are the polynomials of the total degree, made orthonormal on
  /// the true cell. Nodal values stand for the sum of the modes with the coefficients
  /// ModalBasis::from_nodes, so the masses of the nodes are exact.
  ///
  /// Around an axis of symmetry, all moments and areas are weighted by the radius over the cell's
  /// mean radius.
  class Polyhedra
  {
  public:
    /// A cell that is inverted or not closed is bad input. It may throw on some ranks only.
    explicit Polyhedra(const Topology &topology);

    const FacetedCells &cells;
    const Element      &element;
    const ModalBasis    basis;

    struct Box
    {
      /// The box is centre + axes * (unit - 1/2). The centre counts from the mesh's origin.
      Eigen::Vector3d centre;
      Eigen::Matrix3d axes;
      Eigen::Matrix3d inverse_axes;

      /// The volume of the true cell, or in 2D its area. `sweep` is 2 pi times its mean radius
      /// around an axis, and otherwise 1.
      double volume;
      double sweep;

      /// The offsets of the nodes are those of the Gauss points times this, which keeps the nodes
      /// within the domain. All modes but the first are divided by it, and their test functions
      /// multiplied.
      double shrinkage;

      /// The nodes lie within the true cell if their offsets are multiplied by this.
      double inner_share;
    };

    std::vector<Box> boxes;

    /// From the centre of the unit box, and from that of a cell.
    Eigen::Vector3d
    unit_offset_of(int node) const;

    Eigen::Vector3d
    offset_of_node(const int cell, const int node) const
    {
      return boxes[cell].shrinkage * boxes[cell].axes * unit_offset_of(node);
    }

    /// The nodes of a facet are its Gauss points.
    struct FacetNode
    {
      /// From the cell's centre.
      Eigen::Vector3d offset;

      /// The outer normal times the area for which the node stands.
      Eigen::Vector3d area;
    };

    FacetNode
    facet_node(int cell, int face, int k) const;

    /// Writes the areas for which a facet's nodes stand, scaled so that each of the user's faces
    /// has its own area.
    void
    areas_of(int cell, int face, double *areas) const;

    /// Writes the modes of a cell at a place, and their slopes along a direction in space.
    void
    evaluate(int                    cell,
             const Eigen::Vector3d &offset,
             const Eigen::Vector3d &direction,
             double                *values,
             double                *slopes) const;

    void
    evaluate(int cell, const Eigen::Vector3d &offset, double *values) const;

    /// Writes the weights of the nodal values in the cell's polynomial at a place.
    void
    nodal_weights(int cell, const Eigen::Vector3d &offset, double *weights) const;

    /// The same for the slope along a direction.
    void
    nodal_weights(int                    cell,
                  const Eigen::Vector3d &offset,
                  const Eigen::Vector3d &direction,
                  double                *weights,
                  double                *of_slope) const;

    /// From the coefficients of the modes to those of their derivative along an axis of the box.
    Eigen::MatrixXd
    derivative(int cell, int axis) const;

    /// By side, the mean of each mode over the facet.
    const std::vector<double> &
    facet_means() const;

    /// The box around a cell, counted from the origin.
    Extent
    extent_of(int cell) const;

    /// How far a place lies outside a cell, in widths of its box. It is 0 inside.
    double
    excess(int cell, const Eigen::Vector3d &offset) const;

    /// About the length of a thin cell over its height if it lies like a brick, and 0 if it lies in
    /// a column.
    double
    staggering(int cell) const;

    /// For PointSet::Cells.
    Outline
    outline_of_cell(int cell) const;
    Outline
    outline_of_facet(int cell, int face) const;

  private:
    using Corners = std::array<Eigen::Vector3d, 4>;

    /// From `anchor`.
    Corners
    corners_of(int cell, int face, const Eigen::Vector3d &anchor) const;

    /// With the area of the whole unit facet, as the facet's owner sees it.
    FacetNode
    place_on(const Corners &corners, double u, double v) const;

    /// Without the weight of the radius.
    FacetNode
    plain_node(int cell, int face, int k, const Eigen::Vector3d &anchor) const;

    /// The radius at a place, over the cell's mean radius, or 1 without an axis.
    double
    radial_weight(int cell, const Eigen::Vector3d &offset) const;

    void
    fit_box(int cell);
    void
    orthonormalize(int cell, const Gauss &radial);
    Point
    unit_place(int cell, const Eigen::Vector3d &offset) const;

    /// Turns the values of ModalBasis into those of the cell's modes.
    void
    to_modes(int cell, double *values) const;

    const Topology &topology;

    /// By cell, the triangular matrix of to_modes(), by rows. At degree 1 it is the identity, and
    /// this is empty.
    std::vector<double> transforms;

    mutable std::vector<double> means_on_facets;
  };
} // namespace leeward
