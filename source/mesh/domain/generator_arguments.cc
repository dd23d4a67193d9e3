#include "base/text.h"
#include "base/thresholds.h"
#include "mesh/domain/domain.h"

#include <leeward/base/errors.h>

#include <numeric>

namespace leeward
{
  namespace
  {
    /// The arguments of one call. Each check takes an index, counted from 0, and what stands there.
    class GeneratorCall
    {
    public:
      GeneratorCall(std::vector<std::string> items, const DomainSettings &settings)
        : dim(settings.dim)
        , items(std::move(items))
        , origin(settings.origin)
      {
      }

      const int dim;

      /// The numbers between the commas of a text. One that does not parse is NaN.
      static std::vector<double>
      numbers_in(const std::string &text)
      {
        std::vector<double> numbers;
        for (const std::string &item : split(text, ','))
          numbers.push_back(to_number(item));
        return numbers;
      }

      const std::string &
      text(const int i) const
      {
        return items[i];
      }

      double
      number(const int i) const
      {
        const std::vector<double> numbers = numbers_in(items[i]);
        return numbers.size() == 1 ? numbers[0] : NAN;
      }

      void
      demand(const bool holds, const int i, const std::string &what) const
      {
        if (!holds)
          throw bad_input(origin + ": argument " + std::to_string(i + 1) + ", " +
                          in_quotes(items[i]) + ", is not " + what);
      }

      void
      positive(const int i, const std::string &what) const
      {
        demand(number(i) > 0, i, what + " above 0");
      }

      /// Argument `i` and the next.
      void
      radii(const int i) const
      {
        positive(i, "an inner radius");
        demand(number(i + 1) > number(i), i + 1, "an outer radius above the inner one");
      }

      void
      interval(const int i) const
      {
        demand(number(i + 1) > number(i), i + 1, "a right end above the left one");
      }

      double
      count(const int i, const int least, const std::string &what = "cells") const
      {
        demand(number(i) >= least && number(i) == std::floor(number(i)), i,
               "a count of " + what + " of at least " + std::to_string(least));
        return number(i);
      }

      /// With 0, deal.II chooses cells about as long as the shell is thick.
      double
      cells_round_shell(const int i, const int least, const int inner_radius) const
      {
        const double inner = number(inner_radius);
        const double outer = number(inner_radius + 1);
        return number(i) == 0 ? M_PI * (outer + inner) / (outer - inner) : count(i, least);
      }

      /// In 3D, deal.II has only some counts of cells for a shell. With 0 it chooses one itself.
      void
      cells_on_sphere(const int i, const std::vector<int> &allowed) const
      {
        std::vector<std::string> words(allowed.size());
        std::transform(allowed.begin(), allowed.end(), words.begin(),
                       [](const int n) { return std::to_string(n); });
        demand(dim < 3 || std::count(allowed.begin(), allowed.end(), number(i)) > 0, i,
               "one of the counts that deal.II has in 3D: " + join(words, ", "));
      }

      std::vector<double>
      counts(const int i, const int length, const int least) const
      {
        std::vector<double> all = numbers_in(items[i]);
        demand(static_cast<int>(all.size()) == length &&
                 std::all_of(all.begin(), all.end(), [&](const double n) { return n >= least; }),
               i,
               "a count of cells for dimension " + std::to_string(dim) + ", which takes " +
                 counted(length, "number") + " of at least " + std::to_string(least));
        return all;
      }

      void
      points(const int i, const int count) const
      {
        const std::vector<std::string> all = split(items[i], ';');
        demand(static_cast<int>(all.size()) == count &&
                 std::all_of(all.begin(), all.end(),
                             [&](const std::string &point) {
                               return static_cast<int>(split(point, ',').size()) == dim;
                             }),
               i,
               (count == 1 ? "a point" :
                             "a list of " + std::to_string(count) + " points, separated by ';',") +
                 " with " + counted(dim, "coordinate"));
      }

      /// Refuses too many cells. The count need only be about right.
      void
      limit(const double cells) const
      {
        if (cells > most_coarse_cells)
          throw bad_input(origin + ": " + rounded(cells, 3) + " cells are beyond the limit of " +
                          std::to_string(most_coarse_cells) +
                          " for a generator; use fewer, and Mesh/Refinements");
      }

    private:
      std::vector<std::string> items;
      std::string              origin;
    };

    double
    product_of(const std::vector<double> &factors)
    {
      return std::accumulate(factors.begin(), factors.end(), 1., std::multiplies<>());
    }

    void
    check_rectangle(const GeneratorCall &call)
    {
      call.points(1, 1);
      call.points(2, 1);
      const std::vector<std::string> axes = split(call.text(0), ';');
      const bool                     has_steps =
        axes.size() > 1 ||
        (call.dim == 1 && call.text(0).find_first_not_of("0123456789") != std::string::npos);
      if (!has_steps)
        return call.limit(product_of(call.counts(0, call.dim, 1)));

      call.demand(static_cast<int>(axes.size()) == call.dim, 0,
                  "one list of cell widths for each axis");
      double cells = 1;
      for (int axis = 0; axis < call.dim; ++axis)
        {
          const std::vector<double> widths = GeneratorCall::numbers_in(axes[axis]);
          const double length = std::abs(GeneratorCall::numbers_in(call.text(2))[axis] -
                                         GeneratorCall::numbers_in(call.text(1))[axis]);
          const double sum    = std::abs(std::accumulate(widths.begin(), widths.end(), 0.));
          call.demand(
            length > 0 && std::abs(sum - length) <= threshold::printed_position * length, 0,
            "a list of cell widths that add up to " + rounded(length) + " along " + "xyz"[axis]);
          cells *= static_cast<double>(widths.size());
        }
      call.limit(cells);
    }

    void
    check_plate(const GeneratorCall &call)
    {
      call.radii(0);
      std::vector<double> cells = {2, 2};
      for (int i = 2; i < 6; ++i)
        {
          call.demand(call.number(i) >= 0, i, "a padding of at least 0");
          cells[i / 4] += std::ceil(call.number(i) / call.number(1));
        }
      call.points(6, 1);
      call.demand(call.number(7) != call.number(8), 8, "another manifold id than the one before");
      if (call.dim == 3)
        {
          call.positive(9, "a depth");
          cells.push_back(call.count(10, 2, "slices"));
        }
      call.limit(product_of(cells));
    }

    void
    check_channel(const GeneratorCall &call)
    {
      // The cylinder has a radius of 0.05, and lies in a square hole of twice that.
      call.demand(call.number(0) >= 0 && call.number(0) < 0.05, 0,
                  "a width of the shell from 0 to below 0.05");
      call.demand(call.number(2) >= 0, 2, "a skewness of at least 0");
      call.limit(32 * call.count(1, 0, "shells"));
    }

    void
    check_eccentric_shell(const GeneratorCall &call)
    {
      call.points(0, 1);
      call.points(1, 1);
      call.radii(2);
      std::array<Point, 2> centres = {};
      for (int i = 0; i < 2; ++i)
        std::copy_n(GeneratorCall::numbers_in(call.text(i)).begin(), call.dim, centres[i].begin());
      call.demand(distance(centres[0], centres[1]) < call.number(3) - call.number(2), 0,
                  "a centre for which the hole lies within the outer radius");
      call.limit(call.cells_round_shell(4, 3, 2));
    }

    void
    check_torus(const GeneratorCall &call)
    {
      call.positive(1, "a radius of the tube");
      call.demand(call.number(0) > call.number(1), 0,
                  "a radius of the ring above that of the tube");
      call.demand(call.number(3) > 0 && call.number(3) < 2 * M_PI * (1 + threshold::same_number), 3,
                  "an angle above 0 and up to 2 pi");
      call.limit(
        5 * call.count(2, 1 + static_cast<int>(call.number(3) / M_PI + threshold::same_number)));
    }

    struct Generator
    {
      /// Later releases of deal.II may take more.
      std::size_t n_arguments;
      int         least_dimension;

      std::function<void(const GeneratorCall &)> check;
    };

    const std::map<std::string, Generator> &
    known_generators()
    {
      using Call      = const GeneratorCall &;
      const auto cube = [](Call call) { call.interval(0); };
      const auto ball = [](Call call) {
        call.points(0, 1);
        call.positive(1, "a radius");
      };
      static const std::vector<int> on_sphere = {0,   6,   12,  24,   48,   96,
                                                 192, 384, 768, 1536, 3072, 6144};
      const auto shell = [](const int least_cells, const std::vector<int> &in_3d) {
        return [=](Call call) {
          call.cells_on_sphere(3, in_3d);
          call.points(0, 1);
          call.radii(1);
          call.limit(call.cells_round_shell(3, least_cells, 1));
        };
      };
      static const std::map<std::string, Generator> generators = {
        {"hyper_cube", {3, 1, cube}},
        {"hyper_L", {3, 2, cube}},
        {"hyper_cube_slit", {3, 2, cube}},
        {"enclosed_hyper_cube",
         {4, 2,
          [](Call call) {
            call.interval(0);
            call.positive(2, "a thickness");
          }}},
        {"subdivided_hyper_cube",
         {4, 1,
          [](Call call) {
            call.interval(1);
            call.limit(std::pow(call.count(0, 1), call.dim));
          }}},
        {"hyper_rectangle",
         {3, 1,
          [](Call call) {
            call.points(0, 1);
            call.points(1, 1);
          }}},
        {"subdivided_hyper_rectangle", {4, 1, check_rectangle}},
        {"general_cell", {2, 1, [](Call call) { call.points(0, 1 << call.dim); }}},
        {"simplex", {1, 2, [](Call call) { call.points(0, call.dim + 1); }}},
        {"cheese",
         {1, 2,
          [](Call call) {
            call.limit(std::ldexp(product_of(call.counts(0, call.dim, 1)), call.dim));
          }}},
        {"hyper_cross",
         {2, 1,
          [](Call call) {
            const std::vector<double> arms = call.counts(0, 2 * call.dim, 0);
            call.limit(std::accumulate(arms.begin(), arms.end(), 1.));
          }}},
        {"plate_with_a_hole", {12, 2, check_plate}},
        {"channel_with_cylinder", {4, 2, check_channel}},
        {"hyper_cube_with_cylindrical_hole",
         {5, 2,
          [](Call call) {
            call.radii(0);
            if (call.dim < 3)
              return;
            call.positive(2, "a depth");
            call.limit(8 * call.count(3, 1));
          }}},
        {"hyper_ball", {3, 2, ball}},
        {"hyper_ball_balanced", {2, 2, ball}},
        {"half_hyper_ball", {2, 2, ball}},
        {"quarter_hyper_ball", {2, 2, ball}},
        {"hyper_shell", {5, 2, shell(3, on_sphere)}},
        {"half_hyper_shell", {5, 2, shell(2, {0, 2, 3, 4, 5})}},
        {"quarter_hyper_shell", {5, 2, shell(1, {0, 3})}},
        {"eccentric_hyper_shell", {5, 2, check_eccentric_shell}},
        {"concentric_hyper_shells",
         {7, 2,
          [](Call call) {
            call.points(0, 1);
            call.radii(1);
            call.cells_on_sphere(5, on_sphere);
            call.demand(call.number(4) >= 0, 4, "a skewness of at least 0");
            call.limit(call.count(3, 1, "shells") * (call.number(5) == 0 ? 12 : call.count(5, 3)));
          }}},
        {"cylinder",
         {2, 2,
          [](Call call) {
            call.positive(0, "a radius");
            call.positive(1, "a half length");
          }}},
        {"subdivided_cylinder",
         {3, 3,
          [](Call call) {
            call.positive(1, "a radius");
            call.positive(2, "a half length");
            call.limit(5 * call.count(0, 1));
          }}},
        {"truncated_cone",
         {3, 2,
          [](Call call) {
            call.positive(0, "a radius");
            call.positive(1, "a radius");
            call.positive(2, "a half length");
            call.limit(
              call.dim < 3 ? 1 : 5 * call.number(2) / std::max(call.number(0), call.number(1)));
          }}},
        {"cylinder_shell",
         {5, 3,
          [](Call call) {
            call.positive(0, "a length");
            call.radii(1);
            const double thickness = call.number(2) - call.number(1);
            call.limit(call.cells_round_shell(3, 3, 1) *
                       (call.number(4) == 0 ? call.number(0) / thickness : call.count(4, 1)));
          }}},
        {"moebius",
         {4, 3,
          [](Call call) {
            call.positive(3, "a radius of the tube");
            call.demand(call.number(2) > call.number(3), 2,
                        "a radius of the ring above that of the tube");
            call.demand(call.count(1, 0, "quarter turns") <= 4, 1,
                        "a count of quarter turns up to 4");
            call.limit(call.count(0, 3));
          }}},
        {"torus", {4, 3, check_torus}}};
      return generators;
    }
  } // namespace

  void
  check_generator_arguments(const std::string    &name,
                            const std::string    &arguments,
                            const DomainSettings &settings)
  {
    const auto                     generator = known_generators().find(name);
    const std::vector<std::string> items     = split(arguments, ':');
    if (generator == known_generators().end() || items.size() < generator->second.n_arguments)
      return;
    if (settings.dim < generator->second.least_dimension)
      throw bad_input(settings.origin + ": deal.II has no such mesh in dimension " +
                      std::to_string(settings.dim));
    generator->second.check(GeneratorCall(items, settings));
  }
} // namespace leeward
