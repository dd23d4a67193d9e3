#include "element/children.h"
#include "element/element.h"
#include "element/matrices.h"

#include <Eigen/LU>

namespace leeward
{
  namespace
  {
    ByRows
    interpolation_matrix(const std::vector<double> &from, const std::vector<double> &to)
    {
      return Eigen::Map<const ByRows>(interpolation(1, from, to).matrices[0].data(), to.size(),
                                      from.size());
    }

    std::vector<double>
    entries_of(const ByRows &matrix)
    {
      return {matrix.data(), matrix.data() + matrix.size()};
    }
  } // namespace

  Children::Children(const int dim, const int degree)
    : from_parent(1 << dim, {degree + 1, {}})
    , to_parent(from_parent)
  {
    const Lobatto rule(degree);
    const Lobatto exact(degree + 1);
    const ByRows  to_exact = interpolation_matrix(rule.nodes, exact.nodes);
    const ByRows  mass =
      to_exact.transpose() *
      Eigen::Map<const Eigen::VectorXd>(exact.weights.data(), exact.size).asDiagonal() * to_exact;

    std::array<ByRows, 2> down;
    std::array<ByRows, 2> up;
    for (const int half : {0, 1})
      {
        std::vector<double> points = rule.nodes;
        for (double &x : points)
          x = (x + half) / 2;
        down[half] = interpolation_matrix(rule.nodes, points);
        up[half]   = mass.partialPivLu().solve(down[half].transpose() * mass / 2);
      }

    for (int child = 0; child < 1 << dim; ++child)
      for (int axis = 0; axis < dim; ++axis)
        {
          from_parent[child].matrices.push_back(entries_of(down[child >> axis & 1]));
          to_parent[child].matrices.push_back(entries_of(up[child >> axis & 1]));
        }
  }
} // namespace leeward
