#include "base/text.h"
#include "expression/spelling.h"

#include <algorithm>
#include <cctype>
#include <functional>

namespace leeward
{
  namespace
  {
    bool
    is_single_logical_operator(const std::string &text, const std::size_t i)
    {
      return (text[i] == '&' || text[i] == '|') && text[i + 1] != text[i] &&
             (i == 0 || text[i - 1] != text[i]);
    }

    bool
    is_whole_number(const std::string &text)
    {
      return trim(text).find_first_not_of("-0123456789") == std::string::npos;
    }

    /// max(0,5*x, y) spaces its real commas, and nobody needs two numbers in max(x,0,5).
    bool
    splits_a_number(const std::vector<std::string> &arguments)
    {
      const bool spaces_its_commas =
        std::any_of(arguments.begin() + 1, arguments.end(),
                    [](const std::string &argument) { return argument[0] == ' '; });
      const bool is_list_of_numbers =
        std::all_of(arguments.begin(), arguments.end(), is_whole_number);
      for (std::size_t i = 1; i < arguments.size() && arguments.size() > 2; ++i)
        {
          const std::string &before = arguments[i - 1];
          const std::string &after  = arguments[i];
          if (!before.empty() && is_digit(before.back()) && is_digit(after[0]) &&
              (spaces_its_commas ||
               (!is_list_of_numbers && is_whole_number(before) && is_whole_number(after))))
            return true;
        }
      return false;
    }
  } // namespace

  bool
  is_digit(const char letter)
  {
    return std::isdigit(static_cast<unsigned char>(letter)) != 0;
  }

  bool
  is_beyond_ascii(const char letter)
  {
    return (letter & 0x80) != 0;
  }

  bool
  is_in_word(const char letter)
  {
    return std::isalnum(static_cast<unsigned char>(letter)) != 0 || letter == '_' ||
           is_beyond_ascii(letter);
  }

  std::string
  as_identifier(std::string name)
  {
    constexpr std::size_t longest_for_muparser = 99;
    std::replace_if(name.begin(), name.end(), std::not_fn(is_in_word), '_');
    return ((is_digit(name[0]) ? "_" : "") + name).substr(0, longest_for_muparser);
  }

  std::string
  in_muparser_spelling(const std::string &text)
  {
    std::string result;
    bool        in_number = false;
    for (std::size_t i = 0; i < text.size(); ++i)
      {
        const char letter = text[i];
        if (letter == '(')
          result.erase(result.find_last_not_of(' ') + 1);
        const bool is_exponent =
          in_number && (letter == 'd' || letter == 'D') &&
          (is_digit(text[i + 1]) || text[i + 1] == '-' || text[i + 1] == '+');
        in_number =
          (is_digit(letter) || letter == '.') && (in_number || i == 0 || !is_in_word(text[i - 1]));
        result.append(is_single_logical_operator(text, i) ? 2 : 1, is_exponent ? 'e' : letter);
      }
    return result;
  }

  bool
  has_single_logical_operator(const std::string &text)
  {
    for (std::size_t i = 0; i < text.size(); ++i)
      if (is_single_logical_operator(text, i))
        return true;
    return false;
  }

  bool
  has_comma_between_digits(const std::string &text)
  {
    for (std::size_t i = 1; i + 1 < text.size(); ++i)
      if (text[i] == ',' && is_digit(text[i - 1]) && is_digit(text[i + 1]))
        return true;
    return false;
  }

  bool
  hides_decimal_comma(const std::string &text)
  {
    // For each open parenthesis, its arguments so far, with their spaces and without what they
    // nest.
    struct Call
    {
      bool                     takes_any_number;
      std::vector<std::string> arguments;
    };
    std::vector<Call> calls = {{false, {""}}};
    for (std::size_t i = 0; i < text.size(); ++i)
      {
        if (text[i] == ')' && calls.size() > 1)
          {
            if (calls.back().takes_any_number && splits_a_number(calls.back().arguments))
              return true;
            calls.pop_back();
          }
        if (text[i] == ',')
          calls.back().arguments.emplace_back();
        else
          calls.back().arguments.back() += text[i];
        if (const std::string name = i >= 3 ? text.substr(i - 3, 3) : ""; text[i] == '(')
          calls.push_back({name == "min" || name == "max" || name == "sum" || name == "avg", {""}});
      }
    return false;
  }
} // namespace leeward
