#pragma once

#include <leeward/problem/expression.h>

#include <functional>

namespace leeward
{
  /// Points of a tensor-product grid, in groups of one size, such as the nodes of a cell.
  struct PointSet
  {
    int dim = 0;

    /// All the coordinates that occur, for each axis.
    const std::array<std::vector<double>, 3> *coordinates = nullptr;

    std::size_t n_groups   = 0;
    std::size_t group_size = 1;

    /// Writes, for each point of a group, the index of its coordinate on an axis.
    std::function<void(std::size_t group, int axis, unsigned int *indices)> locate;

    std::size_t
    size() const
    {
      return n_groups * group_size;
    }
  };

  /// Evaluates one expression on one set of points, again and again as time goes on. Branches
  /// without t are kept, and those with one coordinate are evaluated along that axis only.
  class Sampler
  {
  public:
    /// Receives a range of groups while their values are still in the cache.
    using Visitor = std::function<void(std::size_t first_group, std::size_t end_group)>;

    Sampler(Expression expression, PointSet points);

    void
    evaluate(double time, double *values, const Visitor &visit = {});

    /// All the values, which must be finite.
    std::vector<double>
    finite_values(double time);

    /// The error "<entry>: is <value> at <place and time><remark>" for point `index`.
    Error
    complaint(std::size_t index, double time, double value, const std::string &remark = "") const;

  private:
    enum class Source
    {
      uniform,
      axis_table,
      kept,
      operands
    };

    /// One node of the tree, for one block of points.
    struct Step
    {
      Formula::Pointer         formula;
      Source                   source = Source::operands;
      std::vector<std::size_t> operands;
      std::vector<double>      block;
      std::vector<double>      table;
      const double            *result = nullptr;
    };

    std::size_t
    add_steps(const Formula::Pointer &formula);
    void
    move_to(double time);
    void
    evaluate_block(std::size_t first_group, std::size_t end_group);

    Expression                               expression;
    PointSet                                 points;
    std::size_t                              groups_per_block;
    std::vector<Step>                        steps;
    int                                      n_kept = 0;
    std::array<std::vector<unsigned int>, 3> indices;
  };
} // namespace leeward
