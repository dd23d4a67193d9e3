#pragma once

#include "output/cell_means.h"
#include "output/directory.h"
#include "output/modflow_budget_table.h"

namespace leeward
{
  /// MODFLOW's own files of results: the concentrations, the observations and the budget. Their
  /// times need not end a step, since the means of the cells are polynomials in time. All functions
  /// that are not const are collective.
  class ModflowOutput
  {
  public:
    ModflowOutput(const ProblemData &problem, OutputDirectory &directory);

    /// Keeps what an earlier run has written up to a time, if there is one. `reacted` is as for
    /// record().
    void
    start(std::optional<double> last_kept_time, const std::vector<double> &reacted);

    /// The next time of the transport model, or infinity.
    double
    next_time() const;

    /// No time of the model may lie before the last of the steps. `reacted` has, for each species,
    /// what its source and its reaction have added so far.
    void
    record(const std::vector<StepRecord>   &steps,
           const std::vector<double>       &reacted,
           const std::function<Snapshot()> &take_snapshot);

    /// The concentrations follow the frames if the model saves none, and get the end of a run that
    /// is not the model's.
    void
    write_frame(const Snapshot &snapshot);

  private:
    /// Gives the value of a species in a cell that counts from 0.
    using Values = std::function<double(int species, int cell)>;

    Values
    values_at(const Snapshot &snapshot, const CellMeans &means, double time) const;

    void
    write_concentrations(const ModflowResults::Step &step, const Values &values);

    void
    start_binary(const std::string    &name,
                 const std::string    &header,
                 std::size_t           record_size,
                 std::size_t           place_of_time,
                 std::optional<double> last_kept_time);

    const ProblemData    &problem;
    const ModflowResults &results;
    OutputDirectory      &directory;
    const bool            has_saved_steps;

    /// By species.
    std::vector<std::string>          concentration_files;
    std::optional<ModflowBudgetTable> budget;

    /// Among the model's steps.
    std::size_t next            = 0;
    double      last_saved_time = -infinity;
  };
} // namespace leeward
