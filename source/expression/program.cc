#include "expression/program.h"

#include <cassert>
#include <cmath>
#include <cstring>
#include <functional>

namespace leeward
{
  namespace
  {
    /// The arithmetic works on so many points at a time, in as many instructions as the machine
    /// needs.
    constexpr int points_at_once = 8;
    using Pair                   = double __attribute__((vector_size(2 * sizeof(double))));
  } // namespace

  struct FormulaProgram::Known
  {
    /// A node alone, with the places of its operands. Numbers count by their bits.
    using Key = std::tuple<Formula::Operation,
                           std::uint64_t,
                           std::uintptr_t,
                           const TimeTable *,
                           std::array<std::size_t, 3>>;

    std::map<Formula::Pointer, std::size_t> by_address;
    std::map<Key, std::size_t>              by_contents;
  };

  FormulaProgram::FormulaProgram(const std::vector<Formula::Pointer> &formulas,
                                 const int                            n_unknowns,
                                 const int                            most_points)
    : most_points((most_points + points_at_once - 1) / points_at_once * points_at_once)
    , registers(n_unknowns * this->most_points)
  {
    Known known;
    for (const Formula::Pointer &formula : formulas)
      results.push_back(compile(formula, known));
  }

  std::size_t
  FormulaProgram::compile(const Formula::Pointer &formula, Known &known)
  {
    if (formula->operation == Formula::Operation::variable)
      {
        assert(formula->index >= Formula::first_unknown);
        return (formula->index - Formula::first_unknown) * most_points;
      }
    if (const auto found = known.by_address.find(formula); found != known.by_address.end())
      return found->second;

    // To divide by a power of 2 is to multiply, exactly and several times as fast.
    if (int exponent = 0; formula->operation == Formula::Operation::divide &&
                          formula->operands[1]->variables == 0 &&
                          std::frexp(formula->operands[1]->number, &exponent) == 0.5)
      return compile(
        Formula::make(Formula::Operation::multiply,
                      {formula->operands[0], Formula::constant(1 / formula->operands[1]->number)}),
        known);

    Instruction instruction = {formula, {}, 0};
    for (std::size_t i = 0; i < formula->operands.size(); ++i)
      instruction.operands[i] = compile(formula->operands[i], known);

    std::uint64_t number = 0;
    std::memcpy(&number, &formula->number, sizeof(number));
    const auto [place, is_new] = known.by_contents.try_emplace(
      {formula->operation, number, reinterpret_cast<std::uintptr_t>(formula->unary),
       formula->table.get(), instruction.operands},
      registers.size());
    instruction.result = place->second;
    if (is_new)
      registers.resize(registers.size() + most_points, formula->number);
    if (is_new && !formula->operands.empty())
      instructions.push_back(instruction);
    return known.by_address[formula] = instruction.result;
  }

  void
  FormulaProgram::run(const int n_points)
  {
    assert(std::size_t(n_points) <= most_points);
    double *const values = registers.data();
    for (const auto &[node, operands, place] : instructions)
      {
        const double *a      = values + operands[0];
        const double *b      = values + operands[1];
        double       *result = values + place;

        // At a few points, the call of Formula::apply() would cost more than the arithmetic.
        const auto in_pairs = [&](const auto &operation) {
          if (n_points == 1)
            *result = operation(*a, *b);
          for (int first = 0; first < n_points && n_points > 1; first += points_at_once)
            for (int i = first; i < first + points_at_once; i += 2)
              {
                Pair x;
                Pair y;
                std::memcpy(&x, a + i, sizeof(Pair));
                std::memcpy(&y, b + i, sizeof(Pair));
                const Pair z = operation(x, y);
                std::memcpy(result + i, &z, sizeof(Pair));
              }
        };
        switch (node->operation)
          {
            case Formula::Operation::add:
              in_pairs(std::plus<>());
              break;
            case Formula::Operation::subtract:
              in_pairs(std::minus<>());
              break;
            case Formula::Operation::multiply:
              in_pairs(std::multiplies<>());
              break;
            case Formula::Operation::divide:
              in_pairs(std::divides<>());
              break;
            case Formula::Operation::square:
              in_pairs([](const auto x, auto) { return x * x; });
              break;
            default:
              node->apply({a, b, values + operands[2]}, n_points, result);
          }
      }
  }
} // namespace leeward
