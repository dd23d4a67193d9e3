#pragma once

#include "scheme/boundary_values.h"
#include "scheme/step_system.h"

namespace leeward
{
  /// What the wells inject, and what their mass rates, the given fluxes and the held cells add. The
  /// solvers see all of it as a source, but the budget counts it by name.
  class NamedSupplies
  {
  public:
    NamedSupplies(const ScalarEquation &equation, const Flow &flow, Mixing &mixing);

    /// The two flags are the same on all ranks.
    bool exist           = false;
    bool depends_on_time = false;

    /// Adds one time node to a field of sources, and its mass to `rates`, by part.
    /// Widens `range` to the injected values, and opens it on the side of any other supply.
    /// Water from storage brings the values of `state`. Does not communicate, and may throw on
    /// some ranks only.
    void
    add(const StepSystem    &system,
        int                  time_node,
        const Instant       &instant,
        const Field         &state,
        Field               &sources,
        std::vector<double> &rates,
        Range               &range);

    /// Of the injected values so far, without those that only a default has set.
    Range given_values;

  private:
    /// A formula at some nodes, each with the share of it that the node receives.
    struct Supply
    {
      int                 part;
      Sampler             sampler;
      std::vector<double> shares;

      /// The cells of a well, or else the faces.
      std::vector<int> cells;
      const CellFace  *faces;
    };

    void
    add_given_fluxes(const Mesh &mesh);

    const ScalarEquation &equation;
    Mixing               &mixing;
    const BoundaryFaces   faces;
    std::deque<Supply>    supplies;

    /// For each well with a rate.
    std::deque<Sampler> injected_values;
  };
} // namespace leeward
