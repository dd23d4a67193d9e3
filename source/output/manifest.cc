#include "output/manifest.h"

#include <leeward/base/errors.h>

#include <zlib.h>

#include <fstream>
#include <regex>
#include <sstream>

namespace leeward
{
  namespace
  {
    /// The log is written anew once it has so many lines more than twice its entries.
    constexpr std::size_t spare_lines = 1000;

    /// std::regex recurses for each letter.
    constexpr std::size_t longest_name = 1000;

    std::string
    manifest_line(const std::string &name, const std::optional<Fingerprint> &contents)
    {
      return name + " " +
             (contents ? std::to_string(contents->size) + " " + std::to_string(contents->checksum) :
                         "unfinished") +
             "\n";
    }
  } // namespace

  Fingerprint
  Fingerprint::of_file(const std::filesystem::path &path, const std::uint64_t most_bytes)
  {
    Fingerprint       result;
    std::ifstream     stream(path, std::ios::binary);
    std::vector<char> chunk(1 << 16);
    while (stream
             .read(chunk.data(), static_cast<std::streamsize>(
                                   std::min<std::uint64_t>(chunk.size(), most_bytes - result.size)))
             .gcount() > 0)
      result = result.followed_by({chunk.data(), static_cast<std::size_t>(stream.gcount())});
    return result;
  }

  Fingerprint
  Fingerprint::followed_by(const std::string_view text) const
  {
    return {size + text.size(),
            crc32_z(checksum, reinterpret_cast<const Bytef *>(text.data()), text.size())};
  }

  Manifest::Manifest(std::filesystem::path location)
    : directory(std::move(location))
    , file(directory / file_name, File::Access::append)
  {
    if (!file.try_to_lock())
      throw bad_input("another run is writing to '" + directory.string() +
                      "'; wait for it, or choose another directory with --output-dir");

    // Release 1.2 listed the names alone, which do not tell whether a file has been edited.
    std::ifstream log(directory / file_name);
    for (std::string line; std::getline(log, line);)
      {
        std::istringstream words(line);
        std::string        name;
        Fingerprint        contents;
        if (!(words >> name) || name[0] == '#' ||
            (name.find('/') != std::string::npos && !is_of_foam_case(name)))
          continue;
        if (words >> contents.size >> contents.checksum)
          record(name, contents);
        else if (line + "\n" == manifest_line(name, std::nullopt))
          record(name, std::nullopt);
        else
          entries.try_emplace(name);
      }
    for (const std::string &name : names_from(""))
      if (!std::filesystem::exists(directory / name))
        forget(name);
    rewrite();
  }

  bool
  Manifest::is_of_foam_case(const std::string &name)
  {
    static const std::regex folders(R"((processor\d+/)?(constant/polyMesh|system|\d[\d.e+-]*))");
    const std::filesystem::path path = name;
    return path.has_parent_path() && path.has_filename() && path.filename().string()[0] != '.' &&
           name.size() < longest_name && std::regex_match(path.parent_path().string(), folders);
  }

  std::string
  Manifest::obstacle_to(const std::string &name) const
  {
    std::filesystem::path above;
    for (const std::filesystem::path &folder : std::filesystem::path(name).parent_path())
      if (const auto status = std::filesystem::symlink_status(directory / (above /= folder));
          std::filesystem::exists(status) && !std::filesystem::is_directory(status))
        return above;
    return "";
  }

  bool
  Manifest::is_own(const std::string &name) const
  {
    const auto entry = entries.find(name);
    if (entry == entries.end() || !obstacle_to(name).empty() ||
        !std::filesystem::is_regular_file(std::filesystem::symlink_status(directory / name)))
      return false;
    if (entry->second.is_unfinished)
      return true;
    const Fingerprint contents = Fingerprint::of_file(directory / name);
    return contents == entry->second.latest || contents == entry->second.before;
  }

  bool
  Manifest::is_edited(const std::string &name) const
  {
    const auto entry = entries.find(name);
    if (entry == entries.end() || !entry->second.latest)
      return false;
    const auto &[latest, before, is_unfinished] = entry->second;
    const Fingerprint start = Fingerprint::of_file(directory / name, latest->size);

    // A kill may have cut the last addition short.
    return !(start == *latest) &&
           !(start.size < latest->size && before &&
             Fingerprint::of_file(directory / name, before->size) == *before);
  }

  void
  Manifest::record(const std::string &name, const std::optional<Fingerprint> &contents)
  {
    Entry &entry = entries[name];
    entry        = {contents, entry.latest, !contents};
  }

  void
  Manifest::enter(const std::string &name, const std::optional<Fingerprint> &contents)
  {
    if (++n_lines > 2 * entries.size() + spare_lines)
      rewrite();
    record(name, contents);
    file.write(manifest_line(name, contents));
  }

  Fingerprint
  Manifest::fingerprint(const std::string &name) const
  {
    const auto entry = entries.find(name);
    return entry != entries.end() ? entry->second.latest.value_or(Fingerprint()) : Fingerprint();
  }

  void
  Manifest::forget(const std::string &name)
  {
    entries.erase(name);
  }

  void
  Manifest::clear()
  {
    entries.clear();
    rewrite();
  }

  std::vector<std::string>
  Manifest::names_from(const std::string &prefix) const
  {
    std::vector<std::string> names;
    for (auto entry = entries.lower_bound(prefix);
         entry != entries.end() && entry->first.rfind(prefix, 0) == 0; ++entry)
      names.push_back(entry->first);
    return names;
  }

  void
  Manifest::rewrite()
  {
    std::string text =
      "# The files that Leeward wrote here, with their sizes and CRC-32. It deletes no others.\n";
    for (const auto &[name, entry] : entries)
      text +=
        (entry.before ? manifest_line(name, entry.before) : "") +
        (entry.latest || entry.is_unfinished ? manifest_line(name, entry.latest) : name + "\n");
    file.clear();
    file.write(text);
    n_lines = 0;
  }
} // namespace leeward
