#pragma once

#include <cstdint>
#include <filesystem>
#include <string>

namespace leeward
{
  /// A file on which every failure, a full disk included, throws an Error with its name and cause.
  class File
  {
  public:
    enum class Access
    {
      read,
      replace,
      update,
      append
    };

    File(std::filesystem::path path, Access access);
    ~File();
    File(const File &) = delete;
    File &
    operator=(const File &) = delete;

    void
    write(const void *data, std::size_t bytes);

    void
    write(const std::string &text)
    {
      write(text.data(), text.size());
    }

    void
    read(void *data, std::size_t bytes);
    void
    seek(std::uint64_t offset);

    void
    clear();

    /// Returns false if another process has the lock. It lasts until the file is closed. A file
    /// system without locks grants it.
    bool
    try_to_lock();

    /// Waits until the contents are on the disk.
    void
    sync();

    /// Network file systems may report a failed write only here.
    void
    close();

  private:
    void
    check(bool has_succeeded) const;

    std::filesystem::path path;
    Access                access;
    int                   descriptor = -1;
  };
} // namespace leeward
