#pragma once

#include "solve/krylov/spatial_terms.h"

namespace leeward
{
  /// What all systems on one mesh share.
  struct KrylovWorkspace
  {
    KrylovWorkspace(const Mesh &mesh, const CellKernels &kernels);

    const Mesh       &mesh;
    const CellKernels kernels;

    const Mortar mortar;

    /// The mass of each node, in cell order.
    std::vector<double> masses;

    /// For polyhedra: the matrices of ModalTask, and scratch space for the modes of one vector in
    /// each layer.
    std::vector<double>                        from_nodes;
    std::vector<double>                        to_rows;
    mutable std::array<std::vector<double>, 2> modes;

    /// The order for new SpatialTerms. Any order gives the right product, and only ILU gains from
    /// one that follows the flow.
    std::shared_ptr<const CellBatches> batches;

    /// Returns whether that has taken a new order. Collective.
    bool
    follow(const StepSystem &system);
  };

  /// A few fields that are coupled at each node: row i is
  ///
  ///     A_i u_i + sum_j coupling(i, j) M_j u_j,
  ///
  /// with the operators A_i in space and the masses M_j. The components are the time nodes of a
  /// step, or one real mode in time, or the two parts of a complex mode. A vector holds, for each
  /// cell, the components one after another.
  struct CoupledSystem
  {
    /// The system of a step without laws, whose rows are not divided by the masses. It takes over
    /// the `latest` terms of an earlier step where they still hold. Collective.
    static CoupledSystem
    of_step(const StepSystem                   &system,
            const KrylovWorkspace              &workspace,
            std::shared_ptr<const SpatialTerms> latest = nullptr);

    const KrylovWorkspace                           &workspace;
    std::vector<std::shared_ptr<const SpatialTerms>> terms;

    /// By rows.
    std::vector<double> coupling;

    /// Whether the two components are the real and the imaginary part of one field.
    bool is_complex = false;

    /// In Newton's method, and under a moving water table, each cell has its own coupling.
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
      return (terms[component]->capacities.empty() ? workspace.masses :
                                                     terms[component]->capacities)
               .data() +
             cell * workspace.mesh.element.n_nodes;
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

    bool
    shares_terms() const
    {
      return std::equal(terms.begin() + 1, terms.end(), terms.begin());
    }

    /// All terms have this order.
    const CellBatches &
    batches() const
    {
      return *terms[0]->batches;
    }

    /// Collective.
    void
    apply(const double *vector, double *product) const;

    /// Subtracts the product from `rhs`. Collective.
    void
    subtract_product(const double *vector, double *rhs) const;
  };
} // namespace leeward
