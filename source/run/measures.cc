#include "run/measures.h"

namespace leeward
{
  void
  include_extremes(const PoreSpace           &pores,
                   const std::vector<double> &values,
                   Range                     &nodal,
                   Range                     &means)
  {
    for (const double value : values)
      nodal.include(value);
    for (std::size_t first = 0, cell = 0; first < values.size(); first += pores.element.n_nodes)
      means.include(pores.mean(static_cast<int>(cell++), &values[first]));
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
      for (int node = 0; node < mesh.element.n_nodes; ++node)
        {
          const double error = std::abs(values[i] - expected[i]);
          const double volume =
            mesh.geometry.mass(cell, node) * mesh.thickness.volume_factor(cell, node);
          integrals[0] += volume * error;
          integrals[1] += volume * error * error;
          largest = std::max(largest, error);
          ++i;
        }
    mesh.communicator.reduce(integrals, MPI_SUM);
    return {integrals[0], std::sqrt(integrals[1]), mesh.communicator.max(largest)};
  }

  std::optional<Error>
  find_overflow(const States &states, const std::function<std::string()> &when)
  {
    const auto state = std::find_if(states.begin(), states.end(), [](const SpeciesState &one) {
      return !std::isfinite(one.mass);
    });
    if (state == states.end())
      return std::nullopt;

    const Mesh               &mesh   = state->layout().mesh;
    const std::vector<double> values = state->in_cell_order();
    const auto                size   = [](const double value) {
      return std::isnan(value) ? infinity : std::abs(value);
    };
    const auto bad =
      std::max_element(values.begin(), values.end(),
                       [&](const double a, const double b) { return size(a) < size(b); });
    const std::ptrdiff_t index = bad - values.begin();
    const Point point = mesh.geometry.position(static_cast<int>(index / mesh.element.n_nodes),
                                               static_cast<int>(index % mesh.element.n_nodes));
    return Error("the solution is not finite at " + describe(point, mesh.element.dim) + " " +
                 when() + "; the data overflow, or nothing drains that cell");
  }
} // namespace leeward
