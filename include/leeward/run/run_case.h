#pragma once

#include <leeward/base/communicator.h>
#include <leeward/base/log.h>
#include <leeward/input/parameters.h>
#include <leeward/run/problem.h>

namespace leeward
{
  struct RunOptions
  {
    /// Validates the case, and writes nothing.
    bool check_only = false;
    bool resume     = false;

    /// Asked between steps. If it holds on any rank, the run writes a checkpoint and stops.
    std::function<bool()> stop_is_requested = [] { return false; };

    /// Ends with a table of where the time went.
    bool prints_timings = false;

    /// Called before the first results are written. Until then, nothing is lost if the process
    /// ends.
    std::function<void()> when_set_up = [] {};
  };

  /// Checks all that can be checked without a mesh, for the ranks of `communicator` and their
  /// machines. Collective.
  Problem
  make_problem(const Parameters &parameters, const Communicator &communicator, Log &log);

  /// Drops from the problem what this rank does not need of a file's mesh and of its frames. The
  /// problem then runs only on a communicator of this size, and with this rank. A problem whose
  /// mesh adapts keeps all.
  void
  keep_own_share(Problem &whole, const Communicator &communicator);

  /// Does what the program does: runs a case or its convergence study, and writes the results. A
  /// run that does not end well throws an Error, after writing what it has. Collective.
  void
  run_case(const Parameters   &parameters,
           const RunOptions   &options,
           const Communicator &communicator,
           Log                &log);
} // namespace leeward
