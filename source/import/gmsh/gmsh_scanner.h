#pragma once

#include "base/text.h"

#include <leeward/base/errors.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cstdint>
#include <cstring>
#include <string_view>

namespace leeward
{
  /// Reads the lines and numbers of a Gmsh file, and never past its end. Whatever is not as
  /// expected is bad input, with the place.
  class GmshScanner
  {
  public:
    GmshScanner(const std::string_view bytes, std::string origin)
      : bytes(bytes)
      , origin(std::move(origin))
    {
    }

    /// Whether the numbers that follow are raw bytes.
    bool is_binary = false;

    /// The bytes of a count or a tag in a binary file.
    std::size_t size_of_count = 4;

    /// For messages: the section that is being read.
    std::string section;

    /// Whether only blanks are left.
    bool
    is_at_end()
    {
      while (position < bytes.size() && is_blank(bytes[position]))
        ++position;
      return position == bytes.size();
    }

    /// The next line that is not blank, or the rest of this one, trimmed.
    std::string
    line()
    {
      if (is_at_end())
        throw cut_short();
      const std::size_t start = position;
      const std::size_t end   = std::min(bytes.find('\n', start), bytes.size());
      position                = std::min(end + 1, bytes.size());
      return trim(std::string(bytes.substr(start, end - start)));
    }

    /// Goes to the line after the next `marker`.
    void
    skip_past(const std::string &marker)
    {
      const std::size_t found = bytes.find(marker, position);
      if (found == std::string_view::npos)
        throw cut_short();
      position = found;
      line();
    }

    /// Reads the integer 1 that tells the byte order.
    void
    detect_byte_order()
    {
      const auto one = raw<std::uint32_t>();
      is_reversed    = one != 1;
      if (is_reversed && one != 1U << 24)
        throw error("the binary data are damaged, as by a transfer in text mode");
    }

    int
    integer()
    {
      return is_binary ? raw<std::int32_t>() : from_text<int>();
    }

    double
    real()
    {
      return is_binary ? raw<double>() : from_text<double>();
    }

    /// The number of a node or an element.
    long
    tag()
    {
      return !is_binary         ? from_text<long>() :
             size_of_count == 8 ? raw<std::int64_t>() :
                                  raw<std::int32_t>();
    }

    /// A number of items that follow, and so at most the bytes that are left.
    std::size_t
    count()
    {
      return checked_count(tag());
    }

    /// A count that has a line of its own, in binary files too.
    std::size_t
    count_line()
    {
      const long value = from_text<long>();
      position += is_binary ? 1 : 0;
      return checked_count(value);
    }

    Error
    error(const std::string &cause) const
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

  private:
    static bool
    is_blank(const char letter)
    {
      return letter == ' ' || (letter >= '\t' && letter <= '\r');
    }

    template <typename Number>
    Number
    raw()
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
    from_text()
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

    std::size_t
    checked_count(const long value) const
    {
      if (value < 0)
        throw error("a count is negative");
      if (static_cast<std::size_t>(value) > bytes.size() - position)
        throw bad_input(origin + ": the file is truncated: " + section + " announces " +
                        std::to_string(value) + " items, and they cannot fit");
      return value;
    }

    Error
    cut_short() const
    {
      return bad_input(origin + ": the file is truncated: it ends early" +
                       (section.empty() ? "" : ", in " + section));
    }

    std::string_view bytes;
    std::string      origin;
    std::size_t      position    = 0;
    bool             is_reversed = false;
  };
} // namespace leeward
