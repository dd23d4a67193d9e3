#pragma once

#include <memory>
#include <string>
#include <vector>

namespace dealii::Patterns
{
  class PatternBase;
}

namespace leeward
{
  /// What an entry may hold: one of deal.II's patterns, made to forgive letter case and to let
  /// formulas pass for numbers. A formula's value must then match too, once that is known.
  class Pattern
  {
  public:
    /// Any text.
    Pattern();

    static Pattern
    whole_number(int smallest, int largest = unlimited);
    static Pattern
    positive_number();
    static Pattern
    number_from_zero();
    static Pattern
    any_number();
    static Pattern
    one_of(const std::vector<std::string> &choices);
    static Pattern
    flag();
    static Pattern
    flag_or_auto();
    static Pattern
    file_name();
    static Pattern
    file_names();

    /// From `fewest` to `most` of these, separated by commas.
    Pattern
    list(int fewest, int most = unlimited) const;

    bool
    matches(const std::string &text) const;

    std::shared_ptr<const dealii::Patterns::PatternBase> for_handler;

    /// Of a number, for messages: "must be positive".
    std::string demand;

    std::vector<std::string> choices;

    /// Whether the entry names a file, or a list of them, relative to the file that sets it.
    bool is_file      = false;
    bool is_file_list = false;

  private:
    static constexpr int unlimited = 2147483647;

    explicit Pattern(const dealii::Patterns::PatternBase &pattern,
                     std::string                          demand  = "",
                     std::vector<std::string>             choices = {});
  };
} // namespace leeward
