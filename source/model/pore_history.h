#pragma once

#include "expression/sampler.h"
#include "model/pore_space.h"

#include <list>
#include <memory>

namespace leeward
{
  class Mesh;

  /// A pore space that changes in time, through its porosity or the water of an aquifer
  /// (doc/method.md, "Volumes that change"). All its functions are collective.
  class PoreHistory
  {
  public:
    /// The mesh needs all its members that come before its pores.
    PoreHistory(const Expression &porosity, const Mesh &mesh);

    std::shared_ptr<const PoreSpace>
    at(const Instant &instant);

    /// At the end of a step. If the porosity jumps at that time, this is the pore space before the
    /// jump.
    std::shared_ptr<const PoreSpace>
    at_end(double time);

    /// Multiplies the volume of each cell at all times.
    void
    scale(const std::vector<double> &factors);

  private:
    const Mesh &mesh;

    /// At t = 0, and without the water's fill or storage.
    const PoreSpace        plain;
    std::optional<Sampler> changing_porosity;
    std::vector<double>    scales;

    /// The results of at_end(), the latest first.
    std::list<std::pair<double, std::shared_ptr<const PoreSpace>>> ends;
  };
} // namespace leeward
