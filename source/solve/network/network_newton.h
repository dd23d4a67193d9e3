#pragma once

#include "solve/krylov/gmres.h"
#include "solve/network/network_preconditioner.h"
#include "solve/network/smoothing_path.h"

namespace leeward
{
  /// Newton's method for all species of a network at all time nodes of a step, without the limiter
  /// (doc/method.md, "Species that react"). All its functions are collective.
  class NetworkNewton
  {
  public:
    /// `show_competitors` lets the members' laws see the present values.
    NetworkNewton(NetworkMatrix        &matrix,
                  std::deque<Member>   &members,
                  NetworkRates         &rates,
                  const SolverSetup    &setup,
                  std::function<void()> show_competitors);

    /// A species has converged when its error is below the first share of its distance from the
    /// anchor, or below the second share of its size.
    struct Aim
    {
      double of_change;
      double of_size;
      int    most_steps;

      /// Whether a step fails if it does not follow the growth of a species. Its solution would be
      /// alive in places that the species has not reached.
      bool follows_growth = false;

      /// If it is not 0, a step fails if it moves a node whose reactions are unstable at this share
      /// of the time
      /// rate. It may have jumped to the wrong side of an unstable state, or onto it.
      double unstable_share = 0;

      /// See SmoothingPath.
      double smoothing       = 0;
      bool   keeps_smoothing = false;
    };

    /// From the members' values, at which the rates must have been evaluated if they `are_fresh`.
    /// Returns the number of Newton steps, or nothing if it has failed. Either way it adds to the
    /// iterations of the report.
    std::optional<int>
    converge(const Aim &aim, SolveReport &report, bool are_fresh = false);

    /// The latest step of each species.
    SpeciesVectors changes;

  private:
    /// By species, norms over all ranks.
    struct Sizes
    {
      std::vector<double> values;
      std::vector<double> distances;
      std::vector<double> changes;
    };

    /// With `are_pending`, the changes are still to be added to the values.
    Sizes
    measure(bool are_pending) const;

    /// The error that each species may keep.
    std::vector<double>
    allowances(const Sizes &sizes, const Aim &aim) const;

    /// How much more than others an error at each unknown of a species weighs, by its laws and by
    /// what it does to the species that stay. It is empty if all weigh alike.
    SpeciesVectors
    weigh_unknowns(const std::vector<double> &units) const;

    /// Improves `changes`, which come as the preconditioner's estimate, until their error is below
    /// `target` in these `units`. Returns that error.
    double
    solve_linearized(const std::vector<double> &units, double target, SolveReport &report);

    /// What a step has done and left, in units of what each species is allowed.
    struct Progress
    {
      double length = 0;

      /// The errors by the curvature of the rates and the laws, by the linear solve, and by all
      /// causes.
      double miss   = 0;
      double linear = 0;
      double error  = 0;

      /// The step, alone and with its miss, relative to the values.
      double step_share = 0;
      double share      = 0;
    };

    /// Returns false if the step does not follow a growth that it must.
    bool
    linearize(const Aim &aim, bool have_moved, bool is_first);

    /// Sets `changes` to Newton's step. Returns its error by species.
    std::vector<double>
    find_step(const Aim &aim, const Progress &last, SolveReport &report);

    /// Halves its way to the share of the step at which the residual no longer points along it.
    double
    search_along_step();

    /// The kinetics have the smoothing of this step, and get that of the next.
    Progress
    take_step(const Aim                 &aim,
              const std::vector<double> &linear_errors,
              const Progress            &last,
              bool                       is_cautious,
              double                     next_smoothing);

    NetworkMatrix              &matrix;
    std::deque<Member>         &members;
    NetworkRates               &rates;
    NetworkPreconditioner       preconditioner;
    const Communicator         &communicator;
    const CellKernels           kernels;
    const int                   most_iterations;
    const std::function<void()> show_competitors;

    bool has_laws = false;

    /// See find_instabilities().
    std::vector<std::size_t> unstable;

    /// If the matrix stays from step to step, Member::n_preparations when it was built. Otherwise
    /// it is empty.
    std::vector<long> lasting_matrix;

    Gmres          gmres;
    SpeciesVectors residuals;

    /// By species, the norm of what round-off in the rates leaves open.
    std::vector<double> round_off;
  };
} // namespace leeward
