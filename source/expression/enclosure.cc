#include "expression/enclosure.h"
#include "expression/time_table.h"

namespace leeward
{
  namespace
  {
    /// A NaN among the values means that nothing is known.
    Range
    hull_of(const std::initializer_list<double> values)
    {
      Range hull;
      for (const double value : values)
        hull.include(std::isnan(value) ? unbounded : Range{value, value});
      return hull;
    }

    bool
    holds_zero(const Range &range)
    {
      return range.lower <= 0 && range.upper >= 0;
    }

    bool
    is_only_zero(const Range &range)
    {
      return range.lower == 0 && range.upper == 0;
    }

    Range
    truth(const bool is_certain, const bool is_possible)
    {
      return {is_certain ? 1. : 0., is_possible ? 1. : 0.};
    }

    Range
    magnitudes(const Range &x)
    {
      return hull_of({holds_zero(x) ? 0 : std::abs(x.lower), std::abs(x.lower), std::abs(x.upper)});
    }

    Range
    product(const Range &x, const Range &y)
    {
      // An infinite end only stands for large values, so zero times that is zero.
      const auto times = [](const double a, const double b) {
        return a == 0 || b == 0 ? 0 : a * b;
      };
      return hull_of({times(x.lower, y.lower), times(x.lower, y.upper), times(x.upper, y.lower),
                      times(x.upper, y.upper)});
    }

    Range
    reciprocal(const Range &x)
    {
      if (x.lower < 0 && x.upper > 0)
        return unbounded;
      return {x.upper == 0 ? -infinity : 1 / x.upper, x.lower == 0 ? infinity : 1 / x.lower};
    }

    Range
    power_of(Range base, const Range &exponent)
    {
      if (const double n = exponent.lower; n == exponent.upper && n == std::round(n))
        {
          base = std::fmod(n, 2) == 0 ? magnitudes(base) : base;
          const Range whole =
            hull_of({std::pow(base.lower, std::abs(n)), std::pow(base.upper, std::abs(n))});
          return n < 0 ? reciprocal(whole) : whole;
        }
      const double lower = std::max(base.lower, 0.);
      return hull_of({std::pow(lower, exponent.lower), std::pow(lower, exponent.upper),
                      std::pow(base.upper, exponent.lower), std::pow(base.upper, exponent.upper)});
    }

    /// Of the sine of x + phase.
    Range
    wave(const Range &x, const double phase)
    {
      const auto passes = [&](const double angle) {
        return std::ceil((x.lower + phase - angle) / (2 * M_PI)) <=
               std::floor((x.upper + phase - angle) / (2 * M_PI));
      };
      const Range ends = hull_of({std::sin(x.lower + phase), std::sin(x.upper + phase)});
      return {passes(-M_PI / 2) ? -1 : ends.lower, passes(M_PI / 2) ? 1 : ends.upper};
    }

    Range
    unary_call(const Formula &call, Range x)
    {
      const std::string &name = call.name;
      if (name == "sin" || name == "cos")
        return wave(x, name == "cos" ? M_PI / 2 : 0);
      if (name == "csc" || name == "sec")
        return reciprocal(wave(x, name == "sec" ? M_PI / 2 : 0));
      if (name.empty() || (name == "tan" && holds_zero(wave(x, M_PI / 2))) ||
          (name == "cot" && holds_zero(wave(x, 0))))
        return unbounded;
      if (name == "cosh")
        x = magnitudes(x);
      if (name == "sqrt" || name == "ln" || name.rfind("log", 0) == 0)
        x.lower = std::max(x.lower, 0.);
      return hull_of({call.unary(x.lower), call.unary(x.upper)}); // all others are monotone
    }

    Range
    remainders(const Range &x, const Range &period)
    {
      if (period.lower == period.upper &&
          std::trunc(x.lower / period.lower) == std::trunc(x.upper / period.lower))
        return hull_of({std::fmod(x.lower, period.lower), std::fmod(x.upper, period.lower)});
      const double most = magnitudes(period).upper;
      return {x.lower < 0 ? -most : 0, x.upper > 0 ? most : 0};
    }

    Range
    angles(const Range &y, const Range &x)
    {
      if (holds_zero(y) && x.lower <= 0)
        return {-M_PI, M_PI};
      return hull_of({std::atan2(y.lower, x.lower), std::atan2(y.lower, x.upper),
                      std::atan2(y.upper, x.lower), std::atan2(y.upper, x.upper)});
    }
  } // namespace

  Range
  enclose(const Formula &formula, const std::function<Range(int)> &range_of)
  {
    using Kind = Formula::Operation;
    if (formula.operands.empty())
      return formula.operation == Kind::number ? Range{formula.number, formula.number} :
                                                 range_of(formula.index);

    const Range a = enclose(*formula.operands[0], range_of);
    if (formula.operation == Kind::choose)
      {
        Range hull;
        if (!is_only_zero(a))
          hull.include(enclose(*formula.operands[1], range_of));
        if (holds_zero(a))
          hull.include(enclose(*formula.operands[2], range_of));
        return hull;
      }

    const Range b = formula.operands.size() > 1 ? enclose(*formula.operands[1], range_of) : a;
    const bool  can_meet = a.lower <= b.upper && b.lower <= a.upper;
    const bool  are_one  = a.lower == b.upper && a.upper == b.lower;
    switch (formula.operation)
      {
        case Kind::add:
          return hull_of({a.lower + b.lower, a.upper + b.upper});
        case Kind::subtract:
          return hull_of({a.lower - b.upper, a.upper - b.lower});
        case Kind::multiply:
          return are_equal(formula.operands[0], formula.operands[1]) ? power_of(a, {2, 2}) :
                                                                       product(a, b);
        case Kind::divide:
          return product(a, reciprocal(b));
        case Kind::power:
        case Kind::power_call:
          return power_of(a, b);
        case Kind::square:
          return product(magnitudes(a), magnitudes(a));
        case Kind::negate:
          return {-a.upper, -a.lower};
        case Kind::absolute:
          return magnitudes(a);
        case Kind::less:
          return truth(a.upper < b.lower, a.lower < b.upper);
        case Kind::less_equal:
          return truth(a.upper <= b.lower, a.lower <= b.upper);
        case Kind::equal:
          return truth(are_one, can_meet);
        case Kind::not_equal:
          return truth(!can_meet, !are_one);
        case Kind::logical_and:
          return truth(!holds_zero(a) && !holds_zero(b), !is_only_zero(a) && !is_only_zero(b));
        case Kind::logical_or:
          return truth(!holds_zero(a) || !holds_zero(b), !is_only_zero(a) || !is_only_zero(b));
        case Kind::minimum:
          return {std::min(a.lower, b.lower), std::min(a.upper, b.upper)};
        case Kind::maximum:
          return {std::max(a.lower, b.lower), std::max(a.upper, b.upper)};
        case Kind::unary_call:
        case Kind::staircase:
          return unary_call(formula, a);
        case Kind::remainder:
          return remainders(a, b);
        case Kind::angle:
          return angles(a, b);
        case Kind::tabulated:
          return formula.table->over(a);
        case Kind::integrated:
          return a;
        default:
          return unbounded;
      }
  }
} // namespace leeward
