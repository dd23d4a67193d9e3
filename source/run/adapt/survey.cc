#include "base/thresholds.h"
#include "element/cell_map.h"
#include "expression/enclosure.h"
#include "expression/formula_rewriting.h"
#include "expression/spatial_factors.h"
#include "run/adapt/survey.h"

#include <numeric>

namespace leeward
{
  namespace
  {
    /// Relative to the range of a formula: where it varies by less, nothing small can hide.
    constexpr double gentle_variation = 0.25;

    /// A round halves at most this many boxes, times 2^dim, and takes a few milliseconds.
    constexpr double halved_boxes = 256;

    /// Boxes stay larger than the distance from a node to its inner point.
    constexpr int most_halvings = 18;

    /// A cube within the unit cell, whose edges are 2^-halvings long.
    struct SurveyBox
    {
      std::size_t cell;
      Point       corner;
      int         halvings;

      /// Holds the distance of the formula from the background.
      Range distances;

      /// The box's mean radius over the cell's, or 1.
      double weight = 1;
    };

    class Surveyor
    {
    public:
      Surveyor(const Expression    &expression,
               const SurveyedCells &cells,
               const double         time,
               const double         negligible,
               const Communicator  &communicator)
        : cells(cells)
        , element(cells.element)
        , communicator(communicator)
        , formula(relative_to(cells.nodes.origin, expression.formula))
        , time(time)
        , negligible(negligible)
        , map(element.dim, cells.are_curved ? element.degree : 1)
        , nodal(cells.nodes.size())
        , scratch(element.n_nodes)
      {
        communicator.together(
          [&] { Sampler(expression, cells.nodes).evaluate(time, nodal.data()); });
      }

      Survey
      run()
      {
        if (communicator.any(!std::all_of(nodal.begin(), nodal.end(),
                                          [](const double value) { return std::isfinite(value); })))
          return {0, {0, 0}, std::vector<double>(cells.sizes.size())}; // the step will say where
        choose_background();
        look_at_whole_cells();
        for (int round = 0; round < most_halvings && halve_largest_boxes(); ++round)
          continue;
        for (const SurveyBox &box : open)
          settle(box);

        std::vector<double> sums = {0, 0, 0};
        std::vector<double> errors;
        for (std::size_t cell = 0; cell < seen.size(); ++cell)
          {
            const auto [lower, upper] = totals[cell];
            sums[0] += seen[cell];
            sums[1] += lower;
            sums[2] += upper;
            errors.push_back(std::abs(seen[cell] - std::clamp(seen[cell], lower, upper)));
          }
        communicator.reduce(sums, MPI_SUM);
        return {sums[0], {sums[1], sums[2]}, std::move(errors), background};
      }

      double
      total_from(const double level)
      {
        background   = level;
        double total = 0;
        for (std::size_t cell = 0; cell < cells.sizes.size(); ++cell)
          total += seen_in(cell);
        return communicator.sum(total);
      }

    private:
      /// Zero, or else that end of the nodal values at which most of them lie.
      void
      choose_background()
      {
        Range               range;
        std::vector<double> sums = {0, 0};
        for (std::size_t i = 0; i < nodal.size(); ++i)
          {
            const double weight =
              cells.sizes[i / element.n_nodes] * element.weights[i % element.n_nodes];
            range.include(nodal[i]);
            sums[0] += weight * nodal[i];
            sums[1] += weight;
          }
        range = communicator.hull(range);
        communicator.reduce(sums, MPI_SUM);
        if (range.lower > range.upper)
          return;
        const bool is_mostly_low = 2 * sums[0] < (range.lower + range.upper) * sums[1];
        background               = range.lower <= 0 && range.upper >= 0 ? 0 :
                                   is_mostly_low                        ? range.lower :
                                                                          range.upper;

        amplitude  = std::max(range.upper - background, background - range.lower);
        negligible = std::max(negligible, threshold::flat_solution * range.magnitude());
      }

      /// The range of a variable at the nodes of a cell. Coordinates count from just inside the
      /// cell.
      Range
      nodal_range(const std::size_t cell, const int variable)
      {
        if (variable == Formula::time_variable)
          return {time, time};
        cells.nodes.fill(cell,
                         variable < Formula::time_variable ? variable + Formula::inner : variable,
                         time, scratch.data());
        const auto [lowest, highest] = std::minmax_element(scratch.begin(), scratch.end());
        return {*lowest, *highest};
      }

      Range
      distances_in(const std::size_t cell, const Extent &extent)
      {
        const Range values = enclose(*formula, [&](const int variable) {
          return variable < Formula::time_variable ? extent.along[variable] :
                                                     nodal_range(cell, variable);
        });
        return {std::max({values.lower - background, background - values.upper, 0.}),
                std::max(values.upper - background, background - values.lower)};
      }

      /// The weights of the nodes, as the scheme has them. Also notes the cell's mean radius.
      std::vector<double>
      weights_in(const std::size_t cell)
      {
        std::vector<double> weights = element.weights;
        if (!cells.are_turned)
          return weights;
        cells.nodes.fill(cell, 1, time, scratch.data());
        const double mean = mean_radii.emplace_back(
          cells.nodes.origin[1] +
          std::inner_product(weights.begin(), weights.end(), scratch.begin(), 0.));
        for (int node = 0; node < element.n_nodes && element.degree > 1 && mean > 0; ++node)
          weights[node] *= std::max(cells.nodes.origin[1] + scratch[node], 0.) / mean;
        return weights;
      }

      /// Call this once for each cell, in their order.
      double
      seen_in(const std::size_t cell)
      {
        double                    mean    = 0;
        const std::vector<double> weights = weights_in(cell);
        for (int node = 0; node < element.n_nodes; ++node)
          mean += weights[node] * std::abs(nodal[cell * element.n_nodes + node] - background);
        return cells.sizes[cell] * mean;
      }

      /// A cell in which the formula varies gently counts as its nodes see it.
      void
      look_at_whole_cells()
      {
        for (std::size_t cell = 0; cell < cells.sizes.size(); ++cell)
          {
            seen.push_back(seen_in(cell));

            Extent extent;
            for (int axis = 0; axis < cells.nodes.dim; ++axis)
              extent.along[axis] = nodal_range(cell, axis);
            const Range distances = distances_in(cell, extent);
            const bool  is_gentle = distances.upper - distances.lower <=
                                   std::max(gentle_variation * amplitude, negligible);
            totals.push_back(is_gentle ? Range{seen.back(), seen.back()} : Range{0, 0});
            settled += totals.back().lower;
            if (!is_gentle)
              open.push_back({cell, {}, 0, distances});
          }
      }

      double
      size_of(const SurveyBox &box) const
      {
        return box.weight * std::ldexp(cells.sizes[box.cell], -element.dim * box.halvings);
      }

      void
      settle(const SurveyBox &box)
      {
        totals[box.cell].lower += size_of(box) * box.distances.lower;
        totals[box.cell].upper += size_of(box) * box.distances.upper;
        settled += size_of(box) * box.distances.lower;
      }

      void
      map_onto(const std::size_t cell)
      {
        for (int axis = 0; axis < cells.nodes.dim && mapped_cell != cell; ++axis)
          {
            cells.nodes.fill(cell, axis + Formula::inner, time, scratch.data());
            for (int i = 0; i < static_cast<int>(map.points.size()); ++i)
              map.points[i][axis] =
                scratch[cells.are_curved ? i : corner_node(element.rule.size, i)];
          }
        mapped_cell = cell;
      }

      void
      halve(const SurveyBox &box, std::vector<SurveyBox> &halves)
      {
        map_onto(box.cell);
        const double          edge = std::ldexp(0.5, -box.halvings);
        std::array<Point, 27> lattice;
        for (int i = 0; i < power(3, element.dim); ++i)
          {
            Point unit = box.corner;
            for (int axis = 0; axis < element.dim; ++axis)
              unit[axis] += edge * index_along(3, axis, i);
            lattice[i] = map.image_in_space(unit, scratch.data());
          }

        // The corners of a half lie midway between its corner of the box and each of the others.
        for (int half = 0; half < 1 << element.dim; ++half)
          {
            Extent extent;
            for (int corner = 0; corner < 1 << element.dim; ++corner)
              extent.include(lattice[(corner_node(3, half) + corner_node(3, corner)) / 2]);
            SurveyBox &added = halves.emplace_back(
              SurveyBox{box.cell, box.corner, box.halvings + 1, distances_in(box.cell, extent)});
            for (int axis = 0; axis < element.dim; ++axis)
              added.corner[axis] += edge * (half >> axis & 1);
            if (cells.are_turned && mean_radii[box.cell] > 0)
              added.weight =
                (cells.nodes.origin[1] + (extent.along[1].lower + extent.along[1].upper) / 2) /
                mean_radii[box.cell];
          }
      }

      /// Returns whether another round may tell more.
      bool
      halve_largest_boxes()
      {
        double open_size = 0;
        double doubt     = 0;
        double certain   = settled;
        for (const SurveyBox &box : open)
          {
            open_size += size_of(box) / box.weight;
            doubt += size_of(box) * (box.distances.upper - box.distances.lower);
            certain += size_of(box) * box.distances.lower;
          }
        std::vector<double> sums = {open_size, doubt, certain};
        communicator.reduce(sums, MPI_SUM);
        if (sums[1] <= threshold::certain_total * sums[2])
          return false;

        // The margin keeps round-off from deciding when all boxes have one size.
        const double           least_size = sums[0] / (std::ldexp(halved_boxes, element.dim) + 0.3);
        std::vector<SurveyBox> halves;
        for (const SurveyBox &box : open)
          if (size_of(box) / box.weight > least_size)
            halve(box, halves);
          else
            settle(box);

        for (const SurveyBox &box : halves)
          amplitude = std::max(amplitude, box.distances.lower);
        amplitude = communicator.max(amplitude);
        open.clear();
        for (const SurveyBox &box : halves)
          if (box.distances.upper - box.distances.lower >
              std::max(threshold::certain_total * amplitude, negligible))
            open.push_back(box);
          else
            settle(box);
        return true;
      }

      const SurveyedCells   &cells;
      const Element         &element;
      const Communicator    &communicator;
      const Formula::Pointer formula;
      const double           time;
      double                 negligible;

      CellMap             map;
      std::size_t         mapped_cell = SIZE_MAX;
      std::vector<double> nodal;
      std::vector<double> scratch;

      std::vector<double> mean_radii;
      double              background = 0;

      /// The largest distance from the background that is known to occur, on any rank.
      double amplitude = 0;

      /// For each cell: its total by the nodes, and that of its boxes that are no longer open.
      std::vector<double>    seen;
      std::vector<Range>     totals;
      std::vector<SurveyBox> open;

      /// The sum of the lower ends of `totals`.
      double settled = 0;
    };
  } // namespace

  Survey
  survey(const Expression    &expression,
         const SurveyedCells &cells,
         const double         time,
         const double         negligible,
         const Communicator  &communicator)
  {
    Survey plain =
      Surveyor(without_cell_integrals(expression), cells, time, negligible, communicator).run();
    plain.taken =
      plain.error() > threshold::missed_total * plain.scale() &&
          (expression.formula->variables & Formula::integrated_bit) != 0 ?
        Surveyor(expression, cells, time, 0, communicator).total_from(plain.background) :
        plain.seen;
    return plain;
  }
} // namespace leeward
