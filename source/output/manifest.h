#pragma once

#include "output/file.h"

#include <map>
#include <optional>
#include <vector>

namespace leeward
{
  /// The size and the CRC-32 of a file's contents.
  struct Fingerprint
  {
    std::uint64_t size     = 0;
    std::uint64_t checksum = 0;

    /// The fingerprint of the first bytes of a file, or of all.
    static Fingerprint
    of_file(const std::filesystem::path &path, std::uint64_t most_bytes = UINT64_MAX);

    Fingerprint
    followed_by(std::string_view text) const;

    bool
    operator==(const Fingerprint &other) const
    {
      return size == other.size && checksum == other.checksum;
    }
  };

  /// The list of what Leeward wrote to a directory, by contents. It is a log, so that an entry
  /// costs the same however many there are. It is locked while this exists.
  class Manifest
  {
  public:
    static constexpr const char *file_name = ".leeward-files";

    /// If another run has the lock, that is bad input.
    explicit Manifest(std::filesystem::path location);

    /// Only the files of an OpenFOAM case lie in subdirectories.
    static bool
    is_of_foam_case(const std::string &name);

    /// The link or the file that stands in place of a directory above this name, or nothing.
    std::string
    obstacle_to(const std::string &name) const;

    /// Whether the file is still as Leeward left it. It reads the file.
    bool
    is_own(const std::string &name) const;

    /// Whether what Leeward wrote to the file is known to have changed. Text after it does not
    /// count.
    bool
    is_edited(const std::string &name) const;

    /// A file is entered before it changes, so a kill leaves it in one of its last two states.
    /// Without a fingerprint it is unfinished, and may hold anything.
    void
    enter(const std::string &name, const std::optional<Fingerprint> &contents);

    /// As it was last entered.
    Fingerprint
    fingerprint(const std::string &name) const;

    void
    forget(const std::string &name);
    void
    clear();

    std::vector<std::string>
    names_from(const std::string &prefix) const;

  private:
    struct Entry
    {
      std::optional<Fingerprint> latest;
      std::optional<Fingerprint> before;
      bool                       is_unfinished = false;
    };

    void
    record(const std::string &name, const std::optional<Fingerprint> &contents);
    void
    rewrite();

    const std::filesystem::path  directory;
    File                         file;
    std::map<std::string, Entry> entries;
    std::size_t                  n_lines = 0;
  };
} // namespace leeward
