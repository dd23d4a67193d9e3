#include "base/huge_pages.h"
#include "base/text.h"
#include "base/thresholds.h"
#include "expression/cell_integrals.h"
#include "expression/formula_rewriting.h"
#include "expression/sampler.h"

#include <algorithm>
#include <cmath>

namespace leeward
{
  namespace
  {
    /// Where coordinates are too coarse for threshold::inner_offset, the offset grows up to this.
    constexpr double largest_inner_offset = 1e-2;

    constexpr std::size_t points_per_block = 512;

    /// Each kept branch costs a double for every point.
    constexpr int most_kept_branches = 4;

    double
    time_for(const Formula &leaf, const Instant &instant)
    {
      return (leaf.variables & Formula::time_bit) == 0 ? 0 :
             leaf.is_cell_field()                      ? instant.inner :
                                                         instant.time;
    }

    void
    list_leaves(const Formula &formula, std::map<int, const Formula *> &leaves)
    {
      if (formula.operation == Formula::Operation::variable && !formula.is_time())
        leaves.emplace(formula.index, &formula);
      for (const Formula::Pointer &operand : formula.operands)
        list_leaves(*operand, leaves);
    }
  } // namespace

  double
  inner_fraction(const double length, const double position)
  {
    return std::clamp(threshold::rounded_position * position / length, threshold::inner_offset,
                      largest_inner_offset);
  }

  Sampler::Sampler(Expression given_expression, PointSet given_points)
    : expression(std::move(given_expression))
    , points(std::move(given_points))
    , groups_per_block(std::max<std::size_t>(1, points_per_block / points.group_size))
  {
    const Formula::Pointer local = relative_to(points.origin, expression.formula);
    const Formula::Pointer root =
      expression.sampling == Sampling::one_sided ? one_sided(local) : local;
    if (root->variables != local->variables)
      plain = local;
    add_steps(root);
  }

  Sampler::Sampler(const Formula::Pointer &branch, PointSet given_points)
    : points(std::move(given_points))
    , groups_per_block(std::max<std::size_t>(1, points_per_block / points.group_size))
  {
    add_steps(branch);
  }

  std::size_t
  Sampler::add_steps(const Formula::Pointer &formula)
  {
    if (const auto known = step_of_branch.find(formula.get()); known != step_of_branch.end())
      return known->second;
    Step step;
    step.formula = formula;
    step.block.resize(groups_per_block * points.group_size);

    const unsigned int in_space = formula->variables & ~Formula::time_bits;
    const unsigned int axes     = (in_space | in_space >> Formula::inner) & Formula::space_bits;
    step.axis                   = axes == 0 ? 0 : __builtin_ctz(axes);
    const unsigned int on_axis  = (1U | 1U << Formula::inner) << step.axis;
    if (in_space == 0)
      step.source = Source::uniform;
    else if (const std::vector<double> *table = points.tables[step.axis];
             table != nullptr && (in_space & ~on_axis) == 0 &&
             (formula->operands.empty() || table->size() < points.size() / 2))
      {
        step.source = Source::axis_table;
        indices[step.axis].resize(step.block.size());
      }
    else if (formula->operands.empty())
      step.source = Source::variable;
    else if (in_space == formula->variables && expression.depends_on_time() &&
             n_kept < most_kept_branches)
      {
        ++n_kept;
        step.source = Source::kept;
        step.table.resize(points.size());
        Sampler(formula, points).evaluate(0, step.table.data());
      }
    else
      for (const Formula::Pointer &operand : formula->operands)
        step.operands.push_back(add_steps(operand));
    if (step.source == Source::operands && formula->operation == Formula::Operation::integrated)
      step.corrected =
        find_corrected_cells(formula->operands[0], static_cast<Spreading>(formula->index), points);

    steps.push_back(std::move(step));
    return step_of_branch[formula.get()] = steps.size() - 1;
  }

  void
  Sampler::move_to(const Instant &instant)
  {
    for (Step &step : steps)
      if (step.source == Source::uniform)
        std::fill(step.block.begin(), step.block.end(), step.formula->evaluate({}, 1, instant)[0]);
      else if (step.source == Source::axis_table &&
               (step.table.empty() || (step.formula->variables & Formula::time_bits) != 0))
        {
          Formula::Arguments arguments = {};
          for (const int variable : {step.axis, step.axis + Formula::inner})
            arguments[variable] = points.tables[variable]->data();
          step.table = step.formula->evaluate(arguments, points.tables[step.axis]->size(), instant);
        }
  }

  void
  Sampler::evaluate_block(const std::size_t first_group,
                          const std::size_t end_group,
                          const Instant    &instant)
  {
    for (int axis = 0; axis < points.dim; ++axis)
      if (!indices[axis].empty())
        for (std::size_t group = first_group; group < end_group; ++group)
          points.locate(group, axis, &indices[axis][(group - first_group) * points.group_size]);

    const std::size_t count = (end_group - first_group) * points.group_size;
    for (Step &step : steps)
      {
        step.result = step.block.data();
        if (step.source == Source::kept)
          step.result = &step.table[first_group * points.group_size];
        else if (step.source == Source::variable)
          for (std::size_t group = first_group; group < end_group; ++group)
            points.fill(group, step.formula->index, time_for(*step.formula, instant),
                        &step.block[(group - first_group) * points.group_size]);
        else if (step.source == Source::axis_table)
          std::transform(
            indices[step.axis].data(), indices[step.axis].data() + count, step.block.begin(),
            [table = step.table.data()](const unsigned int index) { return table[index]; });
        else if (step.source == Source::operands)
          {
            std::array<const double *, 3> values = {};
            for (std::size_t i = 0; i < step.operands.size(); ++i)
              values[i] = steps[step.operands[i]].result;
            step.formula->apply(values, count, step.block.data());
            insert_corrected_cells(first_group, end_group, step);
          }
      }
  }

  void
  Sampler::insert_corrected_cells(const std::size_t first_group,
                                  const std::size_t end_group,
                                  Step             &step) const
  {
    for (auto cell =
           std::partition_point(step.corrected.begin(), step.corrected.end(),
                                [=](const CellValues &one) { return one.group < first_group; });
         cell != step.corrected.end() && cell->group < end_group; ++cell)
      for (std::size_t node = 0; node < cell->values.size(); ++node)
        step.block[(cell->group - first_group) * points.group_size + node * points.cells->lanes +
                   cell->lane] = cell->values[node];
  }

  std::vector<double>
  Sampler::variable_in(const std::size_t group, const Formula &leaf, const double time) const
  {
    std::vector<double> values(points.group_size);
    points.fill(group, leaf.index, time_for(leaf, time), values.data());
    return values;
  }

  void
  Sampler::replace_bad_values(const std::size_t group,
                              const double      time,
                              const bool        takes_inner_points,
                              double           *values) const
  {
    const auto is_bad = [&](const double value) {
      return !std::isfinite(value) || (takes_inner_points && value < lowest);
    };
    if (std::none_of(values, values + points.group_size, is_bad))
      return;
    const Formula                 &formula = plain ? *plain : *steps.back().formula;
    std::map<int, const Formula *> leaves;
    list_leaves(formula, leaves);
    std::vector<std::vector<double>> variables;
    Formula::Arguments               arguments;
    for (const auto &[index, leaf] : leaves)
      {
        double *const own = variables.emplace_back(points.group_size).data();
        points.fill(group,
                    takes_inner_points && index < points.dim ? index + Formula::inner : index,
                    time_for(*leaf, time), own);
        arguments[index] = own;
      }

    const std::vector<double> others = formula.evaluate(arguments, points.group_size, time);
    for (std::size_t i = 0; i < points.group_size; ++i)
      if (is_bad(values[i]))
        values[i] = others[i];
  }

  void
  Sampler::evaluate(const Instant &instant, double *values, const Visitor &visit)
  {
    move_to(instant);
    for (std::size_t first = 0; first < points.n_groups; first += groups_per_block)
      {
        const std::size_t end = std::min(first + groups_per_block, points.n_groups);
        evaluate_block(first, end, instant);
        std::copy_n(steps.back().result, (end - first) * points.group_size,
                    values + first * points.group_size);
        for (std::size_t group = first; group < end && plain; ++group)
          replace_bad_values(group, instant.time, false, values + group * points.group_size);
        for (std::size_t group = first; group < end && points.cells && points.cells->outline;
             ++group)
          replace_bad_values(group, instant.time, true, values + group * points.group_size);
        if (visit)
          visit(first, end);
      }
  }

  std::vector<double>
  Sampler::finite_values(const Instant &instant)
  {
    std::vector<double> values = zeros_on_huge_pages(points.size());
    evaluate(instant, values.data());
    const auto bad = std::find_if_not(values.begin(), values.end(),
                                      [](const double value) { return std::isfinite(value); });
    if (bad != values.end())
      throw complaint(bad - values.begin(), instant.time, *bad);
    return values;
  }

  Error
  Sampler::complaint(const std::size_t  index,
                     const double       time,
                     const double       value,
                     const std::string &remark) const
  {
    Point point = points.origin;
    for (int axis = 0; axis < points.dim; ++axis)
      point[axis] += variable_in(index / points.group_size, *Formula::variable(axis),
                                 time)[index % points.group_size];
    return expression.error((std::isfinite(value) ? "is " + exactly(value) : "is not finite") +
                            " at " + describe(point, points.dim) +
                            (expression.depends_on_time() ? ", t = " + rounded(time) : "") +
                            remark);
  }
} // namespace leeward
