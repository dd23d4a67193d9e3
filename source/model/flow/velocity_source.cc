#include "base/reduction.h"
#include "base/thresholds.h"
#include "element/cell_projection.h"
#include "model/flow/velocity_fluxes.h"
#include "model/flow/velocity_source.h"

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

    /// One expression for each component.
    class VelocityFormula : public VelocitySource
    {
    public:
      VelocityFormula(const ScalarEquation &equation, const Mesh &mesh)
        : mesh(mesh)
        , fluxes(mesh, equation.flow_depends_on_time())
      {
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
        fluxes.convert(field);
        if (!mesh.thickness.is_unit)
          thicken(field);
        return field;
      }

    private:
      void
      thicken(FlowField &field) const
      {
        const Element &element = mesh.element;
        double        *flux    = field.contravariant.data();
        for (int cell = 0; cell < mesh.n_cells(); ++cell)
          {
            const double *first = flux;
            for (int axis = 0; axis < element.dim; ++axis)
              for (int node = 0; node < element.n_nodes; ++node)
                *flux++ *= mesh.thickness.area_factor(cell, axis, node);
            take_outward(
              element, first,
              &field.outward[std::size_t(cell) * element.n_faces() * element.n_face_nodes]);
          }
      }

      const Mesh          &mesh;
      VelocityFluxes       fluxes;
      std::vector<Sampler> samplers;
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
        const Element &element = mesh.element;
        const Lobatto &rule    = element.rule;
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
  } // namespace

  std::unique_ptr<VelocitySource>
  VelocitySource::create(const ScalarEquation &equation, const Mesh &mesh)
  {
    if (equation.face_rates)
      return face_rate_source(mesh);
    if (equation.stream_function)
      return std::make_unique<StreamFunction>(equation, mesh);
    return std::make_unique<VelocityFormula>(equation, mesh);
  }
} // namespace leeward
