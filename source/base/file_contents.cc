#include "base/file_contents.h"
#include "base/huge_pages.h"
#include "base/plain_text.h"

#include <leeward/base/errors.h>

#include <array>
#include <cerrno>
#include <cstring>
#include <filesystem>
#include <fstream>

namespace leeward
{
  std::string
  path_on_disk(std::string name, const std::string &directory)
  {
    namespace fs = std::filesystem;
    if (name.size() > 2 && name.front() == '"' && name.back() == '"')
      name = name.substr(1, name.size() - 2);
    if (name.empty())
      return name;

    fs::path        found;
    std::error_code unknown;
    for (const fs::path &part : fs::path(directory) / name)
      {
        const fs::path latin1 = found / as_latin1(part);
        found /= part;
        if (latin1 != found && !fs::exists(found, unknown) && fs::exists(latin1, unknown))
          found = latin1;
      }
    return found;
  }

  std::string
  file_contents(const std::string &path,
                const std::string &origin,
                const std::string &kind,
                const std::size_t  most_mebibytes)
  {
    std::error_code unknown;
    if (std::filesystem::is_directory(path, unknown))
      throw bad_input(origin + ": this is a directory, not " + kind);
    std::ifstream stream(path, std::ios::binary);
    if (!stream)
      throw bad_input(origin + ": cannot open the file: " + std::strerror(errno));

    const auto check_size = [&](const std::size_t size) {
      if (size > most_mebibytes << 20)
        throw bad_input(origin + ": this is too large for " + kind + " (over " +
                        std::to_string(most_mebibytes) + " MiB)");
    };
    std::string bytes;
    if (const std::size_t size = std::filesystem::file_size(path, unknown); !unknown)
      {
        check_size(size);
        bytes.reserve(size);
        prefer_huge_pages(bytes.data(), size);
      }
    std::array<char, 1 << 16> chunk{};
    while (stream.read(chunk.data(), chunk.size()).gcount() > 0)
      check_size(bytes.append(chunk.data(), stream.gcount()).size());
    return bytes;
  }
} // namespace leeward
