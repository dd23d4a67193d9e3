#include "mesh/polyhedra/polyhedra.h"
#include "solve/krylov/batch_rows.h"
#include "solve/krylov/block_store.h"
#include "solve/krylov/coupled_system.h"

namespace leeward
{
  KrylovWorkspace::KrylovWorkspace(const Mesh &mesh, const CellKernels &kernels)
    : mesh(mesh)
    , kernels(kernels)
    , mortar(mesh)
    , masses(mesh.pores.masses(mesh.n_cells()))
  {
    if (!mesh.is_polyhedral())
      return;
    const Eigen::MatrixXd &projection = mesh.polyhedra->basis.from_nodes;
    from_nodes.assign(projection.data(), projection.data() + projection.size());
    to_rows = transposed(from_nodes, mesh.element.n_nodes);
    from_nodes.resize(from_nodes.size() + most_lanes);
  }

  bool
  KrylovWorkspace::follow(const StepSystem &system)
  {
    if (batches && !mesh.communicator.any(!batches->follows(system)))
      return false;
    batches = std::make_shared<const CellBatches>(system, kernels.lanes);
    return true;
  }

  CoupledSystem
  CoupledSystem::of_step(const StepSystem                   &system,
                         const KrylovWorkspace              &workspace,
                         std::shared_ptr<const SpatialTerms> latest)
  {
    CoupledSystem whole = {workspace, {}, {}};
    for (int time_node = 0; time_node < system.n_time_nodes(); ++time_node)
      {
        if (!latest || !latest->hold_for(system, time_node))
          latest = std::make_shared<const SpatialTerms>(system, time_node, workspace.batches,
                                                        std::nullopt, std::move(latest));
        whole.terms.push_back(latest);
      }
    for (int to = 0; to < system.n_time_nodes(); ++to)
      for (int from = 0; from < system.n_time_nodes(); ++from)
        whole.coupling.push_back(system.time_coupling(to, from));
    whole.couplings_of_cells.resize(
      system.has_couplings_by_cell() ? whole.coupling.size() * system.mesh().n_cells() : 0);
    for (int cell = 0; cell < system.mesh().n_cells() && system.has_couplings_by_cell(); ++cell)
      system.write_time_coupling(cell, &whole.couplings_of_cells[cell * whole.coupling.size()]);
    return whole;
  }

  void
  CoupledSystem::apply(const double *vector, double *product) const
  {
    BatchRows rows(*this, vector);
    rows.share();
    for (int batch = 0; batch < batches().size(); ++batch)
      rows.of_product(batch, product);
  }

  void
  CoupledSystem::subtract_product(const double *vector, double *rhs) const
  {
    BatchRows rows(*this, vector);
    rows.share();
    for (int batch = 0; batch < batches().size(); ++batch)
      subtract_rows(batches(), batch, per_cell(), rows.of_product(batch), rhs);
  }
} // namespace leeward
