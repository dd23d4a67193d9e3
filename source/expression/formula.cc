#include "expression/formula.h"
#include "expression/time_table.h"

#include <algorithm>
#include <cmath>
#include <functional>

namespace leeward
{
  namespace
  {
    /// one_sided() lets nested remainders and angles share their branches, so `shared` keeps the
    /// values of those.
    std::vector<double>
    values_of(const Formula                                  &formula,
              const Formula::Arguments                       &arguments,
              const std::size_t                               count,
              const Instant                                  &instant,
              std::map<const Formula *, std::vector<double>> &shared)
    {
      if (const auto known = shared.find(&formula); known != shared.end())
        return known->second;
      std::vector<double> result(count, formula.variables == Formula::time_bit ? instant.time :
                                                                                 instant.inner);
      if (formula.operation == Formula::Operation::variable)
        {
          if (!formula.is_time())
            std::copy_n(arguments.at(formula.index), count, result.begin());
          return result;
        }

      std::array<std::vector<double>, 3> values;
      for (std::size_t i = 0; i < formula.operands.size(); ++i)
        values[i] = values_of(*formula.operands[i], arguments, count, instant, shared);
      formula.apply({values[0].data(), values[1].data(), values[2].data()}, count, result.data());
      if (formula.operation == Formula::Operation::remainder ||
          formula.operation == Formula::Operation::angle)
        shared[&formula] = result;
      return result;
    }

    Formula::Pointer
    variable_with_bits(const int index, const unsigned int bits)
    {
      Formula node;
      node.operation = Formula::Operation::variable;
      node.index     = index;
      node.variables = bits;
      return std::make_shared<Formula>(node);
    }
  } // namespace

  Formula::Pointer
  Formula::constant(const double value)
  {
    Formula node;
    node.number = value;
    return std::make_shared<Formula>(node);
  }

  Formula::Pointer
  Formula::variable(const int index)
  {
    return variable_with_bits(index, 1U << index);
  }

  Formula::Pointer
  Formula::field(const int index, const bool is_series)
  {
    return variable_with_bits(n_variables + index, data_bit | (is_series ? time_bit : 0) |
                                                     (index >= first_host_field ? host_bit : 0));
  }

  Formula::Pointer
  Formula::unknown(const int number, const bool depends_on_time)
  {
    return variable_with_bits(first_unknown + number,
                              unknown_bit | (depends_on_time ? time_bit : 0));
  }

  Formula::Pointer
  Formula::at_centre(const Formula &leaf)
  {
    return variable_with_bits(first_centre_variable + leaf.index,
                              data_bit | (leaf.variables & (time_bit | host_bit)));
  }

  Formula::Pointer
  Formula::of_table(std::shared_ptr<const TimeTable> table)
  {
    Formula node;
    node.operation = Operation::tabulated;
    node.table     = std::move(table);
    node.operands  = {variable(time_variable)};
    return make(std::move(node));
  }

  Formula::Pointer
  Formula::make(Formula node)
  {
    for (const Pointer &operand : node.operands)
      node.variables |= operand->variables;
    if (node.variables == 0)
      return constant(node.evaluate({}, 1, 0)[0]);
    if (node.operation == Operation::integrated)
      node.variables |= integrated_bit;
    if (node.operation == Operation::power && node.operands[1]->variables == 0 &&
        node.operands[1]->number == 2)
      {
        node.operation = Operation::square;
        node.operands.pop_back();
      }
    return std::make_shared<Formula>(std::move(node));
  }

  Formula::Pointer
  Formula::make(const Operation operation, std::vector<Pointer> operands)
  {
    Formula node;
    node.operation = operation;
    node.operands  = std::move(operands);
    return make(std::move(node));
  }

  bool
  are_equal(const Formula::Pointer &a, const Formula::Pointer &b)
  {
    return a->operation == b->operation && a->number == b->number && a->index == b->index &&
           a->unary == b->unary && a->table == b->table &&
           std::equal(a->operands.begin(), a->operands.end(), b->operands.begin(),
                      b->operands.end(), are_equal);
  }

  bool
  Formula::is_condition() const
  {
    return operation >= Operation::less && operation <= Operation::logical_or;
  }

  void
  Formula::apply(const std::array<const double *, 3> &values,
                 const std::size_t                    count,
                 double                              *result) const
  {
    const double *a = values[0];
    const double *b = values[1];
    const auto map  = [&](const auto function) { std::transform(a, a + count, result, function); };
    const auto zip  = [&](const auto function) {
      std::transform(a, a + count, b, result, function);
    };
    const auto test = [&](const auto holds) {
      zip([=](const double x, const double y) { return holds(x, y) ? 1. : 0.; });
    };

    switch (operation)
      {
        case Operation::add:
          return zip(std::plus<>());
        case Operation::subtract:
          return zip(std::minus<>());
        case Operation::multiply:
          return zip(std::multiplies<>());
        case Operation::divide:
          return zip(std::divides<>());
        case Operation::power:
        case Operation::power_call:
          return zip([](const double x, const double y) { return std::pow(x, y); });
        case Operation::square:
          return map([](const double x) { return x * x; });
        case Operation::negate:
          return map(std::negate<>());
        case Operation::absolute:
          return map([](const double x) { return std::abs(x); });
        case Operation::less:
          return test(std::less<>());
        case Operation::less_equal:
          return test(std::less_equal<>());
        case Operation::equal:
          return test(std::equal_to<>());
        case Operation::not_equal:
          return test(std::not_equal_to<>());
        case Operation::logical_and:
          return test(std::logical_and<>());
        case Operation::logical_or:
          return test(std::logical_or<>());
        // Neither may hide a NaN, whichever side it is on.
        case Operation::minimum:
          return zip([](const double x, const double y) { return x < y || std::isnan(x) ? x : y; });
        case Operation::maximum:
          return zip([](const double x, const double y) { return x > y || std::isnan(x) ? x : y; });
        case Operation::unary_call:
        case Operation::staircase:
          return map(unary);
        case Operation::remainder:
          return zip([](const double x, const double y) { return std::fmod(x, y); });
        case Operation::angle:
          return zip([](const double y, const double x) { return std::atan2(y, x); });
        case Operation::unwrap:
          for (std::size_t i = 0; i < count; ++i)
            result[i] = a[i] + values[2][i] * std::round((b[i] - a[i]) / values[2][i]);
          return;
        case Operation::tabulated:
          return map([this](const double time) { return table->at(time); });
        case Operation::integrated:
          return map([](const double x) { return x; });
        case Operation::choose:
          for (std::size_t i = 0; i < count; ++i)
            result[i] = a[i] != 0 ? b[i] : values[2][i];
          return;
        case Operation::number:
        case Operation::variable:
          std::fill_n(result, count, number);
      }
  }

  std::vector<double>
  Formula::evaluate(const Arguments  &arguments,
                    const std::size_t count,
                    const Instant    &instant) const
  {
    std::map<const Formula *, std::vector<double>> shared;
    return values_of(*this, arguments, count, instant, shared);
  }
} // namespace leeward
