#pragma once

#include <optional>
#include <string>
#include <vector>

namespace leeward
{
  std::string
  trim(const std::string &text);

  /// The trimmed pieces between separators that stand outside parentheses. None if `text` is blank.
  std::vector<std::string>
  split(const std::string &text, char separator);

  std::string
  join(const std::vector<std::string> &pieces, const std::string &separator);

  /// The trimmed key and the value of "key = value", if there is an `=`. A key spells its own as
  /// `\=`.
  std::optional<std::pair<std::string, std::string>>
  split_assignment(const std::string &text);

  /// Lower case with single spaces: the form in which keys and choices are compared.
  std::string
  normalized(const std::string &text);

  /// The candidate with the smallest edit distance from `word`.
  std::string
  nearest(const std::string &word, const std::vector<std::string> &candidates);

  /// `text` in quotes, shortened and without control characters, for a message.
  std::string
  in_quotes(const std::string &text);

  /// The number that all of `text` spells, or NaN.
  double
  to_number(const std::string &text);

  /// A number for people, with at most `digits` significant digits.
  std::string
  rounded(double value, int digits = 6);

  /// The shortest text that reads back as the same number.
  std::string
  exactly(double value);

  /// "1 step", "2 steps".
  std::string
  counted(unsigned long long count, const std::string &noun);
} // namespace leeward
