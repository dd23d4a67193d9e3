#include <leeward/base/errors.h>
#include <leeward/input/plain_text.h>

#include <algorithm>
#include <array>

namespace leeward
{
  namespace
  {
    constexpr char32_t byte_order_mark = 0xFEFF;

    char32_t
    byte_at(const std::string &bytes, const std::size_t i)
    {
      return i < bytes.size() ? static_cast<unsigned char>(bytes[i]) : 0;
    }

    std::u32string
    from_utf8_or_latin1(const std::string &bytes)
    {
      std::u32string text;
      for (std::size_t i = 0; i < bytes.size(); ++i)
        {
          const char32_t lead = byte_at(bytes, i);
          const int tail = lead < 0xC2 || lead > 0xF4 ? 0 : lead < 0xE0 ? 1 : lead < 0xF0 ? 2 : 3;
          char32_t  code = lead & (0x3F >> tail);
          bool      is_sequence = tail > 0;
          for (int k = 1; k <= tail; ++k)
            {
              is_sequence = is_sequence && (byte_at(bytes, i + k) & 0xC0) == 0x80;
              code        = code << 6 | (byte_at(bytes, i + k) & 0x3F);
            }
          text += is_sequence ? code : lead;
          i += is_sequence ? tail : 0;
        }
      return text;
    }

    std::u32string
    from_wide(const std::string &bytes, const std::size_t width, const bool big_endian)
    {
      std::u32string text;
      for (std::size_t i = 0; i + width <= bytes.size(); i += width)
        {
          char32_t unit = 0;
          for (std::size_t k = 0; k < width; ++k)
            unit = unit << 8 | byte_at(bytes, i + (big_endian ? k : width - 1 - k));
          const bool ends_surrogate_pair =
            (unit >> 10) == 0x37 && !text.empty() && (text.back() >> 10) == 0x36;
          if (ends_surrogate_pair)
            text.back() = 0x10000 + ((text.back() & 0x3FF) << 10 | (unit & 0x3FF));
          else
            text += unit;
        }
      return text;
    }

    std::u32string
    decode(const std::string &bytes)
    {
      // A wide encoding starts with its mark, or with an ASCII character padded by zeros.
      for (const std::size_t width : {4, 2})
        for (const bool big_endian : {false, true})
          {
            const std::u32string start = from_wide(bytes.substr(0, width), width, big_endian);
            if (!start.empty() &&
                (start[0] == byte_order_mark || (start[0] > 0 && start[0] < 0x80)))
              return from_wide(bytes, width, big_endian);
          }
      return from_utf8_or_latin1(bytes);
    }

    template <std::size_t n>
    bool
    is_among(const char32_t code, const std::array<char32_t, n> &codes)
    {
      return std::find(codes.begin(), codes.end(), code) != codes.end();
    }

    void
    append_utf8(const char32_t code, std::string &text)
    {
      const int tail = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
      text += static_cast<char>(tail == 0 ? code : (0xFF80 >> tail) | code >> (6 * tail));
      for (int k = tail - 1; k >= 0; --k)
        text += static_cast<char>(0x80 | (code >> (6 * k) & 0x3F));
    }
  } // namespace

  std::string
  plain_text(const std::string &bytes, const std::string &origin, const char tab)
  {
    constexpr std::array<char32_t, 7> invisible = {byte_order_mark, 0x200B, 0x200C, 0x200D,
                                                   0x2060,          0xAD,   0x1A};
    constexpr std::array<char32_t, 7> spaces    = {'\t', '\v', '\f', 0xA0, 0x202F, 0x205F, 0x3000};
    constexpr std::array<char32_t, 3> line_ends = {'\r', 0x2028, 0x2029};
    constexpr std::array<char32_t, 3> minus_signs = {0x2212, 0x2010, 0x2011};

    std::string text;
    char32_t    previous = 0;
    for (const char32_t code : decode(bytes))
      {
        if (code == 0 || code > 0x10FFFF)
          throw bad_input(origin + ": this is not a text file");
        if (is_among(code, spaces) || (code >= 0x2000 && code <= 0x200A))
          text += code == '\t' ? tab : ' ';
        else if (is_among(code, line_ends))
          text += '\n';
        else if (is_among(code, minus_signs))
          text += '-';
        else if (!is_among(code, invisible) && !(code == '\n' && previous == '\r'))
          append_utf8(code, text);
        previous = code;
      }
    return text;
  }

  std::string
  as_latin1(const std::string &text)
  {
    const std::u32string codes = from_utf8_or_latin1(text);
    return std::all_of(codes.begin(), codes.end(),
                       [](const char32_t code) { return code <= 0xFF; }) ?
             std::string(codes.begin(), codes.end()) :
             text;
  }
} // namespace leeward
