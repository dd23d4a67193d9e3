#pragma once

#include "solve/blocks/factor_cache.h"

#include <algorithm>
#include <array>
#include <optional>

namespace leeward
{
  /// A family of cell blocks that differ only in their rates.
  struct BlockFamily
  {
    int  dim                 = 2;
    int  degree              = 3;
    int  time_degree         = 0;
    bool has_graph_viscosity = false;

    /// The axes on which the flow runs towards lower coordinates.
    std::array<bool, 3> backward = {};

    int
    size() const
    {
      return power(degree + 1, dim) * (time_degree + 1);
    }
  };

  /// The rates of one cell, as in inverse_tables.h.
  struct CellRates
  {
    std::array<double, n_axes> axis  = {};
    double                     shift = 0;
  };

  /// The block itself, by rows.
  std::vector<double>
  dense_block(const BlockFamily &family, const CellRates &rates);

  /// The fastest inverse for a family, as benchmarks/block_inverses.cc measures it.
  InverseKind
  fastest_inverse(const BlockFamily &family, bool cells_are_alike);

  /// The kind to use when the user asks for `requested`, which may not apply to this family.
  InverseKind
  applicable_inverse(const BlockFamily         &family,
                     bool                       cells_are_alike,
                     std::optional<InverseKind> requested);

  /// Builds and owns the tables from which the kernels invert the blocks of a family.
  class BlockInverse
  {
  public:
    using RatesOfSlot = std::function<CellRates(long)>;

    /// Only `dense` and `woodbury` call `rates_of_slot`: for slot 0 alone if the cells are alike.
    BlockInverse(const BlockFamily &family,
                 InverseKind        kind,
                 bool               cells_are_alike,
                 const RatesOfSlot &rates_of_slot);

    BlockInverse(const BlockInverse &) = delete;
    BlockInverse &
    operator=(const BlockInverse &) = delete;

    /// Refines even where the error is harmless to a single solve.
    void
    refine_to_round_off()
    {
      data.refinements = std::max(data.refinements, 1);
    }

    const InverseTables &
    tables() const
    {
      return data;
    }

  private:
    void
    diagonalize(const BlockFamily &family);
    void
    tabulate_closed_form(const BlockFamily &family);
    void
    prepare_dense_solve(int                              size,
                        bool                             cells_are_alike,
                        const FactorCache::MatrixOfSlot &matrix_of_slot);

    InverseTables              data = {};
    std::vector<ModeGroup>     groups;
    std::vector<double>        entries;
    std::optional<FactorCache> factors;
  };
} // namespace leeward
