#include "mesh/metric_terms.h"

#include <algorithm>
#include <array>

namespace leeward
{
  double
  jacobian(const int dim, const double *tangents, const int n_points, const int point)
  {
    const auto t = [&](const int axis, const int component) {
      return tangents[(axis * dim + component) * n_points + point];
    };
    if (dim < 3)
      return dim == 1 ? t(0, 0) : t(0, 0) * t(1, 1) - t(0, 1) * t(1, 0);
    return t(0, 0) * (t(1, 1) * t(2, 2) - t(1, 2) * t(2, 1)) +
           t(0, 1) * (t(1, 2) * t(2, 0) - t(1, 0) * t(2, 2)) +
           t(0, 2) * (t(1, 0) * t(2, 1) - t(1, 1) * t(2, 0));
  }

  void
  compute_metric_terms(const Element &element, const double *tangents, double *terms)
  {
    const int  dim = element.dim;
    const int  n   = element.n_nodes;
    const auto t   = [&](const int axis, const int component) {
      return tangents + (axis % dim * dim + component % dim) * n;
    };
    for (int a = 0; a < dim; ++a)
      for (int b = 0; b < dim; ++b, terms += n)
        if (dim == 1)
          std::fill_n(terms, n, 1.);
        else if (dim == 2)
          std::transform(t(a + 1, b + 1), t(a + 1, b + 1) + n, terms,
                         [sign = a == b ? 1 : -1](const double entry) { return sign * entry; });
        else
          {
            const std::array<const double *, 4> minor = {t(a + 1, b + 1), t(a + 2, b + 2),
                                                         t(a + 1, b + 2), t(a + 2, b + 1)};
            for (int i = 0; i < n; ++i)
              terms[i] = minor[0][i] * minor[1][i] - minor[2][i] * minor[3][i];
          }
  }
} // namespace leeward
