#pragma once

#include <limits>

// The thresholds that several algorithms share. A constant with one user stands beside that user.
// Each is a ratio of like quantities, so that no result depends on units or on the origin. The only
// exceptions are the ends of the range of a double, in the last section.
namespace leeward::threshold
{
  constexpr double epsilon = std::numeric_limits<double>::epsilon();

  // Bounds. These are relative to the largest finite bound.

  /// A value this far beyond a bound is reported, and a mean switches FCT on. Three digits above
  /// round-off, so that the noise of a solve does neither.
  constexpr double visible_excess = 1e-12;

  /// A cell whose balance is this far beyond a bound keeps its mass, and leaves the bounds. Below
  /// it, the excess is the round-off of a sum over the cell, and is clipped.
  constexpr double lost_balance = 1e-13;

  /// The round-off of a value or a mean that took only a few operations.
  constexpr double rounded_value = 1e-14;

  /// Relative to a cell's largest weight in its balance: a node below this can hold no mass.
  constexpr double negligible_weight = 1e-12;

  // The flow.

  /// How far a sample moves, relative to its coordinates, when these are rounded and the formula
  /// scales them. It matters far from the origin.
  constexpr double rounded_position = 32 * epsilon;

  /// The most imbalance of a cell, relative to its flow, that the limiter puts down to round-off.
  /// Map coordinates leave about a tenth of this.
  constexpr double forgiven_imbalance = 1e-6;

  // Sampling and meshes.

  /// A jump within this fraction of a cell or a step from its end counts as lying on it. It
  /// exceeds the errors of mesh generators, and only decides branches, so it costs no accuracy.
  constexpr double inner_offset = 1e-6;

  /// From this Polyhedra::staggering(), diffusion across a cell binds it to its neighbors along its
  /// length.
  constexpr double staggered_cell = 20;

  /// Relative to the bounding box: points this close are one, as on a side or across a seam. Gmsh
  /// places them to 1e-11, and files in single precision have them to 6e-8.
  constexpr double same_position = 2e-7;

  /// Relative to the coordinates: the round-off of a node that a mapping places.
  constexpr double rounded_node = 4 * epsilon;

  /// Two spellings of one number agree to this: the ends of a grading, the mesh of a checkpoint.
  constexpr double same_number = 1e-12;

  // Data from files, and probes.

  /// Relative to the box around its points: how far a curved cell may reach beyond them.
  constexpr double bulge = 0.2;

  /// Relative to the coordinates: two copies of a point differ by this if each is printed with six
  /// digits.
  constexpr double printed_position = 1e-5;

  /// Relative to the times of a series, which may be printed with six digits: it reaches this far
  /// beyond its ends.
  constexpr double end_of_series = 1e-6;

  /// Relative to a cell: a probe on a curved wall may lie this far outside the mesh.
  constexpr double probe_outside = 0.01;

  /// Relative to their size: single precision gives differences this large to three digits.
  constexpr double resolved_in_single = 1e-4;

  // Sources and inlets that are small against their cells.

  /// A source or an inflow is worth a warning if the nodes get its total wrong by this part.
  constexpr double missed_total = 0.05;

  /// The search between the nodes ends when it knows the total to this part.
  constexpr double certain_total = 0.02;

  // Adaptivity.

  /// Relative to their size: values that differ by less are one constant, with round-off.
  constexpr double flat_solution = 1e-7;

  /// An indicator below this is too near the noise of the solver to ask for any level.
  constexpr double negligible_indicator = 1e-9;

  // Time.

  /// Time/Tolerance, if it is empty.
  constexpr double time_tolerance = 1e-4;

  /// A remainder within this fraction of a step does not shorten the last one, or add another.
  constexpr double step_remainder = 1e-9;

  /// Two times are one if they are this close, relative to their size. The jump of a formula is
  /// found to two more digits.
  constexpr double same_time = 1e-11;

  /// A step shorter than this, relative to the end time, no longer moves the clock.
  constexpr double shortest_step = 1e-14;

  /// A CFL number this close to a limit meets it: the user typed that limit.
  constexpr double same_cfl = 1e-8;

  /// A part of the data that is more than the tail of a pulse, and so worth a warning.
  constexpr double noticeable_value = 1e-9;

  // Iterations.

  /// The iteration within a cell aims at `cell_tolerance` times Solver/Tolerance, so that it does
  /// not disturb the one around it, but not below `finest_cell_tolerance`, where it would stall.
  constexpr double cell_tolerance        = 0.1;
  constexpr double finest_cell_tolerance = 1e-14;

  /// The residual on lagged faces is mass that a step loses, once for each crossing of the domain,
  /// and the losses add up over the steps. So the sweeps aim below Solver/Tolerance by this factor
  /// for each crossing, but by at least `least_margin`, and by no more than round-off allows.
  /// A loose tolerance has the mass restored, and needs a margin only for the error.
  constexpr double margin_per_crossing = 30;
  constexpr double least_margin        = 10;
  constexpr double largest_margin      = 200;

  // The linear solve with diffusion.

  /// Solver/Tolerance = auto. Sweeps converge so fast that they go to round-off, and then keep the
  /// mass by themselves. A solve with diffusion need only beat the scheme's error.
  constexpr double sweep_tolerance     = 1e-13;
  constexpr double diffusion_tolerance = 1e-8;

  /// Relative to the solution: an estimated error below `rounded_solution` is round-off. An error
  /// that a further solve does not reduce is accepted up to `amplified_round_off`, which cells of
  /// 1000:1 with hanging faces come close to.
  constexpr double rounded_solution    = 16 * epsilon;
  constexpr double amplified_round_off = 1e-7;

  /// An axis of a cell is weak if another conducts this many times as well, as in a cell of 6:1.
  constexpr double weak_axis = 30;

  /// The preconditioner raises its diagonals by this part, so that an insulated body is not
  /// singular to round-off at a very long step.
  constexpr double regularizing_shift = 4 * epsilon;

  // The limiter after a linear solve. These are relative to the largest finite bound.

  /// An excess below this is the noise of a solve, and is not worth passing from cell to cell.
  constexpr double negligible_excess = 1e-9;

  /// A cell mean this far beyond a given bound that the data do not respect draws a warning.
  constexpr double opposed_excess = 1e-3;

  // Nonlinear laws, reactions and local bounds.

  /// A cell gets no upwinding while its data span less than the first share of all wave speeds, and
  /// the most from the second share on.
  constexpr double spread_without_upwinding   = 0.1;
  constexpr double spread_with_full_upwinding = 0.4;

  /// A rate that switches at a value of a species does so over this share of that value, or of the
  /// species' size if the value is 0. A true jump would leave a sink that has used up its species
  /// without any solution.
  constexpr double width_of_switch = 1e-8;

  /// A solution is smooth in a cell if its jumps are this many times below the width of the data.
  /// Local bounds then leave room for an extreme between the nodes. At 50 an oblique front
  /// overshoots by 5%.
  constexpr double width_over_smooth_jump = 60;

  /// A face that brings one over this of what a cell receives passes its values on to the cell's
  /// local bounds in full. A weaker face passes on less, or one slow stream would let the front in
  /// the next stream ring.
  constexpr double weakest_full_face = 10;

  /// A value that grows by more than this in a step is not bounded by its own equation in time.
  constexpr double most_growth = 0.5;

  // The range of a double.

  /// Widths lie between this and its reciprocal, so that volumes are finite and not zero.
  constexpr double smallest_width = 1e-90;

  /// A solution below this has decayed to nothing, and is no longer solved to a relative accuracy:
  /// its errors, times the rates, would underflow.
  constexpr double vanishing_value = 1e-250;
} // namespace leeward::threshold
