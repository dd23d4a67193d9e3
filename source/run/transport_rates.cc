#include "run/transport_rates.h"

#include <numeric>

namespace leeward
{
  namespace
  {
    /// The mean of the diagonal of K over the nodes of a cell.
    Point
    mean_diffusivities(const Diffusion &diffusion, const int cell)
    {
      const Element &element = diffusion.mesh.element;
      Point          means   = {};
      for (int node = 0; node < element.n_nodes; ++node)
        {
          const Diffusivity::Tensor tensor = diffusion.diffusivity.at(0, cell, node);
          for (int axis = 0; axis < element.dim; ++axis)
            means[axis] += element.weights[node] * tensor[axis][axis];
        }
      return means;
    }

    /// A polynomial of degree p changes some 4 p times as fast as the flow renews its cell.
    double
    carrying_rate(const Flow &flow, const int cell)
    {
      const Element &element = flow.mesh.element;
      double         leaving = 0;
      for (int face = 0; face < flow.mesh.n_faces(cell); ++face)
        for (int k = 0; k < element.n_face_nodes; ++k)
          leaving += element.face_weights[k] * std::max(flow.outward(0, cell, face, k), 0.);
      return 4 * element.degree * leaving / flow.pores(0).volume(cell);
    }

    /// The exchange through all faces of a cube whose edge is the longest of this cell.
    double
    exchanging_rate(const Mesh &mesh, const int cell, const Point &diffusivities)
    {
      const int dim    = mesh.element.dim;
      const int degree = mesh.element.degree;
      double    length = 0;
      for (int axis = 0; axis < dim; ++axis)
        length = std::max(length, distance(mesh.geometry.chord(cell, axis), {}));
      const double trace = std::reduce(diffusivities.begin(), diffusivities.end());
      return std::max(2, dim) * degree * (degree + 1) * trace / (length * length) *
             mesh.volume(cell) / mesh.pores.volume(cell);
    }
  } // namespace

  TransportRates::TransportRates(const Flow      &flow,
                                 const Diffusion *diffusion,
                                 const LawValues &slopes)
    : fastest(flow.mesh.n_cells())
    , thinness(fastest.size(), 1.)
  {
    const Mesh &mesh = flow.mesh;
    const int   dim  = mesh.element.dim;

    // The integrals of K along each axis, and then that of the porosity.
    std::vector<double> integrals(dim + 1);
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      {
        fastest[cell] = slopes.flux_slope * carrying_rate(flow, cell);
        if (diffusion != nullptr)
          {
            const Point diffusivities = mean_diffusivities(*diffusion, cell);
            double      across        = fastest[cell];
            fastest[cell] += exchanging_rate(mesh, cell, diffusivities);
            for (int face = 0; face < mesh.n_faces(cell); ++face)
              {
                const double rate =
                  diffusion->exchange_through(0, cell, face) / mesh.pores.volume(cell);
                across += rate;

                // A transfer has its own rate, which neither K nor the cell's shape tells.
                if (const Neighbor &other = mesh.across(cell, face);
                    other.is_boundary() && diffusion->has_transfer(other.index))
                  fastest[cell] += rate;
              }
            thinness[cell] = fastest[cell] > 0 ? std::max(across / fastest[cell], 1.) : 1;
            for (int axis = 0; axis < dim; ++axis)
              integrals[axis] += diffusivities[axis] * mesh.volume(cell);
          }
        fastest[cell] /= slopes.storage_slope;
        integrals[dim] += mesh.pores.volume(cell);
      }
    mesh.communicator.reduce(integrals, MPI_SUM);

    // The smoothest pattern is a quarter of a wave, from a fixed value to a wall.
    constexpr double squared_wave_number = M_PI * M_PI / 4;
    double           diffusing           = infinity;
    for (int axis = 0; axis < dim; ++axis)
      diffusing = std::min(diffusing, squared_wave_number * integrals[axis] / integrals[dim] /
                                        std::pow(mesh.geometry.extent.length(axis), 2));
    slowest = flow.crossing_rate() + diffusing / slopes.storage_slope;
  }
} // namespace leeward
