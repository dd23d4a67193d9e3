#pragma once

#include "base/index.h"
#include "mesh/thickness.h"

namespace leeward
{
  /// The part of the cells that holds the tracer: their geometry times the porosity, which here
  /// includes the factor of the Thickness. A node has the mass volume * density * weight, and its
  /// row of the system is divided by that.
  class PoreSpace
  {
  public:
    /// `nodes` are all of this rank, in cell order. A porosity that is not positive is bad input.
    /// Collective.
    PoreSpace(const Expression &porosity,
              const PointSet   &nodes,
              const Topology   &topology,
              const Geometry   &geometry,
              const Thickness  &thickness);

    /// Takes the porosity of an instant, which must not be a constant. Collective.
    void
    sample(Sampler         &sampler,
           const Instant   &instant,
           const Topology  &topology,
           const Thickness &thickness);

    /// Scales a variable porosity within each cell, so that the cells have these volumes.
    /// Collective.
    void
    set_volumes(const std::vector<double> &volumes, const Communicator &communicator);

    /// Whether all densities are 1.
    bool
    is_even() const
    {
      return is_constant && geometry.is_cartesian();
    }

    /// Whether all cells are even, and of one size.
    bool
    is_uniform() const
    {
      return is_constant && geometry.is_uniform();
    }

    /// Over all ranks.
    double mean_porosity;

    /// Over all ranks.
    double
    total_volume() const
    {
      return geometry.total_volume * mean_porosity;
    }

    double
    porosity(const int cell, const int node) const
    {
      assert(is_index(node, element.n_nodes));
      return is_constant ? mean_porosity : porosities[std::size_t(cell) * element.n_nodes + node];
    }

    double
    volume(const int cell) const
    {
      return geometry.volume(cell) * (is_constant ? mean_porosity : cell_means[cell]);
    }

    /// The density's quadrature over the cell is 1.
    double
    density(const int cell, const int node) const
    {
      return geometry.density(cell, node) *
             (is_constant ? 1 : porosity(cell, node) / cell_means[cell]);
    }

    double
    mass(const int cell, const int node) const
    {
      return geometry.mass(cell, node) * porosity(cell, node);
    }

    /// The masses of all nodes, in cell order.
    std::vector<double>
    masses(int n_cells) const;

    /// The mean of nodal values over a cell.
    double
    mean(int cell, const double *values) const;

    const Element &element;

  private:
    const Geometry     &geometry;
    bool                is_constant;
    std::vector<double> porosities;
    std::vector<double> cell_means;
  };
} // namespace leeward
