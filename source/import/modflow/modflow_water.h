#pragma once

#include "import/import.h"
#include "import/modflow/modflow_budget.h"
#include "import/modflow/modflow_mesh.h"

namespace leeward
{
  /// How much water the cells of a MODFLOW model hold in the course of its time steps.
  class ModflowWater
  {
  public:
    /// The budget must outlive this object. `frames` are those that a run can use.
    ModflowWater(const ModflowBudget    &budget,
                 const Series           &series,
                 const std::vector<int> &frames,
                 CellUse                 use,
                 bool                    lacks_saturations,
                 Log                    &log);

    /// For each of MODFLOW's cells, the saturation that the mesh gets: that at the start of the
    /// run, or for a trimmed mesh its mean. It is negative for a cell that is left out: an inactive
    /// one, or one that is always dry and without flow.
    std::vector<double> saturations;

    /// Whether the water table moves.
    bool moves = false;

    /// The first frame in which the water of a cell changes, or else the number of frames.
    int
    first_change() const;

    /// As FlowCase::water.
    std::vector<CellWater>
    before(int frame, const ModflowMesh &cells);

  private:
    /// At the end of a step.
    std::vector<double>
    saturations_in(int frame) const;

    /// Adds the volume that one kind of storage has taken from each cell in a step, times a factor.
    void
    add_stored(int                  frame,
               const std::string   &kind,
               double               factor,
               std::vector<double> &volumes) const;

    /// Sets `saturations` to their means over the time, and marks the cells that are left out.
    void
    average(const std::vector<int> &frames, bool lacks_saturations);

    void
    refuse_moving_table(const std::vector<int> &frames, Log &log) const;

    const ModflowBudget &budget;
    const ModflowGrid   &grid;
    const bool           is_frozen;

    /// What elastic storage has taken in so many steps.
    std::vector<double> compressed;
    int                 n_summed = 0;
  };
} // namespace leeward
