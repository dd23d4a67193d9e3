#pragma once

#include <leeward/scheme/step_system.h>

namespace leeward
{
  /// The given values with which the boundary takes part in diffusion, on this rank.
  class FixedValues
  {
  public:
    FixedValues(const ScalarEquation &equation, const Diffusion &diffusion);

    /// Whether move_to() finds others in each step.
    bool change = false;

    /// It does not communicate, and may throw on some ranks only.
    void
    move_to(const std::vector<Instant> &times);

    /// By fixed face, time node and node. Zero where nothing is exchanged.
    std::vector<double> values;
    Range               range;

    /// Adds them to a right-hand side in cell order.
    void
    add_to(int n_time_nodes, std::vector<double> &rhs) const;

  private:
    /// A run of fixed faces.
    struct Part
    {
      std::size_t first_face;
      std::size_t n_faces;
      Sampler     sampler;
    };

    const ScalarEquation &equation;
    const Diffusion      &diffusion;
    std::vector<Part>     parts;
  };

  /// The mass that diffuses out at each fixed node in unit time, e (g(u) - value), in the order of
  /// FixedValues::values. `unknowns` are in cell order, and null `values` stand for zero.
  std::vector<double>
  fluxes_through_fixed_faces(const Diffusion &diffusion,
                             int              n_time_nodes,
                             const double    *unknowns,
                             const double    *values);
} // namespace leeward
