#pragma once

#include "case/problem_data.h"
#include "mesh/geometry.h"
#include "model/pore_space.h"

namespace leeward
{
  /// The cells of this rank: how they connect, their geometry, and what fills them.
  class Mesh : public Topology
  {
  public:
    /// Collective.
    Mesh(MappedTriangulation source,
         int                 degree,
         const Communicator &communicator,
         const Medium       &medium = {});

    /// On a box. Collective.
    Mesh(const Grid &grid, int degree, const Communicator &communicator);

    /// Null unless the cells stand for those of a finite-volume code.
    const std::shared_ptr<const FlowModel> model;

    const Geometry  geometry;
    const Thickness thickness;

    const NodalFields fields;

    /// The series of `fields`, or null.
    const Series *const series;

    PoreSpace pores;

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

    /// By cell, and then by twin. Setting them is collective; see PoreSpace::set_volumes().
    std::vector<double>
    pore_volumes() const;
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

    /// The nodes of all local cells, in cell order.
    PointSet
    nodes() const;

    /// The nodes of whole cells. A group has `lanes` cells, interleaved as in a batch.
    PointSet
    nodes(std::size_t                            n_groups,
          int                                    lanes,
          const std::function<int(std::size_t)> &cell_in_slot) const;

    /// Times the plane area of node k of a face on the boundary, the real area there.
    double
    boundary_factor(int cell, int face, int k) const;

    /// The centre of each local cell.
    PointSet
    centres() const;

    /// The nodes of faces, one in each group. Their inner points stay on the face.
    PointSet
    nodes(const CellFace *faces, std::size_t count) const;

  private:
    /// A twin of `first`.
    Mesh(const Mesh &first, const Expression &porosity);

    void
    variable_at_nodes(int cell, int variable, int fixed_axis, double time, double *values) const;

    std::vector<std::unique_ptr<Mesh>> further_twins;
    std::vector<int>                   twins_of_species;
  };
} // namespace leeward
