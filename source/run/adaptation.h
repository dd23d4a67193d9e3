#pragma once

#include "run/discretization.h"

namespace leeward
{
  /// Decides where a run's mesh is fine, and when it changes. What it decides depends only on the
  /// solution and on `record`, and so not on the ranks or on a resume. Its functions are
  /// collective.
  class Adaptation
  {
  public:
    Adaptation(const ProblemData               &problem,
               std::unique_ptr<Discretization> &current,
               MeshRecord                      &record,
               Log                             &log);

    /// The mesh on which the run should start. It is refined evenly as far as that is cheap, so
    /// that the first look at the data misses little.
    static Refinement
    first_refinement(const ProblemData &problem);

    /// Samples the initial condition on mesh after mesh, until one resolves it.
    void
    resolve_initial_state();

    /// If a new mesh is due, makes one for the step of length `dt` after `previous`, and for some
    /// more steps. Returns whether it made one.
    bool
    look_ahead(const RunState &run, const StepRecord &previous, double dt);

    /// Refines, and returns true, if the states that a step has `reached` are unresolved. Those
    /// are then gone. `attempt` counts the earlier attempts at this step.
    bool
    refine_for_another_attempt(States &reached, const StepRecord &previous, double dt, int attempt);

    /// Takes up the cells of a checkpoint, with their solution.
    void
    restore(const CellContents &contents, double time);

  private:
    const Mesh &
    mesh() const
    {
      return current->mesh;
    }

    /// For each cell, the largest error indicator of any species, relative to the range of its
    /// values so far.
    std::vector<double>
    errors(const States &states, int skipped_level) const;
    std::vector<int>
    wanted_levels(const std::vector<double> &errors) const;
    bool
    any_is_finer(const std::vector<int> &levels) const;
    /// The levels that Adaptivity/Region needs at the first of `times`, and that the sources and
    /// inlets need within them, as far as this mesh tells.
    std::vector<int>
    levels_for_data(const Range &times) const;
    /// Returns `split`, with the cells that must be split for each local cell to have its level.
    std::vector<CellKey>
    flags_in_place(const std::vector<int> &levels, std::vector<CellKey> split = {}) const;
    std::vector<CellKey>
    flags_to_keep_all() const;
    bool
    is_settling(const RunState &run, const StepRecord &previous, double dt) const;

    /// Null if these flags give the current mesh.
    std::optional<MappedTriangulation>
    triangulate(std::vector<CellKey> split);

    /// Also refines until the mesh has the levels_for_data() of these times.
    void
    remesh(std::vector<CellKey> split, double now, const Range &times);

    const ProblemData               &problem;
    const AdaptivitySettings        &settings;
    std::unique_ptr<Discretization> &current;
    MeshRecord                      &record;
    Log                             &log;

    /// The refinement flags from which the mesh was made, if they are known.
    std::optional<std::vector<CellKey>> last_flags;
  };
} // namespace leeward
