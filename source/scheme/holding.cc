#include "scheme/boundary_values.h"
#include "scheme/holding.h"
#include "scheme/step_system.h"

namespace leeward
{
  namespace
  {
    /// The holding is so many times as fast as the transport. The neighbours see an error of its
    /// inverse, and the limiter a noise of this many units of round-off.
    constexpr double holding_over_transport = 1e7;
  } // namespace

  Holding::Holding(const ScalarEquation &equation, const Mesh &mesh)
    : equation(equation)
    , mesh(mesh)
    , where(equation.held_where, mesh.centres())
  {
  }

  void
  Holding::move_to(const std::vector<Instant> &instants)
  {
    const bool changes =
      equation.held_where.depends_on_time() || equation.held_value.depends_on_time();
    if (sampler && !changes)
      return;
    mesh.communicator.together([&] {
      // A step ends wherever the cells change.
      if (std::vector<double> now = where.finite_values(instants.back());
          now != is_held || !sampler)
        {
          is_held = std::move(now);
          cells.clear();
          for (int cell = 0; cell < mesh.n_cells(); ++cell)
            if (holds(cell))
              cells.push_back(cell);
          sampler.emplace(
            equation.held_value,
            mesh.nodes(cells.size(), 1, [this](const std::size_t i) { return cells[i]; }));
        }
      all_values.resize(changes ? instants.size() : 1);
      for (int time_node = 0; time_node < all_values.n_distinct(); ++time_node)
        {
          std::vector<double> &own = all_values[time_node] =
            sampler->finite_values(instants[time_node]);
          fit_to_given_bounds(given_bounds(equation), *sampler, instants[time_node].time, own);
        }
    });
    holds_any = mesh.communicator.any(!cells.empty());
  }

  double
  Holding::rate(const StepSystem &system, const int time_node, const int cell) const
  {
    double flowing    = 0;
    double exchanging = 0;
    for (int face = 0; face < mesh.n_faces(cell); ++face)
      {
        flowing += system.flow.fluxes_through(cell, face).magnitude();
        exchanging += system.diffusion != nullptr ?
                        system.diffusion->exchange_through(time_node, cell, face) :
                        0;
      }
    const double waves   = system.laws != nullptr ? system.laws->typical().flux_slope : 1;
    const double storing = system.laws != nullptr ? system.laws->typical().storage_slope : 1;
    const double fastest =
      (waves * flowing + exchanging) / system.flow.pores(time_node).volume(cell) +
      (equation.held_value.depends_on_time() ? storing * system.inverse_dt : 0);

    // Any rate will do for a cell that passes nothing on, but a steady state needs one.
    return fastest > 0 || system.inverse_dt > 0 ? holding_over_transport * fastest : 1;
  }

  bool
  Holding::impose(const Layout &layout, const int time_node, Field &field) const
  {
    bool has_changed = false;
    for (std::size_t i = 0; i < cells.size(); ++i)
      for (int node = 0; node < mesh.element.n_nodes; ++node)
        {
          const double value = values(time_node, i)[node];
          has_changed =
            std::exchange(field[layout.index(cells[i], node)], value) != value || has_changed;
        }
    return has_changed;
  }
} // namespace leeward
