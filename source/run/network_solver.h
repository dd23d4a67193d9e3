#pragma once

#include "model/kinetics.h"
#include "run/species_step.h"
#include "solve/anderson.h"

#include <deque>

namespace leeward
{
  /// Solves a step for the species of a ReactionNetwork (doc/method.md, "Species that react"). It
  /// is the method of Douglas and Rachford, and takes turns between two solves that are each stable
  /// at any stiffness:
  ///
  /// 1. At each node, d (v - w) = R(v) for all species together. The rate d stands for transport.
  /// 2. Each species takes its own step u, with the reaction sigma and the source R(v) + sigma v,
  ///    where sigma is its stiffness. The rate r = R(v) + sigma (v - u) then gives w = u - r / d.
  ///
  /// At the fixed point u = v, so the limited values are those that react. All functions are
  /// collective.
  class NetworkSolver
  {
  public:
    /// Sets the views of its species' reactions and sources in `fields`.
    NetworkSolver(const ProblemData     &problem,
                  const ReactionNetwork &network,
                  const Mesh            &mesh,
                  SpeciesFields         &fields);

    const ReactionNetwork &network;

    /// Solves the steps, which are in the order of the network's species.
    void
    solve(const std::vector<SpeciesStep *> &steps, double dt);

  private:
    /// The arrays are by time node, and then in cell order.
    struct Member
    {
      int          number;
      SpeciesStep *step = nullptr;

      /// The typical slope of the storage.
      double storage = 1;

      /// The largest old magnitude on this rank, and the size of the species, which is never 0.
      double old_size = 0;
      double unit     = 1;

      /// By cell. See TransportRates.
      std::vector<double> thinness = {};

      /// d, w and v.
      std::vector<double> rates_d = {};
      std::vector<double> targets = {};
      std::vector<double> reacted = {};

      /// sigma, R(v) + sigma v, and u.
      std::vector<double> stiffnesses = {};
      std::vector<double> sources     = {};
      std::vector<double> transported = {};

      double
      net_rate(const std::size_t i) const
      {
        return rates_d[i] * (reacted[i] - targets[i]);
      }

      double
      change_of_target(const std::size_t i) const
      {
        return (transported[i] - reacted[i]) * (1 + stiffnesses[i] / rates_d[i]);
      }
    };

    void
    start(double dt);

    void
    choose_rates_d(double dt);

    /// Returns whether it has changed d.
    bool
    tune_to_thin_cells();

    void
    update_scales();

    /// Calls work(index of the first point, points) for runs of points that have the values v.
    template <typename Work>
    void
    for_each_run(const Work &work);

    /// Returns false if some node has not settled.
    bool
    react();

    /// Widens each automatic bound that the rates would cross. Returns whether it has.
    bool
    widen_bounds();

    /// Whether a species' rate drives it beyond `bound` at some node, on the side of that sign.
    bool
    is_driven_past(int k, double bound, double side);

    /// Takes each species' step, and returns the largest relative change of w.
    double
    transport();

    double
    mean_residual() const;

    bool
    are_rates_finite() const;

    /// Sets the next w. Anderson's method sees each species in its entry of `units`.
    void
    move_targets(Anderson &anderson, const std::vector<double> &units);

    /// A value beyond the bounds by less than `slack` of its species' size is an error of the
    /// iteration.
    void
    settle_accounts(double slack);

    const ProblemData   &problem;
    const Mesh          &mesh;
    const SpeciesFields &fields;
    const std::size_t    per_time_node;
    const std::size_t    size;
    Kinetics             kinetics;
    std::vector<Member>  members;

    std::deque<Sampler>              samplers;
    std::vector<std::vector<double>> parameters;

    /// The slowest rate of the transport in this step.
    double slowest = 0;

    /// In steady mode it keeps the equation of an immobile species regular.
    double least_stiffness = 0;

    /// Where a front between fast reactants moves from node to node, the stiffnesses jump with it
    /// and the iteration may wander. It then goes on with sigma = d, which is slower but steady.
    bool is_cautious = false;
  };
} // namespace leeward
