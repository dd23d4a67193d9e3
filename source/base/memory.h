#pragma once

#include <string>

namespace leeward
{
  /// The least memory limit of this process's control groups and their ancestors, in bytes, or
  /// infinity. `root` is the directory that holds proc and sys.
  double
  control_group_memory(const std::string &root = "/");

  /// The physical memory, or less if a container or a batch system says so.
  double
  available_memory(int ranks_sharing_memory);

  /// Hands what was freed back to the system, for the other ranks on the machine.
  void
  return_free_memory();

  /// "needs about 3 GB of memory on this machine, beyond its limit of 2 GB".
  std::string
  describe_lack_of_memory(double needed, double available);
} // namespace leeward
