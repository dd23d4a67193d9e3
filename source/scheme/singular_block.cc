#include "base/thresholds.h"
#include "element/matrices.h"
#include "scheme/singular_block.h"

#include <Eigen/LU>
#include <Eigen/QR>

#include <algorithm>
#include <cmath>

namespace leeward
{
  namespace
  {
    /// With a block's rows scaled alike and full pivoting, a pivot below this is round-off.
    constexpr double null_pivot = 1e-12;

    /// Where a block leaves values open, each degree counts this much less than the one above in
    /// the roughness that decides them. The square of it is the error of an extrapolation.
    constexpr double lower_degree_roughness = 1e-5;

    /// Maps nodal values to their Legendre modes, weighted by degree, the highest first.
    Eigen::MatrixXd
    roughness(const Element &element, const Eigen::Index size)
    {
      const LineRule &rule = element.rule;
      Eigen::MatrixXd legendre(rule.size, rule.size);
      for (int degree = 0; degree < rule.size; ++degree)
        for (int k = 0; k < rule.size; ++k)
          legendre(degree, k) = rule.weights[k] * std::legendre(degree, 2 * rule.nodes[k] - 1);

      Eigen::MatrixXd modes = Eigen::MatrixXd::Zero(size, size);
      for (int mode = 0; mode < element.n_nodes; ++mode)
        {
          int degree = 0;
          for (int axis = 0; axis < element.dim; ++axis)
            degree = std::max(degree, element.index_along(axis, mode));
          const double weight =
            degree == 0 ? threshold::epsilon :
                          std::pow(lower_degree_roughness, std::min(element.degree - degree, 2));
          for (int node = 0; node < element.n_nodes; ++node)
            {
              double entry = weight;
              for (int axis = 0; axis < element.dim; ++axis)
                entry *= legendre(element.index_along(axis, mode), element.index_along(axis, node));
              for (Eigen::Index time_node = 0; time_node < size; time_node += element.n_nodes)
                modes(size - 1 - time_node - mode, time_node + node) = entry;
            }
        }
      return modes;
    }
  } // namespace

  std::vector<double>
  completed_block(std::vector<double> block, const Element &element)
  {
    const auto         size = static_cast<Eigen::Index>(std::lround(std::sqrt(block.size())));
    Eigen::Map<ByRows> matrix(block.data(), size, size);

    // A slow node is not an undetermined one, so the rank is that of rows of one size.
    Eigen::VectorXd row_size = matrix.cwiseAbs().rowwise().maxCoeff();
    row_size                 = (row_size.array() > 0).select(row_size, row_size.maxCoeff());
    if (!(row_size.minCoeff() > 0))
      return block;
    Eigen::FullPivLU<Eigen::MatrixXd> lu(row_size.cwiseInverse().asDiagonal() * matrix);
    lu.setThreshold(null_pivot);
    if (lu.isInvertible())
      return block;

    // Row j of `open_parts` is the part of null vector j that the smoothest solution lacks.
    const Eigen::MatrixXd rough = roughness(element, size);
    const Eigen::MatrixXd open_parts =
      Eigen::HouseholderQR<Eigen::MatrixXd>(rough * lu.kernel()).solve(rough);

    // The rows without a pivot add nothing to the others, so they can carry the new equations.
    // Sorted, an open node's equation falls on its own row, which suits ILU.
    const Eigen::VectorXi            row_of_pivot = lu.permutationP().inverse().eval().indices();
    std::vector<int>                 rows(row_of_pivot.begin() + lu.rank(), row_of_pivot.end());
    std::vector<std::pair<int, int>> columns(lu.dimensionOfKernel());
    for (int j = 0; j < lu.dimensionOfKernel(); ++j)
      columns[j] = {lu.permutationQ().indices()[lu.rank() + j], j};
    std::sort(rows.begin(), rows.end());
    std::sort(columns.begin(), columns.end());
    for (std::size_t j = 0; j < rows.size(); ++j)
      matrix.row(rows[j]) += row_size[rows[j]] * open_parts.row(columns[j].second);
    return block;
  }
} // namespace leeward
