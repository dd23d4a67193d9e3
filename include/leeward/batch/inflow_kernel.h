#pragma once

#include <leeward/batch/batch_tables.h>
#include <leeward/batch/tensor_kernels.h>

namespace leeward
{
  /// Adds the upwind values on the inflow faces of a batch to its rows. They come from `fields`,
  /// one for each time node, or from `inlets`. rates_of(face, time node, lanes)(k) is their factor,
  /// and must be zero outside `lanes`. With `all_are_aligned`, no link is turned.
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
    const Link *const end = links.list + links.first[batch + 1];
    for (const Link *link = links.list + links.first[batch]; link < end; ++link)
      static_switch<0, Shape::dim - 1>(
        link->face / 2, [&](const auto axis) __attribute__((always_inline)) {
          constexpr int across   = (Shape::n - 1) * power(Shape::n, axis);
          const int     own_face = link->face % 2 * across;
          for (int time_node = 0; time_node < n_time_nodes; ++time_node)
            {
              const auto rate = rates_of(link->face, time_node, link->lanes);
              Pack      *face = rows + time_node * Shape::n_nodes + own_face;
              if (link->kind == LinkKind::inlet)
                {
                  const double *values =
                    inlets + (long(link->source) * n_time_nodes + time_node) * Shape::n_lines;
                  for_each_face_node<Shape, axis>(
                    [&](const int k, const int node) { face[node] += rate(k) * values[k]; });
                }
              else if (!all_are_aligned && link->kind == LinkKind::turned)
                {
                  const double *values = fields[time_node] +
                                         long(link->source) * Shape::n_nodes * Shape::lanes +
                                         link->shift;
                  const std::uint16_t *nodes = links.node_maps + link->node_map * Shape::n_lines;
                  for_each_face_node<Shape, axis>([&](const int k, const int node) {
                    face[node] += rate(k) * load<Pack>(values, nodes[k]);
                  });
                }
              else
                {
                  const double *values =
                    fields[time_node] +
                    (long(link->source) * Shape::n_nodes + across - own_face) * Shape::lanes +
                    link->shift;
                  for_each_face_node<Shape, axis>([&](const int k, const int node) {
                    face[node] += rate(k) * load<Pack>(values, node);
                  });
                }
            }
        });
  }
} // namespace leeward
