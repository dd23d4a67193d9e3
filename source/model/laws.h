#pragma once

#include "case/problem_data.h"
#include "expression/program.h"

#include <leeward/base/range.h>

namespace leeward
{
  /// The storage m and the flux f at one value of u, and their slopes.
  struct LawValues
  {
    double storage       = 0;
    double flux          = 0;
    double storage_slope = 1;
    double flux_slope    = 1;
  };

  /// The function storage * m(u) + flux * f(u) + value * u. No weight is negative.
  struct LawWeights
  {
    double storage = 0;
    double flux    = 0;
    double value   = 0;

    double
    sum(const LawValues &laws, const double u) const
    {
      return storage * laws.storage + flux * laws.flux + value * u;
    }

    double
    slope(const LawValues &laws) const
    {
      return storage * laws.storage_slope + flux * laws.flux_slope + value;
    }
  };

  /// A nonlinear storage and flux (doc/method.md, "Nonlinear laws"). Beyond a finite bound, each
  /// goes on as a straight line, so a formula need only hold within the bounds.
  class Laws
  {
  public:
    /// Until cover(), there are no bounds.
    explicit Laws(const LawFormulas &formulas);

    /// Takes the bounds, and the finite range of the values that occur. It throws as check() does.
    void
    cover(const Range &bounds, const Range &values);

    /// Within the part of `values` that the bounds hold, both laws must be finite and continuous,
    /// the storage must increase, and the flux must not decrease. Otherwise they are bad input.
    void
    check(const Range &values) const;

    const Range &
    bounds() const
    {
      return domain;
    }

    /// The slopes are positive and finite, but need not be exact.
    void
    evaluate(const double *u, std::size_t count, LawValues *results) const;

    LawValues
    at(const double u) const
    {
      LawValues result;
      evaluate(&u, 1, &result);
      return result;
    }

    /// The formula itself, for a datum that the bounds will hold once they have seen it.
    double
    flux_of_datum(double u) const;

    /// Over the values that occur: the largest magnitudes of the laws, and their mean slopes.
    const LawValues &
    typical() const
    {
      return sizes;
    }

    /// The largest magnitude of the values that occur.
    double
    typical_value() const
    {
      return occurring.magnitude();
    }

    /// The u in `bracket` at which the weighted sum comes closest to `target`, within `precision`
    /// times its typical size.
    double
    solve(const LawWeights &weights,
          double            target,
          double            guess,
          const Range      &bracket,
          double            precision = 0) const;

    /// A step of Newton's method in the weighted sums, in which the equations are much closer to
    /// linear than in u. From the values `from` and their laws, it changes each sum by about
    /// `factor` times its entry of `changes`, and writes the new values and their laws.
    void
    change_sums(std::size_t       count,
                const LawWeights *weights,
                const double     *from,
                const LawValues  *laws_from,
                const double     *changes,
                double            factor,
                double           *u,
                LawValues        *laws) const;

    /// Replace each u with m(u), and back. A storage within that of `bounds` gives a u within
    /// those.
    std::vector<double>
    to_storage(std::vector<double> values) const;
    std::vector<double>
    from_storage(std::vector<double> values, const Range &bounds) const;

    /// m(u) at both ends, which may be infinite.
    Range
    storage_range(const Range &values) const;

    /// The largest wave speed f' / m' of the values that occur, relative to the flow.
    double
    fastest_wave() const
    {
      return all_speeds.upper > 0 ? all_speeds.upper : 1;
    }

    /// The share of all wave speeds that these values span, from 0 to 1.
    double
    spread_of_speeds(const Range &values) const;

    /// The share of upwind finite volumes in the equations of a cell whose data have this spread.
    double
    upwinding(double spread, int degree) const;

    /// The largest upwinding. With a quarter, a shock that follows a short fan goes wrong at large
    /// steps.
    static constexpr double most_upwinding = 0.4;

  private:
    /// The formulas themselves, at the ends of equal intervals.
    std::vector<LawValues>
    tabulate(const Range &values) const;

    LawValues
    exactly_at(double u) const;

    /// `laws` are the formulas at the nearest value within the bounds. It continues them to `u`,
    /// and replaces what is not a number.
    void
    complete(double u, LawValues &laws) const;

    void
    refuse_jump(const Expression &formula,
                double LawValues::*law,
                Range              interval,
                double             whole_rise) const;

    LawFormulas            formulas;
    mutable FormulaProgram program;

    Range     domain = unbounded;
    Range     occurring;
    LawValues sizes;

    /// The slopes with which the laws go on beyond the bounds.
    LawValues below;
    LawValues above;

    /// For equal intervals of `occurring`.
    std::vector<double> speeds;
    Range               all_speeds;

    /// Whether the speed only rises or only falls with u. Then every shock is the entropy solution.
    bool has_monotone_speed = true;
  };
} // namespace leeward
