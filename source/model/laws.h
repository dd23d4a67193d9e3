#pragma once

#include "case/problem_data.h"
#include "expression/calculus.h"
#include "expression/program.h"

#include <leeward/base/range.h>

#include <climits>
#include <memory>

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

  class Mesh;

  /// Where a list of values lies, for a storage that varies from node to node. Value i is number
  /// `first + i` from the start of `cell`, in a vector that has `per_cell` values for each cell.
  /// Without a cell, the storage is a typical one.
  struct Places
  {
    int cell     = -1;
    int first    = 0;
    int per_cell = INT_MAX;

    Places
    from(const std::size_t i) const
    {
      return cell < 0 ? *this :
                        Places{cell + static_cast<int>((first + i) / per_cell),
                               static_cast<int>((first + i) % per_cell), per_cell};
    }
  };

  /// A nonlinear storage and flux (doc/method.md, "Nonlinear laws"). Beyond a finite bound, each
  /// goes on as a straight line, so a formula need only hold within the bounds.
  class Laws
  {
  public:
    /// Until cover(), there are no bounds. Collective.
    Laws(const LawFormulas &formulas, const Mesh &mesh);

    /// The other species that the storage names. They count as 0 until they are shown.
    const std::vector<int> competitors;

    /// Gives a competitor's values, for the nodes of each cell or for all its unknowns.
    void
    show_competitor(std::size_t index, std::vector<double> values, int per_cell);

    /// Whether the storage differs between nodes that have the same u.
    bool
    varies() const
    {
      return !inputs.empty();
    }

    /// Takes the bounds, and the finite range of the values that occur. It throws as check() does.
    void
    cover(const Range &bounds, const Range &values);

    /// Takes the bounds and the values of the same laws on another mesh.
    void
    cover_as(const Laws &other)
    {
      if (other.occurring.lower <= other.occurring.upper)
        cover(other.domain, other.occurring);
    }

    /// Within the part of `values` that the bounds hold, both laws must be finite and continuous,
    /// the storage must increase, and the flux must not decrease. Otherwise they are bad input.
    void
    check(const Range &values) const;

    /// The same for the storage beside the competitors that it has been shown, at the nodes of all
    /// cells. It may throw on some ranks only.
    void
    check_beside_competitors(const std::vector<double> &values) const;

    const Range &
    bounds() const
    {
      return domain;
    }

    /// The slopes are positive and finite, but need not be exact.
    void
    evaluate(const double *u, std::size_t count, LawValues *results, const Places &places) const;

    /// The slopes of the storage with a competitor.
    void
    evaluate_competition(std::size_t   index,
                         const double *u,
                         std::size_t   count,
                         double       *slopes,
                         const Places &places) const;

    LawValues
    at(const double u, const Places &place = {}) const
    {
      LawValues result;
      evaluate(&u, 1, &result, place);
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
          double            precision = 0,
          const Places     &place     = {}) const;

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
                LawValues        *laws,
                const Places     &places) const;

    /// Replace each u with m(u), and back, for the nodes of whole cells. A storage within that of
    /// `bounds` gives a u within those.
    std::vector<double>
    to_storage(std::vector<double> values, int first_cell = 0) const;

    std::vector<double>
    from_storage(std::vector<double> values, const Range &bounds) const;

    /// Holds m(u) for all these values, whose ends may be infinite.
    Range
    storage_range(const Range &values) const;

    /// The largest wave speed f' / m' of the values that occur, relative to the flow.
    double
    fastest_wave() const
    {
      return fastest > 0 ? fastest : 1;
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
    Laws(const LawFormulas &formulas, const Mesh &mesh, ParameterList list);

    /// Finds `materials`. Collective.
    void
    choose_materials(const Mesh &mesh);

    /// Give the program its inputs: those of some places, or those of a material without
    /// competitors.
    void
    load(const Places &places, int count) const;

    void
    load_material(std::size_t material) const;

    /// For the material that is loaded, as are the next two.
    void
    check_material(const Range &range) const;

    /// The formulas themselves, at the ends of equal intervals.
    std::vector<LawValues>
    tabulate(const Range &values) const;

    LawValues
    exactly_at(double u) const;

    /// `laws` are the formulas at the nearest value within the bounds. It continues them to `u`,
    /// and replaces what is not a number.
    void
    complete(double u, LawValues &laws, const Places &place) const;

    void
    refuse_jump(const Expression &formula,
                double LawValues::*law,
                Range              interval,
                double             whole_rise) const;

    LawFormulas            formulas;
    mutable FormulaProgram program;
    int                    n_nodes;

    /// What the program reads besides u, in cell order: the competitors, and then the parameters in
    /// space.
    struct Input
    {
      std::shared_ptr<const std::vector<double>> values;
      int                                        per_cell;
    };
    std::vector<Input> inputs;

    /// The parameters of the nodes at which one of them is least or largest. The laws are checked
    /// for these materials, and the one that stores most is the typical one.
    std::vector<std::vector<double>> materials;
    std::size_t                      typical_material = 0;

    Range     domain = unbounded;
    Range     occurring;
    LawValues sizes;

    /// The slopes with which the laws go on beyond the bounds.
    LawValues below;
    LawValues above;

    /// For equal intervals of `occurring`.
    std::vector<double> speeds;
    Range               all_speeds;

    /// Over all materials.
    double fastest = 0;

    /// Whether the speed only rises or only falls with u. Then every shock is the entropy solution.
    bool has_monotone_speed = true;
  };
} // namespace leeward
