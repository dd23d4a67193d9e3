#pragma once

#include <array>
#include <cstddef>
#include <memory>
#include <vector>

namespace leeward
{
  /// A time at which data are sampled, and one just inside the step, which decides their jumps.
  struct Instant
  {
    Instant(const double time)
      : time(time)
      , inner(time)
    {
    }

    Instant(const double time, const double inner)
      : time(time)
      , inner(inner)
    {
    }

    double time;
    double inner;
  };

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
      binary_call,

      /// A unary call that is constant between its jumps, such as floor.
      staircase,

      /// fmod and atan2, which jump by a period.
      remainder,
      angle,

      /// The first operand, moved towards the second by a whole multiple of the third.
      unwrap
    };

    /// The variables are x, y, z and t, their inner twins (see one_sided()), and the region.
    static constexpr int          time_variable   = 3;
    static constexpr int          inner           = 4;
    static constexpr int          region_variable = 8;
    static constexpr int          n_variables     = 9;
    static constexpr unsigned int time_bit        = 1U << time_variable;
    static constexpr unsigned int time_bits       = time_bit | time_bit << inner;

    /// The values of each variable but the times. Only those that occur are read.
    using Arguments = std::array<const double *, n_variables>;

    Operation operation              = Operation::number;
    double    number                 = 0;
    double (*unary)(double)          = nullptr;
    double (*binary)(double, double) = nullptr;
    std::vector<Pointer> operands;

    /// One bit for each variable that occurs in this tree.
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

    /// Whether this node is a comparison, or joins comparisons.
    bool
    is_condition() const;

    /// This node's own operation, on `count` values of each operand.
    void
    apply(const std::array<const double *, 3> &values, std::size_t count, double *result) const;

    /// The whole tree at `count` points.
    std::vector<double>
    evaluate(const Arguments &arguments, std::size_t count, const Instant &instant) const;
  };
} // namespace leeward
