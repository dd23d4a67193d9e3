#include "scheme/coefficient.h"

namespace leeward
{
  Coefficient::Coefficient(const Expression    &expression,
                           const Mesh          &mesh,
                           const bool           is_signed,
                           const SpeciesFields *species)
    : expression(expression)
    , mesh(mesh)
    , is_signed(is_signed)
  {
    if (!expression.is_constant())
      sampler.emplace(expression, species != nullptr ? species->nodes(mesh) : mesh.nodes());
    if (sampler && !is_signed)
      sampler->lowest = 0;
    if (sampler && !expression.depends_on_time())
      samples.push_back(sample(0));
  }

  void
  Coefficient::move_to(const std::vector<Instant> &instants)
  {
    if (!expression.depends_on_time())
      return;
    samples.resize(instants.size());
    for (int time_node = 0; time_node < samples.n_distinct(); ++time_node)
      samples[time_node] = sample(instants[time_node]);
  }

  std::vector<double>
  Coefficient::sample(const Instant &instant)
  {
    std::vector<double> values;
    mesh.communicator.together([&] {
      values            = sampler->finite_values(instant);
      const auto lowest = std::min_element(values.begin(), values.end());
      if (!is_signed && lowest != values.end() && *lowest < 0)
        throw sampler->complaint(lowest - values.begin(), instant.time, *lowest,
                                 ", but must not be negative");
    });
    return values;
  }

  bool
  Coefficient::acts_in(const int cell) const
  {
    const std::size_t n_nodes = mesh.element.n_nodes;
    return !sampler ?
             expression.value() != 0 :
             std::any_of(samples.begin(), samples.end(), [&](const std::vector<double> &values) {
               return largest_magnitude(&values[cell * n_nodes], n_nodes) > 0;
             });
  }
} // namespace leeward
