#include "base/thresholds.h"
#include "solve/fixed_point.h"
#include "solve/step_finisher.h"

namespace leeward
{
  namespace
  {
    /// Where the mass is restored after the solve, a cell aims at this part of the sweeps' target.
    constexpr double loose_cell_tolerance = 0.5;

    /// A cell at rest is left as it is within this part of Solver/Tolerance: see Quietness.
    constexpr double quiet_distance = 0.2;

    /// Solves a step without diffusion (doc/method.md, "Cycles"). One sweep is enough if no face
    /// lags. Otherwise the lagged values are the unknowns of a fixed-point problem, whose map is a
    /// sweep:
    ///
    ///     first pass --> corrections --+-- converged or failed
    ///                                  +-- stalled --> again without the limiter --> StepFinisher
    class SweepSolver : public StepSolver
    {
    public:
      using StepSolver::StepSolver;

      void
      prepare(const StepSystem &step, const Schedule &schedule) override
      {
        system.emplace(step);
        if (sweep && &sweep->schedule == &schedule && !step.has_constant_coefficients())
          sweep->update(step);
        else
          sweep.emplace(step, schedule, settings, kernels, counters);

        n_lagged_values = mesh.communicator.sum(std::uint64_t(schedule.lagged.count) *
                                                step.n_time_nodes() * mesh.element.n_face_nodes);
        round_trip.reset();
      }

      Sweep *
      start(const StepData &data, StepSolution &solution) override
      {
        measure_old_solution(data.old_summaries);
        if (n_lagged_values == 1 && !limit && system->laws == nullptr && !round_trip)
          round_trip = measure_round_trip(solution);

        const Layout               &layout = system->layout;
        std::vector<const double *> fields = {data.old.data()};
        for (int time_node = 0; time_node < system->n_time_nodes(); ++time_node)
          if (const double *source = data.forcing.source(time_node);
              source != nullptr && source != fields.back())
            fields.push_back(source);
        layout.fill_ghosts(fields, mesh.element.n_nodes);
        counters.add(layout.ghost_imports, fields.size() * mesh.element.n_nodes);

        // The first guess is the old solution (0 in steady mode), or the result of the solve
        // before.
        if (!data.is_repeated)
          lagged = n_lagged_values > 0 ?
                     sweep->lagged_values_in(data.old, limit ? data.bounds : unbounded) :
                     std::vector<double>();
        if (system->inverse_dt == 0 || (data.is_repeated && limit))
          for (double &value : lagged)
            value = std::min(std::max(value, data.bounds.lower), data.bounds.upper);
        load(data, limit, solution);
        is_started = true;
        return &*sweep;
      }

      SolveReport
      solve(const StepData &data, StepSolution &solution) override
      {
        if (!is_started)
          start(data, solution);
        is_started = false;
        if (n_lagged_values == 0)
          {
            sweep->run();
            return report_of({StopRule::Outcome::converged, 1, 0});
          }
        const FixedPointResult result = iterate(data, limit, solution, 0);
        if (result.outcome != StopRule::Outcome::stalled)
          return report_of(result);

        // The rescue. At large CFL numbers, the kinks of the limiter hide the slow modes from
        // Anderson's secants. The linear problem has no kinks, and the same iteration is then GMRES
        // on the lagged values. The limiter that follows any linear solve restores the bounds.
        load(data, false, solution);
        SolveReport report   = report_of(iterate(data, false, solution, result.evaluations));
        report.was_rescued   = true;
        report.is_unbalanced = false;

        std::vector<double> unknowns(system->n_unknowns());
        solution.to_cell_order(*system, unknowns.data());
        StepFinisher finisher(*system, kernels, true);
        finisher.finish(data, finisher.balance.data_of(data), settings.tolerance,
                        std::move(unknowns), solution, report);
        return report;
      }

    private:
      /// Whether the tolerance lies above round-off. The sweep then works no more exactly than that
      /// tolerance asks, and leaves the mass to be restored.
      bool
      is_loose() const
      {
        return settings.tolerance > threshold::sweep_tolerance;
      }

      /// Whether quiet batches may be skipped. Skipping needs the range of the solution on all
      /// ranks, for which a pipeline would have to wait.
      bool
      skips_quiet_batches() const
      {
        return system->inverse_dt > 0 && system->laws == nullptr &&
               !system->has_constant_coefficients() &&
               !(sweep->schedule.is_pipelined && mesh.communicator.size > 1);
      }

      /// Over all ranks.
      Range
      range_of(const std::vector<BatchSummary> &summaries) const
      {
        return mesh.communicator.hull(range_of_batches(summaries));
      }

      /// The most by which the error of the lagged values can exceed their residual. An error that
      /// goes round a cycle shrinks only by what the storage and the reaction take from it on the
      /// way. The shortest cycle has four cells.
      double
      amplification() const
      {
        constexpr double  cells_in_a_cycle = 4;
        const Expression &reaction         = system->reaction.of_reaction.expression;
        const double loss = system->inverse_dt + (reaction.is_constant() ? reaction.value() : 0);
        return n_lagged_values == 0 ? 1 :
               loss > 0             ? 1 + system->flow.rate_bound() / (cells_in_a_cycle * loss) :
                                      infinity;
      }

      /// Sets `target` for a solution with this range. A loose tolerance is relative to the width
      /// of the range, if that is less than the values. So a small signal on a large constant, such
      /// as a temperature in kelvins, keeps its digits.
      void
      aim_for(const Range &values)
      {
        const double margin = std::clamp(threshold::margin_per_crossing * system->crossings(),
                                         threshold::least_margin, threshold::largest_margin);
        target              = settings.tolerance / margin;
        if (!is_loose())
          return;
        const double width = values.upper - values.lower;
        const double share = width < values.magnitude() ? width / values.magnitude() : 1;
        target             = std::max(share * settings.tolerance / amplification(),
                                      threshold::sweep_tolerance / margin);
      }

      /// Sets `target`, `scale` and `quiet` from the summaries of the old solution. A quiet cell is
      /// judged by the width of the solution's range, so that a small signal on a large constant
      /// still moves. What the step leaves of the solution may be far less than that.
      void
      measure_old_solution(const std::vector<BatchSummary> &summaries)
      {
        quiet = {};
        aim_for({0, 1});
        if (!skips_quiet_batches())
          return;
        const Range old = range_of(summaries);
        aim_for(old);
        scale = old.magnitude() / sweep->largest_decay();

        const Flow  &flow = system->flow;
        const double share =
          is_loose() ? quiet_distance * settings.tolerance / amplification() : threshold::epsilon;
        const double distance = share * (old.upper - old.lower) / sweep->largest_decay();
        const double cells_across =
          flow.crossing_rate() > 0 ? std::max(1., flow.rate_bound() / flow.crossing_rate()) : 1;
        quiet = {true,
                 distance,
                 old.lower,
                 old.upper,
                 distance / cells_across,
                 distance * std::min(system->inverse_dt, flow.crossing_rate())};
      }

      PassSettings
      pass_settings(const double size, const bool settles_knots) const
      {
        return {size, target, settles_knots,
                is_loose() ?
                  std::max(loose_cell_tolerance * target, threshold::finest_cell_tolerance) :
                  0,
                quiet};
      }

      /// Loads a first pass from `lagged`.
      void
      load(const StepData &data, const bool is_limited, StepSolution &solution)
      {
        SweepInput input = {system->inverse_dt == 0 ? nullptr : data.old.data(),
                            {},
                            &data.forcing.inflow.table,
                            data.bounds,
                            is_limited,
                            data.has_local_bounds,
                            data.span,
                            data.forcing.source_factor()};
        for (int time_node = 0; time_node < system->n_time_nodes(); ++time_node)
          input.source[time_node] = data.forcing.source(time_node);
        sweep->load(input, lagged, pass_settings(scale, true), solution);
      }

      /// Runs the loaded pass, and corrects it until `lagged` is a fixed point.
      FixedPointResult
      iterate(const StepData     &data,
              const bool          is_limited,
              const StepSolution &solution,
              const int           spent)
      {
        sweep->run();
        const Range first = range_of(solution.summaries);
        aim_for(first);
        scale = first.magnitude();

        // Settling the knots would spoil the secants, so only the plain iterations do it.
        const auto correct = [this](std::vector<double> &x, const double size,
                                    const bool is_plain) {
          sweep->correct(x, pass_settings(size, is_plain));
          return sweep->image_of(x);
        };

        // With laws, the map is not affine even without the limiter.
        std::optional<Range> bounds;
        if (is_limited || system->laws != nullptr)
          bounds = is_limited ? data.bounds : unbounded;
        return find_fixed_point(
          {correct, n_lagged_values, scale, target, bounds, round_trip, is_limited}, settings,
          mesh.communicator, lagged, sweep->image_of(lagged), spent);
      }

      SolveReport
      report_of(const FixedPointResult &result) const
      {
        SolveReport report = {result.evaluations, true, result.residual};
        if (system->laws != nullptr)
          report.first_order_cells = mesh.communicator.sum(sweep->first_order_cells());
        report.was_rescued = report.first_order_cells > 0;

        // An iteration that has ended far from its target must show that in its mass.
        report.is_unbalanced =
          is_loose() && (n_lagged_values > 0 || skips_quiet_batches()) &&
          result.residual <= StopRule::tolerances_of_round_off * tolerance_for(target, settings);
        if (result.outcome == StopRule::Outcome::converged || result.residual <= settings.tolerance)
          return report;
        if (!std::isfinite(result.residual))
          return report.failed(SolveFailure::not_finite);
        const Schedule &schedule = sweep->schedule;
        const bool      has_cycles =
          mesh.is_periodic() || mesh.communicator.any(schedule.cuts.count > schedule.tied.count);
        return report.failed(has_cycles ? SolveFailure::too_many_laps :
                                          SolveFailure::too_many_iterations);
      }

      /// How much of a unit inflow at the seam of a periodic line comes round to the seam again.
      double
      measure_round_trip(StepSolution &scratch)
      {
        std::vector<double> unit(sweep->schedule.lagged.count, 1.);
        sweep->load({}, unit, {}, scratch);
        sweep->run();
        const std::vector<double> image = sweep->image_of(unit);
        return mesh.communicator.sum(image.empty() ? 0 : image[0]);
      }

      std::optional<Sweep> sweep;

      /// Whether start() has loaded the step that solve() will finish.
      bool is_started = false;

      /// The values on this rank's lagged inlets, and their number over all ranks.
      std::vector<double> lagged;
      std::uint64_t       n_lagged_values = 0;

      /// The relative residual to aim at: see threshold::margin_per_crossing.
      double target = 0;

      /// Known only for a linear problem with a single lagged value.
      std::optional<double> round_trip;

      /// The size of the solution, as far as it is known.
      double scale = 0;

      Quietness quiet;
    };
  } // namespace

  std::unique_ptr<StepSolver>
  make_sweep_solver(const SolverSetup &setup)
  {
    return std::make_unique<SweepSolver>(setup);
  }
} // namespace leeward
