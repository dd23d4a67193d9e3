#include <leeward/scheme/diffusivity.h>

namespace leeward
{
  Diffusivity::Diffusivity(const ScalarEquation &equation, const Mesh &mesh)
    : dim(mesh.element.dim)
    , isotropic_part(equation.diffusivity, mesh)
  {
    for (const Expression &entry : equation.diffusion_tensor)
      entries.emplace_back(entry, mesh, /* is_signed */ true);
    assert(entries.empty() || static_cast<int>(entries.size()) == dim * (dim + 1) / 2);
  }

  bool
  Diffusivity::depends_on_time() const
  {
    return isotropic_part.expression.depends_on_time() ||
           std::any_of(entries.begin(), entries.end(),
                       [](const Coefficient &entry) { return entry.expression.depends_on_time(); });
  }

  void
  Diffusivity::move_to(const std::vector<Instant> &instants)
  {
    isotropic_part.move_to(instants);
    for (Coefficient &entry : entries)
      entry.move_to(instants);
  }

  bool
  Diffusivity::acts_in(const int cell) const
  {
    return isotropic_part.acts_in(cell) ||
           std::any_of(entries.begin(), entries.end(),
                       [cell](const Coefficient &entry) { return entry.acts_in(cell); });
  }

  Point
  Diffusivity::times(const int time_node, const int cell, const int node, const Point &vector) const
  {
    const double kappa   = isotropic_part(time_node, cell, node);
    Point        product = {kappa * vector[0], kappa * vector[1], kappa * vector[2]};
    auto         entry   = entries.begin();
    for (int row = 0; row < dim && !entries.empty(); ++row)
      for (int column = row; column < dim; ++column)
        {
          const double value = (*entry++)(time_node, cell, node);
          product[row] += value * vector[column];
          if (column != row)
            product[column] += value * vector[row];
        }
    return product;
  }
} // namespace leeward
