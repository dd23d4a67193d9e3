#include <leeward/scheme/cell_diffusion.h>
#include <leeward/scheme/forcing.h>

namespace leeward
{
  FixedValues::FixedValues(const ScalarEquation &equation, const Diffusion &diffusion)
    : change(diffusion.diffusivity.depends_on_time())
    , equation(equation)
    , diffusion(diffusion)
  {
    const Mesh                  &mesh  = diffusion.mesh;
    const std::vector<CellFace> &faces = diffusion.fixed_faces;
    std::size_t                  first = 0;
    for (int part = 0; part < mesh.n_parts(); ++part)
      if (equation.is_fixed[part])
        {
          const std::size_t count =
            std::count_if(faces.begin(), faces.end(), [&](const CellFace &at) {
              return mesh.across(at.cell, at.face).index == part;
            });
          parts.push_back(
            {first, count,
             Sampler(equation.inflow[part], mesh.nodes(faces.data() + first, count))});
          first += count;
          change = change || equation.inflow[part].depends_on_time();
        }
  }

  void
  FixedValues::move_to(const std::vector<Instant> &times)
  {
    const std::size_t n = diffusion.mesh.element.n_face_nodes;
    values.assign(diffusion.fixed_faces.size() * times.size() * n, 0.);
    for (Part &part : parts)
      for (std::size_t time_node = 0; time_node < times.size(); ++time_node)
        {
          std::vector<double> sampled(part.n_faces * n);
          std::vector<bool>   is_unused(sampled.size());
          for (std::size_t i = 0; i < sampled.size(); ++i)
            {
              const auto [cell, face] = diffusion.fixed_faces[part.first_face + i / n];
              is_unused[i] =
                diffusion.exchanges(static_cast<int>(time_node), cell, face)[i % n] == 0;
            }
          part.sampler.evaluate(times[time_node], sampled.data());
          fit_to_given_bounds(equation, part.sampler, times[time_node].time, sampled, is_unused);
          for (std::size_t i = 0; i < sampled.size(); ++i)
            if (!is_unused[i])
              range.include(
                values[((part.first_face + i / n) * times.size() + time_node) * n + i % n] =
                  sampled[i]);
        }
  }

  void
  FixedValues::add_to(const int n_time_nodes, std::vector<double> &rhs) const
  {
    const Element &element = diffusion.mesh.element;
    const double  *value   = values.data();
    for (const auto &[cell, face] : diffusion.fixed_faces)
      for (int time_node = 0; time_node < n_time_nodes; ++time_node)
        for (int k = 0; k < element.n_face_nodes; ++k)
          {
            const double inflow = diffusion.exchanges(time_node, cell, face)[k] * *value++;
            for (const auto &[node, weight] :
                 CellDiffusion(diffusion, time_node, cell).robin_value(face, k))
              rhs[(std::size_t(cell) * n_time_nodes + time_node) * element.n_nodes + node] +=
                weight * inflow / diffusion.mesh.pores.mass(cell, node);
          }
  }

  std::vector<double>
  fluxes_through_fixed_faces(const Diffusion &diffusion,
                             const int        n_time_nodes,
                             const double    *unknowns,
                             const double    *values)
  {
    const Element      &element = diffusion.mesh.element;
    std::vector<double> fluxes;
    for (const auto &[cell, face] : diffusion.fixed_faces)
      for (int time_node = 0; time_node < n_time_nodes; ++time_node)
        for (int k = 0; k < element.n_face_nodes; ++k)
          {
            const double *u =
              unknowns + (std::size_t(cell) * n_time_nodes + time_node) * element.n_nodes;
            const double on_face = u[element.face_node(face, k)];

            // The weights of a drop add up to zero, so differences keep the size of u out of it.
            double excess = on_face - (values != nullptr ? values[fluxes.size()] : 0);
            for (const auto &[node, weight] :
                 CellDiffusion(diffusion, time_node, cell).drop(face, k))
              excess -= weight * (u[node] - on_face);
            fluxes.push_back(diffusion.exchanges(time_node, cell, face)[k] * excess);
          }
    return fluxes;
  }
} // namespace leeward
