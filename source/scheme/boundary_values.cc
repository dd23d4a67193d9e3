#include "base/text.h"
#include "base/thresholds.h"
#include "scheme/boundary_values.h"

namespace leeward
{
  Range
  given_bounds(const ScalarEquation &equation)
  {
    return {equation.lower_bound.value_or(-infinity), equation.upper_bound.value_or(infinity)};
  }

  void
  fit_to_given_bounds(const Range             &bounds,
                      const Sampler           &sampler,
                      const double             time,
                      std::vector<double>     &values,
                      const std::vector<bool> &skip)
  {
    const auto is_used = [&](const std::size_t i) { return skip.empty() || !skip[i]; };
    double     scale   = bounds.magnitude();
    for (std::size_t i = 0; i < values.size(); ++i)
      if (is_used(i))
        {
          if (!std::isfinite(values[i]))
            throw sampler.complaint(i, time, values[i]);
          scale = std::max(scale, std::abs(values[i]));
        }

    for (std::size_t i = 0; i < values.size(); ++i)
      if (const double fitted = std::clamp(values[i], bounds.lower, bounds.upper);
          fitted != values[i] && is_used(i))
        {
          if (std::abs(fitted - values[i]) > threshold::rounded_value * scale)
            throw sampler.complaint(i, time, values[i],
                                    (values[i] < fitted ? ", below Limiter/Lower bound = " :
                                                          ", above Limiter/Upper bound = ") +
                                      exactly(fitted));
          values[i] = fitted;
        }
  }

  BoundaryValues::BoundaryValues(const ScalarEquation &equation,
                                 const StepSystem     &system,
                                 Mixing               &mixing,
                                 const bool            is_for_exchange)
    : equation(equation)
    , list(is_for_exchange ? system.diffusion->fixed : system.graph.inflow)
    , mixing(mixing)
    , is_for_exchange(is_for_exchange)
  {
    const Mesh &mesh = system.mesh();
    for (int part = 0; part < mesh.n_parts(); ++part)
      samplers.emplace_back(is_for_exchange ? equation.boundary[part].outer_value() :
                                              equation.boundary[part].value,
                            mixing.with_unknowns(mesh.nodes(list.faces.data() + list.first_on(part),
                                                            list.count_on(part))));
  }

  void
  BoundaryValues::move_to(const StepSystem           &system,
                          const std::vector<Instant> &instants,
                          Range                      &range)
  {
    const int n            = system.mesh().element.n_face_nodes;
    const int n_time_nodes = static_cast<int>(instants.size());
    table                  = NodalTable(list.faces.size(), n_time_nodes, n);
    for (int part = 0; part < static_cast<int>(samplers.size()); ++part)
      for (int time_node = 0, first = list.first_on(part);
           time_node < n_time_nodes &&
           (is_for_exchange || !mixing.is_awaited_by(equation.boundary[part]));
           ++time_node)
        {
          std::vector<double> sampled(std::size_t(list.count_on(part)) * n);
          std::vector<bool>   is_unused;
          for (int index = first; index < first + list.count_on(part); ++index)
            for (int k = 0; k < n; ++k)
              is_unused.push_back(
                !is_used(system, time_node, list.faces[index].cell, list.faces[index].face, k));
          mixing.sampled_time_node = time_node;
          samplers[part].evaluate(instants[time_node], sampled.data());
          // Like a source, an ambient value may lie beyond bounds that the solution keeps.
          const bool is_ambient =
            is_for_exchange && equation.boundary[part].kind == BoundaryCondition::Kind::transfer;
          fit_to_given_bounds(is_ambient ? unbounded : given_bounds(equation), samplers[part],
                              instants[time_node].time, sampled, is_unused);
          for (int i = 0; i < static_cast<int>(sampled.size()); ++i)
            if (!is_unused[i])
              {
                range.include(table(first + i / n, time_node, i % n) = sampled[i]);
                if (is_for_exchange || !equation.boundary[part].is_default)
                  given_values.include(sampled[i]);
              }
        }
  }
} // namespace leeward
