#include "solve/krylov/gmres.h"

#include <Eigen/Core>
#include <Eigen/Jacobi>

namespace leeward
{
  Gmres::Outcome
  Gmres::solve(const Operator      &apply,
               const double         tolerance,
               const int            most_iterations,
               std::vector<double> &vector)
  {
    const std::size_t size = vector.size();
    Eigen::MatrixXd   hessenberg(most_iterations + 1, most_iterations);
    Eigen::MatrixXd   overlaps(most_iterations, most_iterations);
    Eigen::VectorXd   rotated_rhs = Eigen::VectorXd::Unit(most_iterations + 1, 0);
    std::vector<Eigen::JacobiRotation<double>> rotations;
    std::vector<const double *>                vectors = {vector.data()};

    int count = 0;
    while (count < most_iterations && std::abs(rotated_rhs[count]) > tolerance)
      {
        const int last = count++;
        if (static_cast<int>(basis.size()) < count)
          basis.emplace_back();
        std::vector<double> &next = basis[last];
        next.resize(size);
        apply(vectors[last], next.data());

        std::vector<double> products(2 * count);
        kernels.add_dot_products(vectors.data(), count, next.data(), vectors[last], size,
                                 products.data());
        communicator.reduce(products, MPI_SUM);
        const Eigen::Map<Eigen::Matrix2Xd> found(products.data(), 2, count);
        overlaps.row(last).head(count) = found.row(1);
        auto column                    = hessenberg.col(last);
        column.head(count)             = overlaps.topLeftCorner(count, count)
                               .triangularView<Eigen::UnitLower>()
                               .solve(found.row(0).transpose());

        const Eigen::VectorXd factors = -column.head(count);
        column[count]                 = std::sqrt(communicator.sum(
                          kernels.add_combination(vectors.data(), count, factors.data(), size, next.data())));
        const double scale            = column[count] > 0 ? 1 / column[count] : 0;
        for (double &value : next)
          value *= scale;
        vectors.push_back(next.data());

        for (int k = 0; k < last; ++k)
          column.applyOnTheLeft(k, k + 1, rotations[k].adjoint());
        rotations.emplace_back().makeGivens(column[last], column[count]);
        column.applyOnTheLeft(last, count, rotations[last].adjoint());
        rotated_rhs.applyOnTheLeft(last, count, rotations[last].adjoint());
      }

    // The first vector of the basis is `vector` itself.
    const Eigen::VectorXd factors = hessenberg.topLeftCorner(count, count)
                                      .triangularView<Eigen::Upper>()
                                      .solve(rotated_rhs.head(count));
    for (double &value : vector)
      value *= count > 0 ? factors[0] : 0;
    if (count > 1)
      kernels.add_combination(&vectors[1], count - 1, &factors[1], size, vector.data());
    return {count, std::abs(rotated_rhs[count])};
  }
} // namespace leeward
