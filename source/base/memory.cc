#include "base/memory.h"
#include "base/text.h"

#include <leeward/base/range.h>

#include <sys/resource.h>
#include <unistd.h>

#include <filesystem>
#include <fstream>

#ifdef __GLIBC__
#include <malloc.h>
#endif

namespace leeward
{
  namespace
  {
    namespace fs = std::filesystem;

    /// A batch system sets its limit on the job, and runs the process some levels below.
    double
    least_limit_along(fs::path directory, const fs::path &group, const std::string &file)
    {
      double least = infinity;
      for (const fs::path &level : "." / group.relative_path())
        if (double limit = 0; std::ifstream((directory /= level) / file) >> limit)
          least = std::min(least, limit);
      return least;
    }
  } // namespace

  double
  control_group_memory(const std::string &root)
  {
    // Each line is "number:controllers:group". Version 2 names no controllers.
    fs::path      unified_group;
    fs::path      memory_group;
    std::ifstream groups(fs::path(root) / "proc/self/cgroup");
    for (std::string number, controllers, group; std::getline(groups, number, ':') &&
                                                 std::getline(groups, controllers, ':') &&
                                                 std::getline(groups, group);)
      if (const std::vector<std::string> names = split(controllers, ','); names.empty())
        unified_group = group;
      else if (std::count(names.begin(), names.end(), "memory") > 0)
        memory_group = group;

    const fs::path mount = fs::path(root) / "sys/fs/cgroup";
    return std::min(least_limit_along(mount, unified_group, "memory.max"),
                    least_limit_along(mount / "memory", memory_group, "memory.limit_in_bytes"));
  }

  double
  available_memory(const int ranks_sharing_memory)
  {
    double bytes = std::min(control_group_memory(), static_cast<double>(sysconf(_SC_PHYS_PAGES)) *
                                                      static_cast<double>(sysconf(_SC_PAGESIZE)));
    if (rlimit limit = {}; getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY)
      {
        // The libraries alone take a gigabyte of the address space.
        double mapped_pages = 0;
        std::ifstream("/proc/self/statm") >> mapped_pages;
        const double left = static_cast<double>(limit.rlim_cur) -
                            mapped_pages * static_cast<double>(sysconf(_SC_PAGESIZE));
        bytes = std::min(bytes, std::max(left, 0.) * ranks_sharing_memory);
      }
    return bytes;
  }

  std::string
  describe_lack_of_memory(const double needed, const double available)
  {
    return "needs about " + rounded(needed / 1e9, 3) +
           " GB of memory on this machine, beyond its limit of " + rounded(available / 1e9, 3) +
           " GB";
  }

  void
  return_free_memory()
  {
#ifdef __GLIBC__
    malloc_trim(0);
#endif
  }
} // namespace leeward
