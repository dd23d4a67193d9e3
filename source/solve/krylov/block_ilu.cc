#include "solve/krylov/batch_rows.h"
#include "solve/krylov/block_ilu.h"

namespace leeward
{
  namespace
  {
    /// A whole repetition would leave an error that alternates across a border between ranks as it
    /// is.
    constexpr double share_of_repetition = 0.85;
  } // namespace

  BlockIlu::BlockIlu(const CoupledSystem &system, const StepModes &modes)
    : system(system)
    , modes(modes)
    , pivots(modes)
  {
  }

  void
  BlockIlu::solve(double *vector, double *guess)
  {
    const CellBatches &batches = system.batches();
    if (guess != nullptr && batches.mesh.hanging.exist)
      system.subtract_product(std::exchange(guess, nullptr), vector);
    sweep(true, vector, guess);
    sweep(false, vector, nullptr);

    if (batches.mesh.communicator.size == 1)
      return;

    // A second repetition would save iterations, but no time.
    BatchRows rows(system, vector);
    rows.share();
    correction.assign(system.size(), 0.);
    for (int batch = 0; batch < batches.size(); ++batch)
      if (const CellBatches::Batch &summary = batches.batches[batch];
          summary.faces_to(CellBatches::other_ranks) != 0 || summary.hanging != 0)
        subtract_rows(batches, batch, system.per_cell(),
                      rows.of_neighbors(batch, CellBatches::other_ranks), correction.data());
    sweep(true, correction.data(), nullptr);
    sweep(false, correction.data(), nullptr);
    std::transform(
      correction.begin(), correction.end(), vector, vector,
      [](const double change, const double value) { return value + share_of_repetition * change; });
  }

  /// A guess that gains each result at once has both its own product and L in its rows.
  void
  BlockIlu::sweep(const bool is_way_down, double *vector, double *guess) const
  {
    const CellBatches &batches = system.batches();
    PivotTask          task    = {};
    task.n_nodes               = batches.mesh.element.n_nodes;
    task.n_components          = system.n_components();
    task.is_way_down           = is_way_down;
    task.vector                = vector;
    task.total                 = guess;
    task.forward               = modes.forward.empty() ? nullptr : modes.forward.data();
    task.backward              = modes.backward.data();

    const int direction = is_way_down ? 1 : -1;
    const int last      = batches.size() - 1;
    BatchRows rows(system, guess != nullptr ? guess : vector, direction);
    if (guess != nullptr)
      rows.share();
    for (int batch = is_way_down ? 0 : last; batch >= 0 && batch <= last; batch += direction)
      {
        task.n_cells       = batches.batches[batch].n_cells;
        task.cells         = batches.cells_of(batch);
        task.inverses      = pivots.inverses_of(batch);
        task.next_inverses = pivots.inverses_of(std::clamp(batch + direction, 0, last));
        if (guess != nullptr)
          rows.prefetch(batch, vector);
        task.rows = guess != nullptr ? rows.of_product(batch) :
                                       rows.of_neighbors(batch, is_way_down ? CellBatches::earlier :
                                                                              CellBatches::later);
        system.workspace.kernels.solve_pivots(task);
        rows.update(batch);
      }
  }
} // namespace leeward
