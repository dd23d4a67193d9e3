#include <leeward/flow/flow.h>

namespace leeward
{
  namespace
  {
    std::optional<Point>
    find_uniform_velocity(const ScalarEquation &equation, const Mesh &mesh)
    {
      if (!equation.has_constant_velocity() || !mesh.pores.is_even())
        return std::nullopt;
      Point velocity = {};
      for (int axis = 0; axis < mesh.element.dim; ++axis)
        velocity[axis] = equation.velocity[axis].value();
      if (!equation.has_walls())
        return velocity;

      bool meets_wall = false;
      for (int cell = 0; cell < mesh.n_cells(); ++cell)
        for (int face = 0; face < mesh.element.n_faces(); ++face)
          if (const Neighbor &other = mesh.across(cell, face);
              other.is_boundary() && equation.is_wall[other.index])
            meets_wall = meets_wall || velocity[face / 2] != 0;
      return mesh.communicator.any(meets_wall) ? std::nullopt : std::optional(velocity);
    }

    double
    largest_rate_of(const Mesh &mesh, const FlowField &field)
    {
      double        rate = 0;
      const double *flux = field.contravariant.data();
      for (int cell = 0; cell < mesh.n_cells(); ++cell)
        {
          double largest = 0;
          for (int axis = 0; axis < mesh.element.dim; ++axis, flux += mesh.element.n_nodes)
            if (mesh.pores.is_even())
              largest = std::max(largest, largest_magnitude(flux, mesh.element.n_nodes));
            else
              for (int node = 0; node < mesh.element.n_nodes; ++node)
                largest = std::max(largest, std::abs(flux[node]) / mesh.pores.density(cell, node));
          rate = std::max(rate, largest / mesh.pores.volume(cell));
        }
      return rate;
    }
  } // namespace

  Flow::Flow(const ScalarEquation &equation, const Mesh &mesh)
    : equation(equation)
    , mesh(mesh)
    , uniform(find_uniform_velocity(equation, mesh))
  {
    assert(static_cast<int>(equation.is_wall.size()) >= mesh.n_parts());
    if (!uniform)
      {
        sampler.emplace(equation, mesh).sample(0, layers.emplace_back());
        return;
      }
    double &rate = layers.emplace_back().crossing_rate;
    for (int axis = 0; axis < mesh.element.dim; ++axis)
      rate = std::max(rate, std::abs((*uniform)[axis]) / mesh.geometry.extent.length(axis));
  }

  void
  Flow::move_to(const std::vector<Instant> &instants)
  {
    if (!depends_on_time())
      return;
    layers.resize(instants.size());
    for (std::size_t layer = 0; layer < layers.size(); ++layer)
      sampler->sample(instants[layer], layers[layer]);
  }

  double
  Flow::net_outflow(const int cell, const int face) const
  {
    double sum = 0;
    for (int layer = 0; layer < static_cast<int>(layers.size()); ++layer)
      for (int k = 0; k < mesh.element.n_face_nodes; ++k)
        sum += mesh.element.face_weights[k] * outward(layer, cell, face, k);
    return sum;
  }

  CellFlow
  Flow::flow_through(const int cell) const
  {
    CellFlow result;
    for (int face = 0; face < mesh.element.n_faces(); ++face)
      {
        Range fluxes;
        for (int layer = 0; layer < static_cast<int>(layers.size()); ++layer)
          for (int k = 0; k < mesh.element.n_face_nodes; ++k)
            fluxes.include(outward(layer, cell, face, k));
        const bool enters = fluxes.lower < 0;
        const bool leaves = fluxes.upper > 0;
        result.enters |= enters ? 1 << face : 0;
        result.leaves |= leaves ? 1 << face : 0;
        result.mostly_enters |= enters && (!leaves || net_outflow(cell, face) < 0) ? 1 << face : 0;
      }
    return result;
  }

  std::vector<CellFlow>
  Flow::cell_flows() const
  {
    std::vector<CellFlow> flows(mesh.n_cells());
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      flows[cell] = uniform && cell > 0 ? flows[0] : flow_through(cell);
    return flows;
  }

  double
  Flow::largest_rate() const
  {
    double rate = 0;
    if (uniform)
      for (int cell = 0; cell < (mesh.geometry.is_uniform() ? 1 : mesh.n_cells()); ++cell)
        for (int axis = 0; axis < mesh.element.dim; ++axis)
          rate = std::max(rate, std::abs((*uniform)[axis]) / mesh.pores.mean_porosity /
                                  mesh.geometry.width(cell, axis));
    else
      for (const FlowField &layer : layers)
        rate = std::max(rate, largest_rate_of(mesh, layer));
    return mesh.communicator.max(rate);
  }

  double
  Flow::largest_rate_at(const Instant &instant)
  {
    if (!depends_on_time())
      return largest_rate();
    FlowField rough;
    sampler->sample_roughly(instant, rough);
    return mesh.communicator.max(largest_rate_of(mesh, rough));
  }

  double
  Flow::largest_of_layers(double FlowField::*figure) const
  {
    double largest = 0;
    for (const FlowField &layer : layers)
      largest = std::max(largest, layer.*figure);
    return largest;
  }

  double
  Flow::crossing_rate() const
  {
    return largest_of_layers(&FlowField::crossing_rate) / mesh.pores.mean_porosity;
  }

  bool
  Flow::has_divergence() const
  {
    return std::any_of(layers.begin(), layers.end(), std::mem_fn(&FlowField::has_divergence));
  }

  double
  Flow::imbalance() const
  {
    return largest_of_layers(&FlowField::imbalance);
  }
} // namespace leeward
