#include <leeward/base/text.h>
#include <leeward/problem/sampler.h>

#include <algorithm>
#include <cmath>

namespace leeward
{
  namespace
  {
    constexpr std::size_t points_per_block = 512;

    /// Each kept branch costs a double for every point.
    constexpr int most_kept_branches = 4;
  } // namespace

  Sampler::Sampler(Expression expression, PointSet points)
    : expression(std::move(expression))
    , points(std::move(points))
    , groups_per_block(std::max<std::size_t>(1, points_per_block / this->points.group_size))
  {
    add_steps(this->expression.formula);
  }

  std::size_t
  Sampler::add_steps(const Formula::Pointer &formula)
  {
    Step step;
    step.formula = formula;
    step.block.resize(groups_per_block * points.group_size);

    const unsigned int axes         = formula->variables & ~Formula::time_bit;
    const bool         has_one_axis = axes != 0 && (axes & (axes - 1)) == 0;
    if (axes == 0)
      step.source = Source::uniform;
    else if (has_one_axis &&
             (formula->operands.empty() ||
              (*points.coordinates)[formula->first_variable()].size() < points.size() / 2))
      {
        step.source = Source::axis_table;
        indices[formula->first_variable()].resize(step.block.size());
      }
    else if (axes == formula->variables && expression.depends_on_time() &&
             n_kept < most_kept_branches)
      {
        ++n_kept;
        step.source = Source::kept;
        step.table.resize(points.size());
        Expression branch;
        branch.formula = formula;
        Sampler(branch, points).evaluate(0, step.table.data());
      }
    else
      for (const Formula::Pointer &operand : formula->operands)
        step.operands.push_back(add_steps(operand));

    steps.push_back(std::move(step));
    return steps.size() - 1;
  }

  void
  Sampler::move_to(const double time)
  {
    for (Step &step : steps)
      if (step.source == Source::uniform)
        std::fill(step.block.begin(), step.block.end(), step.formula->evaluate({}, 1, time)[0]);
      else if (step.source == Source::axis_table &&
               (step.table.empty() || (step.formula->variables & Formula::time_bit) != 0))
        {
          const std::vector<double> &axis = (*points.coordinates)[step.formula->first_variable()];
          step.table =
            step.formula->evaluate({axis.data(), axis.data(), axis.data()}, axis.size(), time);
        }
  }

  void
  Sampler::evaluate_block(const std::size_t first_group, const std::size_t end_group)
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
        else if (step.source == Source::axis_table)
          std::transform(
            indices[step.formula->first_variable()].data(),
            indices[step.formula->first_variable()].data() + count, step.block.begin(),
            [table = step.table.data()](const unsigned int index) { return table[index]; });
        else if (step.source == Source::operands)
          {
            std::array<const double *, 3> values = {};
            for (std::size_t i = 0; i < step.operands.size(); ++i)
              values[i] = steps[step.operands[i]].result;
            step.formula->apply(values, count, step.block.data());
          }
      }
  }

  void
  Sampler::evaluate(const double time, double *values, const Visitor &visit)
  {
    move_to(time);
    for (std::size_t first = 0; first < points.n_groups; first += groups_per_block)
      {
        const std::size_t end = std::min(first + groups_per_block, points.n_groups);
        evaluate_block(first, end);
        std::copy_n(steps.back().result, (end - first) * points.group_size,
                    values + first * points.group_size);
        if (visit)
          visit(first, end);
      }
  }

  std::vector<double>
  Sampler::finite_values(const double time)
  {
    std::vector<double> values(points.size());
    evaluate(time, values.data());
    const auto bad = std::find_if_not(values.begin(), values.end(),
                                      [](const double value) { return std::isfinite(value); });
    if (bad != values.end())
      throw complaint(bad - values.begin(), time, *bad);
    return values;
  }

  Error
  Sampler::complaint(const std::size_t  index,
                     const double       time,
                     const double       value,
                     const std::string &remark) const
  {
    Point                     point = {};
    std::vector<unsigned int> group(points.group_size);
    for (int axis = 0; axis < points.dim; ++axis)
      {
        points.locate(index / points.group_size, axis, group.data());
        point[axis] = (*points.coordinates)[axis][group[index % points.group_size]];
      }
    return expression.error((std::isfinite(value) ? "is " + exactly(value) : "is not finite") +
                            " at " + describe(point, points.dim) +
                            (expression.depends_on_time() ? ", t = " + rounded(time) : "") +
                            remark);
  }
} // namespace leeward
