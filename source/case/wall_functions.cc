// A fixed value on a wall that has one of OpenFOAM's wall functions (doc/openfoam.md).

#include "case/sections.h"
#include "expression/calculus.h"
#include "mesh/polyhedra/flow_case.h"
#include "model/flow_model.h"

namespace leeward
{
  namespace
  {
    /// The least part of the wall's resistance that lies outside its cell. It keeps the transfer
    /// finite where the cell conducts no better than the wall.
    constexpr double least_outer_resistance = 1e-3;

    /// The formula, with `rewrite` applied to its fields, and without its integrals over cells.
    Formula::Pointer
    with_fields(const Formula::Pointer                                          &formula,
                const std::function<Formula::Pointer(const Formula::Pointer &)> &rewrite)
    {
      return substituted(formula, [&](const Formula::Pointer &branch) -> Formula::Pointer {
        if (branch->operation == Formula::Operation::integrated)
          return with_fields(branch->operands[0], rewrite);
        return branch->operands.empty() && (branch->variables & Formula::data_bit) != 0 ?
                 rewrite(branch) :
                 nullptr;
      });
    }

    /// OpenFOAM has the resistance d / K_wall from the wall to the centre of the cell. The cell
    /// itself has d / K_cell of that, and the transfer stands for the rest.
    Formula::Pointer
    transfer_between(const Formula::Pointer &wall,
                     const Formula::Pointer &cell,
                     const Formula::Pointer &distance)
    {
      using Operation              = Formula::Operation;
      const Formula::Pointer least = Formula::constant(least_outer_resistance);
      const Formula::Pointer rest  = difference_of(cell, wall);
      const Formula::Pointer share = Formula::make(
        Operation::choose, {Formula::make(Operation::less, {product_of(least, cell), rest}),
                            quotient_of(rest, cell), least});
      return quotient_of(wall, product_of(share, distance));
    }
  } // namespace

  void
  apply_wall_functions(const EntryValues &values, FlowModel &model, ProblemData &problem)
  {
    Formula::Pointer distance;
    for (ScalarEquation &equation : problem.equations)
      {
        std::set<int>          parts;
        const Formula::Pointer on_wall =
          with_fields(equation.diffusivity.formula, [&](const Formula::Pointer &field) {
            parts.merge(model.parts_with_wall_function(field->index - Formula::n_variables));
            return field;
          });
        const Formula::Pointer in_cell = with_fields(
          on_wall, [](const Formula::Pointer &field) { return Formula::at_centre(*field); });
        for (const int part : parts)
          if (BoundaryCondition &condition = equation.boundary[part];
              condition.kind == BoundaryCondition::Kind::fixed_value)
            {
              if (values.flag("Mesh/Trim"))
                return values.log.refuse_new_run(condition.value.origin +
                                                 ": the wall has a wall function, which a trimmed "
                                                 "box cannot follow; leave out Mesh/Trim");
              if (!distance)
                {
                  distance = Formula::field(model.n_fields(), false);
                  model.add_array(wall_distance_array);
                }
              condition.kind    = BoundaryCondition::Kind::transfer;
              condition.ambient = condition.value;
              condition.transfer =
                equation.diffusivity.with_formula(transfer_between(on_wall, in_cell, distance));
            }
      }
  }
} // namespace leeward
