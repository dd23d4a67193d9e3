#pragma once

#include "element/cell_map.h"
#include "import/vtk/dataset.h"

#include <memory>

namespace leeward
{
  /// A place in the data.
  struct Location
  {
    std::uint32_t cell;
    Point         unit;
  };

  /// Finds points in the cells of a Dataset. It is fastest if each lies near the one before.
  class Locator
  {
  public:
    explicit Locator(const Dataset &data);
    ~Locator();

    struct Finding
    {
      Location location;

      /// From a point outside the data to the nearest one inside, which is then the location.
      double gap;
    };

    /// `inner`, which lies just beside `point`, chooses the cell. So data that jump on a face take
    /// their limit from that side.
    Finding
    find(const Point &point, const Point &inner);

    /// The box around a cell.
    Extent
    extent_of(std::uint32_t cell) const;

  private:
    struct Tree;

    /// Makes `cell` the current one.
    void
    visit(std::uint32_t cell);

    /// The three functions below work on the current cell.
    Point
    from_anchor(const Point &point) const;

    std::optional<Point>
    place_inside(const Point &point) const;

    Finding
    nearest_place(const Point &point) const;

    /// Makes the cell current that holds `point`, if there is one, and returns its place there.
    std::optional<Point>
    search(const Point &point);

    void
    visit_nearest(const Point &point);

    const Dataset        &data;
    std::unique_ptr<Tree> tree;

    /// One for each kind.
    std::vector<CellMap> maps;

    std::uint32_t current = UINT32_MAX;
    Extent        current_extent;
  };

  /// The values of arrays at locations.
  class Interpolator
  {
  public:
    explicit Interpolator(const Dataset &data);

    void
    move_to(const Location &location);

    double
    value(const Dataset::Array &array, int component) const;

  private:
    const Dataset       &data;
    std::vector<CellMap> maps;
    const Dataset::Cell *cell = nullptr;
    std::vector<double>  on_grid;

    /// Of the cell's points. Values count from the heaviest one, so that a constant stays exact.
    std::vector<double> weights;
    std::uint32_t       heaviest = 0;
  };
} // namespace leeward
