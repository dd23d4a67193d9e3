#pragma once

#include <leeward/limiter/bounds.h>

// What a run knows about itself. Every record is the same on all ranks.
namespace leeward
{
  /// One row of history.csv. For a system the ranges and the mass cover all components.
  struct StepRecord
  {
    long          step = 0;
    double        time = 0;
    double        dt   = 0;
    Range         values;
    Range         means;
    double        mass                = 0;
    double        mass_defect         = 0;
    int           iterations          = 0;
    std::uint64_t limited_cells       = 0;
    std::uint64_t out_of_bounds_cells = 0;
    bool          used_fct            = false;

    /// The L2 norm of the change in this step, in pseudo-time.
    double change = 0;
  };

  /// Of the one unknown, or of one characteristic variable.
  struct VariableRecord
  {
    BoundHistory bound_history;
    double       mass = 0;

    /// The initial mass, plus inflow and source, less outflow and reaction.
    double expected_mass = 0;

    /// One bit for each of the first parts of the boundary, if flow has entered through it.
    static constexpr int n_tracked_parts = 32;
    unsigned int         entered_sides   = 0;

    double
    mass_defect() const
    {
      return mass - expected_mass;
    }
  };

  /// The recent past of a pseudo-time run.
  struct ChangeRecord
  {
    std::vector<double> recent;
    double              smallest         = infinity;
    long                step_of_smallest = 0;
  };

  /// All that a checkpoint needs besides the nodal values.
  struct RunState
  {
    StepRecord                  last;
    Range                       run_values;
    Range                       run_means;
    std::uint64_t               iterations          = 0;
    std::uint64_t               fct_steps           = 0;
    std::uint64_t               limited_cells       = 0;
    std::uint64_t               out_of_bounds_cells = 0;
    std::vector<VariableRecord> variables;
    ChangeRecord                changes;
  };

  struct Frame
  {
    long        step = 0;
    double      time = 0;
    std::string file;
  };

  struct ErrorNorms
  {
    double l1   = 0;
    double l2   = 0;
    double linf = 0;
  };

  struct ComponentRecord
  {
    Range                     values;
    double                    mass        = 0;
    double                    mass_defect = 0;
    std::optional<ErrorNorms> errors;
  };

  /// One run of a convergence study.
  struct StudyRow
  {
    int           degree = 0;
    std::uint64_t cells  = 0;

    /// Zero unless the mesh is a box.
    int           cells_on_x = 0;
    std::uint64_t dofs       = 0;
    ErrorNorms    errors;

    /// Against the row before, if that has the same degree.
    std::optional<ErrorNorms> orders;
  };

  /// The contents of summary.json.
  struct Summary
  {
    RunState state;
    int      ranks      = 1;
    int      simd_lanes = 1;
    bool     converged  = true;

    /// The length, area or volume of the mesh.
    double volume = 0;

    /// Why the run ended, in words.
    std::string ending;

    std::vector<Range>           bounds;
    std::vector<ComponentRecord> components;
    std::optional<ErrorNorms>    errors;
    std::vector<StudyRow>        study;
    std::vector<std::string>     warnings;

    double setup_seconds    = 0;
    double stepping_seconds = 0;
    double output_seconds   = 0;

    /// Fewer than state.last.step after a resume.
    long timed_steps = 0;
  };

  /// Nodal values in cell order, for each component.
  using NodalValues = std::vector<std::vector<double>>;
} // namespace leeward
