#include <leeward/expression/program.h>

#include <cassert>

namespace leeward
{
  FormulaProgram::FormulaProgram(const std::vector<Formula::Pointer> &formulas,
                                 const int                            n_unknowns,
                                 const int                            most_points)
    : most_points(most_points)
    , registers(n_unknowns * this->most_points)
  {
    std::vector<std::pair<Formula::Pointer, std::size_t>> known;
    for (const Formula::Pointer &formula : formulas)
      results.push_back(compile(formula, known));
  }

  std::size_t
  FormulaProgram::compile(const Formula::Pointer                                &formula,
                          std::vector<std::pair<Formula::Pointer, std::size_t>> &known)
  {
    if (formula->operation == Formula::Operation::variable)
      {
        assert(formula->index >= Formula::first_unknown);
        return (formula->index - Formula::first_unknown) * most_points;
      }
    for (const auto &[branch, place] : known)
      if (branch == formula || are_equal(branch, formula))
        return place;

    Instruction instruction = {formula, {}, 0};
    for (std::size_t i = 0; i < formula->operands.size(); ++i)
      instruction.operands[i] = compile(formula->operands[i], known);
    instruction.result = registers.size();
    registers.resize(registers.size() + most_points, formula->number);
    if (!formula->operands.empty())
      instructions.push_back(instruction);
    known.emplace_back(formula, instruction.result);
    return instruction.result;
  }

  void
  FormulaProgram::run(const int n_points)
  {
    assert(std::size_t(n_points) <= most_points);
    double *const values = registers.data();
    for (const auto &[node, operands, result] : instructions)
      {
        const double *a = values + operands[0];
        const double *b = values + operands[1];

        // The search for a root takes one point at a time, where a call costs more than the sum.
        switch (n_points == 1 ? node->operation : Formula::Operation::number)
          {
            case Formula::Operation::add:
              values[result] = *a + *b;
              break;
            case Formula::Operation::subtract:
              values[result] = *a - *b;
              break;
            case Formula::Operation::multiply:
              values[result] = *a * *b;
              break;
            case Formula::Operation::divide:
              values[result] = *a / *b;
              break;
            case Formula::Operation::square:
              values[result] = *a * *a;
              break;
            case Formula::Operation::negate:
              values[result] = -*a;
              break;
            default:
              node->apply({a, b, values + operands[2]}, n_points, values + result);
          }
      }
  }
} // namespace leeward
