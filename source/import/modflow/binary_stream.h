#pragma once

#include "base/plain_text.h"
#include "base/text.h"
#include "import/damaged_file.h"

#include <cstring>
#include <filesystem>
#include <fstream>
#include <utility>

namespace leeward
{
  /// Nothing is allocated before the file has shown that it holds so much.
  class BinaryStream
  {
  public:
    BinaryStream(const std::string &path, const std::string &origin)
      : origin(origin)
      , stream(path, std::ios::binary)
    {
      std::error_code unknown;
      size = std::filesystem::file_size(path, unknown);
      if (!stream || unknown)
        throw bad_input(origin + ": cannot open the file: " +
                        (unknown ? unknown.message() : std::strerror(errno)));
    }

    void
    refuse_unless(const bool is_sound, const std::string &cause) const
    {
      if (!is_sound)
        throw damaged_file(origin, cause);
    }

    /// Returns where the skipped bytes start.
    std::uint64_t
    skip(const double n_bytes)
    {
      refuse_unless(n_bytes >= 0 && n_bytes <= static_cast<double>(size - at),
                    "it ends within a record");
      return std::exchange(at, at + static_cast<std::uint64_t>(n_bytes));
    }

    template <typename Item>
    std::vector<Item>
    read(const double count)
    {
      stream.seekg(static_cast<std::streamoff>(skip(count * sizeof(Item))));
      std::vector<Item> items(static_cast<std::size_t>(count));
      stream.read(reinterpret_cast<char *>(items.data()),
                  static_cast<std::streamsize>(items.size() * sizeof(Item)));
      refuse_unless(stream.good(), "it cannot be read");
      return items;
    }

    std::string
    text(const double length)
    {
      const std::vector<char> letters = read<char>(length);
      return trim({letters.begin(), letters.end()});
    }

    /// A name that the user has chosen, in UTF-8.
    std::string
    name(const double length)
    {
      const std::string bytes = text(length);
      return plain_text(bytes.substr(0, bytes.find('\0')), origin);
    }

    const std::string origin;
    std::uint64_t     size = 0;
    std::uint64_t     at   = 0;

  private:
    std::ifstream stream;
  };
} // namespace leeward
