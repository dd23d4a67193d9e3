#pragma once

#include <leeward/base/communicator.h>

#include <memory>

namespace leeward
{
  /// Where the wall time goes. Copies share their sections, and the default keeps none.
  class Timings
  {
  public:
    /// Keeps them from now on.
    static Timings
    started();

    /// Counts the time to this section while the result lives. It does not communicate.
    [[nodiscard]] std::shared_ptr<void>
    section(const char *name) const;

    /// With the fastest and the slowest rank, which must all have the same sections. Collective.
    std::string
    table(const Communicator &communicator) const;

  private:
    struct Timer;
    std::shared_ptr<Timer> timer;
  };
} // namespace leeward
