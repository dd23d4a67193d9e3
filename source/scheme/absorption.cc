#include "scheme/absorption.h"

namespace leeward
{
  Absorption::Absorption(const Expression &reaction, const Flow &flow, const SpeciesFields *species)
    : of_reaction(reaction, flow.mesh, false, species)
    , flow(flow)
    , has_pumps(flow.equation.has_fluid_sources())
  {
    if (has_pumps && !depends_on_time())
      add_pumps(1);
  }

  void
  Absorption::move_to(const std::vector<Instant> &instants)
  {
    of_reaction.move_to(instants);
    if (has_pumps && depends_on_time())
      add_pumps(static_cast<int>(instants.size()));
  }

  void
  Absorption::hold(const Holding &held, const StepSystem &system)
  {
    if (std::exchange(holding, &held) != nullptr && !of_reaction.expression.depends_on_time())
      return;
    for (const int cell : held.cells)
      of_reaction.replace_in(
        cell, [&](const int time_node) { return held.rate(system, time_node, cell); });
    if (has_pumps)
      add_pumps(sums.n_distinct());
  }

  void
  Absorption::add_pumps(const int n_time_nodes)
  {
    const Mesh &mesh = flow.mesh;
    sums.resize(n_time_nodes);
    for (int time_node = 0; time_node < n_time_nodes; ++time_node)
      {
        std::vector<double> &rates = sums[time_node];
        if (of_reaction.expression.is_constant())
          rates.assign(std::size_t(mesh.n_cells()) * mesh.element.n_nodes, value());
        else
          rates = of_reaction.values(time_node);
        for (const NodeSource &source : flow.sources(time_node))
          if (flow.is_pump(source))
            rates[std::size_t(source.cell) * mesh.element.n_nodes + source.node] -=
              source.rate / flow.pores(time_node).mass(source.cell, source.node);
      }
  }
} // namespace leeward
