#pragma once

#include "mesh/mesh.h"

#include <memory>

namespace leeward
{
  /// The volume that a well or the fluid source adds at a node in unit time. It is negative for a
  /// pump.
  struct NodeSource
  {
    /// The part of the water that shrinking pores give to the flow, which is no well.
    static constexpr int from_pores = -1;

    int    part;
    int    cell;
    int    node;
    double rate;

    bool
    operator==(const NodeSource &other) const
    {
      return std::tie(part, cell, node, rate) ==
             std::tie(other.part, other.cell, other.node, other.rate);
    }
  };

  /// A flow at one instant, on this rank. Its fluxes are volumes in unit time through a unit of
  /// area of the unit cell.
  struct FlowField
  {
    FlowField() = default;

    /// With all fluxes zero.
    explicit FlowField(const Mesh &mesh);

    /// The contravariant velocity J grad(xi_a) . c, by cell, then axis, then node. For a
    /// polyhedron, xi is the place on its equivalent box and J its true volume.
    std::vector<double> contravariant;

    /// What leaves through each face node, by cell, then face, then node. Once they are
    /// joined, the two sides of a face have exactly opposite values.
    std::vector<double> outward;

    /// By cell, then axis: the flux that is only round-off, as that of sin(pi) on a wall.
    std::vector<double> round_off;

    /// The divergence that the flow should have.
    std::vector<NodeSource> sources;

    /// The sources of all wells together, in cell order. The result is empty if there are none.
    std::vector<double>
    nodal_sources(const Mesh &mesh) const;

    /// On polyhedra, in cell order: the nodal sources less an even share of their cell's. It is
    /// empty if all are even.
    std::vector<double> uneven_sources;

    /// By cell, whether the projection has made most of its flow. It is empty without a projection.
    std::vector<bool> is_mostly_projected;

    // The members below are the same on all ranks.

    /// The largest speed along an axis of space, over the length of the domain along it.
    double crossing_rate = 0;

    /// Whether the scheme fails to keep u = 1 at some node, with its sources and beyond round-off.
    bool has_divergence = false;

    /// Without divergence, the largest net flow out of a cell relative to its flow. Otherwise 0.
    double imbalance = 0;

    /// The most cells that the flow crosses in unit time.
    double largest_rate = 0;
  };

  /// Most flows that change are a fixed field, or two frames of a series, with weights that change.
  struct FlowTerm
  {
    double                           weight;
    std::shared_ptr<const FlowField> field;

    /// All ranks agree on that.
    bool
    operator==(const FlowTerm &other) const
    {
      return weight == other.weight && field == other.field;
    }
  };

  /// The weights are positive. There is no term if nothing flows.
  using FlowSum = std::vector<FlowTerm>;

  /// The kernels add up this many terms at most.
  constexpr int most_flow_terms = 2;

  /// max |c_a| / (phi h_a) on a box, over all ranks. Collective.
  double
  largest_rate_of(const Mesh &mesh, const FlowSum &flow);

  /// Volumes in unit time: what leaves less what enters, and the two added up.
  struct FlowTotals
  {
    double net   = 0;
    double gross = 0;
  };

  /// Of the outward fluxes on some faces that follow each other.
  FlowTotals
  flow_totals(const Element &element, const double *outward, int n_faces);

  /// Adds to a polyhedron's contravariant velocity the linear field that has the first two moments
  /// of these outward fluxes, with a uniform divergence. On a box that is the lowest Raviart-Thomas
  /// field.
  void
  add_fitted_velocity(const Mesh &mesh, int cell, const double *outward, double *contravariant);

  // The functions below complete a field whose cells have their own fluxes, in this order. All are
  // collective.

  /// Sets the crossing rate, adds to `round_off`, and sets the fluxes below that to zero.
  void
  drop_round_off(const Mesh &mesh, FlowField &field);

  /// Makes the two sides of each conforming face agree. Nothing crosses the parts of the boundary
  /// that are walls.
  void
  join_at_faces(const Mesh              &mesh,
                const std::vector<bool> &is_wall,
                Sampling                 sampling,
                FlowField               &field);

  /// Makes as much leave the one side of each hanging face as enters the other. Returns whether the
  /// velocity jumps across one, so that more than quadrature has set them apart.
  bool
  join_at_hanging_faces(const Mesh &mesh, Sampling sampling, FlowField &field);

  void
  measure_divergence(const Mesh &mesh, FlowField &field);
} // namespace leeward
