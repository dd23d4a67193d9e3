#pragma once

#include <array>
#include <cstddef>
#include <memory>
#include <vector>

namespace leeward
{
  /// A parsed expression as a tree. muparser evaluates one point at a time; a tree can be evaluated
  /// on whole arrays, and its branches only as often as the variables in them change.
  struct Formula
  {
    using Pointer = std::shared_ptr<const Formula>;

    enum class Operation
    {
      number,
      variable,
      add,
      subtract,
      multiply,
      divide,
      power,
      square,
      negate,
      absolute,
      less,
      less_equal,
      equal,
      not_equal,
      logical_and,
      logical_or,
      minimum,
      maximum,
      choose,
      unary_call,
      binary_call
    };

    static constexpr int          time_variable = 3;
    static constexpr unsigned int time_bit      = 1U << time_variable;

    Operation operation              = Operation::number;
    double    number                 = 0;
    double (*unary)(double)          = nullptr;
    double (*binary)(double, double) = nullptr;
    std::vector<Pointer> operands;

    /// One bit for each of x, y, z and t that occurs in this tree.
    unsigned int variables = 0;

    static Pointer
    constant(double value);
    static Pointer
    variable(int index);

    /// Completes an inner node. One without variables becomes a number.
    static Pointer
    make(Formula node);
    static Pointer
    make(Operation operation, std::vector<Pointer> operands);

    /// The index of the first variable.
    int
    first_variable() const;

    /// This node's own operation, on `count` values of each operand.
    void
    apply(const std::array<const double *, 3> &values, std::size_t count, double *result) const;

    /// The whole tree at `count` points. Only the coordinates that occur are read.
    std::vector<double>
    evaluate(const std::array<const double *, 3> &coordinates,
             std::size_t                          count,
             double                               time) const;
  };
} // namespace leeward
