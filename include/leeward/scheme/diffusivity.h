#pragma once

#include <leeward/scheme/coefficient.h>

#include <deque>

namespace leeward
{
  /// The symmetric diffusion tensor K at the space-time nodes of a step.
  class Diffusivity
  {
  public:
    /// A tensor that depends on t has no values until move_to(). Collective.
    Diffusivity(const ScalarEquation &equation, const Mesh &mesh);

    bool
    depends_on_time() const;

    /// Samples again, with one instant for each time node. Collective.
    void
    move_to(const std::vector<Instant> &instants);

    /// Whether K is a multiple of the identity.
    bool
    is_isotropic() const
    {
      return entries.empty();
    }

    /// Whether K is other than zero at some node of a cell, in any time node.
    bool
    acts_in(int cell) const;

    /// The product of K with a vector.
    Point
    times(int time_node, int cell, int node, const Point &vector) const;

  private:
    int         dim;
    Coefficient isotropic_part;

    /// The upper triangle of K less its isotropic part, by rows.
    std::deque<Coefficient> entries;
  };
} // namespace leeward
