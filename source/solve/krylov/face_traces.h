#pragma once

#include "solve/krylov/spatial_terms.h"

namespace leeward
{
  /// The traces of one field, which are its values u and its drops d on the faces, as the cells see
  /// them across their faces. The traces of a local neighbour are computed when they are asked for,
  /// which costs less than a trip through memory.
  class FaceTraces
  {
  public:
    FaceTraces(const Mesh &mesh, const CellKernels &kernels);

    /// The values of a cell start at `new_values + cell * new_stride`. They may change later.
    void
    attach(const SpatialTerms &new_terms, const double *new_values, std::size_t new_stride);

    /// Fetches the traces of other ranks. Collective.
    void
    share();

    /// Takes the traces on a set of the sides of a hanging face to all its local sides. The other
    /// sides count as zero.
    void
    cross_hanging_face(int index, unsigned int sides);

    /// What a cell sees across a set of its faces, until the next call. Remote faces need share(),
    /// and hanging ones cross_hanging_face().
    const OtherSides &
    across(int cell, unsigned int faces);

  private:
    /// Writes the traces on one face of a local cell into `scratch`, and returns their place there.
    const double *
    take(const int cell, const int face, double *scratch) const
    {
      kernels.take_traces(terms->of_cell(cell), 1U << face, values + cell * stride, scratch);
      return scratch + face * per_face;
    }

    const Mesh        &mesh;
    const CellKernels &kernels;
    const std::size_t  per_face;
    const Mortar       mortar;

    const SpatialTerms *terms  = nullptr;
    const double       *values = nullptr;
    std::size_t         stride = 0;

    /// From other ranks: by remote face, and by side of a hanging face.
    std::vector<double> remote;
    std::vector<double> on_sides;

    /// By side of a hanging face: what it receives as u', d' and the upwind value.
    NodalTable received;

    /// By face: the traces of the cell across it, and that cell's traces on this face in our order
    /// of the nodes.
    std::vector<double> of_neighbors;
    std::vector<double> turned;
    OtherSides          others;
  };

  /// The most traces that a cell can have.
  constexpr int max_traces = 2 * 6 * power(max_degree + 1, 2);
} // namespace leeward
