#include <leeward/problem/released_members.h>

namespace leeward
{
  void
  write_released_members(Problem &problem)
  {
    for (ScalarEquation &equation : problem.equations)
      for (const BoundaryCondition &condition : equation.boundary)
        {
          equation.inflow.push_back(condition.value);
          equation.is_fixed.push_back(condition.kind == BoundaryCondition::Kind::fixed_value);
        }
  }

  Problem
  with_released_members_read(Problem problem)
  {
    using Kind = BoundaryCondition::Kind;
    for (ScalarEquation &equation : problem.equations)
      {
        equation.boundary.resize(equation.inflow.size());
        equation.is_fixed.resize(equation.inflow.size());
        for (std::size_t part = 0; part < equation.inflow.size(); ++part)
          {
            BoundaryCondition &condition = equation.boundary[part];
            condition.value              = equation.inflow[part];
            if (equation.is_fixed[part] != (condition.kind == Kind::fixed_value))
              condition.kind = equation.is_fixed[part] ? Kind::fixed_value : Kind::inflow;
          }
      }
    return problem;
  }
} // namespace leeward
