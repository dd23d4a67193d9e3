#pragma once

#include <leeward/mesh/upwind_order.h>

namespace leeward
{
  /// The velocity and the reaction at the space-time nodes of a step. What is constant in space or
  /// in time is stored once.
  class Coefficients
  {
  public:
    /// Samples at t = 0. Collective.
    Coefficients(const ScalarEquation &equation, const Mesh &mesh);

    /// Samples what depends on t, with one time for each layer. Collective.
    void
    move_to(const std::vector<double> &times);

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

    /// The normal velocity out of a cell at node k of a face: the mean of the two sides.
    double
    outward(const int layer, const int cell, const int face, const int k) const
    {
      return at(flow, layer).outward[face](cell, k);
    }

    /// The upwind graph, over all layers.
    std::vector<CellFlow>
    cell_flows() const;

    /// max |c_a| / h_a over all ranks, in the first layer. Collective.
    double
    largest_rate() const;

    /// The largest speed on any rank, over the shortest side of the box.
    double
    crossing_rate() const;

    /// Whether any cell of any rank has a net outflow beyond round-off. Collective.
    bool
    has_divergence() const;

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
      double               top_speed = 0;
    };

    template <typename Layer>
    static const Layer &
    at(const std::vector<Layer> &layers, const int layer)
    {
      return layers[layers.size() == 1 ? 0 : layer];
    }

    Table
    sample(const Expression &expression, double time);
    Table
    sample_reaction(double time);
    Flow
    sample_flow(double time);
    Table
    derivative(const Table &function, int axis, double sign) const;
    void
    average_on_faces(Flow &layer) const;
    CellFlow
    flow_through(int cell) const;

    const ScalarEquation                 &equation;
    const Mesh                           &mesh;
    std::map<const Expression *, Sampler> samplers;
    std::vector<Flow>                     flow;
    std::vector<Table>                    reactions;
  };
} // namespace leeward
