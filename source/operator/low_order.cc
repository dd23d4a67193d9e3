#include <leeward/mesh/cell_metric.h>
#include <leeward/operator/low_order.h>

namespace leeward
{
  namespace
  {
    class NetworkBuilder
    {
    public:
      explicit NetworkBuilder(const StepSystem &system)
        : network(system.mesh().n_cells() * system.mesh().element.n_nodes,
                  system.mesh().communicator)
        , system(system)
        , mesh(system.mesh())
        , element(mesh.element)
        , diffusion(*system.diffusion)
        , layer(system.layers() - 1)
        , metric(mesh.geometry, element)
        , places(element.rule.nodes)
      {
        places.front() = element.rule.weights[0] / std::max(2, element.dim);
        places.back()  = 1 - places.front();
      }

      void
      add_cell(const int cell, const double shift)
      {
        metric.move_to(cell);
        for (int node = 0; node < element.n_nodes; ++node)
          network.ground(row(cell, node), mesh.pores.mass(cell, node) *
                                            (shift + system.reaction(layer, cell, node)));
        for (int axis = 0; axis < element.dim; ++axis)
          for (int line = 0; line < element.n_face_nodes; ++line)
            add_line(cell, axis, line);
      }

      void
      add_conforming_faces()
      {
        std::vector<double> rows;
        for (int cell = 0; cell < mesh.n_cells(); ++cell)
          for (int face = 0; face < element.n_faces(); ++face)
            for (int k = 0; k < element.n_face_nodes; ++k)
              rows.push_back(network.first_row + row(cell, element.face_node(face, k)));
        rows = mesh.swap_across_faces(rows);

        auto other = rows.begin();
        for (int cell = 0; cell < mesh.n_cells(); ++cell)
          for (int face = 0; face < element.n_faces(); ++face)
            for (int k = 0; k < element.n_face_nodes; ++k, ++other)
              if (const double rate = entering(cell, face, k);
                  mesh.across(cell, face).is_boundary())
                network.ground(row(cell, element.face_node(face, k)), rate);
              else if (!mesh.across(cell, face).is_hanging())
                network.tie(row(cell, element.face_node(face, k)), *other, rate);
      }

      /// Each node is tied to all of the other side. That is too stiff along the face, but ties to
      /// the nearest alone would be too soft, and make the correction diverge.
      void
      add_hanging_faces()
      {
        const HangingFaces       &hanging = mesh.hanging;
        const int                 n       = element.n_face_nodes;
        const std::vector<double> rows =
          hanging.gather(n, [&](const HangingFace::Side &side, double *of_side) {
            for (int k = 0; k < n; ++k)
              of_side[k] = network.first_row + row(side.cell, element.face_node(side.face, k));
          });
        for (int index = 0; index < hanging.size(); ++index)
          hanging.for_each_local_side(
            index, [&](const HangingFace::Side &side, const std::size_t place) {
              const bool    is_coarse = place % hanging.n_sides == 0;
              const int     n_others  = is_coarse ? hanging.n_sides - 1 : 1;
              const double *others =
                &rows[(std::size_t(index) * hanging.n_sides + (is_coarse ? 1 : 0)) * n];
              for (int k = 0; k < n; ++k)
                for (int i = 0; i < n_others * n; ++i)
                  network.tie(row(side.cell, element.face_node(side.face, k)), others[i],
                              entering(side.cell, side.face, k) * element.face_weights[i % n] /
                                n_others);
            });
      }

      Network network;

    private:
      int
      row(const int cell, const int node) const
      {
        return cell * element.n_nodes + node;
      }

      double
      entering(const int cell, const int face, const int k) const
      {
        return diffusion.exchanges(layer, cell, face)[k] +
               element.face_weights[k] * std::max(-system.flow.outward(layer, cell, face, k), 0.);
      }

      void
      add_line(const int cell, const int axis, const int line)
      {
        const int  n    = element.rule.size;
        const auto node = [&](const int k) {
          return line_start(n, axis, line) + k * power(n, axis);
        };
        std::array<double, max_line> conductivity = {};
        double                       mean         = 0;
        for (int k = 0; k < n; ++k)
          {
            const Point gradient    = metric.gradient(axis, node(k));
            mean += conductivity[k] = diffusion.diffusivity(layer, cell, node(k)) *
                                      metric.volume(node(k)) * dot(gradient, gradient);
            conductivity[k] /= element.rule.weights[k];
          }
        for (int k = 0; k + 1 < n; ++k)
          {
            // A polynomial conducts along all of a line, even where the diffusivity ends within it.
            const double conductance = std::max(mean, (conductivity[k] + conductivity[k + 1]) / 2) /
                                       (places[k + 1] - places[k]);
            const double flow = element.face_weights[line] *
                                (system.flow.contravariant(layer, cell, axis, node(k)) +
                                 system.flow.contravariant(layer, cell, axis, node(k + 1))) /
                                2;
            network.tie(row(cell, node(k)), network.first_row + row(cell, node(k + 1)),
                        conductance + std::max(-flow, 0.));
            network.tie(row(cell, node(k + 1)), network.first_row + row(cell, node(k)),
                        conductance + std::max(flow, 0.));
          }
      }

      const StepSystem &system;
      const Mesh       &mesh;
      const Element    &element;
      const Diffusion  &diffusion;
      const int         layer;
      CellMetric        metric;

      /// Along a line of the unit cell.
      std::vector<double> places;
    };
  } // namespace

  Network
  low_order_network(const StepSystem &system, const double shift)
  {
    NetworkBuilder builder(system);
    for (int cell = 0; cell < system.mesh().n_cells(); ++cell)
      builder.add_cell(cell, shift);
    builder.add_conforming_faces();
    builder.add_hanging_faces();
    return std::move(builder.network);
  }
} // namespace leeward
