#pragma once

#include "expression/expression.h"

#include <functional>
#include <limits>
#include <optional>

namespace leeward
{
  /// A polyhedron or one of its facets, within the multilinear image of a unit cell.
  struct Outline
  {
    /// With x running fastest.
    std::array<Point, 8> corners = {};

    /// At a place on the unit cell and its image: the weight of that place in the mean over the
    /// polyhedron or the facet. Its integral is 1.
    std::function<double(const Point &unit, const Point &image)> density;
  };

  /// Points in groups of one size, such as the nodes of a cell.
  struct PointSet
  {
    int dim = 0;

    /// The coordinates count from here.
    Point origin = {};

    std::size_t n_groups   = 0;
    std::size_t group_size = 1;

    /// Writes a variable of a Formula, other than a time, for each point of a group. Only the
    /// fields of a series depend on `time`.
    std::function<void(std::size_t group, int variable, double time, double *values)> fill = {};

    /// On a tensor grid only: all the values of each coordinate and inner coordinate, and a
    /// function that writes, for each point of a group, its index among those of an axis.
    std::array<const std::vector<double> *, Formula::n_variables>           tables = {};
    std::function<void(std::size_t group, int axis, unsigned int *indices)> locate = {};

    /// Of points that are the nodes of cells or faces. A group interleaves `lanes` of those.
    struct Cells
    {
      int  dim;
      int  degree;
      int  lanes;
      bool are_curved;

      /// Around the whole mesh.
      Extent domain;

      /// Writes the masses of the nodes in lane `slot % lanes` of group `slot / lanes`, in any
      /// unit.
      std::function<void(std::size_t slot, double *masses)> masses;

      /// Null unless the cells reach beyond their nodes.
      std::function<Outline(std::size_t slot)> outline = {};
    };
    std::optional<Cells> cells = {};

    std::size_t
    size() const
    {
      return n_groups * group_size;
    }
  };

  /// Values for the nodes of one cell of a PointSet.
  struct CellValues
  {
    std::size_t         group;
    int                 lane;
    std::vector<double> values;
  };

  /// How far inside an interval its inner points lie, as a fraction of its `length`. `position` is
  /// the magnitude of its ends.
  double
  inner_fraction(double length, double position);

  /// Evaluates one expression on one set of points, again and again as time goes on. Branches
  /// without t are kept, and on a tensor grid those with one coordinate are evaluated along that
  /// axis only.
  ///
  /// A one-sided expression takes its branch from the inner point. Where that branch is not finite
  /// at the point itself, as in if(x>0, sin(x)/x, 1), the plain value counts.
  class Sampler
  {
  public:
    /// Receives a range of groups while their values are still in the cache.
    using Visitor = std::function<void(std::size_t first_group, std::size_t end_group)>;

    Sampler(Expression expression, PointSet points);

    /// A polyhedron's node can lie just outside the domain. If the value there is below this or is
    /// not finite, the value at the inner point counts.
    double lowest = std::numeric_limits<double>::lowest();

    void
    evaluate(const Instant &instant, double *values, const Visitor &visit = {});

    /// All the values, which must be finite.
    std::vector<double>
    finite_values(const Instant &instant);

    /// The error "<entry>: is <value> at <place and time><remark>" for point `index`.
    Error
    complaint(std::size_t index, double time, double value, const std::string &remark = "") const;

  private:
    enum class Source
    {
      uniform,
      variable,
      axis_table,
      kept,
      operands
    };

    /// One node of the tree, for one block of points.
    struct Step
    {
      Formula::Pointer         formula;
      Source                   source = Source::operands;
      int                      axis   = 0;
      std::vector<std::size_t> operands;
      std::vector<double>      block;
      std::vector<double>      table;
      const double            *result = nullptr;

      /// Of the operation `integrated`, in the order of the groups.
      std::vector<CellValues> corrected;
    };

    /// Evaluates `branch` as it is.
    Sampler(const Formula::Pointer &branch, PointSet points);

    std::size_t
    add_steps(const Formula::Pointer &formula);
    void
    move_to(const Instant &instant);
    void
    evaluate_block(std::size_t first_group, std::size_t end_group, const Instant &instant);
    void
    insert_corrected_cells(std::size_t first_group, std::size_t end_group, Step &step) const;
    void
    replace_bad_values(std::size_t group,
                       double      time,
                       bool        takes_inner_points,
                       double     *values) const;

    std::vector<double>
    variable_in(std::size_t group, const Formula &leaf, double time) const;

    Expression  expression;
    PointSet    points;
    std::size_t groups_per_block;

    /// The formula before it was made one-sided, or null if that changed nothing.
    Formula::Pointer plain;

    std::vector<Step>                        steps;
    std::map<const Formula *, std::size_t>   step_of_branch;
    int                                      n_kept = 0;
    std::array<std::vector<unsigned int>, 3> indices;
  };
} // namespace leeward
