#pragma once

#include "model/kinetics.h"
#include "solve/network/member.h"

#include <deque>

namespace leeward
{
  /// Calls work(first, count) for runs of the size that Kinetics take.
  template <typename Work>
  void
  for_each_run(const std::size_t size, const Work &work)
  {
    for (std::size_t first = 0; first < size; first += Kinetics::most_points)
      work(first, static_cast<int>(std::min<std::size_t>(Kinetics::most_points, size - first)));
  }

  /// The Kinetics of a network at all unknowns of a step.
  class NetworkRates
  {
  public:
    /// `nodes` are those of the mesh, with the species outside the network as variables.
    NetworkRates(const ReactionNetwork &network,
                 std::deque<Member>    &members,
                 const PointSet        &nodes);

    Kinetics kinetics;

    /// For matrices that have the entries of the slopes.
    const NodalLu lu;

    /// The parameters of the kinetics, for each unknown. Bad values are thrown.
    SpeciesVectors parameters;

    void
    sample_parameters(const std::vector<Instant> &instants);

    /// By species, the mass that each unknown gains in unit time, and by entry the slopes of that.
    SpeciesVectors gains;
    SpeciesVectors slopes;

    /// At the members' values.
    void
    evaluate();

    /// Whether the rates are their own tangents, below zero too.
    bool
    are_linear() const
    {
      return kinetics.is_linear && std::find(kinetics.is_clipped.begin(), kinetics.is_clipped.end(),
                                             true) == kinetics.is_clipped.end();
    }

    /// Empty, or by entry the slopes of Kinetics::refill_slopes.
    SpeciesVectors frozen_slopes;

    /// Keeps the present slopes for the rates below zero, unless some are kept
    /// already. Where two reactants are all but gone, the undershoot of one otherwise lets the
    /// other grow from nothing, and the equations fold.
    void
    freeze_refills();

    /// Adds the slopes times these changes of the values to the gains.
    void
    extrapolate(const SpeciesVectors &changes);

    /// By species, sums of squares in the units of u.
    struct Misses
    {
      /// What the step lacks because the rates are not linear.
      std::vector<double> squares;

      /// What round-off in the rates leaves open.
      std::vector<double> round_off;
    };

    /// Completes a step of Newton's method, which has added `changes` to the values. Where the
    /// rates are far from their tangent T, it solves d (v - u) = R(v) - T(u) at the node, and takes
    /// v for u. Here d is the slowest rate of each member. So no value passes over a switch, or far
    /// beyond a kink. If it `is_cautious`,
    /// d is the fastest rate, and the values hardly move. Linear rates are only
    /// evaluated anew if the caller `needs_round_off`.
    Misses
    follow(const SpeciesVectors &changes, bool is_cautious, bool needs_round_off);

    /// The largest slope of a rate with its own species, over the slowest rate of that species.
    double stiffness = 0;

    /// The product of a Newton step with the residual that is left after this share of it. If the
    /// rates fall with their own species, it falls with the share. Collective.
    double
    residual_along(const SpeciesVectors &changes, const SpeciesVectors &residuals, double share);

  private:
    /// Give the kinetics the values and the parameters of `count` unknowns, and take their results.
    template <typename IndexOf>
    void
    load(int count, const IndexOf &index_of);

    template <typename IndexOf>
    void
    store(int count, const IndexOf &index_of);

    std::deque<Member> &members;
    std::deque<Sampler> samplers;
  };
} // namespace leeward
