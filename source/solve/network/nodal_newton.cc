#include "solve/network/nodal_newton.h"

namespace leeward
{
  namespace
  {
    constexpr int most_nodal_steps = 30;

    /// Enough to find the ramp of a switch at 1e-20 of a species' size.
    constexpr int most_bisections = 100;

    /// Solves F(v) = R(v) - T - d (v - u) = 0 at a run of points, from the u that the kinetics
    /// have. A step that carries F past zero is bisected, which lands on the ramp of a switch.
    class NodalNewton
    {
    public:
      NodalNewton(const std::deque<Member> &members,
                  Kinetics                 &kinetics,
                  const NodalLu            &lu,
                  const NodalPoint         *points,
                  const int                 count,
                  const SpeciesVectors     &changes,
                  const bool                is_cautious)
        : members(members)
        , kinetics(kinetics)
        , lu(lu)
        , points(points)
        , count(count)
        , size(std::size_t(kinetics.n_species) * count)
        , starts(size)
        , resistances(size)
        , moves(size)
        , residuals(size)
      {
        kinetics.evaluate(count);
        for_each_value([&](const int k, const int point, const std::size_t i) {
          starts[i]                = kinetics.value(k)[point];
          moves[i]                 = std::abs(changes[k][points[point].index]);
          const Member     &member = members[k];
          const std::size_t index  = points[point].index;
          resistances[i] = is_cautious ? member.largest_diagonal(index) / member.masses[index] :
                                         member.slowest_rate();
        });
        resist_growth();
      }

      /// Adds the squares of how far the values have moved, and still would.
      void
      solve(std::vector<double> &squares)
      {
        for (int step = 0; step < most_nodal_steps && n_open > 0; ++step)
          {
            search_along(newton_step());
            resist_growth();
          }
        // A value that leaves a ramp may go anywhere, and one without a root has no place to go.
        bool is_cut = false;
        for_each_value([&](const int k, const int point, const std::size_t i) {
          double      &value     = kinetics.value(k)[point];
          const double stiffness = std::max(-kinetics.slope(k)[point], 0.);
          const double reach     = moves[i] + std::max(kinetics.scale(k), std::abs(starts[i]));
          squares[k] +=
            std::pow(is_open[point] ? reach :
                                      std::min((std::abs(value - starts[i]) + miss(k, point, i)) *
                                                 (resistances[i] + stiffness) /
                                                 (members[k].slowest_rate() + stiffness),
                                               reach),
                     2);
          const double kept =
            is_open[point] ? starts[i] : std::clamp(value, starts[i] - reach, starts[i] + reach);
          is_cut = std::exchange(value, kept) != kept || is_cut;
        });
        if (is_cut)
          kinetics.evaluate(count);
      }

    private:
      template <typename Work>
      void
      for_each_value(const Work &work) const
      {
        for (int k = 0, i = 0; k < kinetics.n_species; ++k)
          for (int point = 0; point < count; ++point, ++i)
            work(k, point, i);
      }

      double
      miss(const int k, const int point, const std::size_t i) const
      {
        return std::max(std::abs(residuals[i]) - errors[k * Kinetics::most_points + point], 0.) /
               resistances[i];
      }

      void
      find_residuals()
      {
        kinetics.find_round_off(count, errors);
        is_open.fill(false);
        for_each_value([&](const int k, const int point, const std::size_t i) {
          const double moved = kinetics.value(k)[point] - starts[i];
          residuals[i] =
            kinetics.rate(k)[point] - points[point].tangents[k] - resistances[i] * moved;
          if (!std::isfinite(residuals[i]) ||
              miss(k, point, i) > good_tangent * std::max(moves[i], std::abs(moved)) +
                                    negligible_miss * kinetics.scale(k))
            is_open[point] = true;
        });
        n_open = static_cast<int>(std::count(is_open.begin(), is_open.end(), true));
      }

      /// Growth that outruns d would give the equation a second root.
      void
      resist_growth()
      {
        for_each_value([&](const int k, const int point, const std::size_t i) {
          if (kinetics.slope(k)[point] > resistances[i] / 2)
            resistances[i] = 4 * kinetics.slope(k)[point];
        });
        find_residuals();
      }

      std::vector<double>
      newton_step() const
      {

        std::vector<double> matrices(lu.pattern.size() * count);
        std::copy(resistances.begin(), resistances.end(), matrices.begin());
        for (std::size_t entry = 0; entry < kinetics.entries.size(); ++entry)
          for (int point = 0; point < count; ++point)
            matrices[lu.places[entry] * count + point] -= kinetics.slope(entry)[point];

        lu.factorize(matrices.data(), count);
        std::vector<double> step = residuals;
        lu.solve(matrices.data(), count, [&](const int k) { return &step[k * count]; });
        return step;
      }

      /// The product of the residuals with the first ones, in the units of each species.
      std::array<double, Kinetics::most_points>
      projections_on(const std::vector<double> &first) const
      {
        std::array<double, Kinetics::most_points> sums = {};
        for_each_value([&](const int k, const int point, const std::size_t i) {
          const double unit = 1 / (resistances[i] * kinetics.scale(k));
          sums[point] += (unit * residuals[i]) * (unit * first[i]);
        });
        return sums;
      }

      void
      search_along(const std::vector<double> &step)
      {
        const std::vector<double>                       first = residuals;
        const std::array<double, Kinetics::most_points> whole = projections_on(first);
        std::vector<double>                             from(size);
        for_each_value([&](const int k, const int point, const std::size_t i) {
          from[i] = kinetics.value(k)[point];
        });

        std::array<bool, Kinetics::most_points>  searches = is_open;
        std::array<Range, Kinetics::most_points> brackets;
        brackets.fill({0, 1});
        for (int trial = 0;
             trial < most_bisections && std::count(searches.begin(), searches.end(), true) > 0;
             ++trial)
          {
            const auto share = [&](const int point) {
              return trial == 0 ? 1 : (brackets[point].lower + brackets[point].upper) / 2;
            };
            for_each_value([&](const int k, const int point, const std::size_t i) {
              if (searches[point])
                kinetics.value(k)[point] = from[i] + share(point) * step[i];
            });
            kinetics.evaluate(count);
            find_residuals();
            const std::array<double, Kinetics::most_points> left = projections_on(first);
            for (int point = 0; point < count; ++point)
              {
                const bool is_short = left[point] > whole[point] / 2;
                if (!is_open[point] ||
                    (left[point] >= -whole[point] / 2 && (trial == 0 || !is_short)))
                  searches[point] = false;
                (is_short ? brackets[point].lower : brackets[point].upper) = share(point);
              }
          }
      }

      const std::deque<Member> &members;
      Kinetics                 &kinetics;
      const NodalLu            &lu;
      const NodalPoint         *points;
      const int                 count;
      const std::size_t         size;

      /// By species and point: u, d, the size of the change that has led to u, and F.
      std::vector<double> starts;
      std::vector<double> resistances;
      std::vector<double> moves;
      std::vector<double> residuals;

      std::vector<double> errors = std::vector<double>(kinetics.n_species * Kinetics::most_points);

      std::array<bool, Kinetics::most_points> is_open;
      int                                     n_open = 0;
    };

  } // namespace

  void
  solve_at_nodes(const std::deque<Member> &members,
                 Kinetics                 &kinetics,
                 const NodalLu            &lu,
                 const NodalPoint         *points,
                 const int                 count,
                 const SpeciesVectors     &changes,
                 const bool                is_cautious,
                 std::vector<double>      &squares)
  {
    NodalNewton(members, kinetics, lu, points, count, changes, is_cautious).solve(squares);
  }
} // namespace leeward
