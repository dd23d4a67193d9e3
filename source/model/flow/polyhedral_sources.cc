// Where the flow on polyhedra comes from.

#include "mesh/polyhedra/polyhedra.h"
#include "model/flow/velocity_source.h"
#include "model/flow_model.h"

#include <numeric>

namespace leeward
{
  namespace
  {
    /// One expression for each component, at the nodes of the cells and of their facets.
    class FormulaOnPolyhedra : public VelocitySource
    {
    public:
      FormulaOnPolyhedra(const ScalarEquation &equation, const Mesh &mesh)
        : mesh(mesh)
      {
        for (int cell = 0; cell < mesh.n_cells(); ++cell)
          for (int face = 0; face < mesh.n_faces(cell); ++face)
            sides.push_back({cell, face});
        for (const Expression &component : equation.velocity)
          {
            in_cells.emplace_back(component, mesh.nodes());
            on_facets.emplace_back(
              component, mesh.nodes(sides.data(), sides.size(), /* looks_inwards */ true));
          }
      }

      FlowField
      sample(const Instant &instant) override
      {
        const Element                     &element = mesh.element;
        std::array<std::vector<double>, 3> inner;
        std::array<std::vector<double>, 3> outer;
        mesh.communicator.together([&] {
          for (int axis = 0; axis < element.dim; ++axis)
            {
              inner[axis] = in_cells[axis].finite_values(instant);
              outer[axis] = on_facets[axis].finite_values(instant);
            }
        });
        const auto vector_at = [&](const auto &components, const std::size_t i) {
          return Eigen::Vector3d(components[0][i], components[1][i],
                                 element.dim > 2 ? components[2][i] : 0);
        };

        FlowField field(mesh);
        for (int cell = 0; cell < mesh.n_cells(); ++cell)
          {
            const double      thickness = mesh.thickness.of_cell(cell);
            const std::size_t first     = std::size_t(cell) * element.n_nodes;
            for (int node = 0; node < element.n_nodes; ++node)
              {
                const Eigen::Vector3d fluxes = thickness * mesh.volume(cell) *
                                               mesh.polyhedra->boxes[cell].inverse_axes *
                                               vector_at(inner, first + node);
                for (int axis = 0; axis < element.dim; ++axis)
                  field.contravariant[first * element.dim + axis * element.n_nodes + node] =
                    fluxes[axis];
              }
            for (int face = 0; face < mesh.n_faces(cell); ++face)
              for (int k = 0; k < element.n_face_nodes; ++k)
                {
                  const std::size_t i = mesh.side(cell, face) * element.n_face_nodes + k;
                  field.outward[i] =
                    thickness / element.face_weights[k] *
                    mesh.polyhedra->facet_node(cell, face, k).area.dot(vector_at(outer, i));
                }
          }
        return field;
      }

    private:
      const Mesh           &mesh;
      std::vector<CellFace> sides;
      std::vector<Sampler>  in_cells;
      std::vector<Sampler>  on_facets;
    };

    /// The rates of the mesh's FlowModel. The flux is uniform on each face.
    class RatesOnPolyhedra : public VelocitySource
    {
    public:
      explicit RatesOnPolyhedra(const Mesh &mesh)
        : mesh(mesh)
        , model(*mesh.model)
      {
      }

      FlowField
      sample(const Instant &instant) override
      {
        const Element      &element = mesh.element;
        const int           n       = element.n_face_nodes;
        FlowField           field(mesh);
        std::vector<double> areas(n);
        mesh.communicator.together([&] {
          for (const auto &[frame, weight] :
               model.series->frames_at(model.series->is_stepwise ? instant.inner : instant.time))
            for (int cell = 0; cell < mesh.n_cells(); ++cell)
              {
                const double *rates = model.outflows(frame, mesh.keys[cell].coarse);
                for (int face = 0; face < mesh.n_faces(cell); ++face)
                  if (rates[face] != 0)
                    {
                      mesh.polyhedra->areas_of(cell, face, areas.data());
                      const double area = std::reduce(areas.begin(), areas.end());
                      for (int k = 0; k < n && area != 0; ++k)
                        field.outward[mesh.side(cell, face) * n + k] +=
                          weight * rates[face] * (areas[k] / area / element.face_weights[k]);
                    }
              }
        });
        for (int cell = 0; cell < mesh.n_cells(); ++cell)
          add_fitted_velocity(
            mesh, cell, &field.outward[mesh.side(cell, 0) * n],
            &field.contravariant[std::size_t(cell) * element.dim * element.n_nodes]);
        return field;
      }

    private:
      const Mesh      &mesh;
      const FlowModel &model;
    };
  } // namespace

  std::unique_ptr<VelocitySource>
  polyhedral_velocity_source(const ScalarEquation &equation, const Mesh &mesh)
  {
    assert(!equation.stream_function);
    if (equation.face_rates)
      return std::make_unique<RatesOnPolyhedra>(mesh);
    return std::make_unique<FormulaOnPolyhedra>(equation, mesh);
  }
} // namespace leeward
