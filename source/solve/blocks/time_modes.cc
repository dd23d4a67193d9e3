#include "element/matrices.h"
#include "solve/blocks/cell_blocks.h"

namespace leeward
{
  namespace
  {
    /// A step is split into modes in time only if the speed at each time node lies between
    /// `slowest_time_node` times the last speed and the last speed over it. The transforms must
    /// also have a condition below `harmless_time_condition`.
    constexpr double slowest_time_node       = 0.25;
    constexpr double harmless_time_condition = 100;

    /// The flow of each time node over that of the last, if they differ only by that.
    std::optional<std::vector<double>>
    relative_speeds(const StepSystem &system)
    {
      std::vector<double> speeds(system.n_time_nodes(), 1.);
      const FlowSum      &last = system.flow.terms(system.n_time_nodes() - 1);
      for (int time_node = 0; time_node < system.n_time_nodes() && system.flow.depends_on_time();
           ++time_node)
        {
          const FlowSum &terms = system.flow.terms(time_node);
          if (terms.size() != 1 || last.size() != 1 || terms[0].field != last[0].field)
            return std::nullopt;
          speeds[time_node] = terms[0].weight / last[0].weight;
          if (speeds[time_node] < slowest_time_node || speeds[time_node] > 1 / slowest_time_node)
            return std::nullopt;
        }
      return speeds;
    }
  } // namespace

  std::optional<TimeModes>
  find_time_modes(const StepSystem &system)
  {
    const Absorption                        &reaction = system.reaction;
    const std::optional<std::vector<double>> speeds   = relative_speeds(system);
    if (system.n_time_nodes() == 1 || !speeds ||
        (system.depends_on_time() && !reaction.is_constant()))
      return std::nullopt;

    // Each row is divided by its speed. The last time node's operator holds the reaction once.
    const int     n     = system.n_time_nodes();
    const double  decay = system.depends_on_time() ? reaction.value() : 0;
    PreciseMatrix matrix(n, n);
    for (int to = 0; to < n; ++to)
      for (int from = 0; from < n; ++from)
        matrix(to, from) =
          (system.time_coupling(to, from) + (to == from ? decay * (1 - (*speeds)[to]) : 0)) /
          (*speeds)[to] / system.inverse_dt;
    const Diagonalization found(matrix);
    if (found.n_pairs != n / 2 || !(found.condition < harmless_time_condition))
      return std::nullopt;

    TimeModes modes = {};
    for (int i = 0; i < n * n; ++i)
      {
        modes.forward[i]  = static_cast<double>(found.forward(i / n, i % n) / (*speeds)[i % n]);
        modes.backward[i] = static_cast<double>(found.backward(i / n, i % n));
      }
    for (std::size_t k = 0; k < found.eigenvalues.size(); ++k)
      {
        modes.real[k]      = found.eigenvalues[k].real() * system.inverse_dt;
        modes.imaginary[k] = found.eigenvalues[k].imag() * system.inverse_dt;
      }
    return modes;
  }
} // namespace leeward
