#include <leeward/run/measures.h>

#include <numeric>

namespace leeward
{
  void
  include_extremes(const Mesh &mesh, const std::vector<double> &values, Range &nodal, Range &means)
  {
    const std::vector<double> &weights = mesh.element.weights;
    for (const double value : values)
      nodal.include(value);
    for (std::size_t first = 0; first < values.size(); first += weights.size())
      means.include(std::inner_product(weights.begin(), weights.end(), &values[first], 0.));
  }

  ErrorNorms
  error_norms(const Mesh                &mesh,
              const std::vector<double> &values,
              const Expression          &exact,
              const double               time)
  {
    std::vector<double> expected;
    mesh.communicator.together(
      [&] { expected = Sampler(exact, mesh.nodes()).finite_values(time); });

    std::vector<double> integrals = {0, 0};
    double              largest   = 0;
    std::size_t         i         = 0;
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      for (const double weight : mesh.element.weights)
        {
          const double error = std::abs(values[i] - expected[i]);
          integrals[0] += mesh.volume(cell) * weight * error;
          integrals[1] += mesh.volume(cell) * weight * error * error;
          largest = std::max(largest, error);
          ++i;
        }
    mesh.communicator.reduce(integrals, MPI_SUM);
    return {integrals[0], std::sqrt(integrals[1]), mesh.communicator.max(largest)};
  }

  Error
  not_finite_error(const Mesh &mesh, const std::vector<double> &values, const std::string &when)
  {
    const auto size = [](const double value) {
      return std::isnan(value) ? infinity : std::abs(value);
    };
    const auto bad =
      std::max_element(values.begin(), values.end(),
                       [&](const double a, const double b) { return size(a) < size(b); });
    const std::ptrdiff_t index = bad - values.begin();
    Point                point = {};
    for (int axis = 0; axis < mesh.grid.dim; ++axis)
      point[axis] = mesh.coordinate(static_cast<int>(index / mesh.element.n_nodes), axis,
                                    static_cast<int>(index % mesh.element.n_nodes));
    return Error("the solution is not finite at " + describe(point, mesh.grid.dim) + " " + when +
                 "; the data overflow, or nothing drains that cell");
  }
} // namespace leeward
