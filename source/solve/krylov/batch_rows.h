#pragma once

#include "solve/krylov/coupled_system.h"
#include "solve/krylov/hanging_terms.h"

#include <vector>

namespace leeward
{
  /// The rows of a system for one vector, for one batch after another. The values of a cell must
  /// not change once a hanging face has read them.
  class BatchRows
  {
  public:
    /// The batches will come in this `direction`, which is 1 or -1.
    BatchRows(const CoupledSystem &system, const double *vector, int direction = 1);

    /// Reads the vector as it stands, and fetches the values of other ranks. Without it, only the
    /// batches that have been updated can be read. Collective.
    void
    share();

    /// Must follow a change to the values of a batch.
    void
    update(int batch);

    /// The terms of the neighbours in a set of CellBatches::Among. The rows are by lane, component
    /// and node, and last until the next call.
    const double *
    of_neighbors(int batch, unsigned int among);

    /// All terms, with the storage. They go to their cells in `product`, unless that is null.
    const double *
    of_product(int batch, double *product = nullptr);

    /// Asks for the values in another vector that a later batch will need.
    void
    prefetch(int batch, const double *other) const;

    /// The terms of what lies across one conforming face.
    const double *
    across_face(int batch, int face);

    /// One for each component, if the mesh has hanging faces.
    std::vector<HangingTerms> hanging;

  private:
    void
    apply_kernel(int batch, unsigned int among, FaceSet faces, bool with_own);
    /// The modal task of a layer, for one batch.
    const ModalTask &
    modal_task(std::size_t layer, int batch);

    void
    apply_blocks(int batch, unsigned int among);

    void
    add_hanging_terms(int batch, unsigned int among);

    const CoupledSystem &system;
    const CellBatches   &batches;
    const double *const  vector;
    const std::size_t    per_cell;
    const int            direction;
    /// Whether the vector is too large for the cache.
    const bool is_large;

    const bool  has_dense_terms;
    TermTask    task;
    StorageTask storage = {};

    /// For polyhedra, one for each layer.
    std::vector<ModalTask> modal_tasks;
    std::vector<double>    rows;
    std::vector<double>    zeros;

    /// The cells across the remote faces, and the copies that have our axes, by face and lane.
    std::vector<double> remote;
    std::vector<double> copies;
  };

  /// Subtracts the rows of a batch from its cells in a vector.
  void
  subtract_rows(const CellBatches &batches,
                int                batch,
                std::size_t        per_cell,
                const double      *rows,
                double            *vector);

  /// The terms of each cell with itself, for one function in each cell of a batch.
  class CellProbe
  {
  public:
    CellProbe(const KrylovWorkspace &workspace, const SpatialTerms &terms);

    /// A function goes on continuously through a cell's `continuous_faces`, and is zero beyond the
    /// other faces. Null stands for no such faces.
    void
    move_to(int new_batch, const FaceSet *continuous_faces = nullptr);

    /// `functions` has one for each lane. The rows of two lanes lie `stride` apart.
    void
    apply(const double *const *functions, double *rows, std::size_t stride);

  private:
    const KrylovWorkspace &workspace;
    const SpatialTerms    &terms;
    int                    batch = 0;
    TermTask               task;
    Field                  table;
  };
} // namespace leeward
