// From the rate through each face of a coarse cell to the fluxes at the nodes of its descendants.

#include "element/cell_projection.h"
#include "model/flow/velocity_source.h"
#include "model/flow_model.h"

namespace leeward
{
  namespace
  {
    /// The lowest Raviart-Thomas field on the unit cell, as in Pollock's tracking: each component
    /// is linear between its two faces. Around an axis of symmetry, the flux grows along a face
    /// like the radius. The bubbles of Brezzi, Douglas and Marini then keep the divergence uniform.
    class FaceRates : public VelocitySource
    {
    public:
      explicit FaceRates(const Mesh &mesh)
        : mesh(mesh)
        , model(*mesh.model)
      {
      }

      FlowField
      sample(const Instant &instant) override
      {
        const Element &element = mesh.element;
        FlowField      field(mesh);
        mesh.communicator.together([&] {
          for (const auto &[frame, weight] :
               model.series->frames_at(model.series->is_stepwise ? instant.inner : instant.time))
            for (std::size_t cell = 0; cell < mesh.keys.size(); ++cell)
              add_fluxes(mesh.keys[cell], model.outflows(frame, mesh.keys[cell].coarse), weight,
                         &field.contravariant[cell * element.dim * element.n_nodes]);
        });
        for (std::size_t cell = 0; cell < mesh.keys.size(); ++cell)
          take_outward(element, &field.contravariant[cell * element.dim * element.n_nodes],
                       &field.outward[cell * element.n_faces() * element.n_face_nodes]);
        return field;
      }

    private:
      /// A face with the slope s has the flux 1 + s (2 x - 1) along it, for each unit of its rate.
      double
      slope_of(const CellKey &key, const int face) const
      {
        const double first  = model.radius_at(key.coarse, face_node(2, face, 0));
        const double second = model.radius_at(key.coarse, face_node(2, face, 1));
        return first + second > 0 ? (second - first) / (second + first) : 0;
      }

      void
      add_fluxes(const CellKey &key,
                 const double  *outflows,
                 const double   weight,
                 double        *fluxes) const
      {
        const Element                              &element = mesh.element;
        const int                                   n       = element.n_nodes;
        std::array<std::array<double, max_line>, 3> places  = {};
        for (int axis = 0; axis < element.dim; ++axis)
          for (int k = 0; k < element.rule.size; ++k)
            places[axis][k] = std::ldexp(
              static_cast<double>(key.index_along(axis)) + element.rule.nodes[k], -key.level);

        for (int face = 0; face < element.n_faces(); ++face)
          {
            const int    axis = face / 2;
            const double rate = std::ldexp(weight * outflows[face], -key.level * (element.dim - 1));
            const double slope = mesh.thickness.is_turned ? slope_of(key, face) : 0;
            for (int node = 0; node < n; ++node)
              {
                const double across =
                  places[axis][element.index_along(axis, node)] - (face % 2 == 0 ? 1 : 0);
                fluxes[axis * n + node] += rate * across;
                if (slope == 0)
                  continue;
                const double along = places[1 - axis][element.index_along(1 - axis, node)];

                // At degree 1 a cell has its mean radius, so a face has its mean flux.
                const double for_face =
                  element.degree > 1 ? along : (places[1 - axis][0] + places[1 - axis][1]) / 2;
                fluxes[axis * n + node] += rate * across * slope * (2 * for_face - 1);
                fluxes[(1 - axis) * n + node] += rate * slope * along * (1 - along);
              }
          }
      }

      const Mesh      &mesh;
      const FlowModel &model;
    };
  } // namespace

  std::unique_ptr<VelocitySource>
  face_rate_source(const Mesh &mesh)
  {
    assert(mesh.model && static_cast<int>(mesh.keys.size()) == mesh.n_cells());
    return std::make_unique<FaceRates>(mesh);
  }
} // namespace leeward
