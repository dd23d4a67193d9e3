#pragma once

#include <leeward/base/range.h>

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

// What a run knows about itself. Every record is the same on all ranks.
namespace leeward
{
  /// What leaves through one part of the boundary, net of what enters.
  struct Discharge
  {
    /// The volume in unit time, as a mean over the step.
    double flow = 0;

    /// For each component: the same of its mass, and the mass so far.
    std::vector<double> rates;
    std::vector<double> totals;

    /// The volume that leaves in unit time, not less what enters, and for each species the mass
    /// that this volume carries. A system has no such masses, since each of its waves has its own
    /// flow.
    double              outflow = 0;
    std::vector<double> carried = {};
  };

  /// What the curves say of a stretch of time that ends at `time`.
  struct CurveRow
  {
    double                 time = 0;
    std::vector<Discharge> discharges;
    std::vector<double>    probes;
  };

  /// What the tables say of one step. The ranges and the mass cover all components.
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
    std::uint64_t cells               = 0;

    /// The L2 norm of the change in this step, in pseudo-time.
    double change = 0;

    /// For each part of the boundary.
    std::vector<Discharge> discharges;

    /// By component, then by probe.
    std::vector<double> probes;

    /// A long chosen step gives the curves several rows, of equal lengths.
    std::vector<CurveRow> inner_rows = {};

    std::vector<CurveRow>
    curve_rows() const
    {
      return inner_rows.empty() ? std::vector<CurveRow>{{time, discharges, probes}} : inner_rows;
    }
  };

  /// Where the mass has come from, and where it has gone. In steady mode, that is in unit time.
  struct MassTotals
  {
    double initial  = 0;
    double source   = 0;
    double reaction = 0;

    /// Net of the inflow, for each part of the boundary.
    std::vector<double> outflows;
  };

  struct ScalarEquation;

  /// What the automatic bounds know of a run so far (doc/method.md, "Automatic bounds").
  struct BoundHistory
  {
    /// The initial values, the inflow values and fixed values, and s / beta.
    Range data;

    /// Whether some cell has had a net outflow. From then on only the sign of the data is safe.
    bool has_divergence = false;

    /// The bounds that the data imply.
    Range
    implied() const;

    /// The user's bounds, and the automatic bound on a side where the user gave none.
    Range
    bounds(const ScalarEquation &equation) const;

    /// Whether cell means lie well beyond a given bound that the data do not imply.
    bool
    opposes(const ScalarEquation &equation, const Range &means) const;
  };

  /// The share F(t) of a jump in the inflow that has reached the outflow, up to `time`.
  struct StepResponse
  {
    double time = 0;

    /// The jump, as a mass in unit time.
    double supply = 0;

    /// The integrals of 1 - F and of t (1 - F).
    double area   = 0;
    double moment = 0;

    /// As in ResidenceTimes.
    std::vector<double> passing_times;

    /// The last point of the curve, and two before it that show how its tail decays.
    struct Sample
    {
      double time  = 0;
      double share = 0;
    };
    Sample latest;
    Sample recent;
    Sample earlier;
  };

  /// Of one species, or of one characteristic variable.
  struct SpeciesRecord
  {
    BoundHistory bound_history;
    double       mass = 0;

    /// The initial mass, plus inflow and source, less outflow and reaction.
    double     expected_mass = 0;
    MassTotals books;

    /// Over all steps.
    Range run_values;

    /// Of the initial state and of the boundary values that the case gives. Only warnings use this
    /// range, and checkpoints do not hold it.
    Range given_values = {};

    /// One bit for each of the first parts of the boundary, if flow has entered through it.
    static constexpr int n_tracked_parts = 32;
    unsigned int         entered_sides   = 0;

    /// In L2: the sum of the steps' estimated errors, and the largest state.
    double time_error   = 0;
    double largest_norm = 0;

    StepResponse response = {};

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

  /// Of the meshes so far.
  struct MeshRecord
  {
    /// Over all steps.
    std::uint64_t summed_cells = 0;

    /// An adaptive mesh is made anew after this step, and has at most these levels until then.
    long last_step = 0;
    int  levels    = 0;

    /// Chosen steps also need a new mesh before they pass this time.
    double last_time = infinity;
  };

  /// What StepControl knows of the steps so far.
  struct ControlRecord
  {
    /// The length to try next. It is infinite until a step has been chosen or has failed.
    double        next          = infinity;
    std::uint64_t refused_steps = 0;

    /// For each species, how much a refused step has shown it to change until that step's end.
    std::vector<double> outlook;
    double              end_of_outlook = -infinity;
  };

  /// All that a checkpoint needs besides the nodal values.
  struct RunState
  {
    StepRecord                 last;
    Range                      run_values;
    Range                      run_means;
    std::uint64_t              iterations          = 0;
    std::uint64_t              fct_steps           = 0;
    std::uint64_t              limited_cells       = 0;
    std::uint64_t              out_of_bounds_cells = 0;
    double                     projection_change   = 0;
    std::vector<SpeciesRecord> variables;
    ChangeRecord               changes;
    MeshRecord                 meshes;
    ControlRecord              control;

    /// Sums over the steps of what SolveReport says.
    std::uint64_t rescued_steps     = 0;
    std::uint64_t first_order_cells = 0;
    double        mass_repaired     = 0;

    double
    mean_cells() const
    {
      return last.step > 0 ?
               static_cast<double>(meshes.summed_cells) / static_cast<double>(last.step) :
               static_cast<double>(last.cells);
    }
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

  /// What a step response says.
  struct ResidenceTimes
  {
    static constexpr std::array shares = {0.1, 0.5, 0.9};

    /// The share at the end of the run, and the times at which it has passed the first of `shares`.
    double              reached = 0;
    std::vector<double> passing_times;

    /// None if too much of the curve lies beyond the end.
    std::optional<double> mean     = {};
    std::optional<double> variance = {};
  };

  struct ComponentRecord
  {
    Range                     values;
    double                    mass        = 0;
    double                    mass_defect = 0;
    std::optional<ErrorNorms> errors;

    /// The entries of MassTotals, with the outflows added up.
    double initial_mass   = 0;
    double source_total   = 0;
    double reaction_total = 0;
    double boundary_total = 0;

    /// None unless the run is a step response.
    std::optional<ResidenceTimes> residence = {};
  };

  /// One run of a convergence study.
  struct StudyRow
  {
    int           degree = 0;
    std::uint64_t cells  = 0;

    /// Zero unless the mesh is a box.
    int           cells_on_x = 0;
    std::uint64_t dofs       = 0;

    /// Against the exact solution, or else against the finest run.
    ErrorNorms errors;

    /// Against the row before, if that has the same degree. Without an exact solution, they come
    /// from the differences between three rows.
    std::optional<ErrorNorms> orders;

    /// Without an exact solution, the largest differences from the finest run's curves.
    std::optional<double> outflow_difference = {};
    std::optional<double> probe_difference   = {};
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

    /// The bounds and the ranges over the run are by species or by characteristic variable.
    std::vector<Range> bounds;
    std::vector<Range> run_values;

    std::vector<ComponentRecord> components;
    std::optional<ErrorNorms>    errors;
    std::vector<StudyRow>        study;
    std::vector<std::string>     warnings;

    double setup_seconds    = 0;
    double stepping_seconds = 0;
    double output_seconds   = 0;

    /// Fewer than state.last.step after a resume.
    long timed_steps = 0;

    /// The estimate for the worst species, relative to it. Given steps of backward Euler have none.
    std::optional<double> time_error = {};

    /// The pore volume over what flows through it, if the flow is steady.
    std::optional<double> volume_over_flow = {};
  };

  /// Nodal values in cell order, for each component.
  using NodalValues = std::vector<std::vector<double>>;
} // namespace leeward
