#include <leeward/problem/released_members.h>

namespace leeward
{
  namespace
  {
    /// The identity grows with the square of the species, and takes 8 MB at this many.
    constexpr std::size_t most_species_with_eigenvectors = 1000;
  } // namespace

  void
  write_released_members(Problem &problem)
  {
    if (const std::size_t size = problem.equations.size();
        !problem.is_system && size <= most_species_with_eigenvectors)
      {
        problem.eigenvectors.assign(size * size, 0.);
        for (std::size_t k = 0; k < size; ++k)
          problem.eigenvectors[k * size + k] = 1;
      }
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
            condition.is_default         = condition.is_default && condition.value.is_zero();
            if (equation.is_fixed[part] != (condition.kind == Kind::fixed_value))
              condition.kind = equation.is_fixed[part] ? Kind::fixed_value : Kind::inflow;
          }
      }
    return problem;
  }
} // namespace leeward
