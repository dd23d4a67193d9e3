#include "base/text.h"
#include "case/entries/pattern.h"

#include <deal.II/base/patterns.h>

#include <algorithm>
#include <climits>
#include <cmath>

namespace leeward
{
  namespace
  {
    namespace Patterns = dealii::Patterns;

    /// Accepts more than `Strict`, but describes itself to other programs as that pattern.
    template <typename Strict>
    class Forgiving : public Strict
    {
    public:
      using Strict::Strict;

      bool
      match(const std::string &text) const override
      {
        if constexpr (std::is_same_v<Strict, Patterns::Integer>)
          {
            // 1e4 is whole too, and what exceeds an int is as good as its largest.
            const double value = std::strtod(text.c_str(), nullptr);
            return is_formula(text) ||
                   (value == std::floor(value) && Strict::match(std::to_string(static_cast<int>(
                                                    std::clamp<double>(value, INT_MIN, INT_MAX)))));
          }
        else if constexpr (std::is_same_v<Strict, Patterns::Double>)
          return is_formula(text) || Strict::match(text);
        else
          {
            const std::string word = normalized(text);
            return Strict::match(word == "yes" ? "true" : word == "no" ? "false" : word);
          }
      }

      std::unique_ptr<Patterns::PatternBase>
      clone() const override
      {
        return std::make_unique<Forgiving>(*this);
      }

    private:
      static bool
      is_formula(const std::string &text)
      {
        return !text.empty() && !Patterns::Double().match(text);
      }
    };

    /// A comma within parentheses belongs to a formula.
    class ListOfFormulas : public Patterns::List
    {
    public:
      using List::List;

      bool
      match(const std::string &text) const override
      {
        return text.find('(') != std::string::npos || List::match(text);
      }

      std::unique_ptr<PatternBase>
      clone() const override
      {
        return std::make_unique<ListOfFormulas>(*this);
      }
    };
  } // namespace

  Pattern::Pattern()
    : Pattern(Patterns::Anything())
  {
  }

  Pattern::Pattern(const Patterns::PatternBase &pattern,
                   std::string                  demand,
                   std::vector<std::string>     choices)
    : for_handler(pattern.clone())
    , demand(std::move(demand))
    , choices(std::move(choices))
  {
  }

  Pattern
  Pattern::whole_number(const int smallest, const int largest)
  {
    return Pattern(Forgiving<Patterns::Integer>(smallest, largest),
                   "must be a whole number from " + std::to_string(smallest) +
                     (largest == unlimited ? " up" : " to " + std::to_string(largest)));
  }

  Pattern
  Pattern::positive_number()
  {
    return Pattern(Forgiving<Patterns::Double>(std::numeric_limits<double>::min()),
                   "must be positive");
  }

  Pattern
  Pattern::number_from_zero()
  {
    return Pattern(Forgiving<Patterns::Double>(0), "must not be negative");
  }

  Pattern
  Pattern::any_number()
  {
    return Pattern(Forgiving<Patterns::Double>());
  }

  Pattern
  Pattern::one_of(const std::vector<std::string> &choices)
  {
    return Pattern(Forgiving<Patterns::Selection>(join(choices, "|")), "", choices);
  }

  Pattern
  Pattern::flag()
  {
    return Pattern(Forgiving<Patterns::Bool>(), "", {"false", "true", "no", "yes"});
  }

  Pattern
  Pattern::flag_or_auto()
  {
    Pattern pattern = one_of({"false", "true", "auto"});
    pattern.choices = {"false", "true", "no", "yes", "auto"};
    return pattern;
  }

  Pattern
  Pattern::file_names()
  {
    Pattern pattern;
    pattern.is_file_list = true;
    return pattern;
  }

  Pattern
  Pattern::file_name()
  {
    Pattern pattern{Patterns::FileName()};
    pattern.is_file = true;
    return pattern;
  }

  Pattern
  Pattern::list(const int fewest, const int most) const
  {
    const unsigned int longest = most == unlimited ? Patterns::List::max_int_value : most;
    return Pattern(ListOfFormulas(*for_handler, fewest, longest), demand, choices);
  }

  bool
  Pattern::matches(const std::string &text) const
  {
    return for_handler->match(text);
  }
} // namespace leeward
