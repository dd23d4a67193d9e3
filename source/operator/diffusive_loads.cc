#include <leeward/element/junction.h>
#include <leeward/mesh/cell_metric.h>
#include <leeward/operator/diffusive_loads.h>

namespace leeward
{
  namespace
  {
    /// Zero on the boundary, whose values belong to the right-hand side.
    std::vector<double>
    incoming_traces(const Diffusion &diffusion, const int layer, const std::vector<double> &traces)
    {
      const Mesh    &mesh    = diffusion.mesh;
      const Element &element = mesh.element;
      const int      n       = element.n_face_nodes;
      const auto     start   = [&](const std::size_t cell, const int face) {
        return (cell * element.n_faces() + face) * n;
      };
      std::vector<double> incoming = mesh.swap_across_faces(traces);
      for (const auto &[cell, face] : diffusion.fixed_faces)
        std::fill_n(&incoming[start(cell, face)], n, 0.);
      if (!mesh.hanging.exist)
        return incoming;

      const Junction            junction(element);
      const std::vector<double> own =
        mesh.hanging.gather(n, [&](const HangingFace::Side &side, double *values) {
          for (int k = 0; k < n; ++k)
            values[element.node_across(side.orientation, k)] =
              traces[start(side.cell, side.face) + k];
        });
      std::vector<double> received(own.size());
      for (int index = 0; index < mesh.hanging.size(); ++index)
        {
          const std::size_t first = std::size_t(index) * junction.size;
          const double     *rates = &diffusion.hanging_exchanges(layer)[first];
          junction.cross(rates, rates, &own[first], &received[first]);
          mesh.hanging.for_each_local_side(
            index, [&](const HangingFace::Side &side, const std::size_t place) {
              for (int k = 0; k < n; ++k)
                incoming[start(side.cell, side.face) + k] =
                  received[place * n + element.node_across(side.orientation, k)];
            });
        }
      return incoming;
    }

    struct FaceNode
    {
      std::size_t node;
      Point       normal;

      /// kappa / tau, and that times du/dn.
      double depth;
      double drop;
    };
  } // namespace

  void
  turn_into_diffusive_loads(const Diffusion     &diffusion,
                            const int            layer,
                            std::vector<double> &values,
                            std::vector<Point>  &gradients)
  {
    const Mesh           &mesh    = diffusion.mesh;
    const Element        &element = mesh.element;
    CellMetric            metric(mesh.geometry, element);
    std::vector<FaceNode> face_nodes;
    std::vector<double>   traces;
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      {
        metric.move_to(cell);
        const std::size_t first = std::size_t(cell) * element.n_nodes;
        for (int face = 0; face < element.n_faces(); ++face)
          for (int k = 0; k < element.n_face_nodes; ++k)
            {
              const int    node  = element.face_node(face, k);
              const double tau   = diffusion.penalties(layer, cell, face)[k] / metric.area(face, k);
              const double depth = tau > 0 ? diffusion.diffusivity(layer, cell, node) / tau : 0;
              const Point  normal = metric.normal(face, k);
              face_nodes.push_back(
                {first + node, normal, depth, depth * dot(normal, gradients[first + node])});
              traces.push_back(values[first + node] - face_nodes.back().drop);
            }
        for (int node = 0; node < element.n_nodes; ++node)
          for (double &component : gradients[first + node])
            component *= diffusion.diffusivity(layer, cell, node) * metric.volume(node);
      }

    const std::vector<double> incoming = incoming_traces(diffusion, layer, traces);
    std::fill(values.begin(), values.end(), 0.);
    for (std::size_t i = 0; i < face_nodes.size(); ++i)
      {
        const FaceNode &at   = face_nodes[i];
        const double    flux = diffusion.exchanges(layer, 0)[i] * (traces[i] - incoming[i]);
        values[at.node] += flux;
        for (int component = 0; component < element.dim; ++component)
          gradients[at.node][component] -=
            at.normal[component] * at.depth * (diffusion.penalties(layer, 0)[i] * at.drop + flux);
      }
  }
} // namespace leeward
