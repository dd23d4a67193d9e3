#include <leeward/element/children.h>
#include <leeward/element/junction.h>

#include <algorithm>
#include <numeric>

namespace leeward
{
  namespace
  {
    /// Returns the sum of the rates. Without any, nobody reads the product, and it is left at zero.
    double
    multiply_if_entered(const std::vector<double> &matrix,
                        const int                  n_rows,
                        const double              *rates,
                        const double              *values,
                        double *__restrict product)
    {
      const double total = std::accumulate(rates, rates + n_rows, 0.);
      std::fill_n(product, n_rows, 0.);
      for (const double *column = matrix.data();
           total > 0 && column < matrix.data() + matrix.size(); column += n_rows, ++values)
        for (int row = 0; row < n_rows; ++row)
          product[row] += column[row] * *values;
      return total;
    }
  } // namespace

  Junction::Junction(const Element &element)
    : per_side(element.n_face_nodes)
    , size(per_side * (1 + (1 << (element.dim - 1))))
    , to_fine(std::size_t(per_side) * (size - per_side))
    , to_coarse(to_fine.size())
  {
    const Children children(element.dim - 1, element.degree);
    for (int k = 0; k < per_side; ++k)
      for (std::size_t child = 0; child < children.to_parent.size(); ++child)
        {
          std::vector<double> unit(per_side);
          unit[k] = 1;
          children.from_parent[child].apply(unit.data(),
                                            &to_fine[k * (size - per_side) + child * per_side]);
          children.to_parent[child].apply(unit.data(),
                                          &to_coarse[(child * per_side + k) * per_side]);
        }
  }

  double
  Junction::cross(const double *leaving,
                  const double *entering,
                  const double *own,
                  double       *received) const
  {
    const double total =
      multiply_if_entered(to_coarse, per_side, entering, own + per_side, received) +
      multiply_if_entered(to_fine, size - per_side, entering + per_side, own, received + per_side);
    const double collected = std::inner_product(leaving, leaving + size, own, 0.);
    const double guessed   = std::inner_product(entering, entering + size, received, 0.);
    const double shift     = total > 0 ? (collected - guessed) / total : 0;
    for (int i = 0; i < size; ++i)
      received[i] += shift;
    return collected;
  }

  std::vector<double>
  Junction::matrix(const double *leaving, const double *entering) const
  {
    const int           n_fine = size - per_side;
    std::vector<double> entries(std::size_t(size) * size);
    for (int coarse = 0; coarse < per_side; ++coarse)
      for (int fine = 0; fine < n_fine; ++fine)
        {
          entries[(per_side + fine) * size + coarse] = to_fine[coarse * n_fine + fine];
          entries[coarse * size + per_side + fine]   = to_coarse[fine * per_side + coarse];
        }

    const double total = std::accumulate(entering, entering + size, 0.);
    for (int column = 0; column < size && total > 0; ++column)
      {
        double missing = leaving[column];
        for (int row = 0; row < size; ++row)
          missing -= entering[row] * entries[row * size + column];
        for (int row = 0; row < size; ++row)
          entries[row * size + column] += missing / total;
      }
    return entries;
  }
} // namespace leeward
