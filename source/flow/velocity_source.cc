#include <leeward/base/reduction.h>
#include <leeward/base/thresholds.h>
#include <leeward/element/cell_projection.h>
#include <leeward/flow/velocity_fluxes.h>
#include <leeward/flow/velocity_source.h>

namespace leeward
{
  namespace
  {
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
        return field;
      }

    private:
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
                        threshold::rounded_stream_function / element.rule.weights[0] *
                          largest_magnitude(&psi[first], n));
          }
        return field;
      }

    private:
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
    if (equation.stream_function)
      return std::make_unique<StreamFunction>(equation, mesh);
    return std::make_unique<VelocityFormula>(equation, mesh);
  }
} // namespace leeward
