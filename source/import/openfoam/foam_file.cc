#include "base/memory.h"
#include "base/plain_text.h"
#include "base/text.h"
#include "expression/spelling.h"
#include "import/damaged_file.h"
#include "import/openfoam/foam_file.h"

#include <zlib.h>

#include <algorithm>
#include <charconv>
#include <climits>
#include <cmath>
#include <cstring>
#include <filesystem>
#include <map>
#include <memory>
#include <optional>
#include <utility>

namespace leeward
{
  namespace
  {
    /// Real files nest three or four dictionaries. The limit keeps others from using up the stack.
    constexpr int deepest_dictionary = 50;

    /// A file may take this part of the memory, since its numbers and the mesh need room too.
    constexpr double share_of_memory = 0.25;

    const std::map<std::string, int> components_of_list = {
      {"List<label>", 1},           {"List<scalar>", 1},     {"List<vector>", 3},
      {"List<sphericalTensor>", 1}, {"List<symmTensor>", 6}, {"List<tensor>", 9}};

    double
    most_bytes()
    {
      static const double bytes = share_of_memory * available_memory(1);
      return bytes;
    }

    /// zlib passes on a file that is not gzipped.
    std::string
    unzipped_contents(const std::string &path, const std::string &origin)
    {
      const std::unique_ptr<gzFile_s, int (*)(gzFile)> file(gzopen(path.c_str(), "rb"), gzclose);
      if (!file)
        throw bad_input(origin + ": cannot open the file: " + std::strerror(errno));
      std::string       contents;
      std::vector<char> chunk(1 << 18);
      for (int count = 0; (count = gzread(file.get(), chunk.data(), chunk.size())) > 0;)
        if (static_cast<double>(contents.append(chunk.data(), count).size()) > most_bytes())
          throw bad_input(origin + ": the file is too large for the memory");
      int status = Z_OK;
      if (gzerror(file.get(), &status); status != Z_OK)
        throw bad_input(origin + (status == Z_ERRNO ?
                                    ": cannot read the file: " + std::string(std::strerror(errno)) :
                                    ": the file is damaged or truncated, and cannot be unpacked"));
      return contents;
    }

    /// `text` ends with a zero.
    bool
    starts_comment(const char *text)
    {
      return text[0] == '/' && (text[1] == '/' || text[1] == '*');
    }

    bool
    ends_word(const char *text)
    {
      return static_cast<unsigned char>(*text) <= ' ' ||
             std::strchr("(){}[];\"", *text) != nullptr || starts_comment(text);
    }

    template <typename Stored, typename Number>
    void
    append_as(const char *bytes, const std::size_t count, std::vector<Number> &numbers)
    {
      for (std::size_t i = 0; i < count; ++i)
        {
          Stored value = 0;
          std::memcpy(&value, bytes + i * sizeof(Stored), sizeof(Stored));
          if constexpr (std::is_integral_v<Stored>)
            value = std::clamp<Stored>(value, -1, INT_MAX);
          numbers.push_back(static_cast<Number>(value));
        }
    }
  } // namespace

  const FoamEntry *
  FoamEntry::find(const std::string &wanted) const
  {
    const auto found = std::find_if(entries.rbegin(), entries.rend(),
                                    [&](const FoamEntry &entry) { return entry.key == wanted; });
    return found == entries.rend() ? nullptr : &*found;
  }

  std::string
  FoamEntry::word(const std::string &wanted) const
  {
    const FoamEntry *entry = find(wanted);
    return entry == nullptr || entry->words.empty() ? "" : entry->words[0];
  }

  bool
  FoamFile::exists(const std::string &path)
  {
    std::error_code unknown;
    return std::filesystem::exists(path, unknown) || std::filesystem::exists(path + ".gz", unknown);
  }

  FoamFile::FoamFile(const std::string &path, const std::string &given_origin)
  {
    std::error_code   unknown;
    const std::string found =
      !std::filesystem::exists(path, unknown) && exists(path) ? path + ".gz" : path;
    origin = given_origin + ": " + found;
    text   = unzipped_contents(found, origin);
    at     = text.rfind("\xef\xbb\xbf", 0) == 0 ? 3 : 0;
    if (skip_blanks() != 'F' || next_word() != "FoamFile")
      throw bad_input(origin +
                      ": this is not one of OpenFOAM's files, which start with 'FoamFile'");
    expect('{');
    read_entries('}', 0, header);
    is_binary = header.word("format") == "binary";
    if (is_binary && header.word("arch").rfind("MSB", 0) == 0)
      throw bad_input(origin +
                      ": the file is big-endian; turn it into text with foamFormatConvert");
  }

  void
  FoamFile::refuse_lack_of(const std::string &expected) const
  {
    throw damaged_file(origin, at == text.size() ? "it ends too early" :
                                                   expected + " is expected before " +
                                                     in_quotes(text.substr(at, 20)));
  }

  void
  FoamFile::skip_past(const char *end)
  {
    at = text.find(end, at);
    at = at == std::string::npos ? text.size() : at + std::strlen(end);
  }

  char
  FoamFile::skip_blanks()
  {
    while (at < text.size())
      if (static_cast<unsigned char>(text[at]) <= ' ')
        ++at;
      else if (starts_comment(&text[at]))
        skip_past(text[(at += 2) - 1] == '/' ? "\n" : "*/");
      else if (text[at] == '#' && text[at + 1] == '{')
        skip_past("#}");
      else
        return text[at];
    return 0;
  }

  std::string
  FoamFile::next_word()
  {
    const bool        is_quoted = skip_blanks() == '"';
    const std::size_t first     = at += is_quoted ? 1 : 0;
    while (at < text.size() &&
           (is_quoted ? text[at] != '"' || text[at - 1] == '\\' : !ends_word(&text[at])))
      ++at;
    if (at == text.size() || (at == first && !is_quoted))
      refuse_lack_of("a word");
    const std::size_t end = at;
    at += is_quoted ? 1 : 0;
    return text.substr(first, end - first);
  }

  void
  FoamFile::expect(const char letter)
  {
    if (skip_blanks() != letter)
      refuse_lack_of(std::string("'") + letter + "'");
    ++at;
  }

  template <typename Number>
  Number
  FoamFile::next_number()
  {
    at += skip_blanks() == '+' ? 1 : 0;
    Number value            = 0;
    const auto [end, fault] = std::from_chars(text.data() + at, text.data() + text.size(), value);

    // A value too small for a double is zero.
    const bool is_tiny = fault == std::errc::result_out_of_range &&
                         std::is_floating_point_v<Number> &&
                         std::abs(std::strtod(text.data() + at, nullptr)) < 1;
    if (fault != std::errc() && !is_tiny)
      refuse_lack_of("a number");
    at = end - text.data();
    return value;
  }

  std::size_t
  FoamFile::next_count()
  {
    const long   count = next_number<long>();
    const double room  = skip_blanks() == '{' ? most_bytes() / (9 * sizeof(double)) :
                                                static_cast<double>(text.size() - at);
    if (count < 0 || static_cast<double>(count) > room)
      throw damaged_file(origin, "a list announces " + std::to_string(count) +
                                   " items, which it cannot hold");
    return count;
  }

  /// The headers from openfoam.org do not give the widths, which then show in where the list ends.
  template <typename Number>
  void
  FoamFile::append_binary(const std::size_t count, std::vector<Number> &numbers)
  {
    constexpr bool is_label   = std::is_integral_v<Number>;
    const auto     ends_after = [&](const std::size_t width) {
      return count * width < text.size() - at && text[at + count * width] == ')';
    };
    const std::string arch = header.word("arch");
    const bool        is_wide =
      !arch.empty() ? arch.find(is_label ? "label=64" : "scalar=64") != std::string::npos :
                             ends_after(8) && (!is_label || count == 0 ||
                                        text.compare(at + 8 * count - 4, 4, "\0\0\0\0", 4) == 0);
    if (!ends_after(is_wide ? 8 : 4))
      throw damaged_file(origin,
                         "a binary list does not end after its " + counted(count, "number"));
    if (is_wide)
      append_as<std::conditional_t<is_label, std::int64_t, double>>(&text[at], count, numbers);
    else
      append_as<std::conditional_t<is_label, std::int32_t, float>>(&text[at], count, numbers);
    at += count * (is_wide ? 8 : 4);
  }

  template <typename Number>
  void
  FoamFile::append_list(const int n_components, std::vector<Number> &numbers)
  {
    const auto append_item = [&] {
      const bool has_brackets = n_components > 1 || skip_blanks() == '(';
      if (has_brackets)
        expect('(');
      for (int i = 0; i < n_components; ++i)
        numbers.push_back(next_number<Number>());
      if (has_brackets)
        expect(')');
    };
    if (skip_blanks() == '(') // a list in text need not give its count
      {
        for (expect('('); skip_blanks() != ')';)
          append_item();
        return expect(')');
      }
    const std::size_t first = numbers.size();
    const std::size_t count = next_count();
    if (skip_blanks() == '{')
      {
        expect('{');
        append_item();
        numbers.resize(first + count * n_components);
        for (std::size_t i = first + n_components; i < numbers.size(); ++i)
          numbers[i] = numbers[i - n_components];
        return expect('}');
      }
    if (count == 0 && skip_blanks() != '(')
      return;
    expect('(');
    if (is_binary)
      append_binary(count * n_components, numbers);
    for (std::size_t i = 0; i < count && !is_binary; ++i)
      append_item();
    expect(')');
  }

  std::vector<int>
  FoamFile::labels()
  {
    std::vector<int> numbers;
    append_list(1, numbers);
    return numbers;
  }

  std::vector<double>
  FoamFile::scalars(const int n_components)
  {
    std::vector<double> numbers;
    append_list(n_components, numbers);
    return numbers;
  }

  std::pair<std::vector<int>, std::vector<int>>
  FoamFile::faces()
  {
    if (header.word("class") == "faceCompactList")
      {
        std::vector<int> starts = labels();
        return {labels(), std::move(starts)};
      }
    std::vector<int>    points;
    std::vector<int>    starts = {0};
    const std::optional count  = skip_blanks() == '(' ? std::nullopt : std::optional(next_count());
    for (expect('('); count ? starts.size() <= *count : skip_blanks() != ')';)
      {
        append_list(1, points);
        if (points.size() > text.size() || points.size() >= INT_MAX)
          throw damaged_file(origin, "its faces have more points than it can hold");
        starts.push_back(static_cast<int>(points.size()));
      }
    expect(')');
    return {std::move(points), std::move(starts)};
  }

  /// Without the name of its type, a list is text even in a binary file.
  void
  FoamFile::read_untyped_list(FoamEntry &entry)
  {
    const std::size_t start = at;
    if (skip_blanks() != '(')
      next_count();
    entry.n_components = 1;
    if (skip_blanks() == '(' || skip_blanks() == '{')
      if (++at; skip_blanks() == '(')
        {
          ++at;
          for (entry.n_components = 0; skip_blanks() != ')'; ++entry.n_components)
            next_number<double>();
        }
    if (entry.n_components < 1 || entry.n_components > components_of_list.at("List<tensor>"))
      throw damaged_file(origin, "a list has items of " + counted(entry.n_components, "number"));
    at                    = start;
    const bool was_binary = std::exchange(is_binary, false);
    entry.numbers         = scalars(entry.n_components);
    is_binary             = was_binary;
  }

  void
  FoamFile::read_value(FoamEntry &entry)
  {
    const auto is_at_list = [&] {
      return skip_blanks() == '(' || (skip_blanks() >= '0' && skip_blanks() <= '9');
    };
    if (skip_blanks() == 'n' && text.compare(at, 10, "nonuniform") == 0)
      entry.words.push_back(next_word());
    if ((entry.key == "cellLabels" || !entry.words.empty()) && is_at_list())
      read_untyped_list(entry);
    for (long open = 0; open > 0 || skip_blanks() != ';';)
      if (const char next = skip_blanks(); next != 0 && std::strchr("([{)]};", next) != nullptr)
        {
          open += std::strchr("([{", next) != nullptr ? 1 : next == ';' ? 0 : -1;
          ++at;
        }
      else if (const auto list = components_of_list.find(entry.words.emplace_back(next_word()));
               list != components_of_list.end())
        {
          entry.n_components = list->second;
          if (list->first == "List<label>")
            {
              const std::vector<int> numbers = labels();
              entry.numbers.assign(numbers.begin(), numbers.end());
            }
          else
            entry.numbers = scalars(list->second);
        }
    expect(';');
  }

  void
  FoamFile::read_entries(const char end, const int depth, FoamEntry &parent)
  {
    if (depth > deepest_dictionary)
      throw damaged_file(origin, "its dictionaries are nested too deeply");
    while (skip_blanks() != end)
      {
        if (skip_blanks() == ';')
          {
            ++at;
            continue;
          }
        FoamEntry &entry = parent.entries.emplace_back();
        entry.key        = next_word();

        // A key such as div(phi,U) has brackets.
        while (at < text.size() && (text[at] == '(' || text[at] == ')' || !ends_word(&text[at])))
          entry.key += text[at++];
        if (entry.key.find("\u00a0") != std::string::npos)
          throw damaged_file(origin, "it has a no-break space in " + in_quotes(entry.key));
        if (std::any_of(entry.key.begin(), entry.key.end(), is_beyond_ascii))
          entry.key = trim(plain_text("  " + entry.key, origin));
        if (skip_blanks() == '{')
          {
            ++at;
            read_entries('}', depth + 1, entry);
          }
        else if (entry.key.rfind('#', 0) == 0)
          skip_past("\n");
        else
          read_value(entry);
      }
    at += end != 0 ? 1 : 0;
  }

  FoamEntry
  FoamFile::dictionary()
  {
    FoamEntry all;
    read_entries(0, 0, all);
    return all;
  }

  std::vector<FoamEntry>
  FoamFile::named_dictionaries()
  {
    FoamEntry all;
    if (skip_blanks() != '(' && next_count() == 0)
      return {};
    expect('(');
    read_entries(')', 0, all);
    return std::move(all.entries);
  }
} // namespace leeward
