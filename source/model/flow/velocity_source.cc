#include "base/reduction.h"
#include "base/thresholds.h"
#include "element/cell_projection.h"
#include "model/flow/velocity_source.h"
#include "model/flow_model.h"

namespace leeward
{
  namespace
  {
    /// Relative to a stream function: the round-off of its differences within a cell.
    constexpr double rounded_stream_function = 8 * threshold::epsilon;

    std::vector<double>
    sample_together(const Mesh &mesh, Sampler &sampler, const Instant &instant)
    {
      std::vector<double> values;
      mesh.communicator.together([&] { values = sampler.finite_values(instant); });
      return values;
    }

    /// One expression for each component. A constant velocity gets no divergence.
    ///
    /// Where the plain metric terms of a hexahedron would give it one, they are projected within
    /// the cell. That changes them at order p + 1. Their curl form has no divergence either, but
    /// errs at order p, and so does the solution wherever the flow runs along the mesh, as in a
    /// pipe.
    class VelocityFormula : public VelocitySource
    {
    public:
      VelocityFormula(const ScalarEquation &equation, const Mesh &mesh)
        : mesh(mesh)
        , n_inner(mesh.element.dim * mesh.element.n_nodes)
        , n_outward(mesh.element.n_faces() * mesh.element.n_face_nodes)
        , per_cell(std::size_t(mesh.element.dim) * (n_inner + n_outward))
      {
        if (!mesh.geometry.has_exact_metric_terms())
          projection.emplace(mesh.element);
        if (equation.flow_depends_on_time() && !mesh.geometry.is_cartesian())
          {
            kept_terms.resize(mesh.n_cells() * per_cell);
            for (int cell = 0; cell < mesh.n_cells(); ++cell)
              compute_terms(cell, &kept_terms[cell * per_cell]);
          }
        for (const Expression &component : equation.velocity)
          samplers.emplace_back(component, mesh.nodes());
      }

      FlowField
      sample(const Instant &instant) override
      {
        const std::size_t n = mesh.element.n_nodes;
        FlowField         field(mesh);
        for (std::size_t axis = 0; axis < samplers.size(); ++axis)
          {
            const std::vector<double> speeds = sample_together(mesh, samplers[axis], instant);
            for (std::size_t first = 0; first < speeds.size(); first += n)
              std::copy_n(&speeds[first], n,
                          &field.contravariant[first * samplers.size() + axis * n]);
          }
        convert_to_fluxes(field);
        return field;
      }

    private:
      /// For each component of the velocity: its fluxes in the cell, and then its fluxes through
      /// the faces.
      void
      compute_terms(const int cell, double *terms) const
      {
        const Element                    &element = mesh.element;
        std::array<double, 9 * max_nodes> metric;
        mesh.geometry.metric_terms(cell, metric.data());
        for (int component = 0; component < element.dim; ++component, terms += n_inner + n_outward)
          {
            for (int axis = 0; axis < element.dim; ++axis)
              std::copy_n(&metric[(axis * element.dim + component) * element.n_nodes],
                          element.n_nodes, terms + axis * element.n_nodes);
            take_outward(element, terms, terms + n_inner);
            if (projection)
              projection->apply(terms + n_inner, terms);
          }
      }

      /// `field.contravariant` comes with the components in space, in place of the fluxes.
      void
      convert_to_fluxes(FlowField &field) const
      {
        const Element      &element = mesh.element;
        const int           n       = element.n_nodes;
        std::vector<double> computed_terms(per_cell);
        std::vector<double> velocity(n_inner);
        for (int cell = 0; cell < mesh.n_cells(); ++cell)
          {
            double *fluxes  = &field.contravariant[std::size_t(cell) * n_inner];
            double *outward = &field.outward[std::size_t(cell) * n_outward];
            if (mesh.geometry.is_cartesian())
              for (int axis = 0; axis < element.dim; ++axis)
                std::transform(fluxes + axis * n, fluxes + (axis + 1) * n, fluxes + axis * n,
                               [area = mesh.volume(cell) / mesh.geometry.width(cell, axis)](
                                 const double speed) { return area * speed; });
            else
              {
                if (kept_terms.empty())
                  compute_terms(cell, computed_terms.data());
                const double *term =
                  kept_terms.empty() ? computed_terms.data() : &kept_terms[cell * per_cell];
                std::copy_n(fluxes, n_inner, velocity.begin());
                std::fill_n(fluxes, n_inner, 0.);
                for (const double *speeds = velocity.data(); speeds < velocity.data() + n_inner;
                     speeds += n)
                  {
                    for (int axis = 0; axis < element.dim; ++axis)
                      for (int node = 0; node < n; ++node)
                        fluxes[axis * n + node] += *term++ * speeds[node];
                    for (int face = 0; face < element.n_faces(); ++face)
                      for (int k = 0; k < element.n_face_nodes; ++k)
                        outward[face * element.n_face_nodes + k] +=
                          *term++ * speeds[element.face_node(face, k)];
                  }
              }

            if (!mesh.thickness.is_unit)
              for (int axis = 0; axis < element.dim; ++axis)
                for (int node = 0; node < n; ++node)
                  fluxes[axis * n + node] *= mesh.thickness.area_factor(cell, axis, node);
            if (mesh.geometry.is_cartesian() || !mesh.thickness.is_unit)
              take_outward(element, fluxes, outward);
          }
      }

      const Mesh                   &mesh;
      const int                     n_inner;
      const int                     n_outward;
      const std::size_t             per_cell;
      std::optional<CellProjection> projection;
      std::vector<double>           kept_terms;
      std::vector<Sampler>          samplers;
    };

    /// On any cell the contravariant velocity is the curl of psi on the unit cell, which has no
    /// divergence at any node.
    class StreamFunction : public VelocitySource
    {
    public:
      StreamFunction(const ScalarEquation &equation, const Mesh &mesh)
        : mesh(mesh)
        , sampler(*equation.stream_function, mesh.nodes())
      {
        if (equation.has_walls())
          std::tie(wall_nodes, n_walls) = mesh.nodes_on_curves(equation.is_wall);
      }

      FlowField
      sample(const Instant &instant) override
      {
        std::vector<double> psi = sample_together(mesh, sampler, instant);
        if (n_walls > 0)
          level_on_walls(psi);
        if (mesh.thickness.is_turned)
          revolve(psi);

        const Element    &element = mesh.element;
        const std::size_t n       = element.n_nodes;
        FlowField         field(mesh);
        for (std::size_t first = 0; first < psi.size(); first += n)
          {
            double *fluxes = &field.contravariant[2 * first];
            element.differentiate(1, &psi[first], fluxes);
            element.differentiate(0, &psi[first], fluxes + n);
            std::transform(fluxes + n, fluxes + 2 * n, fluxes + n, std::negate<>());
            take_outward(element, fluxes, &field.outward[first / n * 4 * element.n_face_nodes]);
            std::fill_n(&field.round_off[first / n * 2], 2,
                        rounded_stream_function / element.rule.weights[0] *
                          largest_magnitude(&psi[first], n));
          }
        return field;
      }

    private:
      /// Stokes' stream function counts for one radian, and has no slope on the axis. Its
      /// interpolant has a little, which would let fluid in through nodes without area. So each
      /// line of nodes that ends there gets the least change that flattens it, and keeps its ends.
      void
      revolve(std::vector<double> &psi) const
      {
        const Element  &element = mesh.element;
        const LineRule &rule    = element.rule;
        for (const int cell : mesh.thickness.cells_on_axis)
          for (int face = 0; face < element.n_faces(); ++face)
            for (int k = 0; k < element.n_face_nodes; ++k)
              if (mesh.thickness.is_on_axis(cell, element.face_node(face, k)))
                {
                  const int     stride = power(rule.size, face / 2);
                  double       *line   = &psi[std::size_t(cell) * element.n_nodes +
                                      element.face_node(face - face % 2, k)];
                  const double *row    = &rule.derivative[face % 2 * element.degree * rule.size];
                  double        slope  = 0;
                  double        norm   = 0;
                  for (int m = 1; m < rule.size; ++m)
                    {
                      slope += row[m] * (line[m * stride] - line[0]);
                      norm += m < element.degree ? row[m] * row[m] / rule.weights[m] : 0;
                    }
                  for (int m = 1; m < element.degree; ++m)
                    line[m * stride] -= slope / norm * row[m] / rule.weights[m];
                }
        for (double &value : psi)
          value *= 2 * M_PI;
      }

      /// A mesh follows a curved streamline only nearly. Making psi constant along each wall closes
      /// the wall, and leaves the flow free of divergence.
      void
      level_on_walls(std::vector<double> &psi)
      {
        const auto value = [&](const Topology::CurveNode &at) -> double & {
          return psi[std::size_t(at.cell) * mesh.element.n_nodes + at.node];
        };
        std::vector<Range> on_wall(n_walls);
        Range              everywhere;
        for (const Topology::CurveNode &node : wall_nodes)
          on_wall[node.curve].include(value(node));
        for (const double any : psi)
          everywhere.include(any);

        Reduction reduction;
        reduction.hull(everywhere);
        for (Range &range : on_wall)
          reduction.hull(range);
        reduction.run(mesh.communicator);

        for (const Topology::CurveNode &node : wall_nodes)
          value(node) = (on_wall[node.curve].lower + on_wall[node.curve].upper) / 2;
        for (const Range &range : on_wall)
          if (range.upper > range.lower)
            wall_leak = std::max(wall_leak, (range.upper - range.lower) /
                                              (everywhere.upper - everywhere.lower));
      }

      const Mesh                      &mesh;
      Sampler                          sampler;
      std::vector<Topology::CurveNode> wall_nodes;
      int                              n_walls = 0;
    };

    /// The rates through the faces of the mesh's FlowModel, from each coarse cell to the nodes of
    /// its descendants.
    ///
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
  VelocitySource::create(const ScalarEquation &equation, const Mesh &mesh)
  {
    if (mesh.is_polyhedral())
      return polyhedral_velocity_source(equation, mesh);
    if (equation.face_rates)
      {
        assert(mesh.model && static_cast<int>(mesh.keys.size()) == mesh.n_cells());
        return std::make_unique<FaceRates>(mesh);
      }
    if (equation.stream_function)
      return std::make_unique<StreamFunction>(equation, mesh);
    return std::make_unique<VelocityFormula>(equation, mesh);
  }
} // namespace leeward
