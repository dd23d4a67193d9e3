#pragma once

#include <leeward/schedule/upwind_order.h>

namespace leeward
{
  /// The speed across a face, from those on its two sides. If the velocity jumps there, what
  /// crosses is what the upwind side sends. Nodal samples differ only on a seam, and are averaged.
  inline double
  speed_across(const double here, const double there, const Sampling sampling)
  {
    return sampling == Sampling::nodal ? (here + there) / 2 :
                                         std::max(here, 0.) + std::min(there, 0.);
  }

  /// The velocity and the reaction at the space-time nodes of a step. What is constant in space or
  /// in time is stored once.
  class Coefficients
  {
  public:
    /// Samples at t = 0. Collective.
    Coefficients(const ScalarEquation &equation, const Mesh &mesh);

    const ScalarEquation &equation;

    /// Samples what depends on t, with one time for each layer. Collective.
    void
    move_to(const std::vector<Instant> &times);

    bool
    is_constant() const
    {
      return equation.has_constant_coefficients();
    }

    bool
    depends_on_time() const
    {
      return equation.flow_depends_on_time() || equation.reaction.depends_on_time();
    }

    double
    velocity(const int layer, const int cell, const int axis, const int node) const
    {
      return at(flow, layer).velocity[axis](cell, node);
    }

    double
    reaction(const int layer, const int cell, const int node) const
    {
      return at(reactions, layer)(cell, node);
    }

    /// The normal velocity out of a cell at node k of a face.
    double
    outward(const int layer, const int cell, const int face, const int k) const
    {
      return at(flow, layer).outward[face](cell, k);
    }

    /// The upwind graph, over all layers.
    std::vector<CellFlow>
    cell_flows() const;

    /// max |c_a| / h_a over all ranks and layers. Collective.
    double
    largest_rate() const;

    /// The same at any instant. Collective.
    double
    largest_rate_at(const Instant &instant);

    /// The largest |c_a| on any rank, over the length of the box along a.
    double
    crossing_rate() const;

    /// Whether the scheme fails to keep u = 1 at some node of some rank, beyond round-off.
    bool
    has_divergence() const;

    /// Without divergence, the largest net flow out of a cell relative to its flow. Otherwise 0.
    double
    imbalance() const;

    /// Whether the reaction is positive at some node of this rank.
    bool
    reacts() const;

  private:
    /// Values for each cell, or one for all.
    struct Table
    {
      std::vector<double> values;
      std::size_t         per_cell = 0;

      double
      operator()(const int cell, const int i) const
      {
        return values[per_cell == 0 ? 0 : cell * per_cell + i];
      }
    };

    struct Flow
    {
      std::array<Table, 3> velocity;
      std::array<Table, 6> outward;
      double               crossing_rate = 0;

      /// For each cell, the round-off in the derivatives of a stream function on the unit cell.
      std::vector<double> stream_round_off;

      bool   has_divergence = false;
      double imbalance      = 0;
    };

    template <typename Layer>
    static const Layer &
    at(const std::vector<Layer> &layers, const int layer)
    {
      return layers[layers.size() == 1 ? 0 : layer];
    }

    Table
    sample(const Expression &expression, const Instant &instant);
    Table
    sample_reaction(const Instant &instant);
    Flow
    sample_velocity(const Instant &instant);
    Flow
    sample_flow(const Instant &instant);
    Table
    derivative(const Table &function, int axis, double sign) const;
    double
    largest_rate(const Flow &layer) const;

    /// The speed along an axis that is only round-off, as that of sin(pi) on a wall.
    double
    negligible_speed(const Flow &layer, int cell, int axis) const;
    void
    drop_negligible_speeds(Flow &layer) const;
    void
    join_at_faces(Flow &layer) const;
    void
    measure_divergence(Flow &layer) const;
    CellFlow
    flow_through(int cell) const;

    const Mesh &mesh;

    /// Relative to the fastest flow.
    double round_off;

    std::map<const Expression *, Sampler> samplers;
    std::vector<Flow>                     flow;
    std::vector<Table>                    reactions;
  };
} // namespace leeward
