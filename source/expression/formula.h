#pragma once

#include <array>
#include <cstddef>
#include <map>
#include <memory>
#include <string>
#include <vector>

namespace leeward
{
  class TimeTable;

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

      /// pow(), which unlike ^ never becomes a square.
      power_call,

      /// A unary call that is constant between its jumps, such as floor.
      staircase,

      /// fmod and atan2, which jump by a period.
      remainder,
      angle,

      /// The first operand, moved towards the second by a whole multiple of the third.
      unwrap,

      /// `table` at the time that the operand gives.
      tabulated,

      /// The operand, which depends on the coordinates alone. A Sampler gives it its true integral
      /// in each cell, by the Spreading in `index`.
      integrated
    };

    /// The variables are x, y, z and t, their inner twins (see one_sided()), and the region. The
    /// fields of a data file follow from `n_variables` on, and share one bit.
    static constexpr int          time_variable   = 3;
    static constexpr int          inner           = 4;
    static constexpr int          region_variable = 8;
    static constexpr int          n_variables     = 9;
    static constexpr unsigned int time_bit        = 1U << time_variable;
    static constexpr unsigned int space_bits      = time_bit - 1;
    static constexpr unsigned int time_bits       = time_bit | time_bit << inner;
    static constexpr unsigned int data_bit        = 1U << n_variables;

    /// Fields from this one on come from a host program, and have that bit too.
    static constexpr int          first_host_field = 1 << 20;
    static constexpr unsigned int host_bit         = data_bit << 1;

    /// Fields from this one up to the host's stand for tables, until a formula has been parsed.
    static constexpr int first_table_field = 1 << 19;

    /// Fields from this one up to the tables' are CellVariables. They are read at the inner time.
    static constexpr int first_cell_field = 1 << 18;

    /// Variable `first_centre_variable` + i is variable i at the centre of the cell.
    static constexpr int first_centre_variable = 1 << 24;

    /// The variables from this one on are unknowns, such as the species.
    static constexpr int          first_unknown = 1 << 28;
    static constexpr unsigned int unknown_bit   = host_bit << 1;

    /// Of a tree with the operation `integrated`.
    static constexpr unsigned int integrated_bit = unknown_bit << 1;

    /// The values of each variable that occurs, but the times.
    using Arguments = std::map<int, const double *>;

    Operation operation = Operation::number;
    double    number    = 0;
    int       index     = 0; ///< Of a variable.

    double (*unary)(double) = nullptr;
    std::vector<Pointer> operands;

    /// Of a call, as in "sin".
    std::string name = {};

    std::shared_ptr<const TimeTable> table = {};

    /// One bit for each variable that occurs in this tree.
    unsigned int variables = 0;

    static Pointer
    constant(double value);
    static Pointer
    variable(int index);

    /// A field of a series depends on t. Any other has the values of t = 0.
    static Pointer
    field(int index, bool is_series);

    /// A species depends on t. The argument of a law does not.
    static Pointer
    unknown(int number, bool depends_on_time = true);

    static Pointer
    of_table(std::shared_ptr<const TimeTable> table);

    /// Completes an inner node. One without variables becomes a number.
    static Pointer
    make(Formula node);
    static Pointer
    make(Operation operation, std::vector<Pointer> operands);

    /// The value of a coordinate or of a field at the centre of the cell.
    static Pointer
    at_centre(const Formula &leaf);

    bool
    is_cell_field() const
    {
      return operation == Operation::variable && index >= n_variables + first_cell_field &&
             index < n_variables + first_table_field;
    }

    bool
    is_time() const
    {
      return operation == Operation::variable && (variables & ~time_bits) == 0;
    }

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

  /// Whether two formulas are written alike.
  bool
  are_equal(const Formula::Pointer &a, const Formula::Pointer &b);
} // namespace leeward
