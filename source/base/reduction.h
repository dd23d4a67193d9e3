#pragma once

#include <leeward/base/communicator.h>

namespace leeward
{
  /// Combines many variables over the ranks in two messages. All ranks enter the same ones in the
  /// same order, and they must stay in place until run() has replaced them.
  class Reduction
  {
  public:
    void
    sum(double &value)
    {
      sums.push_back(&value);
    }

    /// Exact below 2^53.
    void
    sum(std::uint64_t &count)
    {
      counts.push_back(&count);
    }

    void
    hull(Range &range)
    {
      ranges.push_back(&range);
    }

    /// The root of the sum of the squares.
    void
    norm(double &value)
    {
      norms.push_back(&value);
    }

    /// Collective.
    void
    run(const Communicator &communicator) const;

  private:
    std::vector<double *>        sums;
    std::vector<std::uint64_t *> counts;
    std::vector<Range *>         ranges;
    std::vector<double *>        norms;
  };
} // namespace leeward
