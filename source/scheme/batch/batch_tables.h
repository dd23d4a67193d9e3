#pragma once

#include "element/tensor_index.h"

#include <cstdint>

// What the SIMD kernels need to know of the mesh, as plain data. A batch is one cell in each lane.
// A field stores node i of lane l of batch b at (b * n_nodes + i) * lanes + l.
namespace leeward
{
  enum class LinkKind : std::uint8_t
  {
    /// From the opposite face of cells whose axes agree with ours.
    aligned,

    /// From any face of cells that are turned against us, through LinkTables::node_maps.
    turned,

    /// From an array of values on faces.
    inlet
  };

  /// Where some lanes of a batch find the upwind values for one of their faces.
  struct Link
  {
    /// A batch, or the index of an inlet.
    std::uint32_t source;

    /// Lane l reads lane l + shift of the source, so that one unaligned load serves a run of cells.
    std::int8_t  shift;
    std::uint8_t lanes;
    std::uint8_t face;

    /// The row of LinkTables::node_maps for the face and the orientation of the source.
    std::uint8_t node_map : 6;
    LinkKind     kind : 2;
  };

  /// An item of a sweep's work, which reads these lanes of a batch.
  struct Dependent
  {
    std::uint32_t item;
    std::uint8_t  lanes;
  };

  /// The packs that a batch has for one field of a flow. First comes, by axis and node, the
  /// contravariant velocity over the pore volume: c_a / h_a in a box. From `faces` on comes, by
  /// face and node, the outward flux, lifted into the row of its node.
  struct RateLayout
  {
    constexpr RateLayout(const int dim, const int n)
      : faces(dim * power(n, dim))
      , size(faces + 2 * dim * power(n, dim - 1))
    {
    }

    int faces;
    int size;
  };

  /// Where the batches find the values on their inflow faces.
  struct LinkTables
  {
    /// Batch b has the links from first[b] up to first[b + 1].
    const std::uint32_t *first;
    const Link          *list;

    /// For each face and orientation of a turned cell, the node that meets each node of our face.
    const std::uint16_t *node_maps;
  };

  /// A uniform flow and a constant reaction on Cartesian cells, divided by the porosity.
  struct ConstantFlow
  {
    double speed[3];
    int    outflow_face[3];
    double reaction;
  };

  /// What a step left in one batch. A batch that is solved again overwrites it.
  struct BatchSummary
  {
    double min;
    double max;
    double mean_min;
    double mean_max;
    double mass;

    /// The lanes that a limiter changed, and those with a node beyond a bound.
    std::uint8_t limited;
    std::uint8_t out_of_bounds;
  };

  /// The cells of the batches.
  struct BatchTables
  {
    long n_batches;

    /// For each batch, the lanes with this rank's cells, and those with its cells or its ghosts.
    const std::uint8_t *occupied_lanes;
    const std::uint8_t *swept_lanes;

    /// For each batch, whether it is the first of its wavefront.
    const std::uint8_t *starts_wavefront;

    /// For each batch, dim packs of 1 / h, if the cells are Cartesian, and one of pore volumes. The
    /// stride is 0 on a uniform mesh.
    const double *geometry;
    long          geometry_stride;

    /// The quadrature weights of the unit cell and of its faces.
    const double *weights;
    const double *face_weights;

    /// A field of each node's share of its cell's pore volume. It is null if the shares are the
    /// quadrature weights, as in Cartesian cells of one porosity.
    const double *shares;

    /// One over the weight of an end node: it lifts a flux on a face into the cell.
    double lift;
  };
} // namespace leeward
