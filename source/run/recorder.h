#pragma once

#include "output/checkpoint.h"
#include "output/modflow_output.h"
#include "output/snapshot.h"
#include "output/step_tables.h"

#include <leeward/run/simulation.h>

namespace leeward
{
  /// Decides which files a run writes, and when. All its functions are collective.
  class Recorder
  {
  public:
    Recorder(const Simulation &simulation, OutputDirectory &directory)
      : simulation(simulation)
      , directory(directory)
      , tables(simulation.problem, directory)
    {
      if (simulation.problem.output.modflow)
        modflow.emplace(simulation.problem, directory);
    }

    void
    start();

    /// Forgets what the earlier run wrote after its checkpoint, which lists these frames.
    void
    resume(const std::vector<Frame> &listed, Log &log);

    /// How far the run may go before the next checkpoint, and the next output, are due.
    long
    steps_to_checkpoint() const;
    double
    next_output_time() const;

    void
    record(const std::vector<StepRecord> &steps);
    void
    write_checkpoint();

    /// The last frame and solution.csv.
    void
    write_final_state();

  private:
    void
    write_frame();

    double
    next_frame_time() const;

    Snapshot
    snapshot() const;

    /// For each species, what its source and its reaction have added so far.
    std::vector<double>
    reacted() const;

    const Simulation            &simulation;
    OutputDirectory             &directory;
    StepTables                   tables;
    std::optional<ModflowOutput> modflow;
    std::vector<Frame>           frames;

    /// Of the latest frame in any format.
    std::optional<Frame> last_frame;
    std::optional<long>  last_checkpoint;
  };
} // namespace leeward
