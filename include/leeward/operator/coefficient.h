#pragma once

#include <leeward/mesh/mesh.h>

namespace leeward
{
  /// An absorption rate or an entry of the diffusion tensor at the space-time nodes of a step. What
  /// is constant in space or in time is stored once. Values that are not finite are bad input, and
  /// so are negative ones, unless it `is_signed`.
  class Coefficient
  {
  public:
    /// One that depends on t has no values until move_to(). Collective.
    Coefficient(const Expression &expression, const Mesh &mesh, bool is_signed = false);

    const Expression &expression;

    /// Samples again, with one instant for each layer, if it depends on t. Collective.
    void
    move_to(const std::vector<Instant> &instants);

    double
    operator()(const int layer, const int cell, const int node) const
    {
      return sampler ? values(layer)[std::size_t(cell) * mesh.element.n_nodes + node] :
                       expression.value();
    }

    /// In cell order, unless it is constant.
    const std::vector<double> &
    values(const int layer) const
    {
      return layers[layers.size() == 1 ? 0 : layer];
    }

    /// Whether it is other than zero at some node of a cell, in any layer.
    bool
    acts_in(int cell) const;

  private:
    std::vector<double>
    sample(const Instant &instant);

    const Mesh                      &mesh;
    const bool                       is_signed;
    std::optional<Sampler>           sampler;
    std::vector<std::vector<double>> layers;
  };
} // namespace leeward
