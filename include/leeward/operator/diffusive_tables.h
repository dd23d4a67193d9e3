#pragma once

#include <leeward/block/inverse_tables.h>
#include <leeward/schedule/batch_tables.h>

// What the SIMD kernels need to know of diffusion, as plain data. diffusion.h has the method.

namespace leeward
{
  /// Where the record of a batch has its packs. A cell's values are those at the nodes, by layer;
  /// then its traces, by layer, face and node; and then copies of the last, up to a whole line.
  struct RecordLayout
  {
    constexpr RecordLayout(const int dim, const int n, const int layers)
      : on_faces(2 * dim * power(n, dim - 1))
      , n_unknowns(layers * power(n, dim))
      , n_values((n_unknowns + layers * on_faces + n - 1) / n * n)
      , rows_at_once(dim > 1 && (n == 2 || n == 4) ? 2 * n : n)
      , inverse_shares(n_unknowns * n_unknowns)
      , sums(inverse_shares + power(n, dim))
      , rates(sums + n_values + 2)
      , rates_in_layer((2 + dim) * on_faces)
    {
    }

    int on_faces;
    int n_unknowns;
    int n_values;

    /// The record starts with the inverse of the block: by strips of so many rows, then by column.
    int rows_at_once;

    /// One over each node's share of the pore volume.
    int inverse_shares;

    /// The weight of each value in the cell's balance, their total, and the largest.
    int sums;

    /// For each distinct layer, by face and node: the lifted inflow, e over the pore volume, and
    /// for each axis the depth of the trace.
    int rates;
    int rates_in_layer;
  };

  struct DiffusiveTables
  {
    /// For each batch. Batches of like cells share one.
    const double *const *records;

    /// 1 if nothing depends on t.
    int layers;

    /// Whether each trace depends on its own line of nodes alone.
    bool is_orthogonal;

    double derivative[max_line * max_line];
  };

  /// The traces in a sweep. A batch reads its neighbours' as they are, and overwrites its own.
  struct ExchangeTables
  {
    /// As in BatchTables, for all faces. The maps give nodes of the other face.
    const std::uint32_t *first_link;
    const Link          *links;
    const std::uint16_t *node_maps;

    /// A field by batch, layer, face and node; and an array by inlet, layer and node.
    double       *traces;
    const double *inlets;

    /// A batch moves its traces this many times as far as its solve would.
    double relaxation;

    /// Grows to the largest change that a solve makes to a trace.
    double *largest_change;
  };
} // namespace leeward
