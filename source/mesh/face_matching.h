#pragma once

// How the faces of deal.II's cells meet, on one level and across two.

#include "element/tensor_index.h"
#include "mesh/topology.h"

#include <deal.II/grid/tria.h>
#include <deal.II/grid/tria_accessor.h>

namespace leeward::matching
{
  template <int dim>
  using Cell = typename dealii::Triangulation<dim>::cell_iterator;

  /// The corner of the other cell's face that lies on corner k of ours. The vertices decide,
  /// since deal.II's own flags differ between its versions.
  template <int dim>
  int
  corner_across(const Cell<dim> &cell,
                const int        face,
                const Cell<dim> &other,
                const int        other_face,
                const bool       is_seam,
                const int        k)
  {
    constexpr int n_corners = 1 << (dim - 1);
    const auto    ours      = [&](const int corner) { return face_node(2, face, corner); };
    const auto    theirs    = [&](const int corner) { return face_node(2, other_face, corner); };

    // Across a seam the faces are translates, so compare the corners' places within them.
    const auto distance = [&](const int candidate) {
      if (!is_seam)
        return cell->vertex_index(ours(k)) == other->vertex_index(theirs(candidate)) ? 0. : 1.;
      double sum = 0;
      for (int axis = 0; axis < dim; ++axis)
        {
          double difference = 0;
          double size       = 0;
          for (int corner = 0; corner < n_corners; ++corner)
            {
              const double here = cell->vertex(ours(k))[axis] - cell->vertex(ours(corner))[axis];
              const double there =
                other->vertex(theirs(candidate))[axis] - other->vertex(theirs(corner))[axis];
              difference += here - there;
            }
          for (const unsigned int corner : cell->vertex_indices())
            size += std::abs(cell->vertex(corner)[axis] - cell->vertex(0)[axis]);
          sum += std::abs(difference) / size;
        }
      return sum;
    };
    int nearest = 0;
    for (int candidate = 1; candidate < n_corners; ++candidate)
      nearest = distance(candidate) < distance(nearest) ? candidate : nearest;
    return nearest;
  }

  /// Sets the face and the orientation, for two cells on one level.
  template <int dim>
  void
  match_faces(const Cell<dim> &cell, const int face, const Cell<dim> &other, Neighbor &neighbor)
  {
    neighbor.face =
      neighbor.is_seam ? cell->periodic_neighbor_face_no(face) : cell->neighbor_face_no(face);
    const auto corner = [&](const int k) {
      return corner_across<dim>(cell, face, other, neighbor.face, neighbor.is_seam, k);
    };
    const int first      = corner(0);
    neighbor.orientation = Element::orientation(first, dim == 3 && (first ^ corner(1)) == 2);
  }

  /// Of the same level, or coarser.
  template <int dim>
  Cell<dim>
  cell_across(const Cell<dim> &cell, const int face, const bool is_seam)
  {
    return is_seam ? cell->periodic_neighbor(face) : cell->neighbor(face);
  }

  /// In 1D a face is a point, and joins cells of any levels. Returns the active one across it, and
  /// sets its face.
  inline Cell<1>
  match_ends(Cell<1> cell, const int face, Neighbor &neighbor)
  {
    Cell<1> other = cell_across<1>(cell, face, neighbor.is_seam);
    while (cell->level() > other->level())
      cell = cell->parent();
    match_faces<1>(cell, face, other, neighbor);
    while (other->has_children())
      other = other->child(neighbor.face);
    return other;
  }

  /// The hanging face on a face of a coarse cell. `local_of_active` gives the local cells.
  template <int dim>
  HangingFace
  hanging_face_on(const Cell<dim> &coarse, const int face, const std::vector<int> &local_of_active)
  {
    Neighbor to_refined       = {};
    to_refined.is_seam        = coarse->neighbor_index(face) < 0;
    Neighbor        to_coarse = to_refined;
    const Cell<dim> refined   = cell_across<dim>(coarse, face, to_refined.is_seam);
    match_faces<dim>(coarse, face, refined, to_refined);
    match_faces<dim>(refined, to_refined.face, coarse, to_coarse);

    const auto side = [&](const Cell<dim> &cell, const int its_face, const int orientation) {
      assert(cell->is_active() && !cell->is_artificial());
      return HangingFace::Side{static_cast<int>(cell->subdomain_id()),
                               local_of_active[cell->active_cell_index()], std::uint8_t(its_face),
                               std::uint8_t(orientation)};
    };
    HangingFace result = {{side(coarse, face, 0)}, to_coarse.is_seam, false};
    for (int corner = 0; corner < 1 << (dim - 1); ++corner)
      {
        const auto [first, second] =
          Element::place_across(to_coarse.orientation, corner % 2, corner / 2, 1);
        result.sides[1 + first + 2 * second] =
          side(refined->child(face_node(2, to_refined.face, corner)), to_refined.face,
               to_coarse.orientation);
      }
    return result;
  }
} // namespace leeward::matching
