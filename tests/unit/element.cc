#include "element/analysis.h"
#include "element/element.h"

#include <gtest/gtest.h>

namespace leeward
{
  TEST(Element, QuadratureAndDerivativeAreExactOnPolynomials)
  {
    for (int degree = 1; degree <= max_degree; ++degree)
      {
        const Lobatto rule(degree);
        double        integral = 0;
        for (int k = 0; k < rule.size; ++k)
          {
            integral += rule.weights[k] * std::pow(rule.nodes[k], 2 * degree - 1);
            double slope = 0;
            for (int l = 0; l < rule.size; ++l)
              slope += rule.derivative[k * rule.size + l] * std::pow(rule.nodes[l], degree);
            EXPECT_NEAR(slope, degree * std::pow(rule.nodes[k], degree - 1), 1e-13);
          }
        EXPECT_NEAR(integral, 0.5 / degree, 1e-15);
      }
  }

  TEST(Element, ThresholdsMatchThePaper)
  {
    const std::vector<double> lambda_min = {0, 0.25, 0.195137, 0.150346, 0.147568, 0.109977};
    const std::vector<double> d_min      = {1, 3, 3 * (1 + std::sqrt(5.)), 24.8, 53.6, 102.6};
    for (int degree = 1; degree <= 6; ++degree)
      {
        EXPECT_NEAR(minimal_cfl(degree), lambda_min[degree - 1], 1e-6);
        EXPECT_NEAR(minimal_viscosity(degree), d_min[degree - 1], degree <= 3 ? 1e-13 : 0.05);
      }
  }

  TEST(Element, EigenvaluesOfDegreeOneAreKnown)
  {
    // calL = [-1/2, -1/2; 1/2, -1/2].
    const std::vector<std::complex<double>> values = block_eigenvalues(1);
    ASSERT_EQ(values.size(), 2U);
    EXPECT_LT(std::abs(values[0] - std::complex(-0.5, -0.5)), 1e-15);
    EXPECT_LT(std::abs(values[1] - std::complex(-0.5, 0.5)), 1e-15);
  }

  TEST(Element, EigenvaluesSumToTheTrace)
  {
    for (int degree = 1; degree <= max_degree; ++degree)
      {
        std::complex<double> sum;
        for (const std::complex<double> value : block_eigenvalues(degree))
          sum += value;
        EXPECT_LT(std::abs(sum + degree * (degree + 1) / 2.), 1e-11);
      }
  }
} // namespace leeward
