#include "algebra/nodal_lu.h"

#include <gtest/gtest.h>

#include "support.h"

namespace leeward::test
{
  TEST(NodalLu, SolvesRandomSparseSystems)
  {
    constexpr int n_points = 5;
    for (unsigned int seed = 0; seed < 50; ++seed)
      {
        Dice                        dice(seed);
        const int                   size = 1 + dice.below(12);
        std::vector<NodalLu::Entry> entries(dice.below(3 * size));
        for (NodalLu::Entry &entry : entries)
          entry = {dice.below(size), dice.below(size)};
        std::vector<bool> goes_first(size);
        goes_first[dice.below(size)] = true;
        const NodalLu lu(size, entries, goes_first);

        std::vector<double> matrices(lu.pattern.size() * n_points);
        std::fill_n(matrices.begin(), size * n_points, 3. * size);
        for (const int place : lu.places)
          for (int point = 0; point < n_points; ++point)
            matrices[place * n_points + point] += 2 * dice.fraction() - 1;
        std::vector<double> solution(size * n_points);
        std::generate(solution.begin(), solution.end(), [&] { return dice.fraction(); });
        std::vector<double> values(solution.size());
        for (std::size_t place = 0; place < lu.pattern.size(); ++place)
          for (int point = 0; point < n_points; ++point)
            values[lu.pattern[place].row * n_points + point] +=
              matrices[place * n_points + point] *
              solution[lu.pattern[place].column * n_points + point];

        lu.factorize(matrices.data(), n_points);
        lu.solve(matrices.data(), n_points, [&](const int k) { return &values[k * n_points]; });
        EXPECT_LT(largest_difference(values, solution), 1e-14) << seed;
      }
  }

  TEST(NodalLu, ASpeciesThatAllOthersShareMakesNoFill)
  {
    constexpr int               size = 1000;
    std::vector<NodalLu::Entry> entries;
    for (int k = 1; k < size; ++k)
      entries.insert(entries.end(), {{0, k}, {k, 0}});
    EXPECT_EQ(NodalLu(size, entries).pattern.size(), size + entries.size());
  }
} // namespace leeward::test
