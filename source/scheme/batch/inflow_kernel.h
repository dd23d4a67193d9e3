#pragma once

#include "scheme/batch/batch_tables.h"
#include "scheme/batch/tensor_kernels.h"

namespace leeward
{
  /// Visits the upwind values on the inflow faces of a batch. They come from `fields`, one for each
  /// time node, or from `inlets`. visitor_of(face, time node, lanes) returns a function that takes
  /// the face node, the row of the block and the values, which have a meaning only in `lanes`. With
  /// `all_are_aligned`, no link is turned.
  template <typename Shape, bool all_are_aligned, typename Visitors>
  LEEWARD_INLINE void
  for_each_inflow(const LinkTables    &links,
                  const long           batch,
                  const int            n_time_nodes,
                  const double *const *fields,
                  const double        *inlets,
                  const Visitors      &visitor_of)
  {
    using Pack            = typename Shape::Pack;
    const Link *const end = links.list + links.first[batch + 1];
    for (const Link *link = links.list + links.first[batch]; link < end; ++link)
      static_switch<0, Shape::dim - 1>(
        link->face / 2, [&](const auto axis) __attribute__((always_inline)) {
          constexpr int across   = (Shape::n - 1) * power(Shape::n, axis);
          const int     own_face = link->face % 2 * across;
          for (int time_node = 0; time_node < n_time_nodes; ++time_node)
            {
              const auto visit = visitor_of(link->face, time_node, link->lanes);
              const long first = time_node * Shape::n_nodes + own_face;
              if (link->kind == LinkKind::inlet)
                {
                  const double *values =
                    inlets + (long(link->source) * n_time_nodes + time_node) * Shape::n_lines;
                  for_each_face_node<Shape, axis>([&](const int k, const int node) {
                    visit(k, first + node, broadcast<Pack>(values[k]));
                  });
                }
              else if (!all_are_aligned && link->kind == LinkKind::turned)
                {
                  const double *values = fields[time_node] +
                                         long(link->source) * Shape::n_nodes * Shape::lanes +
                                         link->shift;
                  const std::uint16_t *nodes = links.node_maps + link->node_map * Shape::n_lines;
                  for_each_face_node<Shape, axis>([&](const int k, const int node) {
                    visit(k, first + node, load<Pack>(values, nodes[k]));
                  });
                }
              else
                {
                  const double *values =
                    fields[time_node] +
                    (long(link->source) * Shape::n_nodes + across - own_face) * Shape::lanes +
                    link->shift;
                  for_each_face_node<Shape, axis>([&](const int k, const int node) {
                    visit(k, first + node, load<Pack>(values, node));
                  });
                }
            }
        });
  }

  /// Adds those values to the rows of the batch. rates_of(face, time node, lanes)(k) is their
  /// factor, and must be zero outside `lanes`.
  template <typename Shape, bool all_are_aligned, typename Pack, typename Rates>
  LEEWARD_INLINE void
  add_inflow(const LinkTables    &links,
             const long           batch,
             const int            n_time_nodes,
             const double *const *fields,
             const double        *inlets,
             const Rates         &rates_of,
             Pack *__restrict rows)
  {
    for_each_inflow<Shape, all_are_aligned>(
      links, batch, n_time_nodes, fields, inlets,
      [&](const int face, const int time_node, const LaneSet lanes) {
        return [rows, rate = rates_of(face, time_node, lanes)](
                 const int k, const long row, const Pack values) { rows[row] += rate(k) * values; };
      });
  }
} // namespace leeward
