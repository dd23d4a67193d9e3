#pragma once

#include "solve/krylov/block_store.h"
#include "solve/krylov/coupled_system.h"

namespace leeward
{
  /// The position of each of this rank's cells in an incomplete factorisation: each comes after its
  /// upwind neighbours, but for the cuts in cycles, and in wavefronts where nothing flows. Of all
  /// orders that put the same cell first at each face, this one keeps closest to that in memory.
  std::vector<int>
  elimination_positions(const StepSystem &system);

  /// Block ILU(0) on this rank's cells (doc/method.md, "The linear solve"). With L and U the
  /// couplings to earlier and to later cells, it is (D + L) D^-1 (D + U), where
  ///
  ///     D_K = A_KK - sum over the earlier neighbours J of A_KJ D_J^-1 A_JK.
  ///
  /// Only the inverses of D are stored. Hanging faces are in L and U, but not in the sum.
  class BlockIlu
  {
  public:
    /// `position` comes from elimination_positions().
    BlockIlu(const CoupledSystem &system, const std::vector<int> &position);

    /// Replaces a right-hand side with the solution, by a sweep down the order and one back.
    /// Several ranks repeat both sweeps, each with what the other ranks have found. Collective.
    void
    solve(double *vector);

  private:
    struct Pivot
    {
      int cell;
      int inverse;

      /// The faces to cells that come before and after it. A hanging face may be in both.
      FaceSet earlier;
      FaceSet later;
    };

    /// By columns, the traces that a cell's face returns for each trace that it is shown:
    /// the part of A_KJ D_J^-1 A_JK that belongs to J.
    using Response = std::vector<double>;

    void
    factorize();
    void
    assemble_block(int cell, std::vector<double> &block) const;
    bool
    may_be_singular(int cell) const;
    Response
    response_of(int cell, int face, const std::vector<double> &inverse) const;
    void
    subtract_response(int                  cell,
                      int                  face,
                      const Response      &response,
                      std::vector<double> &block) const;

    void
    sweep_both_ways(double *vector);

    /// Asks for what a sweep in this direction will soon read.
    void
    prefetch(const Pivot &current, int direction, const double *vector) const;

    /// The neighbours of a cell: those of L, those of U, and those that the factors leave out.
    enum class Among
    {
      earlier,
      later,
      other_ranks
    };

    /// Subtracts from the rows of a cell what some of its neighbours contribute across `faces`.
    void
    subtract_neighbors(int cell, FaceSet faces, Among among, double *rows);

    const CoupledSystem system;
    const Mesh         &mesh;
    const CellKernels  &kernels;

    /// The components that have columns of their own. The imaginary part of a field has none.
    const int n_column_components;

    std::vector<int>   position;
    std::vector<Pivot> pivots;
    BlockStore         inverses;

    /// The traces of the vector that is being solved for.
    std::vector<FaceTraces *> traces;

    /// The faces that touch another rank, and the right-hand side for repeated sweeps.
    std::vector<CellFace> outer_faces;
    std::vector<double>   kept_rhs;
  };
} // namespace leeward
