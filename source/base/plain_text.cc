#include "base/plain_text.h"

#include <leeward/base/errors.h>

#include <unicode/ucnv.h>
#include <unicode/ucnv_cb.h>
#include <unicode/unistr.h>

#include <algorithm>
#include <array>

namespace leeward
{
  namespace
  {
    constexpr char32_t byte_order_mark = 0xFEFF;

    /// ICU's handler for bytes that are not UTF-8.
    void
    take_as_latin1(const void *,
                   UConverterToUnicodeArgs       *target,
                   const char                    *bytes,
                   const int                      length,
                   const UConverterCallbackReason reason,
                   UErrorCode                    *status)
    {
      for (int i = 0; i < length && reason <= UCNV_IRREGULAR; ++i)
        {
          const UChar letter = static_cast<unsigned char>(bytes[i]);
          ucnv_cbToUWriteUChars(target, &letter, 1, 0, &(*status = U_ZERO_ERROR));
        }
    }

    icu::UnicodeString
    decode(const std::string &bytes)
    {
      UErrorCode  status = U_ZERO_ERROR;
      const auto  size   = static_cast<std::int32_t>(bytes.size());
      const char *marked = ucnv_detectUnicodeSignature(bytes.data(), size, nullptr, &status);
      const icu::LocalUConverterPointer converter(
        ucnv_open(marked != nullptr ? marked : "UTF-8", &status));
      ucnv_setToUCallBack(converter.getAlias(), take_as_latin1, nullptr, nullptr, nullptr, &status);
      return {bytes.data(), size, converter.getAlias(), status};
    }

    template <std::size_t n>
    bool
    is_among(const char32_t code, const std::array<char32_t, n> &codes)
    {
      return std::find(codes.begin(), codes.end(), code) != codes.end();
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

    const icu::UnicodeString given = decode(bytes);
    icu::UnicodeString       text;
    for (std::int32_t i = 0; i < given.length(); ++i)
      if (const char16_t code = given[i]; code == 0)
        throw bad_input(origin + ": this is not a text file, or it is UTF-16 or UTF-32 without a "
                                 "byte-order mark; save it as UTF-8");
      else if (is_among(code, spaces) || (code >= 0x2000 && code <= 0x200A))
        text += code == '\t' ? tab : ' ';
      else if (is_among(code, line_ends))
        text += '\n';
      else if (is_among(code, minus_signs))
        text += '-';
      else if (!is_among(code, invisible) && !(code == '\n' && i > 0 && given[i - 1] == '\r'))
        text += code;
    std::string result;
    return text.toUTF8String(result);
  }

  std::string
  as_latin1(const std::string &text)
  {
    const icu::UnicodeString codes = icu::UnicodeString::fromUTF8(text);
    const char16_t          *first = codes.getBuffer();
    const char16_t          *last  = first + codes.length();
    return std::all_of(first, last, [](const char16_t code) { return code <= 0xFF; }) ?
             std::string(first, last) :
             text;
  }
} // namespace leeward
