#pragma once

#include "solve/krylov/face_traces.h"

#include <deque>

namespace leeward
{
  /// What all systems on one mesh share.
  struct KrylovWorkspace
  {
    KrylovWorkspace(const Mesh &mesh, const CellKernels &kernels);

    const Mesh       &mesh;
    const CellKernels kernels;

    /// The mass of each node, in cell order.
    std::vector<double> masses;

    /// Scratch space, one for each component that is worked on at once.
    FaceTraces &
    traces(int component);

  private:
    std::deque<FaceTraces> all_traces;
  };

  /// A few fields that are coupled at each node: row i is
  ///
  ///     A_i u_i + M sum_j coupling(i, j) u_j,
  ///
  /// with the operators A_i in space and the masses M. The components are the time nodes of a step,
  /// or one real mode in time, or the two parts of a complex mode. A vector holds, for each cell,
  /// the components one after another.
  struct CoupledSystem
  {
    /// The system of a step without laws, whose rows are not divided by the masses. Collective.
    static CoupledSystem
    of_step(const StepSystem &system, KrylovWorkspace &workspace);

    KrylovWorkspace                                 &workspace;
    std::vector<std::shared_ptr<const SpatialTerms>> terms;

    /// By rows.
    std::vector<double> coupling;

    /// Whether the two components are the real and the imaginary part of one field.
    bool is_complex = false;

    /// In Newton's method each cell has its own coupling, and each component its own masses.
    std::vector<double> couplings_of_cells = {};

    const double *
    coupling_in(const std::size_t cell) const
    {
      return couplings_of_cells.empty() ? coupling.data() :
                                          &couplings_of_cells[cell * coupling.size()];
    }

    const double *
    masses_in(const int component, const std::size_t cell) const
    {
      return &(
        couplings_of_cells.empty() ?
          workspace.masses :
          terms[component]->linearization->capacities)[cell * workspace.mesh.element.n_nodes];
    }

    int
    n_components() const
    {
      return static_cast<int>(terms.size());
    }

    int
    per_cell() const
    {
      return n_components() * workspace.mesh.element.n_nodes;
    }

    std::size_t
    size() const
    {
      return std::size_t(workspace.mesh.n_cells()) * per_cell();
    }

    /// Collective.
    void
    apply(const double *vector, double *product) const;

    /// Subtracts the product from `rhs`. Collective.
    void
    subtract_product(const double *vector, double *rhs) const;

    /// The workspace's traces, one for each component, attached to a vector.
    std::vector<FaceTraces *>
    traces_of(const double *vector) const;

    /// A_i on one cell. The field goes on continuously through `continuous_faces`, and is zero
    /// beyond the other faces.
    void
    apply_in_cell(int           component,
                  int           cell,
                  unsigned int  continuous_faces,
                  const double *u,
                  double       *result) const;

  private:
    /// Calls use(first row of a cell, its rows of the product).
    template <typename Use>
    void
    multiply(const double *vector, const Use &use) const;
  };
} // namespace leeward
