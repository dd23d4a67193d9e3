#pragma once

#include "mesh/domain/grid.h"

#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <variant>

namespace dealii
{
  template <int dim, int spacedim>
  class Triangulation;
  template <int dim, int spacedim>
  class Mapping;
} // namespace dealii

namespace leeward
{
  struct FacetedCells;

  /// What a Mesh is built from: any deal.II triangulation of lines, quadrilaterals or hexahedra,
  /// and its mapping. Material ids are the regions.
  struct MappedTriangulation
  {
    template <int dimension>
    struct In
    {
      static constexpr int dim = dimension;

      std::shared_ptr<const dealii::Triangulation<dim, dim>> triangulation;
      std::shared_ptr<const dealii::Mapping<dim, dim>>       mapping;
    };

    std::variant<In<1>, In<2>, In<3>> cells;

    /// This rank's cells, if they are of shapes that deal.II lacks. `cells` then gives only the
    /// dimension.
    std::shared_ptr<const FacetedCells> polyhedra;

    /// The number that the user's file gives a coarse cell, if the mesh comes from a file.
    std::function<long(std::uint64_t)> number_of_coarse_cell;

    /// The polynomial degree of the mapping, which must not exceed that of the solution.
    int mapping_degree = 1;

    /// The mapping counts from here.
    Point origin = {};

    /// deal.II's level of the cells of the starting mesh, and how many more a Refinement was
    /// granted.
    int starting_level = 0;
    int granted_levels = 0;

    /// How the user knows a coarse cell, for messages.
    std::function<std::string(std::uint64_t)> name_of_coarse_cell = [](const std::uint64_t index) {
      return "coarse cell " + std::to_string(index);
    };

    /// The box that the cells form, if they do, and the index in it of each active cell that is not
    /// artificial. The mesh then needs no memory for its geometry, and keeps this numbering.
    std::optional<Grid>        lattice;
    std::vector<std::uint32_t> lattice_indices;

    /// The box from which the cells are refined, if they are. Their keys then give their places.
    std::optional<Grid> refined_box;

    /// If the rank holds only some of the coarse cells: the index of each in the whole mesh, and
    /// the same for their vertices. Each of those cells then has one owner for all its descendants.
    std::vector<std::uint32_t> coarse_indices;
    std::vector<std::uint32_t> vertex_indices;

    /// Empty if the boundary ids are the parts of the boundary themselves.
    std::map<unsigned int, int> parts_of_ids;

    /// -1 for an id that no active cell has.
    int
    part_of(const unsigned int boundary_id) const
    {
      const auto found = parts_of_ids.find(boundary_id);
      return parts_of_ids.empty()        ? static_cast<int>(boundary_id) :
             found != parts_of_ids.end() ? found->second :
                                           -1;
    }

    int
    dim() const
    {
      return static_cast<int>(cells.index()) + 1;
    }
  };
} // namespace leeward
