#include "base/text.h"

#include <algorithm>
#include <array>
#include <cctype>
#include <charconv>
#include <cmath>
#include <numeric>
#include <sstream>

namespace leeward
{
  namespace
  {
    std::size_t
    edit_distance(const std::string &a, const std::string &b)
    {
      std::vector<std::size_t> row(b.size() + 1);
      std::iota(row.begin(), row.end(), 0);
      for (const char letter : a)
        {
          std::size_t diagonal = row[0]++;
          for (std::size_t j = 1; j <= b.size(); ++j)
            {
              const std::size_t replaced = diagonal + (letter == b[j - 1] ? 0 : 1);
              diagonal                   = row[j];
              row[j]                     = std::min({replaced, row[j] + 1, row[j - 1] + 1});
            }
        }
      return row.back();
    }
  } // namespace

  std::string
  trim(const std::string &text)
  {
    const char *const blanks = " \t\r\n";
    const std::size_t first  = text.find_first_not_of(blanks);
    return first == std::string::npos ?
             "" :
             text.substr(first, text.find_last_not_of(blanks) + 1 - first);
  }

  std::vector<std::string>
  split(const std::string &text, const char separator)
  {
    if (trim(text).empty())
      return {};
    std::vector<std::string> pieces(1);
    int                      depth = 0;
    for (const char letter : text)
      {
        depth += (letter == '(' ? 1 : 0) - (letter == ')' ? 1 : 0);
        if (letter == separator && depth <= 0)
          pieces.emplace_back();
        else
          pieces.back() += letter;
      }
    std::transform(pieces.begin(), pieces.end(), pieces.begin(), trim);
    return pieces;
  }

  std::string
  join(const std::vector<std::string> &pieces, const std::string &separator)
  {
    std::string text;
    for (std::size_t i = 0; i < pieces.size(); ++i)
      text += (i > 0 ? separator : "") + pieces[i];
    return text;
  }

  std::optional<std::pair<std::string, std::string>>
  split_assignment(const std::string &text)
  {
    std::string key;
    for (std::size_t i = 0; i < text.size(); ++i)
      if (text[i] != '=')
        key += text[i];
      else if (!key.empty() && key.back() == '\\')
        key.back() = '=';
      else
        return std::pair(trim(key), text.substr(i + 1));
    return std::nullopt;
  }

  std::string
  normalized(const std::string &text)
  {
    std::istringstream       stream(text);
    std::vector<std::string> words;
    for (std::string word; stream >> word;)
      words.push_back(word);
    std::string folded = join(words, " ");
    for (char &letter : folded)
      letter = static_cast<char>(std::tolower(static_cast<unsigned char>(letter)));
    return folded;
  }

  std::string
  nearest(const std::string &word, const std::vector<std::string> &candidates)
  {
    const std::string folded = normalized(word).substr(0, 100);
    return *std::min_element(
      candidates.begin(), candidates.end(), [&](const std::string &a, const std::string &b) {
        return edit_distance(folded, normalized(a)) < edit_distance(folded, normalized(b));
      });
  }

  std::string
  in_quotes(const std::string &text)
  {
    std::size_t length = std::min<std::size_t>(text.size(), 60);
    while (length < text.size() && (text[length] & 0xC0) == 0x80) // never cut a UTF-8 character
      ++length;
    std::string shown = text.substr(0, length);
    std::replace_if(
      shown.begin(), shown.end(), [](const unsigned char letter) { return letter < ' '; }, '?');
    return "'" + shown + (length < text.size() ? "...'" : "'");
  }

  double
  to_number(const std::string &text)
  {
    char        *end   = nullptr;
    const double value = std::strtod(text.c_str(), &end);
    return !text.empty() && *end == '\0' ? value : NAN;
  }

  std::string
  rounded(const double value, const int digits)
  {
    std::ostringstream stream;
    stream.precision(digits);
    stream << value + 0.; // adding zero turns -0 into 0
    return stream.str();
  }

  std::string
  exactly(const double value)
  {
    std::array<char, 32> buffer{};
    return {buffer.data(), std::to_chars(buffer.data(), buffer.data() + buffer.size(), value).ptr};
  }

  std::string
  counted(const unsigned long long count, const std::string &noun)
  {
    return std::to_string(count) + " " + noun + (count == 1 ? "" : "s");
  }
} // namespace leeward
