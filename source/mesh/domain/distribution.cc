#include "base/text.h"
#include "base/thresholds.h"
#include "mesh/domain/distribution.h"
#include "mesh/domain/mesh_share.h"

#include <leeward/base/errors.h>

#include <deal.II/distributed/shared_tria.h>
#include <deal.II/distributed/tria.h>
#include <deal.II/fe/fe_tools.h>
#include <deal.II/grid/grid_tools.h>

#include <sstream>

namespace leeward
{
  namespace
  {
    template <int dim>
    using Seams = std::vector<
      dealii::GridTools::PeriodicFacePair<typename dealii::Triangulation<dim>::cell_iterator>>;

    /// Artificial cells stay off: with them, MatrixFree is wrong on periodic meshes.
    template <int dim>
    std::shared_ptr<dealii::Triangulation<dim>>
    shared_triangulation(const Communicator &communicator)
    {
      using Shared         = dealii::parallel::shared::Triangulation<dim>;
      auto       tria      = std::make_shared<Shared>(communicator.handle, Shared::none, false,
                                           Shared::partition_custom_signal);
      const auto partition = [&all = *tria, n_ranks = communicator.size] {
        std::vector<Point> centres(all.n_active_cells());
        for (const auto &cell : all.active_cell_iterators())
          for (int axis = 0; axis < dim; ++axis)
            centres[cell->active_cell_index()][axis] = cell->center()[axis];
        const std::vector<int> ranks = bisect(centres, n_ranks);
        for (const auto &cell : all.active_cell_iterators())
          cell->set_subdomain_id(ranks[cell->active_cell_index()]);
      };
      tria->signals.create.connect(partition);
      tria->signals.post_refinement.connect(partition);
      return tria;
    }

    /// While faces are paired, their boundary ids are this plus their side of the bounding box.
    constexpr dealii::types::boundary_id first_side_id = 1U << 30;

    /// Of the two ends of an axis, which have `lower` and `upper` faces.
    template <int dim>
    Seams<dim>
    pair_ends(const dealii::Triangulation<dim> &tria,
              const int                         axis,
              const std::size_t                 lower,
              const std::size_t                 upper,
              const std::string                &origin)
    {
      const bool counts_agree = lower == upper && lower > 0;
      Seams<dim> pairs;
      try
        {
          if (counts_agree)
            dealii::GridTools::collect_periodic_faces(tria, first_side_id + 2 * axis,
                                                      first_side_id + 2 * axis + 1, axis, pairs);
        }
      catch (const dealii::ExceptionBase &)
        {
          pairs.clear();
        }
      if (pairs.empty() || pairs.size() != lower)
        throw bad_input(origin + ": the two ends of the mesh along " + "xyz"[axis] +
                        " do not match: " + side_name(2 * axis) + " has " + counted(lower, "face") +
                        ", and " + side_name(2 * axis + 1) + " has " + std::to_string(upper) +
                        (counts_agree ? " in other places" : "") + "; in Gmsh, make them Periodic");
      return pairs;
    }

    /// deal.II pairs faces by their boundary ids, and by their vertices to within an absolute
    /// distance. So for a while the two ends of each axis have ids of their own, and the box has
    /// the size at which that distance is our tolerance.
    template <int dim>
    Seams<dim>
    find_seams(dealii::Triangulation<dim> &tria,
               const DomainSettings       &settings,
               const std::set<int>        &unjoined_parts)
    {
      Extent box;
      for (const auto &cell : tria.active_cell_iterators())
        for (int axis = 0; axis < dim; ++axis)
          box.along[axis].include(extent_of(cell).along[axis]);

      using FaceIterator = typename dealii::Triangulation<dim>::face_iterator;
      std::vector<std::pair<FaceIterator, dealii::types::boundary_id>> given_ids;
      std::array<std::size_t, no_side + 1>                             faces_on_side = {};
      for (const auto &cell : tria.active_cell_iterators())
        for (const unsigned int f : cell->face_indices())
          if (const auto face = cell->face(f); face->at_boundary())
            {
              const bool is_unjoined = unjoined_parts.count(face->boundary_id()) > 0;
              const int  side        = is_unjoined ? no_side : side_of(extent_of(face), box, dim);
              given_ids.emplace_back(face, face->boundary_id());
              face->set_boundary_id(first_side_id + side);
              ++faces_on_side[side];
            }

      const auto move_vertices = [&tria, given = tria.get_vertices()](const auto &map) {
        for (const auto &cell : tria.active_cell_iterators())
          for (const unsigned int corner : cell->vertex_indices())
            for (int axis = 0; axis < dim; ++axis)
              cell->vertex(corner)[axis] = map(given[cell->vertex_index(corner)][axis], axis);
      };
      constexpr double pairing_distance = 1e-10;
      move_vertices([&](const double x, const int axis) {
        return (x - box.along[axis].lower) / box.length(axis) * pairing_distance /
               threshold::same_position;
      });

      Seams<dim> seams;
      for (int axis = 0; axis < dim; ++axis)
        if (settings.periodic[axis])
          for (const auto &pair : pair_ends(tria, axis, faces_on_side[2 * axis],
                                            faces_on_side[2 * axis + 1], settings.periodic_origin))
            seams.push_back(pair);

      move_vertices([](const double x, int) { return x; });
      for (const auto &[face, id] : given_ids)
        face->set_boundary_id(id);
      return seams;
    }
  } // namespace

  template <int dim>
  std::shared_ptr<dealii::Triangulation<dim>>
  distributed_triangulation(const Communicator                &communicator,
                            [[maybe_unused]] const Refinement &refinement,
                            [[maybe_unused]] const bool        stays_coarse)
  {
    if constexpr (dim > 1)
      {
        if (refinement.most_levels > 0 || (communicator.size > 1 && !stays_coarse))
          {
            if constexpr (dim == 2)
              return planar_forest(communicator);
            else
              return std::make_shared<dealii::parallel::distributed::Triangulation<dim>>(
                communicator.handle);
          }
        if (communicator.size == 1)
          return std::make_shared<dealii::Triangulation<dim>>();
      }
    return shared_triangulation<dim>(communicator);
  }

  template <int dim>
  void
  join_periodic_ends(dealii::Triangulation<dim> &triangulation,
                     const DomainSettings       &settings,
                     const std::set<int>        &unjoined_parts)
  {
    if (settings.periodic != std::array<bool, 3>{})
      triangulation.add_periodicity(find_seams(triangulation, settings, unjoined_parts));
  }

  TensorMap
  onto_descendant(const std::vector<double> &from,
                  const std::vector<double> &to,
                  const CellKey             &cell,
                  const int                  level_of_ancestor)
  {
    std::vector<std::vector<double>> points(cell.dim, to);
    for (int axis = 0; axis < cell.dim; ++axis)
      for (double &x : points[axis])
        x = std::ldexp(x + static_cast<double>(cell.index_along(axis, level_of_ancestor)),
                       level_of_ancestor - cell.level);
    return interpolation(from, points);
  }

  void
  restrict_to_descendant(const std::vector<double> &points,
                         const CellKey             &cell,
                         const int                  level_of_ancestor,
                         double                    *coordinates)
  {
    const TensorMap map = onto_descendant(points, points, cell, level_of_ancestor);
    for (int axis = 0; axis < cell.dim; ++axis, coordinates += map.size())
      map.apply(std::vector<double>(coordinates, coordinates + map.size()).data(), coordinates);
  }

  template <int dim>
  FunctionMapping<dim>::FunctionMapping(const int degree, Write write)
    : dealii::MappingQ<dim>(degree)
    , write(std::move(write))
    , lexicographic(dealii::FETools::hierarchic_to_lexicographic_numbering<dim>(degree))
  {
  }

  template <int dim>
  typename FunctionMapping<dim>::Points
  FunctionMapping<dim>::support_points(const Cell &cell) const
  {
    Points              points(lexicographic.size());
    std::vector<double> values(dim * points.size());
    write(*this, cell, values.data());
    for (std::size_t i = 0; i < points.size(); ++i)
      for (int axis = 0; axis < dim; ++axis)
        points[i][axis] = values[axis * points.size() + lexicographic[i]];
    return points;
  }

  template <int dim>
  typename FunctionMapping<dim>::Vertices
  FunctionMapping<dim>::get_vertices(const Cell &cell) const
  {
    const Points points = support_points(cell);
    return Vertices(points.begin(), points.begin() + (1 << dim));
  }

  template <int dim>
  void
  FunctionMapping<dim>::write_coordinates_on_manifolds(const Cell &cell, double *coordinates) const
  {
#if DEAL_II_VERSION_GTE(9, 8, 0)
    Points points;
    dealii::MappingQ<dim>::compute_mapping_support_points(cell, points);
#else
    const Points points = dealii::MappingQ<dim>::compute_mapping_support_points(cell);
#endif
    for (std::size_t i = 0; i < points.size(); ++i)
      for (int axis = 0; axis < dim; ++axis)
        coordinates[axis * points.size() + lexicographic[i]] = points[i][axis];
  }

  std::string
  cause_of(const std::exception &exception)
  {
    std::ostringstream text;
    if (const auto *known = dynamic_cast<const dealii::ExceptionBase *>(&exception))
      known->print_info(text);
    else
      text << exception.what();
    std::istringstream       stream(text.str());
    std::vector<std::string> words(std::istream_iterator<std::string>(stream), {});
    return join(words, " ");
  }

// NOLINTBEGIN(bugprone-macro-parentheses): it is a template argument.
#define LEEWARD_INSTANTIATE(dim)                                                                   \
  template std::shared_ptr<dealii::Triangulation<dim>> distributed_triangulation<dim>(             \
    const Communicator &, const Refinement &, bool);                                               \
  template void join_periodic_ends<dim>(dealii::Triangulation<dim> &, const DomainSettings &,      \
                                        const std::set<int> &);                                    \
  template class FunctionMapping<dim>

  // NOLINTEND(bugprone-macro-parentheses)

  LEEWARD_INSTANTIATE(1);
  LEEWARD_INSTANTIATE(2);
  LEEWARD_INSTANTIATE(3);
} // namespace leeward
