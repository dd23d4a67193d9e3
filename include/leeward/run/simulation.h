#pragma once

#include <leeward/base/log.h>
#include <leeward/base/timings.h>
#include <leeward/output/records.h>
#include <leeward/run/problem.h>

#include <array>
#include <deque>

namespace leeward
{
  class Adaptation;
  class Flow;
  class Mesh;
  struct Checkpoint;
  struct Discretization;
  struct SpeciesState;
  struct TakenStep;
  class Species;
  class StepControl;
  struct PendingStep;
  struct PlannedStep;

  /// A problem in motion. It writes no files. Functions that communicate say so, and every rank
  /// must call them.
  class Simulation
  {
    Problem own_problem;

  public:
    /// Builds the mesh and checks the data of the first step. Collective.
    Simulation(Problem problem, const Communicator &communicator, Log &log, Timings timings = {});
    ~Simulation();
    Simulation(const Simulation &) = delete;
    Simulation &
    operator=(const Simulation &) = delete;

    enum class Status
    {
      running,
      finished,
      not_converged,
      solver_failed
    };

    Status
    status() const
    {
      return current_status;
    }

    bool
    is_running() const
    {
      return current_status == Status::running;
    }

    const RunState &
    state() const
    {
      return run;
    }

    /// The length of a full step, or with Time/Follow CFL that of the latest; infinite in steady
    /// mode. For chosen steps, it is the length that the next will try.
    double
    time_step() const
    {
      return std::min(dt, run.control.next);
    }

    /// The step with which a transient run will end, if the steps keep their length.
    std::optional<double>
    last_step() const;

    /// Takes at most `steps` steps, and stops when the run ends or reaches `until`. It takes at
    /// least one, unless the solver fails. The ranks reduce their statistics only after the last of
    /// them, so that in between the steps can follow each other down the pipeline. Collective.
    std::vector<StepRecord>
    advance(long steps = 1, double until = infinity);

    /// Advances until the run ends. Collective.
    void
    finish();

    /// The components on this rank's cells.
    NodalValues
    solution() const;

    /// The place of each value of solution(). Coordinates beyond the dimension are zero.
    std::vector<std::array<double, 3>>
    positions() const;

    /// 1 for each local cell that a limiter changed in the last step.
    std::vector<std::uint8_t>
    limited_cells() const;

    /// All but the wall times. Collective.
    Summary
    summary() const;

    // The public members below serve Leeward's own code. Their types are not installed.

    /// With the end time that `auto` stands for.
    const ProblemData &problem;

    /// With Adaptivity/Levels, advance(), finish() and restore() replace the mesh.
    const Mesh &
    mesh() const;

    /// The list of frames is left to the caller.
    Checkpoint
    checkpoint() const;
    void
    restore(const Checkpoint &checkpoint);

    /// One for each species, or for each characteristic variable.
    const std::deque<Species> &
    species() const;

    const std::vector<SpeciesState> &
    states() const;

    /// As TakenStep has them, for the latest step.
    NodalValues earlier_means;

    /// The flow of the first species that is not immobile.
    const Flow &
    flow() const;

  private:
    void
    choose_time_step(double time);
    void
    watch_cfl(double time, double length);
    void
    choose_first_mesh_and_step();
    void
    start_control();
    PlannedStep
    plan_step_after(const StepRecord &previous);

    /// The step's solve has failed if no shorter step helps. In a transient run, the states then
    /// stay.
    PendingStep
    take_resolved_step(const StepRecord &previous);

    bool
    refuses(const TakenStep &step, double time);

    void
    measure_components(PendingStep &step) const;
    void
    update_status();

    std::unique_ptr<Discretization> current;
    Log                            &log;
    const Timings                   timings;

    /// The longest step that the settings allow.
    double                       dt                = infinity;
    bool                         has_warned_of_cfl = false;
    RunState                     run;
    std::unique_ptr<Adaptation>  adaptation;
    std::unique_ptr<StepControl> control;
    Status                       current_status = Status::running;
    std::string                  ending;
  };
} // namespace leeward
