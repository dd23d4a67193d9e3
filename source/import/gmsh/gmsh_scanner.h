#pragma once

#include <leeward/base/errors.h>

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
    is_at_end();

    /// The next line that is not blank, or the rest of this one, trimmed.
    std::string
    line();

    /// Goes to the line after the next `marker`.
    void
    skip_past(const std::string &marker);

    /// Reads the integer 1 that tells the byte order.
    void
    detect_byte_order();

    int
    integer();
    double
    real();

    /// The number of a node or an element.
    long
    tag();

    /// A number of items that follow, and so at most the bytes that are left.
    std::size_t
    count();

    /// A count that has a line of its own, in binary files too.
    std::size_t
    count_line();

    Error
    error(const std::string &cause) const;

  private:
    template <typename Number>
    Number
    raw();
    template <typename Number>
    Number
    from_text();

    std::size_t
    checked_count(long value) const;
    Error
    cut_short() const;

    std::string_view bytes;
    std::string      origin;
    std::size_t      position    = 0;
    bool             is_reversed = false;
  };
} // namespace leeward
