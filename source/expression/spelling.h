#pragma once

#include <string>

// How people write expressions, before muparser sees them.
namespace leeward
{
  bool
  is_digit(char letter);

  /// Whether the byte belongs to a UTF-8 character such as a letter with an accent.
  bool
  is_beyond_ascii(char letter);

  /// Whether the letter may be part of a name.
  bool
  is_in_word(char letter);

  /// "wet clay" as wet_clay, and "2nd" as _2nd.
  std::string
  as_identifier(std::string name);

  /// Turns Fortran's 1d-3 into 1e-3, "sin (x)" into "sin(x)", and deal.II's & and | into && and ||.
  std::string
  in_muparser_spelling(const std::string &text);

  bool
  has_single_logical_operator(const std::string &text);

  bool
  has_comma_between_digits(const std::string &text);

  /// Whether a function that takes any number of arguments, such as max, seems to hold a decimal
  /// comma. muparser would take that for one more argument.
  bool
  hides_decimal_comma(const std::string &text);
} // namespace leeward
