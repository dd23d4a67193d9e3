#include <leeward/element/junction.h>

#include <numeric>

#include "support.h"

// What crosses a hanging face.
namespace leeward::test
{
  TEST(Mortar, AsMuchEntersAsLeavesAndTheMatrixAgrees)
  {
    Dice dice(3);
    for (const int dim : {2, 3})
      for (int degree = 1; degree <= 4; ++degree)
        {
          const Junction      mortar(Element(dim, degree));
          std::vector<double> leaving(mortar.size), entering(mortar.size), own(mortar.size);
          for (std::vector<double> *values : {&leaving, &entering, &own})
            std::generate(values->begin(), values->end(), [&] { return dice.fraction(); });
          std::vector<double> received(mortar.size);
          mortar.cross(leaving.data(), entering.data(), own.data(), received.data());
          EXPECT_NEAR(std::inner_product(entering.begin(), entering.end(), received.begin(), 0.),
                      std::inner_product(leaving.begin(), leaving.end(), own.begin(), 0.), 1e-12);

          const std::vector<double> matrix = mortar.matrix(leaving.data(), entering.data());
          for (int row = 0; row < mortar.size; ++row)
            EXPECT_NEAR(std::inner_product(own.begin(), own.end(), &matrix[row * own.size()], 0.),
                        received[row], 1e-13);
        }
  }
} // namespace leeward::test
