#pragma once

#include <leeward/block/reductions.h>
#include <leeward/block/tensor_kernels.h>
#include <leeward/operator/cell_tables.h>

namespace leeward
{
  /// The node of each trace, and its place along each axis.
  template <int dim, int n>
  struct TraceNodes
  {
    static constexpr int n_lines = power(n, dim - 1);
    static constexpr int count   = 2 * dim * n_lines;

    constexpr TraceNodes()
    {
      for (int i = 0; i < count; ++i)
        {
          of_trace[i] = face_node(n, i / n_lines, i % n_lines);
          for (int axis = 0; axis < dim; ++axis)
            place[axis][i] = index_along(n, axis, of_trace[i]);
        }
    }

    int of_trace[count]   = {};
    int place[dim][count] = {};
  };

  /// The blocks of one batch after another, with diffusion. A cell's traces follow its nodal
  /// values, and the sweep balances and limits them all alike.
  template <typename Shape>
  class DiffusiveCells
  {
  public:
    using Pack = typename Shape::Pack;

    static constexpr bool is_cartesian = false;
    static constexpr bool diffuses     = true;
    static constexpr int  capacity =
      RecordLayout(Shape::dim, Shape::n, Shape::capacity / Shape::n_nodes).n_values;

    DiffusiveCells(const BatchTables &mesh, const CellTables &tables)
      : mesh(mesh)
      , tables(tables)
      , diffusive(*tables.diffusive)
    {
    }

    LEEWARD_INLINE int
    n_values() const
    {
      return sizes().n_values;
    }

    LEEWARD_INLINE void
    move_to(const long batch)
    {
      record = packs<Pack>(diffusive.records[batch]);
    }

    LEEWARD_INLINE auto
    inflow_rates(const int face, const int layer, const LaneSet lanes) const
    {
      const Pack *inflow = rates_in(layer) + face * n_lines;
      return [inflow, lanes](const int k) { return select(lanes, inflow[k], Pack{}); };
    }

    LEEWARD_INLINE ColumnSums<Pack>
                   column_sums() const
    {
      const Pack *sums = record + sizes().sums;
      return {sums, sums[n_values()], sums[n_values() + 1]};
    }

    /// Adds what the neighbours' traces bring to `rhs`, and solves.
    LEEWARD_INLINE void
    solve(const long            batch,
          const ExchangeTables &exchange,
          Pack *__restrict rhs,
          Pack *__restrict values) const
    {
      for (int layer = 0; layer < layers(); ++layer)
        {
          Pack incoming[on_faces] = {};
          gather(batch, layer, exchange, incoming);
          add_exchange(layer, incoming, rhs + layer * Shape::n_nodes);
        }
      multiply_by_inverse(rhs, values);
      for (int layer = 0; layer < layers(); ++layer)
        take_traces(layer, values + layer * Shape::n_nodes,
                    values + sizes().n_unknowns + layer * on_faces);
      for (int i = sizes().n_unknowns + layers() * on_faces; i < n_values(); ++i)
        values[i] = values[i - 1];
    }

    /// Returns the change that the solve asks for. Relaxed traces stay within `lower` and `upper`.
    LEEWARD_INLINE Pack
    store_traces(const long            batch,
                 const ExchangeTables &exchange,
                 const Pack            lower,
                 const Pack            upper,
                 const Pack           *values) const
    {
      const Pack   *traces     = values + sizes().n_unknowns;
      Pack         *stored     = packs<Pack>(exchange.traces) + batch * layers() * on_faces;
      const Pack    overshoot  = broadcast<Pack>(exchange.relaxation - 1);
      const LaneSet occupied   = mesh.occupied_lanes[batch];
      const int     count      = layers() * on_faces;
      Pack          changes[2] = {};
      LEEWARD_UNROLL_LINES
      for (int i = 0; i < count; i += 2)
        static_for<2>([&](const auto j) {
          const Pack step = traces[i + j] - stored[i + j];
          changes[j]      = larger(magnitude(step), changes[j]);
          stored[i + j]   = clamped(traces[i + j] + overshoot * step, smaller(lower, traces[i + j]),
                                    larger(upper, traces[i + j]));
        });
      const Pack change = select(occupied, larger(changes[0], changes[1]), Pack{});
      if (const double largest = largest_lane(change); largest > *exchange.largest_change)
        *exchange.largest_change = largest;
      return change;
    }

  private:
    static constexpr int n        = Shape::n;
    static constexpr int n_lines  = Shape::n_lines;
    static constexpr int on_faces = 2 * Shape::dim * n_lines;

    LEEWARD_INLINE int
    layers() const
    {
      return Shape::layers(*tables.inverse);
    }

    LEEWARD_INLINE RecordLayout
    sizes() const
    {
      return {Shape::dim, n, layers()};
    }

    LEEWARD_INLINE const Pack *
    rates_in(const int layer) const
    {
      return record + sizes().rates + (diffusive.layers > 1 ? layer : 0) * sizes().rates_in_layer;
    }

    LEEWARD_INLINE void
    gather(const long batch, const int layer, const ExchangeTables &exchange, Pack *incoming) const
    {
      const Link *const end = exchange.links + exchange.first_link[batch + 1];
      for (const Link *link = exchange.links + exchange.first_link[batch]; link < end; ++link)
        {
          Pack      *face   = incoming + link->face * n_lines;
          const long source = long(link->source) * layers() + layer;
          if (link->kind == LinkKind::inlet)
            for (int k = 0; k < n_lines; ++k)
              face[k] = select(link->lanes, broadcast<Pack>(exchange.inlets[source * n_lines + k]),
                               face[k]);
          else
            {
              const double *traces =
                exchange.traces + source * on_faces * Shape::lanes + link->shift;
              const std::uint16_t *nodes = exchange.node_maps + link->node_map * n_lines;
              LEEWARD_UNROLL_LINES
              for (int k = 0; k < n_lines; ++k)
                face[k] = select(link->lanes, load<Pack>(traces, nodes[k]), face[k]);
            }
        }
    }

    /// Calls work(i, first node, stride, row of the derivative, depth) for each trace i, and each
    /// line through its node on which it depends.
    template <typename Work>
    LEEWARD_INLINE void
    for_each_line_of_traces(const int layer, const Work &work) const
    {
      const Pack *depths = rates_in(layer) + 2 * on_faces;
      static_for<Shape::dim>([&](const auto axis) __attribute__((always_inline)) {
        constexpr int stride = power(n, axis);
        LEEWARD_UNROLL_LINES
        for (int k = 0; k < n_lines; ++k)
          static_for<2>([&](const auto side) __attribute__((always_inline)) {
            const int i = (2 * axis + side) * n_lines + k;
            work(i, line_start(n, axis, k), stride, diffusive.derivative + side * (n - 1) * n,
                 depths[axis * on_faces + i]);
          });
      });
      for (int i = 0; i < on_faces && !diffusive.is_orthogonal; ++i)
        for (int axis = 0, stride = 1; axis < Shape::dim; ++axis, stride *= n)
          if (const int place = nodes.place[axis][i]; axis != i / (2 * n_lines))
            work(i, nodes.of_trace[i] - place * stride, stride, diffusive.derivative + place * n,
                 depths[axis * on_faces + i]);
    }

    LEEWARD_INLINE void
    add_exchange(const int layer, Pack *__restrict incoming, Pack *__restrict rows) const
    {
      Pack sums[Shape::n_nodes] = {};
      LEEWARD_UNROLL
      for (int i = 0; i < on_faces; ++i)
        sums[nodes.of_trace[i]] += incoming[i] *= rates_in(layer)[on_faces + i];
      for_each_line_of_traces(
        layer, [&](const int i, const int first, const int stride, const double *derivative,
                   const Pack depth) __attribute__((always_inline)) {
          const Pack load = depth * incoming[i];
          LEEWARD_UNROLL
          for (int m = 0; m < n; ++m)
            sums[first + m * stride] -= derivative[m] * load;
        });
      LEEWARD_UNROLL
      for (int node = 0; node < Shape::n_nodes; ++node)
        rows[node] += record[sizes().inverse_shares + node] * sums[node];
    }

    LEEWARD_INLINE void
    take_traces(const int layer, const Pack *__restrict values, Pack *__restrict traces) const
    {
      LEEWARD_UNROLL
      for (int i = 0; i < on_faces; ++i)
        traces[i] = values[nodes.of_trace[i]];
      for_each_line_of_traces(
        layer, [&](const int i, const int first, const int stride, const double *derivative,
                   const Pack depth) __attribute__((always_inline)) {
          Pack slope = derivative[0] * values[first];
          LEEWARD_UNROLL
          for (int m = 1; m < n; ++m)
            slope += derivative[m] * values[first + m * stride];
          traces[i] -= depth * slope;
        });
    }

    LEEWARD_INLINE void
    multiply_by_inverse(const Pack *__restrict rhs, Pack *__restrict values) const
    {
      constexpr int rows    = RecordLayout(Shape::dim, n, 1).rows_at_once;
      const int     size    = sizes().n_unknowns;
      const Pack   *entries = record;
      for (int strip = 0; strip < size; strip += rows)
        {
          Pack sums[rows] = {};
          for (int column = 0; column < size; ++column, entries += rows)
            static_for<rows>([&](const auto row) { sums[row] += entries[row] * rhs[column]; });
          static_for<rows>([&](const auto row) { values[strip + row] = sums[row]; });
        }
    }

    static constexpr TraceNodes<Shape::dim, n> nodes = {};

    const BatchTables     &mesh;
    const CellTables      &tables;
    const DiffusiveTables &diffusive;
    const Pack            *record = nullptr;
  };
} // namespace leeward
