#pragma once

#include "element/tensor_product.h"
#include "mesh/domain/dealii_errors.h"
#include "mesh/domain/domain.h"

#include <deal.II/fe/mapping_q.h>
#include <deal.II/grid/tria.h>

// What the sources of meshes share of their work with deal.II.
namespace leeward
{
  /// An empty triangulation on p4est. The ranks share one in 1D, and if it `stays_coarse`: each
  /// then holds all cells anyway, and p4est would give them ragged parts, which cost many sweeps.
  /// Unless the mesh adapts, a lone rank gets a plain one, which deal.II builds in half the time.
  template <int dim>
  std::shared_ptr<dealii::Triangulation<dim>>
  distributed_triangulation(const Communicator &communicator,
                            const Refinement   &refinement,
                            bool                stays_coarse = false);

  /// Joins the two ends of the bounding box along each periodic axis. Ends that do not match are
  /// bad input, and leave the triangulation unusable. Collective.
  template <int dim>
  void
  join_periodic_ends(dealii::Triangulation<dim> &triangulation,
                     const DomainSettings       &settings,
                     const std::set<int>        &unjoined_parts = {});

  /// deal.II's triangulation on p4est, for seams whose faces may run in either direction.
  std::shared_ptr<dealii::Triangulation<2>>
  planar_forest(const Communicator &communicator);

  /// Lets p4est take the coarse cells along a Hilbert curve, so that each rank gets a compact part.
  /// deal.II's own order gives ragged ones, which cost sweeps. It must be followed by a refine()
  /// that adds a level, and does nothing to a triangulation without p4est.
  template <int dim>
  void
  order_trees_in_space(dealii::Triangulation<dim> &triangulation);

  /// Refines a coarse mesh to the starting level, and then as asked. Returns how many further
  /// levels were granted. Collective.
  template <int dim>
  int
  refine(dealii::Triangulation<dim> &triangulation,
         int                         starting_level,
         const Refinement           &refinement,
         const Communicator         &communicator);

  template <typename Cell>
  CellKey
  key_of(Cell cell)
  {
    constexpr int dim = Cell::AccessorType::dimension;
    CellKey       key = {0, dim, std::uint16_t(cell->level()), 0};
    for (std::uint64_t digit = key.span(); cell->level() > 0; digit <<= dim)
      {
        const Cell parent = cell->parent();
        int        number = 0;
        while (parent->child_index(number) != cell->index())
          ++number;
        key.path += digit * number;
        cell = parent;
      }
    key.coarse = cell->index();
    return key;
  }

  /// Takes a polynomial from the points `from` of a cell's ancestor to the points `to` of the cell.
  TensorMap
  onto_descendant(const std::vector<double> &from,
                  const std::vector<double> &to,
                  const CellKey             &cell,
                  int                        level_of_ancestor);

  /// Applies onto_descendant() in place to the coordinates of a cell, axis after axis.
  void
  restrict_to_descendant(const std::vector<double> &points,
                         const CellKey             &cell,
                         int                        level_of_ancestor,
                         double                    *coordinates);

  /// A polynomial mapping through the points that a function gives for each cell. It hides how the
  /// releases of deal.II ask for them. Unlike MappingQCache, it stores none.
  template <int dim>
  class FunctionMapping : public dealii::MappingQ<dim>
  {
  public:
    using Cell = typename dealii::Triangulation<dim>::cell_iterator;
    using Vertices =
      decltype(std::declval<dealii::Mapping<dim>>().get_vertices(std::declval<Cell>()));

    /// Writes, axis after axis, the coordinates of a cell's Gauss-Lobatto points, with x running
    /// fastest.
    using Write = std::function<void(const FunctionMapping &, const Cell &, double *)>;

    FunctionMapping(int degree, Write write);

    std::unique_ptr<dealii::Mapping<dim>>
    clone() const override
    {
      return std::make_unique<FunctionMapping>(*this);
    }

    bool
    preserves_vertex_locations() const override
    {
      return false;
    }

    /// Since deal.II 9.6, a mapping of degree 1 asks only for these.
    Vertices
    get_vertices(const Cell &cell) const override;

    /// The coordinates of the points that MappingQ itself would take.
    void
    write_coordinates_on_manifolds(const Cell &cell, double *coordinates) const;

  private:
#if DEAL_II_VERSION_GTE(9, 8, 0)
    using Points = boost::container::small_vector<dealii::Point<dim>, 200>;

    void
    compute_mapping_support_points(const Cell &cell, Points &points) const override
    {
      points = support_points(cell);
    }
#else
    using Points = std::vector<dealii::Point<dim>>;

    Points
    compute_mapping_support_points(const Cell &cell) const override
    {
      return support_points(cell);
    }
#endif

    /// In deal.II's order, which has the vertices first.
    Points
    support_points(const Cell &cell) const;

    Write                     write;
    std::vector<unsigned int> lexicographic;
  };

  /// Calls work(std::integral_constant<int, dim>).
  template <typename Work>
  auto
  in_dimension(const int dim, const Work &work)
  {
    return dim == 1 ? work(std::integral_constant<int, 1>()) :
           dim == 2 ? work(std::integral_constant<int, 2>()) :
                      work(std::integral_constant<int, 3>());
  }

  /// Of a face or a cell.
  template <typename Iterator>
  Extent
  extent_of(const Iterator &object)
  {
    Extent extent;
    for (unsigned int corner = 0; corner < object->n_vertices(); ++corner)
      {
        const auto &vertex = object->vertex(corner);
        Point       point  = {};
        for (unsigned int axis = 0; axis < vertex.dimension; ++axis)
          point[axis] = vertex[axis];
        extent.include(point);
      }
    return extent;
  }
} // namespace leeward
