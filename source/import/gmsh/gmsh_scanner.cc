#include "base/text.h"
#include "import/gmsh/gmsh_scanner.h"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <cstdint>
#include <cstring>

namespace leeward
{
  namespace
  {
    bool
    is_blank(const char letter)
    {
      return letter == ' ' || (letter >= '\t' && letter <= '\r');
    }
  } // namespace

  Error
  GmshScanner::error(const std::string &cause) const
  {
    if (position == bytes.size() && bytes.back() != '\n')
      return cut_short();
    const std::string place =
      is_binary ?
        "byte " + std::to_string(position) :
        "line " + std::to_string(1 + std::count(bytes.begin(), bytes.begin() + position, '\n'));
    return bad_input(origin + ": " + place + (section.empty() ? "" : ", in " + section) + ": " +
                     cause);
  }

  Error
  GmshScanner::cut_short() const
  {
    return bad_input(origin + ": the file is truncated: it ends early" +
                     (section.empty() ? "" : ", in " + section));
  }

  bool
  GmshScanner::is_at_end()
  {
    while (position < bytes.size() && is_blank(bytes[position]))
      ++position;
    return position == bytes.size();
  }

  std::string
  GmshScanner::line()
  {
    if (is_at_end())
      throw cut_short();
    const std::size_t start = position;
    const std::size_t end   = std::min(bytes.find('\n', start), bytes.size());
    position                = std::min(end + 1, bytes.size());
    return trim(std::string(bytes.substr(start, end - start)));
  }

  void
  GmshScanner::skip_past(const std::string &marker)
  {
    const std::size_t found = bytes.find(marker, position);
    if (found == std::string_view::npos)
      throw cut_short();
    position = found;
    line();
  }

  template <typename Number>
  Number
  GmshScanner::raw()
  {
    std::array<char, sizeof(Number)> stored = {};
    if (bytes.size() - position < stored.size())
      throw cut_short();
    position += bytes.copy(stored.data(), stored.size(), position);
    if (is_reversed)
      std::reverse(stored.begin(), stored.end());
    Number number = 0;
    std::memcpy(&number, stored.data(), stored.size());
    return number;
  }

  template <typename Number>
  Number
  GmshScanner::from_text()
  {
    if (is_at_end())
      throw cut_short();
    const char *const end    = bytes.data() + bytes.size();
    const char *const start  = bytes.data() + position;
    Number            number = 0;
    const auto [stop, fault] = std::from_chars(start + (*start == '+' ? 1 : 0), end, number);
    if (fault != std::errc() || stop == end || !is_blank(*stop))
      {
        const char *const word_end = std::find_if(start, end, is_blank);
        throw word_end == end ?
          cut_short() :
          error((std::is_integral_v<Number> ? "expected a whole number, not " :
                                              "expected a number, not ") +
                in_quotes(std::string(start, word_end)));
      }
    position = stop - bytes.data();
    return number;
  }

  void
  GmshScanner::detect_byte_order()
  {
    const auto one = raw<std::uint32_t>();
    is_reversed    = one != 1;
    if (is_reversed && one != 1U << 24)
      throw error("the binary data are damaged, as by a transfer in text mode");
  }

  int
  GmshScanner::integer()
  {
    return is_binary ? raw<std::int32_t>() : from_text<int>();
  }

  double
  GmshScanner::real()
  {
    return is_binary ? raw<double>() : from_text<double>();
  }

  long
  GmshScanner::tag()
  {
    return !is_binary         ? from_text<long>() :
           size_of_count == 8 ? raw<std::int64_t>() :
                                raw<std::int32_t>();
  }

  std::size_t
  GmshScanner::checked_count(const long value) const
  {
    if (value < 0)
      throw error("a count is negative");
    if (static_cast<std::size_t>(value) > bytes.size() - position)
      throw bad_input(origin + ": the file is truncated: " + section + " announces " +
                      std::to_string(value) + " items, and they cannot fit");
    return value;
  }

  std::size_t
  GmshScanner::count()
  {
    return checked_count(tag());
  }

  std::size_t
  GmshScanner::count_line()
  {
    const long value = from_text<long>();
    position += is_binary ? 1 : 0;
    return checked_count(value);
  }
} // namespace leeward
