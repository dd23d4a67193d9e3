#include "base/thresholds.h"
#include "element/cell_map.h"
#include "element/element.h"
#include "element/scattered_points.h"
#include "expression/cell_integrals.h"
#include "expression/enclosure.h"

#include <numeric>
#include <utility>

namespace leeward
{
  namespace
  {
    /// Without a jump, a cell is searched only if the formula varies there by this share of its
    /// whole range, and if one child of the cell keeps the next share of that. A slope keeps a
    /// half.
    constexpr double searched_variation = 0.005;
    constexpr double kept_by_child      = 0.7;

    /// A body is thick if it fills a box of so many cells beside the cell. Its nodes then have its
    /// total to a few percent already.
    constexpr double cells_of_thick_body = 3;

    /// By dimension, how often a cell is split. That costs up to 2 ms, and leaves 0.5% of a sphere.
    constexpr std::array<int, 4> splits_of_thin_cell  = {0, 128, 256, 384};
    constexpr int                splits_of_thick_cell = 24;

    /// Relative to the range in a cell: a doubt that is not worth a split, and an error of the mean
    /// that is not worth a correction.
    constexpr double settled_doubt  = 1e-9;
    constexpr double harmless_error = 1e-3;

    /// A polyhedron is sampled at about so many places where its values stand out. Their mean is
    /// then off by less than the second number, relative to what stands out.
    constexpr double samples_in_polyhedron = 2000;
    constexpr double scatter_in_polyhedron = 0.02;

    double
    width_of(const Range &range)
    {
      return range.upper - range.lower;
    }

    void
    list_jumps(const Formula::Pointer &formula, std::vector<Formula::Pointer> &jumps)
    {
      if (formula->is_condition() || formula->operation == Formula::Operation::staircase)
        return jumps.push_back(formula);
      for (const Formula::Pointer &operand : formula->operands)
        list_jumps(operand, jumps);
    }

    class CellIntegrator
    {
    public:
      CellIntegrator(Formula::Pointer in_space, const Spreading spreading, const PointSet &points)
        : formula(std::move(in_space))
        , spreading(spreading)
        , points(points)
        , cells(*points.cells)
        , element(cells.outline ? Element(cells.dim, Gauss(cells.degree)) :
                                  Element(cells.dim, cells.degree))
        , shapes(cells.dim, cells.degree)
        , map(cells.dim, cells.are_curved ? cells.degree : 1)
        , whole_range(over(cells.domain))
        , scratch(element.n_nodes)
      {
        list_jumps(formula, jumps);
      }

      std::vector<CellValues>
      run()
      {
        std::vector<CellValues> corrected;
        for (std::size_t group = 0; group < points.n_groups; ++group)
          {
            read_coordinates(group, Formula::inner);
            bool has_coordinates = false;
            for (int lane = 0; lane < cells.lanes; ++lane)
              if (const Extent extent = move_to(group, lane); may_hide_something(extent))
                {
                  if (!std::exchange(has_coordinates, true))
                    read_coordinates(group, 0);
                  if (std::vector<double> values = correct(group, lane, extent); !values.empty())
                    corrected.push_back({group, lane, std::move(values)});
                }
          }
        return corrected;
      }

    private:
      /// A box within the unit cell, with the enclosure of the formula on it.
      struct Piece
      {
        Extent unit;
        double size;
        Range  values;

        double
        doubt() const
        {
          return size * width_of(values);
        }

        bool
        operator<(const Piece &other) const
        {
          return doubt() < other.doubt();
        }
      };

      /// A quadrature rule on the unit cell, with the formula's values.
      struct Samples
      {
        std::vector<Point>  places;
        std::vector<double> weights;
        std::vector<double> values;
      };

      Range
      over(const Extent &extent, const Formula *branch = nullptr) const
      {
        return enclose(branch != nullptr ? *branch : *formula,
                       [&](const int variable) { return extent.along[variable % Formula::inner]; });
      }

      void
      read_coordinates(const std::size_t group, const int first_variable)
      {
        for (int variable = first_variable; variable < first_variable + points.dim; ++variable)
          {
            coordinates[variable].resize(points.group_size);
            points.fill(group, variable, 0, coordinates[variable].data());
          }
      }

      /// Returns the extent of the inner points, so that a jump on a face lies outside.
      Extent
      move_to(const std::size_t group, const int lane)
      {
        Extent extent;
        if (cells.outline)
          {
            outline = cells.outline(group * cells.lanes + lane);
            std::for_each_n(outline.corners.begin(), 1 << cells.dim,
                            [&](const Point &corner) { extent.include(corner); });
            return extent;
          }
        for (int axis = 0; axis < points.dim; ++axis)
          for (int node = 0; node < element.n_nodes; ++node)
            extent.along[axis].include(
              coordinates[Formula::inner + axis][node * cells.lanes + lane]);
        return extent;
      }

      bool
      may_hide_something(const Extent &extent) const
      {
        const double width = width_of(over(extent));
        if (!(width > 0 && width < infinity))
          return false;
        if (std::any_of(jumps.begin(), jumps.end(), [&](const Formula::Pointer &jump) {
              return width_of(over(extent, jump.get())) > 0;
            }))
          return true;
        if (width_of(whole_range) < infinity && width < searched_variation * width_of(whole_range))
          return false;
        for (int child = 0; child < 1 << points.dim; ++child)
          {
            Extent half = extent;
            for (int axis = 0; axis < points.dim; ++axis)
              ((child >> axis & 1) != 0 ? half.along[axis].lower : half.along[axis].upper) =
                extent.along[axis].lower + extent.length(axis) / 2;
            if (width_of(over(half)) > kept_by_child * width)
              return true;
          }
        return false;
      }

      /// Whether a box at a corner of the cell lies wholly below the middle of the cell's values,
      /// and whether one lies above.
      std::pair<bool, bool>
      surroundings(const Extent &extent, const Range &values) const
      {
        const double          middle = values.lower + width_of(values) / 2;
        std::pair<bool, bool> found;
        for (int corner = 0; corner < 1 << points.dim; ++corner)
          {
            Extent box;
            for (int axis = 0; axis < points.dim; ++axis)
              {
                const Range &domain = cells.domain.along[axis];
                const double length =
                  std::min(cells_of_thick_body * extent.length(axis), width_of(domain));
                const double start = (corner >> axis & 1) != 0 ? extent.along[axis].upper :
                                                                 extent.along[axis].lower - length;
                const double inside =
                  std::max(domain.lower, std::min(start, domain.upper - length));
                box.along[axis] = {inside, inside + length};
              }
            const Range there = over(box);
            found = {found.first || there.upper < middle, found.second || there.lower > middle};
          }
        return found;
      }

      void
      map_onto(const int lane)
      {
        for (int i = 0; i < static_cast<int>(map.points.size()); ++i)
          {
            const int node = cells.are_curved ? i : corner_node(element.rule.size, i);
            for (int axis = 0; axis < points.dim; ++axis)
              map.points[i][axis] = coordinates[axis][node * cells.lanes + lane];
          }
      }

      Piece
      piece_on(const Extent &unit, const double size)
      {
        Extent extent;
        for (int corner = 0; corner < 1 << element.dim; ++corner)
          {
            Point place = {};
            for (int axis = 0; axis < element.dim; ++axis)
              place[axis] =
                (corner >> axis & 1) != 0 ? unit.along[axis].upper : unit.along[axis].lower;
            extent.include(map.image_in_space(place, scratch.data()));
          }
        return {unit, size, over(extent)};
      }

      /// Along the axis that leaves the least doubt, or else along the longest.
      std::array<Piece, 2>
      halves_of(const Piece &piece)
      {
        std::array<Piece, 2> best;
        double               least = infinity;
        for (int axis = 0; axis < element.dim; ++axis)
          {
            Extent first            = piece.unit;
            Extent second           = piece.unit;
            first.along[axis].upper = second.along[axis].lower =
              piece.unit.along[axis].lower + piece.unit.length(axis) / 2;
            const std::array halves = {piece_on(first, piece.size / 2),
                                       piece_on(second, piece.size / 2)};
            const double     left   = (halves[0].doubt() + halves[1].doubt()) / piece.doubt() -
                                harmless_error * piece.unit.length(axis);
            if (axis == 0 || left < least)
              std::tie(best, least) = std::pair(halves, left);
          }
        return best;
      }

      std::vector<Piece>
      split(const int most_splits, const double width)
      {
        std::vector<Piece> heap = {piece_on({{Range{0, 1}, Range{0, 1}, Range{0, 1}}}, 1)};
        for (int count = 0; count < most_splits && heap[0].doubt() > settled_doubt * width; ++count)
          {
            std::pop_heap(heap.begin(), heap.end());
            const std::array<Piece, 2> halves = halves_of(heap.back());
            heap.pop_back();
            for (const Piece &half : halves)
              {
                heap.push_back(half);
                std::push_heap(heap.begin(), heap.end());
              }
          }
        return heap;
      }

      /// Gauss's points of order 4 would line up with an oblique jump, so such pieces get others.
      Samples
      sample(const std::vector<Piece> &pieces, const double width)
      {
        Samples                            samples;
        std::array<std::vector<double>, 3> in_space;

        // The edge of a polyhedron may cut any piece.
        const Range background =
          std::max_element(pieces.begin(), pieces.end(), [](const Piece &a, const Piece &b) {
            return a.size < b.size;
          })->values;
        const auto standing_out = [&](const Piece &piece) {
          return piece.size * std::max(excess_over(background, piece.values), 0.);
        };
        double all_standing_out = threshold::vanishing_value;
        for (const Piece &piece : pieces)
          all_standing_out += standing_out(piece);

        for (const Piece &piece : pieces)
          {
            const bool   is_cut = cells.outline || width_of(piece.values) > width / 2;
            const double further =
              cells.outline ?
                samples_in_polyhedron * (standing_out(piece) / all_standing_out + piece.size / 4) :
                0;
            const int count = is_cut ? 8 + static_cast<int>(further) : 1 << element.dim;
            for (int i = 0; i < count; ++i)
              {
                Point place = scattered_point(element.dim, samples.places.size());
                for (int axis = 0; axis < element.dim; ++axis)
                  place[axis] =
                    piece.unit.along[axis].lower +
                    piece.unit.length(axis) *
                      (is_cut ? place[axis] : 0.5 + ((i >> axis & 1) - 0.5) / std::sqrt(3.));
                const Point image = map.image_in_space(place, scratch.data());
                samples.places.push_back(place);
                samples.weights.push_back(piece.size / count *
                                          (cells.outline ? outline.density(place, image) : 1));
                for (int axis = 0; axis < points.dim; ++axis)
                  in_space[axis].push_back(image[axis]);
              }
          }
        Formula::Arguments arguments;
        for (int axis = 0; axis < points.dim; ++axis)
          arguments[axis] = arguments[Formula::inner + axis] = in_space[axis].data();
        samples.values = formula->evaluate(arguments, samples.places.size(), 0);
        if (cells.outline)
          complete_weights(background, samples);
        return samples;
      }

      /// Drops the samples outside a polyhedron. What the weights then miss of 1 is taken from the
      /// background, whose few samples are the cause.
      static void
      complete_weights(const Range &background, Samples &samples)
      {
        Samples inside;
        double  missing       = 1;
        double  of_background = 0;
        for (std::size_t i = 0; i < samples.places.size(); ++i)
          if (samples.weights[i] > 0)
            {
              missing -= inside.weights.emplace_back(samples.weights[i]);
              of_background += background.holds({samples.values[i], samples.values[i]}, 0) ?
                                 samples.weights[i] :
                                 0;
              inside.values.push_back(samples.values[i]);
            }
        const bool is_all = of_background < 0.5;
        for (std::size_t i = 0; i < inside.values.size(); ++i)
          if (is_all || background.holds({inside.values[i], inside.values[i]}, 0))
            inside.weights[i] *= 1 + missing / (is_all ? 1 - missing : of_background);
        samples = std::move(inside);
      }

      std::vector<double>
      nodal_values(const int lane) const
      {
        Formula::Arguments arguments;
        for (int variable = 0; variable < static_cast<int>(coordinates.size()); ++variable)
          arguments[variable] = coordinates[variable].data();
        std::vector<double> all = formula->evaluate(arguments, points.group_size, 0);
        for (int node = 0; node < element.n_nodes; ++node)
          all[node] = all[node * cells.lanes + lane];
        all.resize(element.n_nodes);
        return all;
      }

      /// The integral of the formula times each node's polynomial, over that node's weight.
      std::vector<double>
      project(const Samples &samples, const double mean)
      {
        std::vector<double> values(element.n_nodes, mean);
        for (std::size_t i = 0; i < samples.places.size(); ++i)
          {
            shapes.shape_values(samples.places[i], scratch.data());
            for (int node = 0; node < element.n_nodes; ++node)
              values[node] += samples.weights[i] * (samples.values[i] - mean) * scratch[node] /
                              element.weights[node];
          }
        return values;
      }

      /// Empty if the nodes are right as they are.
      std::vector<double>
      correct(const std::size_t group, const int lane, const Extent &extent)
      {
        const Range enclosure              = over(extent);
        const auto [is_in_low, is_in_high] = surroundings(extent, enclosure);
        const bool is_thick                = is_in_low && is_in_high;
        if (is_thick &&
            (spreading != Spreading::projected || (cells.outline && cells.dim == points.dim)))
          return {};
        if (cells.outline)
          std::copy_n(outline.corners.begin(), map.points.size(), map.points.begin());
        else
          map_onto(lane);
        std::vector<double>      nodal  = nodal_values(lane);
        const std::vector<Piece> pieces = split(
          is_thick ? splits_of_thick_cell : splits_of_thin_cell[element.dim], width_of(enclosure));
        const Samples samples = sample(pieces, width_of(enclosure));
        if (samples.values.empty())
          return {};
        const double seen =
          std::inner_product(nodal.begin(), nodal.end(), element.weights.begin(), 0.);
        const double mean = std::inner_product(samples.values.begin(), samples.values.end(),
                                               samples.weights.begin(), 0.);
        Range        range;
        for (const std::vector<double> *values : {&std::as_const(nodal), &samples.values})
          for (const double value : *values)
            range.include(value);
        double doubt = (cells.outline ? scatter_in_polyhedron : harmless_error) *
                       std::min(mean - range.lower, range.upper - mean);
        for (const Piece &piece : pieces)
          doubt += is_thick ? piece.doubt() : 0;
        if (!(std::abs(seen - mean) > doubt && std::isfinite(seen + mean)))
          return {};

        if (spreading == Spreading::conducting && (points.dim == 1 || !is_in_low))
          {
            const double resistance =
              std::inner_product(samples.weights.begin(), samples.weights.end(),
                                 samples.values.begin(), 0., std::plus<>(), std::divides<>());
            return std::vector(element.n_nodes, range.lower < 0 ? range.lower : 1 / resistance);
          }
        std::vector<double> shares(element.n_nodes);
        cells.masses(group * cells.lanes + lane, shares.data());
        const double volume = std::reduce(shares.begin(), shares.end());
        if (!(volume > 0))
          return {};
        for (double &share : shares)
          share /= volume;
        if (!cells.outline)
          return within(range, shares, project(samples, mean));
        for (double &value : nodal)
          value += mean - seen;
        return within(range, shares, std::move(nodal));
      }

      /// Clips the values, and moves each the same fraction of its way to the end of the range that
      /// restores their mean.
      std::vector<double>
      within(const Range               &range,
             const std::vector<double> &shares,
             std::vector<double>        values) const
      {
        const auto mean_of_values = [&] {
          return std::inner_product(values.begin(), values.end(), shares.begin(), 0.);
        };
        const double mean = std::clamp(mean_of_values(), range.lower, range.upper);
        if (spreading != Spreading::projected)
          return std::vector(values.size(), mean);
        for (double &value : values)
          value = std::clamp(value, range.lower, range.upper);
        const double kept = mean_of_values();
        const double end  = mean > kept ? range.upper : range.lower;
        if (end != kept)
          for (double &value : values)
            value = std::clamp(value + (mean - kept) / (end - kept) * (end - value), range.lower,
                               range.upper);
        return values;
      }

      const Formula::Pointer        formula;
      const Spreading               spreading;
      const PointSet               &points;
      const PointSet::Cells        &cells;
      const Element                 element;
      const CellMap                 shapes;
      CellMap                       map;
      const Range                   whole_range;
      std::vector<Formula::Pointer> jumps;

      /// Of the current cell, if it has one.
      Outline outline;

      /// Of the current group, by variable.
      std::array<std::vector<double>, 2 * Formula::inner> coordinates;
      std::vector<double>                                 scratch;
    };
  } // namespace

  std::vector<CellValues>
  find_corrected_cells(const Formula::Pointer &in_space,
                       const Spreading         spreading,
                       const PointSet         &points)
  {
    return points.cells ? CellIntegrator(in_space, spreading, points).run() :
                          std::vector<CellValues>();
  }
} // namespace leeward
