// The pivots of block ILU(0) on polyhedra.

#include "base/thresholds.h"
#include "scheme/facet_traces.h"
#include "solve/krylov/factorization.h"

#include <numeric>

namespace leeward
{
  namespace
  {
    /// The paths through the earlier cells pass only their modes. A matrix between components is a
    /// list of blocks, by columns; the imaginary part of a field has no columns of its own.
    template <typename Shape>
    class ModalPivots
    {
    public:
      explicit ModalPivots(const CoupledSystem &mode)
        : mode(mode)
        , batches(mode.batches())
        , element(batches.mesh.element)
        , n(element.n_nodes)
        , size(batches.mesh.polyhedra->basis.size)
        , count(mode.n_components())
        , n_columns(mode.is_complex ? 1 : count)
        , from_nodes(batches.mesh.polyhedra->basis.from_nodes)
        , paths(count * n_columns)
        , inverses(batches.block_rows.size())
        , n_readers(inverses.size())
        , pivot(std::size_t(count) * n * n_columns * n)
        , unit(2 * n)
      {
        unit[n] = 1;
      }

      const std::vector<double> &
      pivot_of(const int cell)
      {
        sum_paths(batches.slots[cell]);
        for (int j = 0; j < n_columns; ++j)
          for (int i = 0; i < count; ++i)
            {
              Part part       = part_of(pivot.data(), i, j);
              nodal.noalias() = from_nodes.transpose().lazyProduct(paths[j * count + i]);
              part.noalias()  = -nodal.lazyProduct(from_nodes);
              if (i == j)
                add_own_terms(*mode.terms[j], cell, part);
              part.diagonal() +=
                mode.coupling_in(cell)[i * count + j] *
                Eigen::Map<const typename Shape::Nodes>(mode.masses_in(j, cell), n);
            }
        return pivot;
      }

      /// Keeps L D^-1 L^T until the later cells have read it.
      void
      keep(const int slot, const std::vector<double> &inverse)
      {
        const BlockRow &row = batches.block_rows[slot];
        n_readers[slot]     = row.first_remote - row.own - 1;
        inverses[slot].resize(n_readers[slot] > 0 ? count * n_columns : 0);
        for (int index = 0; index < static_cast<int>(inverses[slot].size()); ++index)
          {
            nodal.noalias() = part_of(inverse.data(), index % count, index / count)
                                .lazyProduct(from_nodes.transpose());
            inverses[slot][index].noalias() = from_nodes.lazyProduct(nodal);
          }
      }

    private:
      using Block = typename Shape::Block;
      using Part  = Eigen::Map<typename Shape::NodalBlock, 0, Eigen::OuterStride<>>;

      template <typename Number>
      auto
      part_of(Number *matrix, const int i, const int j) const
      {
        using Matrix = std::conditional_t<std::is_const_v<Number>, const typename Shape::NodalBlock,
                                          typename Shape::NodalBlock>;
        return Eigen::Map<Matrix, 0, Eigen::OuterStride<>>(
          matrix + (std::size_t(j) * n * count + i) * n, n, n, Eigen::OuterStride<>(count * n));
      }

      /// The sum of the layers, each with the mean of its factors in the cell that the block reads.
      void
      read_block(const int component, const int index, Block &block) const
      {
        const std::size_t cell = batches.cells_of(0)[batches.columns[index]];
        block.setZero(size, size);
        for (const auto &[blocks, factors] : mode.terms[component]->layers)
          block +=
            (factors.empty() ? 1 :
                               std::inner_product(element.weights.begin(), element.weights.end(),
                                                  &factors[cell * n], 0.)) *
            Eigen::Map<const Block>(blocks->block(index), size, size);
      }

      void
      sum_paths(const int slot)
      {
        for (Block &path : paths)
          path.setZero(size, size);
        for (int index = batches.block_rows[slot].first; index < batches.block_rows[slot].own;
             ++index)
          {
            const int earlier = batches.columns[index];
            for (int j = 0; j < n_columns; ++j)
              {
                read_block(j, batches.block_at(earlier, slot), back);
                if (back.isZero(0))
                  continue;
                for (int i = 0; i < count; ++i)
                  {
                    read_block(i, index, forth);
                    passed.noalias() = inverses[earlier][j * count + i].lazyProduct(back);
                    paths[j * count + i].noalias() += forth.lazyProduct(passed);
                  }
              }
            if (--n_readers[earlier] == 0)
              inverses[earlier] = std::vector<Block>();
          }
      }

      void
      add_own_terms(const SpatialTerms &terms, const int cell, Part &part)
      {
        using Nodes    = Eigen::Map<const typename Shape::Nodes>;
        const int slot = batches.slots[cell];
        for (const auto &[blocks, factors] : terms.layers)
          {
            nodal.noalias() = from_nodes.transpose().lazyProduct(
              Eigen::Map<const Block>(blocks->block(batches.block_rows[slot].own), size, size));
            own.noalias() = nodal.lazyProduct(from_nodes);
            own.diagonal() += blocks->dampings[slot] * Nodes(element.weights.data(), n);
            if (factors.empty())
              part += own;
            else
              part += own * Nodes(&factors[std::size_t(cell) * n], n).asDiagonal();
          }
        if (!terms.diagonal.empty())
          part.diagonal() += Nodes(&terms.diagonal[std::size_t(cell) * n], n);
        for (int node = 0; node < n && terms.has_dense_terms(); ++node)
          terms.add_dense_terms(cell, &unit[n - node], &part(0, node));
        part.diagonal() *= 1 + threshold::regularizing_shift;
      }

      const CoupledSystem            &mode;
      const CellBatches              &batches;
      const Element                  &element;
      const int                       n;
      const int                       size;
      const int                       count;
      const int                       n_columns;
      const typename Shape::FromNodes from_nodes;

      /// The sum of A_KJ D_J^-1 A_JK, between the modes.
      std::vector<Block> paths;

      /// By slot.
      std::vector<std::vector<Block>> inverses;
      std::vector<int>                n_readers;

      std::vector<double> pivot;

      /// A 1 between zeros, and scratch space.
      std::vector<double>        unit;
      Block                      forth;
      Block                      back;
      Block                      passed;
      typename Shape::ToNodes    nodal;
      typename Shape::NodalBlock own;
    };
  } // namespace

  void
  Factorization::factor_polyhedra(const StepModes &modes)
  {
    const CellBatches &batches = modes.systems[0].batches();
    with_modal_shape(batches.mesh.element, [&](const auto shape) {
      std::vector<ModalPivots<decltype(shape)>> builders(modes.systems.begin(),
                                                         modes.systems.end());
      for (int batch = 0; batch < batches.size(); ++batch)
        std::for_each_n(
          batches.cells_of(batch), batches.batches[batch].n_cells, [&](const int cell) {
            for (std::size_t mode = 0; mode < builders.size(); ++mode)
              builders[mode].keep(
                batches.slots[cell],
                invert(batches.slots[cell], mode, builders[mode].pivot_of(cell))->entries);
          });
    });
  }
} // namespace leeward
