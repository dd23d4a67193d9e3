#include "base/thresholds.h"
#include "scheme/batch/simd.h"
#include "solve/krylov/gmres.h"
#include "solve/krylov/preconditioner.h"
#include "solve/krylov_solvers.h"
#include "solve/newton/first_guess.h"
#include "solve/newton/nonlinear_step.h"

namespace leeward
{
  namespace
  {
    /// Each linear system is solved until its residual has fallen to this share.
    constexpr double linear_reduction = 1e-3;

    /// A preconditioner is built anew once it needs twice the iterations that it first did, and
    /// these. They cost about as much as the building.
    constexpr int spare_iterations = 10;

    /// A step that raises the residual often leads on faster than a short one, so it is taken after
    /// a few halvings. But such steps can go round in a circle. After `most_rises` of them, a step
    /// is halved until the residual falls.
    constexpr int few_halvings  = 2;
    constexpr int many_halvings = 10;
    constexpr int most_rises    = 5;

    /// Across a steep front in a flux that levels off, the equations of high order have folds, at
    /// which no halving helps. After so many such steps the solve has failed. An ordinary case can
    /// recover from seven.
    constexpr int most_dead_ends = 20;

    /// Relative to the values. Where the flux is flat, a steady system is all but singular, and its
    /// whole step would lead far beyond the laws' range.
    constexpr double longest_steady_step = 0.4;

    /// For a step with nonlinear laws that no sweep solves (doc/method.md, "Nonlinear laws"):
    /// Newton's method, from a sweep without the diffusion, and with GMRES and the Preconditioner
    /// for its linear systems.
    class NewtonSolver : public StepSolver
    {
    public:
      using StepSolver::StepSolver;

      void
      prepare(const StepSystem &step, const Schedule &schedule) override
      {
        system.emplace(step);
        workspace.follow(step);
        equations.emplace(step, workspace);
        first_guess.prepare(step, schedule);
      }

      SolveReport
      solve(const StepData &data, StepSolution &solution) override
      {
        [[maybe_unused]] const FlushDenormals flush;
        const Iterate old   = equations->with_laws(system->at_all_time_nodes(data.old));
        Iterate     iterate = first_guess.find(data, old, *workspace.batches, *equations, solution);
        SolveReport report  = converge(old, iterate);

        // As in the sweep, a shock needs local bounds to reach the entropy solution.
        StepData limited         = data;
        limited.has_local_bounds = data.has_local_bounds || equations->has_upwinding();
        StepFinisher finisher(*system, kernels, limit);
        finisher.finish(limited, finisher.balance.data_of(data), settings.tolerance,
                        std::move(iterate.values), solution, report);
        return report;
      }

    private:
      using Iterate = NonlinearStep::Iterate;

      /// The largest change of the unknowns' sums, as a change of u with typical slopes.
      template <typename Change>
      double
      largest(const Change &change_of) const
      {
        double most = 0;
        for (std::size_t i = 0; i < equations->weights.size(); ++i)
          {
            const double size =
              std::abs(change_of(i)) / equations->weights[i].slope(system->laws->typical());
            most = std::max(most, std::isnan(size) ? infinity : size);
          }
        return mesh.communicator.max(most);
      }

      SolveReport
      converge(const Iterate &old, Iterate &iterate)
      {
        const std::vector<LawWeights> &weights = equations->weights;
        const auto                     sum_at  = [&](const Iterate &at, const std::size_t i) {
          return weights[i].sum(at.laws[i], at.values[i]);
        };

        SolveReport         report;
        Iterate             next = iterate;
        std::vector<double> changes;
        double              norm      = equations->compute_residual(iterate, residual);
        int                 rises     = 0;
        int                 dead_ends = 0;
        StopRule            rule(settings.maximum_iterations, 0);
        for (double last_step = 0; dead_ends < most_dead_ends;)
          {
            const Gmres::Outcome linear = solve_linearized(iterate, changes);
            const double         step   = largest([&](const std::size_t i) { return changes[i]; });
            const double size = largest([&](const std::size_t i) { return sum_at(iterate, i); });
            report.iterations += linear.iterations;
            if (!std::isfinite(step))
              return report.failed(SolveFailure::not_finite);

            const double extent    = std::max(system->laws->typical_value(), size);
            const double trusted   = system->inverse_dt == 0 && extent > 0 ?
                                       std::min(longest_steady_step * extent / step, 1.) :
                                       1;
            const double before    = norm;
            const bool   is_slight = step <= threshold::amplified_round_off * size;
            int          halvings  = 0;
            for (;; ++halvings)
              {
                system->laws->change_sums(weights.size(), weights.data(), iterate.values.data(),
                                          iterate.laws.data(), changes.data(),
                                          trusted / (1 << halvings), next.values.data(),
                                          next.laws.data(), system->all_places());
                norm = equations->compute_residual(next, residual);
                if (norm < before || is_slight ||
                    halvings == (rises < most_rises ? few_halvings : many_halvings))
                  break;
              }
            rises += norm < before ? 0 : 1;
            std::swap(iterate, next);

            // What is left after this step is about as much smaller again as this step was.
            const double change =
              largest([&](const std::size_t i) { return sum_at(iterate, i) - sum_at(old, i); });
            const double contraction =
              step < last_step && halvings == 0 && trusted == 1 ? step / last_step : 1;
            const double left        = std::max(contraction, linear.residual);
            report.relative_residual = step > 0 ? step * left / change : 0;
            if (norm <= before / 2 || step <= last_step / 2)
              rule.note_progress();
            const StopRule::Aim aim = {
              std::max(settings.tolerance * change, threshold::rounded_solution * size) / left,
              threshold::amplified_round_off * size};
            const StopRule::Outcome outcome =
              rule.after(report.iterations, step,
                         linear.residual <= linear_reduction ? aim : StopRule::Aim{0, 0});
            if (outcome != StopRule::Outcome::go_on)
              return report.after(outcome);
            last_step = step;
            dead_ends += halvings == many_halvings ? 1 : 0;
          }
        return report.failed(SolveFailure::too_many_iterations);
      }

      /// Finds the changes of the unknowns' sums that remove the residual, by GMRES with the
      /// preconditioner on the right. Each row is divided by its typical weight.
      Gmres::Outcome
      solve_linearized(const Iterate &iterate, std::vector<double> &changes)
      {
        const std::size_t   size = residual.size();
        std::vector<double> units(size);
        std::vector<double> slopes(size);
        std::vector<double> rhs(size);
        for (std::size_t i = 0; i < size; ++i)
          {
            units[i]  = equations->weights[i].slope(system->laws->typical());
            slopes[i] = equations->weights[i].slope(iterate.laws[i]);
            rhs[i]    = residual[i] / units[i];
          }
        const double length = euclidean_norm(mesh.communicator, rhs);
        changes.assign(size, std::isfinite(length) ? 0 : infinity);
        if (!(length > threshold::vanishing_value && length < infinity))
          return {0, 0};
        for (double &row : rhs)
          row /= length;

        // The preconditioner yields a change of u for its own slopes, and so a change of the sums.
        const CoupledSystem matrix       = equations->linearized_at(iterate);
        const auto          precondition = [&](std::vector<double> &vector) {
          std::transform(vector.begin(), vector.end(), units.begin(), vector.begin(),
                                  std::multiplies<>());
          preconditioner.apply(vector.data());
          std::transform(vector.begin(), vector.end(), slopes_of_preconditioner.begin(),
                                  vector.begin(), std::multiplies<>());
        };
        std::vector<double>   scratch(size);
        const Gmres::Operator preconditioned = [&](const double *vector, double *product) {
          std::copy_n(vector, size, scratch.begin());
          precondition(scratch);
          std::transform(scratch.begin(), scratch.end(), slopes.begin(), scratch.begin(),
                         std::divides<>());
          matrix.apply(scratch.data(), product);
          std::transform(product, product + size, units.begin(), product, std::divides<>());
        };

        const int      most    = krylov_basis_size(*system);
        Gmres::Outcome outcome = {0, 1};
        if (preconditioner.is_prepared())
          outcome =
            gmres.solve(preconditioned, linear_reduction,
                        std::min(most, 2 * iterations_when_new + spare_iterations), changes = rhs);
        if (!(outcome.residual <= linear_reduction))
          {
            preconditioner.prepare(*system, matrix);
            slopes_of_preconditioner = slopes;
            const int spent          = outcome.iterations;
            outcome = gmres.solve(preconditioned, linear_reduction, most, changes = rhs);
            iterations_when_new = outcome.iterations;
            outcome.iterations += spent;
          }
        precondition(changes);
        for (double &change : changes)
          change *= length;
        return outcome;
      }

      KrylovWorkspace workspace{mesh, cell_kernels};
      Gmres           gmres{mesh.communicator, cell_kernels};
      FirstGuess      first_guess{*this};

      std::optional<NonlinearStep> equations;
      std::vector<double>          residual;

      Preconditioner      preconditioner;
      std::vector<double> slopes_of_preconditioner;
      int                 iterations_when_new = 0;
    };
  } // namespace

  std::unique_ptr<StepSolver>
  make_newton_solver(const SolverSetup &setup)
  {
    return std::make_unique<NewtonSolver>(setup);
  }
} // namespace leeward
