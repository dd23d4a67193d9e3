#include "base/prefetch.h"
#include "solve/krylov/coupled_system.h"

namespace leeward
{
  KrylovWorkspace::KrylovWorkspace(const Mesh &mesh, const CellKernels &kernels)
    : mesh(mesh)
    , kernels(kernels)
    , masses(mesh.pores.masses(mesh.n_cells()))
  {
  }

  FaceTraces &
  KrylovWorkspace::traces(const int component)
  {
    while (static_cast<int>(all_traces.size()) <= component)
      all_traces.emplace_back(mesh, kernels);
    return all_traces[component];
  }

  CoupledSystem
  CoupledSystem::of_step(const StepSystem &system, KrylovWorkspace &workspace)
  {
    CoupledSystem whole = {workspace, {}, {}};
    for (int time_node = 0; time_node < system.n_time_nodes(); ++time_node)
      {
        whole.terms.push_back(time_node == 0 || system.depends_on_time() ?
                                std::make_shared<const SpatialTerms>(system, time_node) :
                                whole.terms[0]);
        for (int from = 0; from < system.n_time_nodes(); ++from)
          whole.coupling.push_back(system.time_coupling(time_node, from));
      }
    return whole;
  }

  std::vector<FaceTraces *>
  CoupledSystem::traces_of(const double *vector) const
  {
    std::vector<FaceTraces *> traces;
    for (int i = 0; i < n_components(); ++i)
      traces.emplace_back(&workspace.traces(i))
        ->attach(*terms[i], vector + i * workspace.mesh.element.n_nodes, per_cell());
    return traces;
  }

  template <typename Use>
  void
  CoupledSystem::multiply(const double *vector, const Use &use) const
  {
    const Mesh                     &mesh    = workspace.mesh;
    const CellKernels              &kernels = workspace.kernels;
    const int                       n_nodes = mesh.element.n_nodes;
    const int                       count   = n_components();
    const std::vector<FaceTraces *> traces  = traces_of(vector);
    for (FaceTraces *of_component : traces)
      {
        of_component->share();
        for (int index = 0; index < mesh.hanging.size(); ++index)
          of_component->cross_hanging_face(index, all_faces);
      }

    std::vector<double> rows(per_cell());
    double              own_traces[max_traces];
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      {
        const double *u = vector + cell * rows.size();
        for (int i = 0; i < count; ++i)
          {
            const CellTerms &own = terms[i]->of_cell(cell);
            if (cell + cells_ahead < mesh.n_cells() && (i == 0 || terms[i] != terms[0]))
              {
                const CellTerms &soon = terms[i]->of_cell(cell + cells_ahead);
                prefetch_bytes(soon.half_fluxes, sizeof(double) * mesh.element.dim * n_nodes);
                prefetch_bytes(soon.diagonal, sizeof(double) * n_nodes);
                prefetch_bytes(soon.inflows,
                               sizeof(double) * mesh.element.n_faces() * mesh.element.n_face_nodes);
              }
            kernels.take_traces(own, all_faces, u + i * n_nodes, own_traces);
            const bool has_one_mass = couplings_of_cells.empty();
            kernels.volume_terms(
              own, {masses_in(0, cell), &coupling[i * count], u, has_one_mass ? count : 0},
              u + i * n_nodes, &rows[i * n_nodes]);
            for (int j = 0; j < count && !has_one_mass; ++j)
              {
                const double  factor = coupling_in(cell)[i * count + j];
                const double *masses = masses_in(j, cell);
                for (int node = 0; node < n_nodes; ++node)
                  rows[i * n_nodes + node] += factor * masses[node] * u[j * n_nodes + node];
              }
            kernels.add_face_terms(own, all_faces, own_traces, traces[i]->across(cell, all_faces),
                                   1, &rows[i * n_nodes]);
            terms[i]->add_dense_terms(cell, u + i * n_nodes, &rows[i * n_nodes]);
          }
        use(cell * rows.size(), rows);
      }
  }

  void
  CoupledSystem::apply(const double *vector, double *product) const
  {
    multiply(vector, [product](const std::size_t first, const std::vector<double> &rows) {
      std::copy(rows.begin(), rows.end(), product + first);
    });
  }

  void
  CoupledSystem::subtract_product(const double *vector, double *rhs) const
  {
    multiply(vector, [rhs](const std::size_t first, const std::vector<double> &rows) {
      std::transform(rhs + first, rhs + first + rows.size(), rows.begin(), rhs + first,
                     std::minus<>());
    });
  }

  void
  CoupledSystem::apply_in_cell(const int          component,
                               const int          cell,
                               const unsigned int continuous_faces,
                               const double      *u,
                               double            *result) const
  {
    const Element   &element = workspace.mesh.element;
    const CellTerms &own     = terms[component]->of_cell(cell);
    double           traces[max_traces];
    OtherSides       others;
    for (int face = 0; face < element.n_faces(); ++face)
      if (contains(continuous_faces, face))
        others.upwind[face] = others.traces[face] = traces + 2 * face * element.n_face_nodes;
    workspace.kernels.volume_terms(own, {}, u, result);
    workspace.kernels.take_traces(own, all_faces, u, traces);
    workspace.kernels.add_face_terms(own, all_faces, traces, others, 1, result);
    terms[component]->add_dense_terms(cell, u, result);
  }
} // namespace leeward
