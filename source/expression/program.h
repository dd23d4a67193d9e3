#pragma once

#include "expression/formula.h"

namespace leeward
{
  /// Some formulas of unknowns alone, as a list of operations. It serves iterations, which evaluate
  /// them at a few points at a time: it allocates nothing, and computes a shared branch once.
  class FormulaProgram
  {
  public:
    /// The unknowns are numbered from 0. It evaluates up to `most_points` at once.
    FormulaProgram(const std::vector<Formula::Pointer> &formulas, int n_unknowns, int most_points);

    /// To be filled before run().
    double *
    unknown(const int number)
    {
      return &registers[number * most_points];
    }

    void
    run(int n_points);

    const double *
    result(const std::size_t formula) const
    {
      return &registers[results[formula]];
    }

  private:
    /// The operands and the result are places in `registers`.
    struct Instruction
    {
      Formula::Pointer           node;
      std::array<std::size_t, 3> operands;
      std::size_t                result;
    };

    /// The places of the branches so far.
    struct Known;

    /// Returns the place of the formula's values.
    std::size_t
    compile(const Formula::Pointer &formula, Known &known);

    std::size_t              most_points;
    std::vector<double>      registers;
    std::vector<Instruction> instructions;
    std::vector<std::size_t> results;
  };
} // namespace leeward
