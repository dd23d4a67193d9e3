#include "base/thresholds.h"
#include "scheme/batch/simd.h"
#include "scheme/matrix_free_operator.h"
#include "solve/krylov/change_forecast.h"
#include "solve/krylov/gmres.h"
#include "solve/krylov/preconditioner.h"
#include "solve/krylov_solvers.h"

#include <set>

namespace leeward
{
  namespace
  {
    /// One cycle of GMRES aims no lower than this, since its recurrence then follows round-off.
    constexpr double finest_gmres_cycle = 1e-11;

    /// GMRES aims this much below the tolerance, so that the true residual meets it too.
    constexpr double margin = 0.8;

    /// The recurrence of GMRES needs no check while round-off stays below this share of the
    /// tolerance.
    constexpr double margin_of_round_off = 0.1;

    /// A short basis saves time and memory, unless all of it fits into the cache. It doubles after
    /// a cycle that leaves more than the last number of the residual.
    constexpr int           first_basis_size    = 8;
    constexpr std::uint64_t cached_values       = 4000000;
    constexpr double        least_gain_of_cycle = 0.03;

    /// For a step with diffusion, on polyhedra or with pores that change. Solves for the change of
    /// u by GMRES, on the cell kernels or, for Solver/Method = gmres, on the matrix-free operator.
    /// With the Preconditioner on the left, the residual is an estimate of the error, in the units
    /// of u. Where round-off could mislead the recurrence of GMRES, the solve goes on until the
    /// true residual is small.
    class DiffusionSolver : public KrylovSolver
    {
    public:
      using KrylovSolver::KrylovSolver;

    private:
      void
      prepare_operator(const Schedule &) override
      {
        if (definition)
          definition->prepare(*system);
        // The terms follow the flow as it was when the preconditioner was last built.
        std::shared_ptr<const SpatialTerms> latest = coupled ? coupled->terms.back() : nullptr;
        coupled.reset();
        if (!preconditioner.is_prepared())
          workspace.follow(*system);
        coupled.emplace(CoupledSystem::of_step(*system, workspace, std::move(latest)));
        if (!preconditioner.serves(*system, *coupled))
          {
            preconditioner.release();
            if (workspace.follow(*system))
              {
                coupled.reset();
                coupled.emplace(CoupledSystem::of_step(*system, workspace));
              }
            preconditioner.prepare(*system, *coupled);
          }

        stiffness = 1;
        for (const auto &terms : std::set(coupled->terms.begin(), coupled->terms.end()))
          for (int cell = 0; cell < mesh.n_cells(); ++cell)
            {
              const auto &[absorbing, flowing, exchanging, volume] = terms->rates[cell];
              stiffness = std::max(stiffness, (flowing + exchanging) /
                                                (system->inverse_dt * volume + absorbing));
            }
        stiffness = mesh.communicator.max(stiffness);
      }

      /// Calls work(index, mass) for each unknown.
      template <typename Work>
      void
      for_each_row(const Work &work) const
      {
        const std::size_t n_nodes = mesh.element.n_nodes;
        for (std::size_t cell = 0, row = 0; cell < std::size_t(mesh.n_cells()); ++cell)
          for (int time_node = 0; time_node < system->n_time_nodes(); ++time_node, row += n_nodes)
            {
              const double *masses = coupled->masses_in(time_node, cell);
              for (std::size_t node = 0; node < n_nodes; ++node)
                work(row + node, masses[node]);
            }
      }

      /// The product with the matrix, whose rows are not divided by the masses.
      void
      multiply(const double *vector, double *product) const
      {
        if (!definition)
          return coupled->apply(vector, product);
        definition->apply(vector, product);
        for_each_row([&](const std::size_t row, const double mass) { product[row] *= mass; });
      }

      void
      precondition(double *vector)
      {
        preconditioner.apply(vector);
        finisher->balance.set_weak_means(nullptr, vector);
      }

      /// Returns the norm of the estimate.
      double
      estimate_error(const std::vector<double> &rhs,
                     const std::vector<double> &unknowns,
                     std::vector<double>       &error)
      {
        multiply(unknowns.data(), error.data());
        for_each_row([&](const std::size_t row, const double mass) {
          error[row] = mass * rhs[row] - error[row];
        });
        precondition(error.data());
        return euclidean_norm(mesh.communicator, error);
      }

      /// Returns the norm of the sum.
      double
      add_to(std::vector<double> &sum, const double factor, const std::vector<double> &term) const
      {
        const double *const values  = term.data();
        const double        squares = mesh.communicator.sum(
                 cell_kernels.add_combination(&values, 1, &factor, sum.size(), sum.data()));
        return std::isnormal(squares) ? std::sqrt(squares) : euclidean_norm(mesh.communicator, sum);
      }

      SolveReport
      solve_system(const std::vector<double> &rhs, std::vector<double> &unknowns) override
      {
        [[maybe_unused]] const FlushDenormals flush;
        if (basis_size == 0)
          basis_size = static_cast<int>(
            std::clamp<std::uint64_t>(cached_values * mesh.communicator.size /
                                        (mesh.n_global_cells() * system->unknowns_per_cell()),
                                      first_basis_size, krylov_basis_size(*system)));

        const bool   looks_ahead = system->inverse_dt > 0;
        const double dt          = 1 / system->inverse_dt;
        if (!looks_ahead || !forecast.guess(dt, unit, change))
          change.assign(rhs.size(), 0.);
        const SolveReport report = iterate(rhs, unknowns);
        if (looks_ahead && report.converged)
          forecast.learn(mesh.communicator, dt, unit, change);
        return report;
      }

      /// Starts from `unknowns` plus `change`, and updates both.
      SolveReport
      iterate(const std::vector<double> &rhs, std::vector<double> &unknowns)
      {
        const Gmres::Operator preconditioned = [this](const double *vector, double *product) {
          multiply(vector, product);
          precondition(product);
        };

        std::vector<double> correction(rhs.size());
        double              size  = add_to(unknowns, 1, change);
        double              error = estimate_error(rhs, unknowns, correction);

        // The first estimate of the change serves until the first cycle has shown a smaller one.
        double changed = add_to(change, 1, correction);

        SolveReport report;
        for (StopRule rule(settings.maximum_iterations, 0);;)
          {
            report.relative_residual = error == 0 ? 0 : error / changed;
            const double target =
              std::max(settings.tolerance * changed, threshold::rounded_solution * size);
            const StopRule::Outcome outcome =
              rule.after(report.iterations, error,
                         {target,
                          std::max(StopRule::tolerances_of_round_off * target,
                                   threshold::amplified_round_off * size),
                          0});
            if (outcome != StopRule::Outcome::go_on)
              return report.after(outcome);

            const bool is_first_cycle = report.iterations == 0;
            if (is_first_cycle)
              add_to(change, -1, correction);
            for (double &value : correction)
              value *= 1 / error;
            const double         aim   = std::max(margin * target / error, finest_gmres_cycle);
            const Gmres::Outcome cycle = gmres.solve(
              preconditioned, aim,
              std::min(basis_size, settings.maximum_iterations - report.iterations), correction);
            if (cycle.residual > std::max(aim, least_gain_of_cycle))
              basis_size = std::min(2 * basis_size, krylov_basis_size(*system));
            report.iterations += cycle.iterations;
            size                = add_to(unknowns, error, correction);
            const double so_far = add_to(change, error, correction);
            changed             = is_first_cycle ? std::min(changed, so_far) : changed;

            const double expected   = cycle.residual * error;
            const bool   is_certain = expected <= settings.tolerance * changed &&
                                    threshold::rounded_solution * stiffness * size <
                                      margin_of_round_off * settings.tolerance * changed;
            error = is_certain ? expected : estimate_error(rhs, unknowns, correction);

            // The first estimate holds the round-off of a far guess.
            if (is_first_cycle || error <= 2 * expected)
              rule.note_progress();
          }
      }

      KrylovWorkspace                     workspace{mesh, cell_kernels};
      std::unique_ptr<MatrixFreeOperator> definition =
        settings.method == SolverMethod::gmres ? MatrixFreeOperator::create(mesh) : nullptr;
      Gmres                        gmres{mesh.communicator, cell_kernels};
      std::optional<CoupledSystem> coupled;
      Preconditioner               preconditioner;
      ChangeForecast               forecast;

      /// Of the unknowns in the current solve.
      std::vector<double> change;

      /// The most that a cell passes on, over what it stores and absorbs. It bounds how far the
      /// solve amplifies round-off.
      double stiffness  = infinity;
      int    basis_size = 0;
    };
  } // namespace

  std::unique_ptr<StepSolver>
  make_diffusion_solver(const SolverSetup &setup)
  {
    return std::make_unique<DiffusionSolver>(setup);
  }
} // namespace leeward
