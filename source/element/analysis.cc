#include "element/analysis.h"
#include "element/matrices.h"

#include <algorithm>

namespace leeward
{
  namespace
  {
    bool
    keeps_means_in_bounds(const PreciseLobatto &rule, const Precise cfl)
    {
      // The last row of calD (equation 21). On [0, 1], D and the weights absorb the factor 2.
      const Eigen::Index p    = rule.nodes.size() - 1;
      PreciseVector      term = PreciseVector::Unit(p + 1, p);
      PreciseVector      row  = term;
      for (Eigen::Index l = 1; l <= p; ++l)
        {
          term = cfl * (rule.derivative * term);
          row += term;
        }
      return row[0] >= 0 && row.minCoeff() >= row[0] &&
             rule.weights[p] + cfl * (row[p] - row.maxCoeff()) >= 0;
    }
  } // namespace

  double
  minimal_cfl(const int degree)
  {
    // The conditions can also hold on islands below lambda_min, so approach it from above.
    const PreciseLobatto rule(degree);
    constexpr Precise    ratio = 0.995L;
    Precise              good  = 2;
    while (keeps_means_in_bounds(rule, good * ratio))
      {
        good *= ratio;
        if (good < 1e-3L)
          return 0;
      }
    Precise bad = good * ratio;
    for (int halving = 0; halving < 64; ++halving)
      {
        const Precise middle                               = (good + bad) / 2;
        (keeps_means_in_bounds(rule, middle) ? good : bad) = middle;
      }
    return static_cast<double>(good);
  }

  double
  minimal_viscosity(const int degree)
  {
    const PreciseLobatto rule(degree);
    Precise              largest = 0;
    for (int m = 0; m <= degree; ++m)
      for (int k = 0; k <= degree; ++k)
        if (k != m)
          largest = std::max(largest, -rule.derivative(m, k) / (2 * rule.weights[k]));
    return static_cast<double>(largest);
  }

  std::vector<std::complex<double>>
  block_eigenvalues(const int degree)
  {
    std::vector<std::complex<double>> values;
    for (const std::complex<double> value :
         Diagonalization(-transport_matrix(degree) / 2).eigenvalues)
      {
        values.push_back(value);
        if (value.imag() != 0)
          values.push_back(std::conj(value));
      }
    std::sort(values.begin(), values.end(),
              [](const auto &a, const auto &b) { return a.imag() < b.imag(); });
    return values;
  }
} // namespace leeward
