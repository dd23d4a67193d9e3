#pragma once

#include "base/by_time_node.h"
#include "scheme/species_fields.h"

namespace leeward
{
  /// An absorption rate or an entry of the diffusion tensor at the space-time nodes of a step. What
  /// is constant in space or in time is stored once. Values that are not finite are bad input, and
  /// so are negative values, unless the coefficient `is_signed`.
  class Coefficient
  {
  public:
    /// A coefficient that depends on t has no values until move_to(). One that names species
    /// needs their fields. Collective.
    Coefficient(const Expression    &expression,
                const Mesh          &mesh,
                bool                 is_signed = false,
                const SpeciesFields *species   = nullptr);

    const Expression &expression;

    /// Samples again, with one instant for each time node, if it depends on t. Collective.
    void
    move_to(const std::vector<Instant> &instants);

    double
    operator()(const int time_node, const int cell, const int node) const
    {
      return sampler ? values(time_node)[std::size_t(cell) * mesh.element.n_nodes + node] :
                       expression.value();
    }

    /// In cell order, unless it is constant.
    const std::vector<double> &
    values(const int time_node) const
    {
      return samples[time_node];
    }

    /// Replaces the samples of a cell, which must not be constant, with value(time node).
    template <typename Value>
    void
    replace_in(const int cell, const Value &value)
    {
      assert(sampler);
      for (int time_node = 0; time_node < samples.n_distinct(); ++time_node)
        std::fill_n(&samples[time_node][std::size_t(cell) * mesh.element.n_nodes],
                    mesh.element.n_nodes, value(time_node));
    }

    /// Whether it is other than zero at some node of a cell, in any time node.
    bool
    acts_in(int cell) const;

  private:
    std::vector<double>
    sample(const Instant &instant);

    const Mesh                     &mesh;
    const bool                      is_signed;
    std::optional<Sampler>          sampler;
    ByTimeNode<std::vector<double>> samples;
  };
} // namespace leeward
