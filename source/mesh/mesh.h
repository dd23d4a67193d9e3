#pragma once

#include "case/problem_data.h"
#include "mesh/geometry.h"
#include "mesh/polyhedra/cell_water.h"
#include "model/pore_history.h"
#include "model/pore_space.h"

namespace leeward
{
  /// The cells of this rank: how they connect, their geometry, and what fills them.
  class Mesh : public Topology
  {
  public:
    /// `time` is that of `pores`. Collective.
    Mesh(MappedTriangulation source,
         int                 degree,
         const Communicator &communicator,
         const Medium       &medium = {},
         double              time   = 0);

    /// On a box. Collective.
    Mesh(const Grid &grid, int degree, const Communicator &communicator);

    /// Null unless the cells stand for those of a finite-volume code.
    const std::shared_ptr<const FlowModel> model;

    const Geometry geometry;

    /// Null unless is_polyhedral().
    const Polyhedra *const polyhedra = geometry.polyhedra.get();
    const Thickness        thickness;

    const NodalFields fields;

    /// The series of `fields`, or null.
    const Series *const series;

    /// See Medium.
    const bool follows_water;

    /// The time at which the mesh was made.
    const double time;

    /// Null if the pore space stays as it is.
    const std::unique_ptr<PoreHistory> pore_history;

    /// The pore space at `time`. It gives the sizes of the cells at any time, but not their masses.
    PoreSpace pores;

    /// The pore space of a state at the end of a step. Collective if there is a `pore_history`.
    std::shared_ptr<const PoreSpace>
    pores_at(double end) const;

    /// The water in each cell of an aquifer, at an instant or as the mean over its frame. It is
    /// empty for any other mesh. It may throw on some ranks only.
    std::vector<CellWater>
    water_at(const Instant &instant, bool as_mean_of_frame = false) const;

    /// Species with another porosity live on a twin of this mesh, which differs only in `pores`.
    /// Twin 0 is this mesh itself, and only it knows the others.
    int
    n_twins() const
    {
      return 1 + static_cast<int>(further_twins.size());
    }
    int
    twin_of_species(const std::size_t species) const
    {
      return twins_of_species.empty() ? 0 : twins_of_species[species];
    }
    const Mesh &
    twin(const int index) const
    {
      return index == 0 ? *this : *further_twins[index - 1];
    }
    const Mesh &
    of_species(const std::size_t species) const
    {
      return twin(twin_of_species(species));
    }

    /// By cell, and then by twin: at the end of a step, and for setting them at `time`. Both are
    /// collective; see PoreSpace::set_volumes().
    std::vector<double>
    pore_volumes(double end) const;
    void
    set_pore_volumes(const std::vector<double> &volumes);

    /// In the plane, if the mesh is turned about an axis.
    double
    volume(const int cell) const
    {
      return geometry.volume(cell);
    }

    double
    coordinate(const int cell, const int axis, const int node) const
    {
      return geometry.coordinate(cell, axis, node);
    }

    /// A cell's share of the volume of the flow solver's cell.
    double
    share_of_given_cell(int cell) const;

    /// The nodes of all local cells, in cell order.
    PointSet
    nodes() const;

    /// The nodes of whole cells. A group has `lanes` cells, interleaved as in a batch.
    PointSet
    nodes(std::size_t                            n_groups,
          int                                    lanes,
          const std::function<int(std::size_t)> &cell_in_slot) const;

    /// Writes the real areas for which the nodes of a face on the boundary stand.
    void
    boundary_areas(int cell, int face, double *areas) const;

    /// Whether a face has no area, since it lies on the axis of symmetry.
    bool
    lies_on_axis(int cell, int face) const;

    /// Of node k of a face, in the user's coordinates.
    Point
    position_on_face(int cell, int face, int k) const;

    /// Calls visit(node, weight) for the terms of a cell's value at node k of a face. The weights
    /// add up to 1. Those of a polyhedron may be negative.
    template <typename Visit>
    void
    for_each_term_of_trace(const int cell, const int face, const int k, const Visit &visit) const
    {
      if (polyhedra == nullptr)
        return visit(element.face_node(face, k), 1.);
      std::array<double, max_nodes> weights;
      trace_weights(cell, face, k, weights.data());
      for (int node = 0; node < element.n_nodes; ++node)
        visit(node, weights[node]);
    }

    /// A node's share of what enters at a place, from its weight in the value there.
    double
    share_of_input(int cell, int node, double weight) const;

    /// The centre of each local cell.
    PointSet
    centres() const;

    /// The nodes of faces, one in each group. Their inner points stay on the face or, for the
    /// facets of polyhedra, may look inwards. Otherwise a field has the values of its patches.
    PointSet
    nodes(const CellFace *faces, std::size_t count, bool looks_inwards = false) const;

  private:
    /// A twin of `first`.
    Mesh(const Mesh &first, const Expression &porosity);

    void
    variable_at_nodes(int cell, int variable, int fixed_axis, double at_time, double *values) const;

    void
    variable_on_facet(
      const CellFace &at, int variable, bool looks_inwards, double at_time, double *values) const;

    void
    trace_weights(int cell, int face, int k, double *weights) const;

    std::unique_ptr<PoreHistory>
    history_of(const Expression &porosity) const;

    PoreSpace
    first_pores(const Expression &porosity) const;

    std::vector<std::unique_ptr<Mesh>> further_twins;
    std::vector<int>                   twins_of_species;
  };
} // namespace leeward
