#include "scheme/facet_traces.h"
#include "solve/krylov/modal_blocks.h"

namespace leeward
{
  namespace
  {
    template <typename Shape>
    class BlockAssembler
    {
    public:
      BlockAssembler(const CellBatches    &batches,
                     const Flow           *flow,
                     const int             time_node,
                     const DiffusionRates *diffusion,
                     ModalBlocks          &result)
        : mesh(batches.mesh)
        , polyhedra(*mesh.polyhedra)
        , batches(batches)
        , flow(flow)
        , time_node(time_node)
        , diffusion(diffusion)
        , result(result)
        , size(result.size)
        , n(mesh.element.n_face_nodes)
        , from_nodes(polyhedra.basis.from_nodes)
        , to_nodes(polyhedra.basis.to_nodes)
        , gradient(polyhedra)
        , outflows(n)
        , exchanges(n)
      {
        for (Side *side : {&here, &there})
          {
            side->values.setZero(size, n);
            side->drops.setZero(size, n);
          }
      }

      /// Collective.
      void
      run()
      {
        const std::size_t   per_side = std::size_t(size) * n;
        std::vector<double> remote;
        for (const CellFace &at : mesh.remote_faces)
          {
            trace(at, here);
            remote.insert(remote.end(), here.values.data(), here.values.data() + per_side);
            remote.insert(remote.end(), here.drops.data(), here.drops.data() + per_side);
          }
        remote = mesh.exchange(remote, static_cast<int>(2 * per_side));

        for (int batch = 0; batch < batches.size(); ++batch)
          std::for_each_n(batches.cells_of(batch), batches.batches[batch].n_cells,
                          [&](const int cell) {
                            add_volume_terms(cell);
                            for (int face = 0; face < mesh.n_faces(cell); ++face)
                              add_facet({cell, face}, remote);

                            // The later cells have nothing to add to this one's row.
                            take_test_functions(cell);
                            auto own = own_block(cell);
                            own.diagonal().array() -= result.dampings[batches.slots[cell]] =
                              std::max(own.trace(), 0.) / size;
                          });
      }

    private:
      using Block = typename Shape::Block;

      /// The modes u and their drops d at the nodes of a facet.
      struct Side
      {
        typename Shape::Traces values;
        typename Shape::Traces drops;
      };

      Eigen::Map<Block>
      block(const int index)
      {
        return {result.blocks.data() + std::size_t(index) * size * size, size, size};
      }

      Eigen::Map<Block>
      own_block(const int cell)
      {
        return block(batches.block_rows[batches.slots[cell]].own);
      }

      double
      squared_shrinkage(const int cell) const
      {
        return polyhedra.boxes[cell].shrinkage * polyhedra.boxes[cell].shrinkage;
      }

      /// The terms were tested with the modes themselves.
      void
      take_test_functions(const int cell)
      {
        const int    slot   = batches.slots[cell];
        const double factor = squared_shrinkage(cell);
        for (int index = batches.block_rows[slot].first;
             index < batches.block_rows[slot].end && factor < 1; ++index)
          block(index).bottomRows(size - 1) *= factor;
        Eigen::VectorXd::Map(&result.of_constant[std::size_t(slot) * size + 1], size - 1) *= factor;
      }

      void
      trace(const CellFace &at, Side &side) const
      {
        for (int k = 0; k < n; ++k)
          if (const auto [offset, area] = polyhedra.facet_node(at.cell, at.face, k);
              diffusion == nullptr)
            polyhedra.evaluate(at.cell, offset, &side.values(0, k));
          else
            polyhedra.evaluate(at.cell, offset,
                               diffusion->depths[mesh.side(at.cell, at.face) * n + k] *
                                 (as_matrix(diffusion->tensors[at.cell]) * area),
                               &side.values(0, k), &side.drops(0, k));
      }

      /// The flow's term is the skew part of (c . grad u, v). Its first row and column come from
      /// the facets.
      void
      add_volume_terms(const int cell)
      {
        const Element &element = mesh.element;
        gradient.move_to(cell);
        if (diffusion != nullptr)
          gradient.add_stiffness(as_matrix(diffusion->tensors[cell]), own_block(cell));
        if (flow == nullptr)
          return;

        slopes.setZero(element.n_nodes, size);
        velocities.resize(element.n_nodes);
        for (int axis = 0; axis < element.dim; ++axis)
          {
            for (int node = 0; node < element.n_nodes; ++node)
              velocities[node] = flow->contravariant(time_node, cell, axis, node);
            slopes.noalias() +=
              velocities.asDiagonal() * to_nodes.lazyProduct(gradient.along[axis]);
          }
        carried.noalias() = from_nodes.lazyProduct(slopes);
        carried.row(0).setZero();
        own_block(cell) += (carried - carried.transpose()) / (2 * squared_shrinkage(cell));
      }

      /// Each inner facet serves both its cells, when the earlier one comes.
      void
      add_facet(const CellFace &at, const std::vector<double> &remote)
      {
        const Neighbor &other = mesh.across(at.cell, at.face);
        if (other.is_local() && std::pair(batches.slots[other.index], int(other.face)) <
                                  std::pair(batches.slots[at.cell], at.face))
          return;
        for (int k = 0; k < n; ++k)
          {
            outflows[k] = flow != nullptr ? mesh.element.face_weights[k] *
                                              flow->outward(time_node, at.cell, at.face, k) :
                                            0;
            exchanges[k] =
              diffusion != nullptr ? diffusion->exchanges(mesh.side(at.cell, at.face), 0, k) : 0;
          }
        if (outflows.isZero(0) && exchanges.isZero(0))
          return;

        trace(at, here);
        add_own_terms(at.cell, here);
        if (other.is_boundary())
          {
            Eigen::Map<typename Shape::Modes>(
              &result.of_constant[std::size_t(batches.slots[at.cell]) * size], size) +=
              here.values.lazyProduct(exchanges - outflows.cwiseMin(0)) -
              here.drops.lazyProduct(exchanges);
            return;
          }
        if (other.is_local())
          trace({other.index, other.face}, there);
        else
          {
            const double *given = &remote[std::size_t(other.index) * 2 * size * n];
            std::copy_n(given, size * n, there.values.data());
            std::copy_n(given + size * n, size * n, there.drops.data());
          }
        add_coupling(batches.block_across(at.cell, at.face), here, there);
        if (other.is_remote())
          return;
        outflows = -outflows;
        add_own_terms(other.index, there);
        add_coupling(batches.block_across(other.index, other.face), there, here);
      }

      /// With the outflow F, they are |F| u v / 2 + e (u v - d(u) v - u d(v)). The skew first row
      /// and column, and half the divergence, then keep both a constant and the mass.
      void
      add_own_terms(const int cell, const Side &side)
      {
        auto own = own_block(cell);
        tested   = side.values * (outflows.cwiseAbs() / 2 + exchanges).asDiagonal();
        if (diffusion != nullptr)
          {
            tested -= side.drops * exchanges.asDiagonal();
            weighted = side.values * exchanges.asDiagonal();
            own.noalias() -= weighted.lazyProduct(side.drops.transpose());
          }
        own.noalias() += tested.lazyProduct(side.values.transpose());

        moments.noalias() = side.values.lazyProduct(outflows) / 2;
        own.row(0) += moments.transpose();
        own.col(0) -= moments;
        own(0, 0) += moments[0];
        own.diagonal().tail(size - 1).array() += moments[0] / squared_shrinkage(cell);
        result.of_constant[std::size_t(batches.slots[cell]) * size] += 2 * moments[0];
      }

      /// They are -(inflow + e) u' v + e d(u') v + e u' d(v).
      void
      add_coupling(const int index, const Side &ours, const Side &theirs)
      {
        tested = ours.values * (outflows.cwiseMin(0) - exchanges).asDiagonal();
        if (diffusion != nullptr)
          {
            tested += ours.drops * exchanges.asDiagonal();
            weighted = ours.values * exchanges.asDiagonal();
            block(index).noalias() += weighted.lazyProduct(theirs.drops.transpose());
          }
        block(index).noalias() += tested.lazyProduct(theirs.values.transpose());
      }

      const Mesh                     &mesh;
      const Polyhedra                &polyhedra;
      const CellBatches              &batches;
      const Flow *const               flow;
      const int                       time_node;
      const DiffusionRates *const     diffusion;
      ModalBlocks                    &result;
      const int                       size;
      const int                       n;
      const typename Shape::FromNodes from_nodes;
      const typename Shape::ToNodes   to_nodes;
      ModalGradient<Shape>            gradient;

      /// Of the current facet.
      typename Shape::OnFacet outflows;
      typename Shape::OnFacet exchanges;
      Side                    here;
      Side                    there;

      /// Scratch space.
      typename Shape::Traces  tested;
      typename Shape::Traces  weighted;
      typename Shape::ToNodes slopes;
      typename Shape::Nodes   velocities;
      typename Shape::Modes   moments;
      Block                   carried;
    };
  } // namespace

  ModalBlocks::ModalBlocks(const CellBatches    &batches,
                           const Flow           *flow,
                           const int             time_node,
                           const DiffusionRates *diffusion)
    : size(batches.mesh.polyhedra->basis.size)
    , blocks(batches.columns.size() * size * size + most_lanes)
    , dampings(batches.block_rows.size())
    , of_constant(dampings.size() * size + most_lanes)
  {
    with_modal_shape(batches.mesh.element, [&](const auto shape) {
      BlockAssembler<decltype(shape)>(batches, flow, time_node, diffusion, *this).run();
    });
  }
} // namespace leeward
