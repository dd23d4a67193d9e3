#include "output/file.h"

#include <leeward/base/errors.h>

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <cstring>
#include <utility>

namespace leeward
{
  File::File(std::filesystem::path path, const Access access)
    : path(std::move(path))
    , access(access)
  {
    constexpr std::array<int, 4> flags = {O_RDONLY, O_WRONLY | O_CREAT | O_TRUNC, O_WRONLY,
                                          O_WRONLY | O_CREAT | O_APPEND};
    descriptor = open(this->path.c_str(), flags[static_cast<int>(access)] | O_CLOEXEC, 0666);
    check(descriptor >= 0);
  }

  File::~File()
  {
    if (descriptor >= 0)
      ::close(descriptor);
  }

  void
  File::check(const bool has_succeeded) const
  {
    if (!has_succeeded)
      throw Error((access == Access::read ? "cannot read '" : "cannot write '") + path.string() +
                  "': " + std::strerror(errno));
  }

  void
  File::write(const void *data, const std::size_t bytes)
  {
    for (std::size_t done = 0; done < bytes;)
      {
        const ssize_t count =
          ::write(descriptor, static_cast<const char *>(data) + done, bytes - done);
        check(count >= 0 || errno == EINTR);
        done += std::max<ssize_t>(count, 0);
      }
  }

  void
  File::read(void *data, const std::size_t bytes)
  {
    for (std::size_t done = 0; done < bytes;)
      {
        const ssize_t count = ::read(descriptor, static_cast<char *>(data) + done, bytes - done);
        check(count >= 0 || errno == EINTR);
        if (count == 0)
          throw Error("it is cut short");
        done += std::max<ssize_t>(count, 0);
      }
  }

  void
  File::seek(const std::uint64_t offset)
  {
    check(lseek(descriptor, static_cast<off_t>(offset), SEEK_SET) >= 0);
  }

  void
  File::clear()
  {
    check(ftruncate(descriptor, 0) == 0);
  }

  bool
  File::try_to_lock()
  {
    return flock(descriptor, LOCK_EX | LOCK_NB) == 0 || errno != EWOULDBLOCK;
  }

  void
  File::sync()
  {
    check(fsync(descriptor) == 0 || errno == EINVAL);
  }

  void
  File::close()
  {
    check(::close(std::exchange(descriptor, -1)) == 0);
  }
} // namespace leeward
