#pragma once

#include <limits>

// The numbers with which Leeward tells small from zero, or decides that it has done enough. Each
// is a ratio of like quantities, so that no result depends on units or on the origin. The only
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

  /// The same for a value or a mean that took only a few operations.
  constexpr double rounded_value = 1e-14;

  /// Relative to a cell's largest weight in its balance: a node below this can hold no mass.
  constexpr double negligible_weight = 1e-12;

  // The flow.

  /// Relative to the fastest flow: what a formula of some hundred operations can be off by.
  constexpr double rounded_speed = 1e-13;

  /// How far a sample moves, relative to its coordinates, when these are rounded and the formula
  /// scales them. It matters far from the origin.
  constexpr double rounded_position = 32 * epsilon;

  /// Relative to a stream function: the round-off of its differences within a cell.
  constexpr double rounded_stream_function = 8 * epsilon;

  /// A node's divergence sums the rounded speeds of a line, with weights that add up to this.
  constexpr double rounded_speeds_in_divergence = 4;

  /// The most imbalance of a cell, relative to its flow, that the limiter puts down to round-off.
  /// Map coordinates leave about a tenth of this.
  constexpr double forgiven_imbalance = 1e-6;

  // The projection.

  /// Each pass of multigrid reduces the cells' net outflows by this factor, so two reach round-off.
  constexpr double projection_pass = 1e-9;

  /// A net outflow is the round-off of its sum if it is below `balanced_cell` times the cell's
  /// flow, or below `balanced_slow_cell` times the flux that counts as zero there.
  constexpr double balanced_cell      = 4 * epsilon;
  constexpr double balanced_slow_cell = 1e-5;

  /// Relative to the inflow: an outflow below this is only what leaks beside the inlet, in a flow
  /// that has not started yet.
  constexpr double missing_outflow = 0.1;

  /// A flow solver's velocity changes by a percent or so. More than this points to a wrong wall,
  /// or to a flow that is compressible.
  constexpr double surprising_projection = 0.05;

  /// In a closed domain, sources and sinks may differ by this part, as those of a formula do by
  /// their quadrature. The sinks are then scaled to match.
  constexpr double unbalanced_sources = 1e-3;

  /// A potential flow on skewed cells is iterated until its error has this part of its energy.
  constexpr double rotational_energy = 1e-8;

  // The axis of symmetry, and tensors.

  /// Relative to the mean of its cell: the radius that weighs a node on the axis. Rows are divided
  /// by the masses, so it cannot be zero.
  constexpr double radius_on_axis = 1e-12;

  /// Relative to its diagonal: how far a tensor may be from symmetric or semidefinite, as one is
  /// whose entries come from a file in single precision.
  constexpr double rounded_tensor = 1e-6;

  // Sampling and meshes.

  /// A jump within this fraction of a cell or a step from its end counts as lying on it. It
  /// exceeds the errors of mesh generators, and only decides branches, so it costs no accuracy.
  constexpr double inner_offset = 1e-6;

  /// Where coordinates are too coarse for that, the offset grows, but to no more than this.
  constexpr double largest_inner_offset = 1e-2;

  /// A host's function shows its jumps only by its values. From a node to its inner point, a smooth
  /// one covers far less than `suspect_jump` of its range in the cell, and then changes about as
  /// much again. A jump is `jump_over_slope` times what follows it.
  constexpr double suspect_jump    = 1e-3;
  constexpr double jump_over_slope = 100;

  /// A domain this many of its lengths from the origin is worked on relative to its corner.
  constexpr double remote_domain = 4;

  /// Relative to the bounding box: points this close are one, as on a side or across a seam. Gmsh
  /// places them to 1e-11, and files in single precision have them to 6e-8.
  constexpr double same_position = 2e-7;

  /// Relative to a cell's mean Jacobian: at a node with less, the cell has no volume.
  constexpr double flat_corner = 1e-10;

  /// Relative to the coordinates: the round-off of a node that a mapping places.
  constexpr double rounded_node = 4 * epsilon;

  /// A stream function that varies along a wall by more than this part of its range crosses it.
  constexpr double leaking_wall = 0.05;

  /// Two meshes are one if their signatures, which are sums over all nodes in lengths of the
  /// bounding box, differ by less.
  constexpr double same_mesh = 1e-9;

  /// A cell narrower than this, relative to its coordinates, has no distinct nodes.
  constexpr double narrowest_cell = 1e-14;

  /// Two spellings of one number agree to this: the ends of a grading, the mesh of a checkpoint.
  constexpr double same_number = 1e-12;

  /// Our evaluation of an expression and muparser's differ by the round-off of a power at most.
  constexpr double same_evaluation = 1e-9;

  // Data from files, and probes.

  /// On the unit cell. Newton's method squares its error, so a step this short leaves round-off.
  constexpr double last_newton_step = 1e-7;

  /// On the unit cell: a place this close to a face lies on it.
  constexpr double same_unit_place = 1e-9;

  /// Relative to the box around its points: how far a curved cell may reach beyond them.
  constexpr double bulge = 0.2;

  /// Relative to the thickness of a file: if all points lie this close to its sides, it is one
  /// layer.
  constexpr double side_of_layer = 1e-3;

  /// Relative to the coordinates: two copies of a point differ by this if each is printed with six
  /// digits. They are merged only if they are also closer than this part of the shortest edge.
  constexpr double printed_position    = 1e-5;
  constexpr double merged_part_of_edge = 0.01;

  /// Relative to a cell: a node takes its data from the file's cell this far inside. That exceeds
  /// the error of coordinates in single precision.
  constexpr double offset_into_data = 1e-3;

  /// A node is just outside the data if the gap is below this part of their diagonal, and below
  /// this part of a cell's. Two meshes of one curved wall differ by less.
  constexpr double gap_in_domains = 0.05;
  constexpr double gap_in_cells   = 0.5;

  /// Relative to the times of a series, which may be printed with six digits: it reaches this far
  /// beyond its ends.
  constexpr double end_of_series = 1e-6;

  /// Relative to their size: two files whose bounding boxes differ by less hold the same domain,
  /// and are not two pieces of it.
  constexpr double same_bounding_box = 0.01;

  /// Relative to a face: another face that is this close touches it, if the rounding of their
  /// coordinates can explain the gap.
  constexpr double touching_faces = 1e-3;

  /// The inflows of a velocity on points and on cells are worth a warning if they differ by this
  /// part. Residence times are then off by as much.
  constexpr double differing_inflows = 0.01;

  /// Relative to a cell: a probe on a curved wall may lie this far outside the mesh.
  constexpr double probe_outside = 0.01;

  /// Relative to a cell: a screen whose length in it is below this only touches it.
  constexpr double grazed_cell = 1e-4;

  /// Relative to half a face's diagonal: a vertex this close to its centre may hang on it.
  constexpr double hanging_vertex = 0.3;

  /// Relative to their size: single precision gives differences this large to three digits.
  constexpr double resolved_in_single = 1e-4;

  // Sources and inlets that are small against their cells.

  /// A source or an inflow is worth a warning if the nodes get its total wrong by this part.
  constexpr double missed_total = 0.05;

  /// A datum that has its true total is still worth a warning if the nodes alone would miss this
  /// part. The result then depends on where in its cell the feature lies.
  constexpr double spread_total = 0.25;

  /// Relative to the range of a formula: where it varies by less, nothing small can hide.
  constexpr double gentle_variation = 0.25;

  /// The search between the nodes ends when it knows the total to this part.
  constexpr double certain_total = 0.02;

  // Adaptivity.

  /// Relative to their size: values that differ by less are one constant, with round-off.
  constexpr double flat_solution = 1e-7;

  /// An indicator below this is too near the noise of the solver to ask for any level.
  constexpr double negligible_indicator = 1e-9;

  /// A step is taken again if a cell that could be finer ends it this many tolerances off. Errors
  /// grow by less between two meshes, unless a front has left the fine cells.
  constexpr double unresolved_tolerances = 8;

  // Time.

  /// Time/Tolerance, if it is empty.
  constexpr double time_tolerance = 1e-4;

  /// A remainder within this fraction of a step does not shorten the last one, or add another.
  constexpr double step_remainder = 1e-9;

  /// Two times are one if they are this close, relative to their size. The jump of a formula is
  /// found to two more digits.
  constexpr double same_time = 1e-11;

  /// A frame that is due within this fraction of a step is written now, not a step late.
  constexpr double frame_remainder = 1e-6;

  /// A step shorter than this, relative to the end time, no longer moves the clock.
  constexpr double shortest_step = 1e-14;

  /// A CFL number this close to a limit meets it: the user typed that limit.
  constexpr double same_cfl = 1e-8;

  /// A step is worth a warning once its CFL number is this many times the one asked for.
  constexpr double surprising_cfl = 2;

  /// A part of the data that is more than the tail of a pulse, and so worth a warning.
  constexpr double noticeable_value = 1e-9;

  /// A jump between the initial state and the default inflow that would show in a picture, over the
  /// largest value. The tail of a Gaussian is less.
  constexpr double jump_at_inlet = 1e-4;

  /// Relative to the data: a default this close to them is no surprise, as in the tail of a pulse.
  constexpr double near_default = 0.01;

  // Pseudo-time.

  /// Relative to the solution: a change that no longer falls is round-off if it is below this,
  /// or below `stagnant_tolerances` times Solver/Tolerance.
  constexpr double stagnant_change     = 1e-11;
  constexpr double stagnant_tolerances = 10;

  /// Changes repeat if they agree to `repeated_change`. They form a cycle, and not a slow
  /// approach, if they also vary by `varied_change` within the period.
  constexpr double repeated_change = 1e-5;
  constexpr double varied_change   = 1e-3;

  // Cell blocks.

  /// A fast solve errs by some 1e-16 times the condition of its transforms. Above the first, one
  /// axis is made triangular; above the second, the solve is refined too.
  constexpr double triangular_condition = 1e3;
  constexpr double harmless_condition   = 3e4;

  /// Elimination without pivoting errs by about the ratio of its largest pivot to its smallest, in
  /// units of round-off. Beyond this, the result is only a first guess.
  constexpr double harmless_pivot_ratio = 100;

  /// A step is split into modes in time only if the speed at each time node lies between
  /// `slowest_time_node` times the last speed and the last speed over it. The transforms must also
  /// have a condition below `harmless_time_condition`.
  constexpr double slowest_time_node       = 0.25;
  constexpr double harmless_time_condition = 100;

  /// Pivots this far apart, relative to the largest, make a block worth a closer look. With its
  /// rows scaled alike and full pivoting, those below `null_pivot` are round-off.
  constexpr double suspect_pivot = 1e-8;
  constexpr double null_pivot    = 1e-12;

  /// Where a block leaves values open, each degree counts this much less than the one above in
  /// the roughness that decides them. The square of it is the error of an extrapolation.
  constexpr double lower_degree_roughness = 1e-5;

  /// Crossings of the domain in a step. Beyond the first, the round-off of a solve shows in the
  /// mass; beyond the second, it stalls the iteration round a periodic axis.
  constexpr double crossings_that_show_in_mass = 0.1;
  constexpr double crossings_that_stall        = 0.5;

  // Iterations.

  /// The iteration within a cell aims at `cell_tolerance` times Solver/Tolerance, so that it does
  /// not disturb the one around it, but not below `finest_cell_tolerance`, where it would stall.
  constexpr double cell_tolerance        = 0.1;
  constexpr double finest_cell_tolerance = 1e-14;

  /// Where the mass is restored after the solve, a cell aims at this part of the sweeps' target.
  constexpr double loose_cell_tolerance = 0.5;

  /// A cell at rest is left as it is within this part of Solver/Tolerance: see Quietness.
  constexpr double quiet_distance = 0.2;

  /// What the budget of a step lacks goes to as few cells as can take it, if that changes none by
  /// more than this part of Solver/Tolerance.
  constexpr double restoring_change = 0.5;

  /// The error of a cell is taken as this many times what its rate of convergence predicts.
  constexpr double cell_error_safety = 10;

  /// Relative to an increment that was found in single precision: the error that its iteration
  /// cannot see. Within `near_noise` times that error, the iteration needs a new residual.
  constexpr double rounded_increment = 1e-6;
  constexpr double near_noise        = 10;

  /// A cell's corrections must stay below `cell_head_start` times the first, shrinking by
  /// `slowest_cell_contraction` in each iteration. Otherwise LU is cheaper.
  constexpr double cell_head_start          = 8;
  constexpr double slowest_cell_contraction = 0.5;

  /// The residual on lagged faces is mass that a step loses, once for each crossing of the domain,
  /// and the losses add up over the steps. So the sweeps aim below Solver/Tolerance by this factor
  /// for each crossing, but by at least `least_margin`, and by no more than round-off allows.
  /// A loose tolerance has the mass restored, and needs a margin only for the error.
  constexpr double margin_per_crossing = 30;
  constexpr double least_margin        = 10;
  constexpr double largest_margin      = 200;

  /// Plain iterations go on as long as each shrinks the residual by this factor.
  constexpr double plain_contraction = 0.3;

  /// A repeated sweep ignores a change of a lagged value below this part of its target.
  constexpr double ignored_change = 0.1;

  /// A batch that changes by less than this many targets does not pass the change on. Less would be
  /// the noise of its solve, and would spread over the whole mesh.
  constexpr double passed_change = 1;

  /// A knot is solved again as long as each round shrinks its change by this factor.
  constexpr double knot_contraction = 0.25;

  /// A plan is made anew once the flow through this part of the cells is no longer as planned.
  constexpr double outdated_plan = 0.01;

  /// A true residual below this, relative to the terms of its rows, is round-off too, as long as
  /// it is also small against the right-hand side.
  constexpr double rounded_residual         = 4 * epsilon;
  constexpr double largest_rounded_residual = 1e-8;

  /// Below this relative residual the limited cells no longer change, so a limited iteration that
  /// is slow will still converge, and is given more time before its rescue.
  constexpr double rough_residual = 1e-5;

  /// Anderson acceleration starts afresh when a secant has less than this part that is new, or
  /// when the residual is `mispredicted` times its prediction, as the limited cells have changed.
  constexpr double dependent_secant = 1e-10;
  constexpr double mispredicted     = 3;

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

  /// One cycle of GMRES aims no lower than this, since its recurrence then follows round-off.
  constexpr double finest_gmres_cycle = 1e-11;

  /// The coarse solve is used if a cell exchanges this many times what it stores and absorbs in a
  /// step, and this part of what its flow carries. There it saves about as much as it costs.
  constexpr double stiff_for_direct        = 10;
  constexpr double stiff_for_multigrid     = 30;
  constexpr double exchanging_over_flowing = 0.5;

  /// An axis of a cell is weak if another conducts this many times as well, as in a cell of 6:1.
  constexpr double weak_axis = 30;

  /// A coarse space with weak axes that needs multigrid doubles the cost of an iteration. It pays
  /// only if some cell conducts this many times as well along one axis as along another, and
  /// exchanges this many times what it stores and absorbs.
  constexpr double very_weak_axis = 150;

  /// As `weak_axis`, for a direction that is no axis, as in a cell with an angle of 6 degrees.
  constexpr double weak_direction = 100;

  /// The coarse matrix gets enough diffusion to bring the Peclet number of its edges down to this.
  /// Multigrid's smoother diverges above 1; a direct solver only needs a regular matrix.
  constexpr double peclet_for_multigrid = 1;
  constexpr double peclet_for_direct    = 30;

  /// The preconditioner raises its diagonals by this part, so that an insulated body is not
  /// singular to round-off at a very long step.
  constexpr double regularizing_shift = 4 * epsilon;

  /// A block's inverse is stored with as few digits as keep its product with the block this close
  /// to the identity. A block that is as close to an earlier one shares that one's inverse.
  constexpr double inverse_error = 5e-3;

  /// A preconditioner is kept until the rates of some cell have changed by this part.
  constexpr double outdated_rates = 0.25;

  /// If what a part of the mesh stores and loses is less than this part of what its cells exchange,
  /// round-off in the exchange would show in its mean. The mean is then set by the mass budget.
  constexpr double weakly_held_mean = 1e-6;

  // The limiter after a linear solve. These are relative to the largest finite bound.

  /// An excess below this is the noise of a solve, and is not worth passing from cell to cell.
  constexpr double negligible_excess = 1e-9;

  /// A cell mean this far beyond a given bound that the data do not respect draws a warning.
  constexpr double opposed_excess = 1e-3;

  // Nonlinear laws, reactions and local bounds.

  /// Values this close, relative to their size, are too close for secants between them.
  constexpr double narrow_range = 1e-6;

  /// A flux may fall by this much of its size, which is the round-off of a long formula.
  constexpr double rounded_law = 1e-13;

  /// A law jumps if it rises by this much of its range between two adjacent numbers.
  constexpr double jump_of_law = 1e-3;

  /// Newton's method takes no slope beyond this factor of the mean slope, either way.
  constexpr double extreme_slope = 1e8;

  /// Wave speeds that differ by this much of the fastest are equal, but for round-off.
  constexpr double same_wave_speed = 1e-6;

  /// Wave speeds that differ by less than this much of the fastest hardly form shocks.
  constexpr double nearly_linear_law = 0.02;

  /// A cell gets no upwinding while its data span less than the first share of all wave speeds, and
  /// the most from the second share on.
  constexpr double spread_without_upwinding   = 0.1;
  constexpr double spread_with_full_upwinding = 0.4;

  /// Species that react with each other draw a warning if their iteration stalls above this.
  constexpr double noticeable_disagreement = 1e-6;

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

  // The matrix of a system, once it is balanced. These are relative to its norm.

  /// Eigenvalues this close are one: a defective pair splits by the root of round-off.
  constexpr double same_eigenvalue = 1e-7;

  /// The pivot that a simple eigenvalue leaves, and a speed or an entry that is only round-off.
  constexpr double simple_eigenvalue_pivot = 1e-13;
  constexpr double rounded_eigenpair       = 1e-15;

  // The range of a double.

  /// Widths, and steps, lie between these and their reciprocals, so that volumes and the squares
  /// of rates are finite and not zero.
  constexpr double smallest_width = 1e-90;
  constexpr double smallest_step  = 1e-100;

  /// A solution below this has decayed to nothing, and is no longer solved to a relative accuracy:
  /// its errors, times the rates, would underflow.
  constexpr double vanishing_value = 1e-250;
} // namespace leeward::threshold
