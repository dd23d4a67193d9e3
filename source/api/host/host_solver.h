#pragma once

#include "api/host/host_data.h"
#include "run/step_control.h"

namespace leeward
{
  /// All of Transport that needs no deal.II. The solution is kept apart from the Stepper, which
  /// is built only for a step: right after a refinement, the host has no velocity yet. Its
  /// functions are collective, but for the const ones, and change nothing if they throw.
  class HostSolver
  {
  public:
    /// Whether an entry has any meaning here.
    static bool
    uses(const std::string &path);

    /// `describe_mesh` looks at the host's cells as they are then.
    HostSolver(const Parameters     &given,
               int                   dim,
               const Communicator   &communicator,
               std::function<Host()> describe_mesh);

    /// In the order of their weight.
    enum class Change
    {
      none,
      moved,
      refined,
      replaced
    };

    /// Does not communicate, and must be the same on all ranks.
    void
    note(const Change change)
    {
      pending = std::max(pending, change);
    }

    /// Moves the solution to the host's cells, if the cells have changed.
    void
    follow_mesh();

    /// See HostData::set().
    void
    set_datum(const std::string &caller,
              const std::string &subject,
              const std::string &path,
              int                species,
              HostDatum          datum);
    void
    set_entry(const std::string &caller, const std::string &path, const std::string &value);
    void
    set_solution(int species, HostDatum datum);
    void
    set_time(double time);

    StepRecord
    step(double dt);

    /// By chosen steps, whose records it returns. The steps before a failure stand.
    std::vector<StepRecord>
    advance_to(double time);
    double
    largest_rate();

    /// One species, on the mesh that was followed last.
    struct State
    {
      std::vector<double> values;
      SpeciesRecord       record;
      Range               range;
      /// By the number of a boundary, or by the normalized name of a well.
      std::map<std::string, double> outflows;
    };

    const State &
    state(int species) const;

    const ProblemData &
    problem() const
    {
      return *current_problem;
    }

    const Mesh &
    mesh() const
    {
      return *current_mesh;
    }

    const RunState &
    run_state() const
    {
      return run;
    }

    /// Counts of the changes of the mesh and of the solution, for a caller who keeps copies.
    long meshes    = 0;
    long solutions = 0;

    Log log;

  private:
    /// Reads the case with these data, on the host's cells as they are.
    void
    rebuild(HostData given, bool needs_new_mesh);
    NodalValues
    values_on(const Mesh &other) const;

    /// For the present states, on any mesh. The result refers to `laws`, which it fills.
    Storages
    storages_on(const Mesh &cells, std::deque<Laws> &laws) const;
    void
    set_values(NodalValues values);
    void
    drop_stepper()
    {
      on_stepper.clear();
      stepper.reset();
    }

    Stepper &
    stepper_for(const Range &step);

    /// Returns none if `control`, which may be null, refuses the step.
    std::optional<StepRecord>
    try_step(const PlannedStep &planned, StepControl *control);
    std::optional<StepRecord>
    take_step(const PlannedStep &planned, StepControl *control);

    const Communicator          communicator;
    const std::function<Host()> describe_mesh;
    Parameters                  parameters;
    Host                        host;
    HostData                    data;
    Change                      pending = Change::none;

    /// The times between which the host's functions are sampled.
    Range interval = {0, 0};

    std::unique_ptr<const ProblemData> current_problem;
    std::unique_ptr<const Mesh>        current_mesh;
    std::optional<Stepper>             stepper;

    /// `states` in the stepper's order, or empty.
    States             on_stepper;
    std::vector<State> states;
    RunState           run;
  };
} // namespace leeward
