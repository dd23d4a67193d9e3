#include "base/prefetch.h"
#include "solve/krylov/batch_rows.h"

namespace leeward
{
  namespace
  {
    /// A vector of up to so many values stays in the second cache.
    constexpr std::size_t most_cached_values = 50000;

    /// The processor finds the rest of a large cell by itself.
    constexpr std::size_t most_prefetched_bytes = 256;

    TermTask
    task_for(const Element &element, const int n_components)
    {
      TermTask task     = {};
      task.degree       = element.degree;
      task.derivative   = element.rule.derivative.data();
      task.depth        = conforming_depth(element);
      task.n_components = n_components;
      return task;
    }

    ModalTask
    task_for_layer(const CoupledSystem &system,
                   const std::size_t    layer,
                   const double        *vector,
                   double              *rows)
    {
      const KrylovWorkspace &workspace = system.workspace;
      const CellBatches     &batches   = system.batches();
      ModalTask              task      = {};
      task.n_nodes                     = workspace.mesh.element.n_nodes;
      task.n_modes                     = system.terms[0]->layers[layer].blocks->size;
      task.n_components                = system.n_components();
      task.from_nodes                  = workspace.from_nodes.data();
      task.to_rows                     = workspace.to_rows.data();
      task.weights                     = workspace.mesh.element.weights.data();
      task.vector                      = vector;

      std::vector<double> &modes = workspace.modes.at(layer);
      modes.resize(
        std::max(modes.size(), (batches.block_rows.size() + workspace.mesh.remote_faces.size()) *
                                 task.n_components * task.n_modes));
      task.modes = modes.data();
      for (int i = 0; i < task.n_components; ++i)
        {
          const auto &[blocks, factors] = system.terms[i]->layers[layer];
          task.blocks[i]                = blocks->block(0);
          task.dampings[i]              = blocks->dampings.data();
          task.of_constant[i]           = blocks->of_constant.data();
          task.factors[i]               = factors.empty() ? nullptr : factors.data();
          task.diagonals[i]             = layer > 0 || system.terms[i]->diagonal.empty() ?
                                            nullptr :
                                            system.terms[i]->diagonal.data();
        }
      task.block_rows = batches.block_rows.data();
      task.columns    = batches.columns.data();
      task.rows       = rows;
      task.adds       = layer > 0;
      return task;
    }
  } // namespace

  BatchRows::BatchRows(const CoupledSystem &system, const double *vector, const int direction)
    : system(system)
    , batches(system.batches())
    , vector(vector)
    , per_cell(system.per_cell())
    , direction(direction)
    , is_large(system.size() > most_cached_values)
    , has_dense_terms(std::any_of(
        system.terms.begin(), system.terms.end(), std::mem_fn(&SpatialTerms::has_dense_terms)))
    , task(task_for(batches.mesh.element, system.n_components()))
    , rows(batches.lanes * per_cell)
    , zeros(per_cell)
    , copies(batches.mesh.is_polyhedral() ? 0 : rows.size() * batches.mesh.element.n_faces())
  {
    task.rows   = rows.data();
    task.stride = per_cell;

    storage.n_nodes         = batches.mesh.element.n_nodes;
    storage.n_components    = system.n_components();
    storage.rows            = rows.data();
    storage.vector          = vector;
    storage.coupling        = system.coupling_in(0);
    storage.coupling_stride = system.couplings_of_cells.empty() ? 0 : system.coupling.size();
    for (int i = 0; i < system.n_components(); ++i)
      storage.masses[i] = system.masses_in(i, 0);

    for (int i = 0; i < system.n_components() && batches.mesh.hanging.exist; ++i)
      hanging.emplace_back(*system.terms[i], system.workspace.mortar,
                           vector + i * batches.mesh.element.n_nodes, per_cell);
    for (std::size_t layer = 0; layer < system.terms[0]->layers.size(); ++layer)
      modal_tasks.push_back(task_for_layer(system, layer, vector, rows.data()));
  }

  const ModalTask &
  BatchRows::modal_task(const std::size_t layer, const int batch)
  {
    ModalTask &modal = modal_tasks[layer];
    modal.n_cells    = batches.batches[batch].n_cells;
    modal.cells      = batches.cells_of(batch);
    modal.first_slot = batch * batches.lanes;
    return modal;
  }

  void
  BatchRows::update(const int batch)
  {
    for (std::size_t layer = 0; layer < modal_tasks.size(); ++layer)
      system.workspace.kernels.find_modes(modal_task(layer, batch));
  }

  void
  BatchRows::apply_blocks(const int batch, const unsigned int among)
  {
    prefetch(batch, vector);
    for (std::size_t layer = 0; layer < modal_tasks.size(); ++layer)
      {
        modal_tasks[layer].among = among;
        system.workspace.kernels.apply_blocks(modal_task(layer, batch));
      }
  }

  void
  BatchRows::share()
  {
    const Mesh &mesh = batches.mesh;
    for (int batch = 0; batch < batches.size() && mesh.is_polyhedral(); ++batch)
      {
        prefetch(batch, vector);
        update(batch);
      }
    if (mesh.communicator.size == 1)
      return;
    for (const ModalTask &modal : modal_tasks)
      {
        const std::size_t per_slot = std::size_t(modal.n_components) * modal.n_modes;
        remote.clear();
        for (const CellFace &at : mesh.remote_faces)
          remote.insert(remote.end(), modal.modes + batches.slots[at.cell] * per_slot,
                        modal.modes + (batches.slots[at.cell] + 1) * per_slot);
        remote = mesh.exchange(remote, static_cast<int>(per_slot));
        std::copy(remote.begin(), remote.end(), modal.modes + batches.block_rows.size() * per_slot);
      }
    if (mesh.is_polyhedral())
      return;
    remote.resize(mesh.remote_faces.size() * per_cell);
    for (std::size_t i = 0; i < mesh.remote_faces.size(); ++i)
      std::copy_n(vector + mesh.remote_faces[i].cell * per_cell, per_cell, &remote[i * per_cell]);
    remote = mesh.exchange(remote, static_cast<int>(per_cell));
    for (HangingTerms &of_component : hanging)
      of_component.share();
  }

  void
  BatchRows::apply_kernel(const int          batch,
                          const unsigned int among,
                          const FaceSet      faces,
                          const bool         with_own)
  {
    if (batches.mesh.is_polyhedral())
      return apply_blocks(batch, among);

    const Element &element = batches.mesh.element;
    const int     *cells   = batches.cells_of(batch);
    const int      lanes   = batches.lanes;
    task.has_own           = with_own;
    task.faces             = faces;
    const int next         = std::clamp(batch + direction, 0, batches.size() - 1);
    for (int i = 0; i < task.n_components; ++i)
      {
        task.tables[i]      = system.terms[i]->table_of(batch);
        task.next_tables[i] = system.terms[i]->table_of(next).values;
      }
    prefetch(batch, vector);
    if (is_large)
      for (const CellBatches::Link *link = batches.links_of(next, 0),
                                   *end  = link + element.n_faces() * lanes;
           link < end; ++link)
        __builtin_prefetch(vector + link->index * per_cell);
    for (int lane = 0; lane < lanes && with_own; ++lane)
      task.own[lane] = vector + cells[lane] * per_cell;

    for (int face = 0; face < element.n_faces(); ++face)
      if (contains(faces, face))
        {
          const CellBatches::Link *links = batches.links_of(batch, face);
          for (int lane = 0; lane < lanes; ++lane)
            {
              // Without a branch, which could not be predicted.
              const std::array<const double *, 2> choices = {zeros.data(),
                                                             vector + links[lane].index * per_cell};
              task.across[face][lane] = choices[(links[lane].among & among) != 0 ? 1 : 0];
            }
          for (unsigned int turned = batches.batches[batch].turned[face]; turned != 0;
               turned &= turned - 1)
            if (const int lane = __builtin_ctz(turned); (links[lane].among & among) != 0)
              {
                const CellBatches::Link &link = links[lane];
                const double            *from =
                  (link.among == CellBatches::other_ranks ? remote.data() : vector) +
                  link.index * per_cell;
                double *copy                  = &copies[(face * lanes + lane) * per_cell];
                task.across[face][lane]       = copy;
                const std::vector<int> &nodes = batches.nodes_across(link);
                for (int i = 0; i < task.n_components; ++i, from += element.n_nodes)
                  for (const int node : nodes)
                    *copy++ = from[node];
              }
        }
    system.workspace.kernels.apply_terms(task);
  }

  void
  BatchRows::add_hanging_terms(const int batch, const unsigned int among)
  {
    const Mesh &mesh = batches.mesh;
    for (int lane = 0; lane < batches.batches[batch].n_cells; ++lane)
      for (int face = 0, cell = batches.cells_of(batch)[lane]; face < mesh.element.n_faces();
           ++face)
        if (const Neighbor &other = mesh.across(cell, face); other.is_hanging())
          {
            unsigned int sides = among == CellBatches::everyone ? all_faces : 0;
            for (int side = 0; side < mesh.hanging.n_sides; ++side)
              if ((batches.relation(cell, mesh.hanging[other.index].sides[side].cell) & among) != 0)
                sides |= 1U << side;
            for (int i = 0; i < task.n_components; ++i)
              hanging[i].add({cell, face}, sides,
                             &rows[lane * per_cell + i * mesh.element.n_nodes]);
          }
  }

  void
  BatchRows::prefetch(const int batch, const double *other) const
  {
    const int *cells = batches.cells_of(std::clamp(batch + 2 * direction, 0, batches.size() - 1));
    for (int lane = 0; lane < batches.lanes && is_large; ++lane)
      prefetch_bytes(other + cells[lane] * per_cell,
                     std::min(per_cell * sizeof(double) + 1, most_prefetched_bytes));
  }

  const double *
  BatchRows::of_neighbors(const int batch, const unsigned int among)
  {
    apply_kernel(batch, among, batches.batches[batch].faces_to(among), false);
    if (batches.batches[batch].hanging != 0)
      add_hanging_terms(batch, among);
    return rows.data();
  }

  const double *
  BatchRows::of_product(const int batch, double *product)
  {
    const CellBatches::Batch &summary = batches.batches[batch];
    const std::size_t         n       = storage.n_nodes;
    storage.n_cells                   = summary.n_cells;
    storage.cells                     = batches.cells_of(batch);
    storage.product                   = product;
    for (int lane = 0; lane < summary.n_cells && is_large; ++lane)
      prefetch_bytes(storage.masses[0] + storage.cells[lane] * n,
                     std::min(n * sizeof(double) + 1, most_prefetched_bytes));
    if (product != nullptr)
      prefetch(batch, product);

    apply_kernel(batch, CellBatches::everyone, summary.faces_to(CellBatches::everyone), true);
    if (summary.hanging != 0)
      add_hanging_terms(batch, CellBatches::everyone);
    for (int lane = 0; lane < summary.n_cells && has_dense_terms; ++lane)
      for (int i = 0; i < task.n_components; ++i)
        system.terms[i]->add_dense_terms(storage.cells[lane],
                                         vector + storage.cells[lane] * per_cell + i * n,
                                         &rows[lane * per_cell + i * n]);
    system.workspace.kernels.add_storage(storage);
    return rows.data();
  }

  void
  subtract_rows(const CellBatches &batches,
                const int          batch,
                const std::size_t  per_cell,
                const double      *rows,
                double            *vector)
  {
    for (int lane = 0; lane < batches.batches[batch].n_cells; ++lane, rows += per_cell)
      {
        double *own = vector + batches.cells_of(batch)[lane] * per_cell;
        std::transform(own, own + per_cell, rows, own, std::minus<>());
      }
  }

  const double *
  BatchRows::across_face(const int batch, const int face)
  {
    apply_kernel(batch, CellBatches::everyone, 1 << face, false);
    return rows.data();
  }

  CellProbe::CellProbe(const KrylovWorkspace &workspace, const SpatialTerms &terms)
    : workspace(workspace)
    , terms(terms)
    , task(task_for(terms.mesh.element, 1))
  {
    task.has_own = true;
  }

  void
  CellProbe::move_to(const int new_batch, const FaceSet *continuous_faces)
  {
    batch               = new_batch;
    task.tables[0]      = terms.table_of(batch);
    task.next_tables[0] = terms.table_of(std::min(batch + 1, terms.batches->size() - 1)).values;
    if (continuous_faces == nullptr)
      return;

    // A continuous function has no jumps, and flows in with its own values.
    const Element     &element = terms.mesh.element;
    const CellBatches &batches = *terms.batches;
    const std::size_t  size    = std::size_t(terms.layout_of(batch).size) * batches.lanes;
    if (table.size() < size)
      table = Field(size);
    std::copy_n(task.tables[0].values, size, table.data());
    task.tables[0].values = table.data();
    for (int lane = 0; lane < batches.batches[batch].n_cells; ++lane)
      {
        const SpatialTerms::Column<double> column = {&table[lane], batches.lanes,
                                                     terms.layout_of(batch), element.n_face_nodes};
        for (int face = 0; face < element.n_faces(); ++face)
          if (contains(continuous_faces[batches.cells_of(batch)[lane]], face))
            for (int k = 0; k < element.n_face_nodes; ++k)
              {
                column.on_face(face, k, TableLayout::exchange) = 0;
                column[column.layout.diagonal + element.face_node(face, k)] -=
                  column.on_face(face, k, TableLayout::inflow);
              }
      }
  }

  void
  CellProbe::apply(const double *const *functions, double *rows, const std::size_t stride)
  {
    const CellBatches &batches = *terms.batches;
    std::copy_n(functions, batches.lanes, task.own);
    task.rows   = rows;
    task.stride = stride;
    workspace.kernels.apply_terms(task);
    for (int lane = 0; lane < batches.batches[batch].n_cells && terms.has_dense_terms(); ++lane)
      terms.add_dense_terms(batches.cells_of(batch)[lane], functions[lane], rows + lane * stride);
    for (int lane = 0; lane < batches.batches[batch].n_cells && batches.batches[batch].hanging != 0;
         ++lane)
      HangingTerms::add_own(terms, batches.cells_of(batch)[lane], functions[lane],
                            rows + lane * stride);
  }
} // namespace leeward
