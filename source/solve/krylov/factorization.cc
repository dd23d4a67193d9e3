#include "base/thresholds.h"
#include "scheme/singular_block.h"
#include "solve/krylov/batch_rows.h"
#include "solve/krylov/factorization.h"

namespace leeward
{
  namespace
  {
    /// Builds the pivots of one batch after another. Blocks are stored by columns.
    class PivotBuilder
    {
    public:
      /// `system` is the widest mode. All modes have its terms in space.
      explicit PivotBuilder(const CoupledSystem &system)
        : mesh(system.workspace.mesh)
        , n(mesh.element.n_nodes)
        , terms(system.terms.begin(), system.terms.end() - (system.is_complex ? 1 : 0))
        , in_space(terms.size() * system.batches().lanes * n * n)
        , one_in_zeros(2 * n)
        , entries(terms.size() * mesh.element.n_faces() * n)
        , passed(terms.size() * n * system.per_cell())
      {
        one_in_zeros[n] = 1;
        for (const auto &of_component : terms)
          probes.emplace_back(system.workspace, *of_component);
      }

      void
      move_to(const int batch)
      {
        std::array<const double *, most_lanes> units;
        for (std::size_t i = 0; i < terms.size(); ++i)
          {
            probes[i].move_to(batch);
            for (int node = 0; node < n; ++node)
              {
                units.fill(&one_in_zeros[n - node]);
                probes[i].apply(units.data(), &in_space[(i * n + node) * n], terms.size() * n * n);
              }
          }
      }

      /// Writes A_KK. The imaginary part of a field has no columns of its own.
      void
      assemble(const CoupledSystem &mode,
               const int            lane,
               const int            cell,
               std::vector<double> &block) const
      {
        const int count = mode.n_components();
        block.assign(terms.size() * n * count * n, 0.);
        double       *column = block.data();
        const double *probed = &in_space[lane * terms.size() * n * n];
        for (int j = 0; j < static_cast<int>(terms.size()); ++j)
          for (int node = 0; node < n; ++node, column += count * n, probed += n)
            {
              std::copy_n(probed, n, column + j * n);
              column[j * n + node] *= 1 + threshold::regularizing_shift;
              for (int i = 0; i < count; ++i)
                column[i * n + node] +=
                  mode.coupling_in(cell)[i * count + j] * mode.masses_in(j, cell)[node];
            }
      }

      /// Prepares subtract_path() for a conforming face of K to a local cell. The terms are
      /// -(e g' + inflow u') v + e u' d(v), which are symmetric but for the inflow.
      void
      cross(const CellFace &at)
      {
        const Element  &element = mesh.element;
        const Neighbor &other   = mesh.across(at.cell, at.face);
        n_entries               = 0;
        for (int i = 0; i < static_cast<int>(terms.size()); ++i)
          {
            const DiffusionRates                    &diffusion = *terms[i]->diffusion;
            const SpatialTerms::Column<const double> here      = terms[i]->of_cell(at.cell);
            const SpatialTerms::Column<const double> there     = terms[i]->of_cell(other.index);
            for (int k = 0; k < element.n_face_nodes; ++k)
              {
                const int    their_k  = element.node_across(other.orientation, k);
                const int    ours     = i * n + element.face_node(at.face, k);
                const int    theirs   = i * n + element.face_node(other.face, their_k);
                const double exchange = here.on_face(at.face, k, TableLayout::exchange);
                double       facing   = -exchange;
                const auto   add      = [&](const int own_node, const int their_node,
                                     const double weight) {
                  if (own_node == ours && their_node == theirs)
                    facing += exchange * weight;
                  else
                    entries[n_entries++] = {own_node, their_node, exchange * weight,
                                            exchange * weight};
                };
                diffusion.for_each_term_of_drop(at, k, [&](const int node, const double weight) {
                  add(i * n + node, theirs, weight);
                });
                diffusion.for_each_term_of_drop(
                  {other.index, other.face}, their_k,
                  [&](const int node, const double weight) { add(ours, i * n + node, weight); });
                entries[n_entries++] = {
                  ours, theirs, facing - here.on_face(at.face, k, TableLayout::inflow),
                  facing - there.on_face(other.face, their_k, TableLayout::inflow)};
              }
          }
      }

      /// Subtracts A_KJ D_J^-1 A_JK.
      void
      subtract_path(const CoupledSystem &mode, const double *inverse, std::vector<double> &block)
      {
        mode.workspace.kernels.subtract_path({entries.data(), n_entries,
                                              static_cast<int>(terms.size()) * n, mode.is_complex,
                                              inverse, passed.data(), block.data()});
      }

    private:
      const Mesh &mesh;
      const int   n;

      /// Of the components that have columns.
      const std::vector<std::shared_ptr<const SpatialTerms>> terms;
      std::vector<CellProbe>                                 probes;

      /// The blocks of the terms in space, by lane and component.
      std::vector<double> in_space;
      std::vector<double> one_in_zeros;

      /// See PathTask.
      std::vector<FaceEntry> entries;
      int                    n_entries = 0;
      std::vector<double>    passed;
    };

    /// Only a steady block can be singular, and only if diffusion misses some node.
    void
    complete_if_singular(const CoupledSystem &system, const int cell, std::vector<double> &block)
    {
      const Element &element = system.workspace.mesh.element;
      if (system.n_components() > 1 || system.coupling[0] != 0)
        return;
      const double *conductances = system.terms[0]->diffusion->conductances_at(cell, 0, 0);
      if (std::count(conductances, conductances + element.dim * element.n_nodes, 0.) > 0)
        block =
          transposed(completed_block(transposed(block, element.n_nodes), element), element.n_nodes);
    }
  } // namespace

  Factorization::Factorization(const StepModes &modes)
    : per_batch(modes.systems.size() * modes.systems[0].batches().lanes)
  {
    const CellBatches &batches = modes.systems[0].batches();
    const Mesh        &mesh    = batches.mesh;
    for (const CoupledSystem &mode : modes.systems)
      stores.emplace_back(mode.workspace.kernels,
                          mode.is_complex ? mesh.element.n_nodes : mode.per_cell(),
                          mode.is_complex);
    inverses.resize(batches.size() * per_batch);
    mesh.is_polyhedral() ? factor_polyhedra(modes) : factor_boxes(modes);
    for (BlockStore &store : stores)
      store.close();
  }

  std::shared_ptr<const BlockStore::Inverse>
  Factorization::invert(const int slot, const std::size_t mode, const std::vector<double> &pivot)
  {
    auto inverse                          = stores[mode].add(pivot);
    inverses[slot * stores.size() + mode] = inverse->packed;
    return inverse;
  }

  void
  Factorization::factor_boxes(const StepModes &modes)
  {
    const CellBatches &batches = modes.systems[0].batches();
    const Mesh        &mesh    = batches.mesh;
    const std::size_t  n_modes = modes.systems.size();

    // A cell keeps all digits of its inverses until its later neighbours have read them.
    std::vector<std::shared_ptr<const BlockStore::Inverse>> kept(mesh.n_cells() * n_modes);
    std::vector<std::uint8_t>                               n_readers(mesh.n_cells());
    std::vector<std::vector<double>>                        blocks(n_modes);
    PivotBuilder                                            builder(modes.systems[0]);
    for (int batch = 0; batch < batches.size(); ++batch)
      {
        builder.move_to(batch);
        for (int lane = 0; lane < batches.batches[batch].n_cells; ++lane)
          {
            const int cell = batches.cells_of(batch)[lane];
            for (std::size_t mode = 0; mode < n_modes; ++mode)
              builder.assemble(modes.systems[mode], lane, cell, blocks[mode]);
            for (int face = 0; face < mesh.element.n_faces(); ++face)
              if (const CellBatches::Link &link = batches.links_of(batch, face)[lane];
                  link.among == CellBatches::later)
                ++n_readers[cell];
              else if (link.among == CellBatches::earlier)
                {
                  auto *const theirs = &kept[link.index * n_modes];
                  builder.cross({cell, face});
                  for (std::size_t mode = 0; mode < n_modes; ++mode)
                    builder.subtract_path(modes.systems[mode], theirs[mode]->entries.data(),
                                          blocks[mode]);
                  if (--n_readers[link.index] == 0)
                    std::fill_n(theirs, n_modes, nullptr);
                }
            for (std::size_t mode = 0; mode < n_modes; ++mode)
              {
                complete_if_singular(modes.systems[mode], cell, blocks[mode]);
                auto inverse = invert(batches.slots[cell], mode, blocks[mode]);
                if (n_readers[cell] > 0)
                  kept[cell * n_modes + mode] = std::move(inverse);
              }
          }
      }
  }
} // namespace leeward
