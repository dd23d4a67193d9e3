#include "base/thresholds.h"
#include "limit/local_bounds.h"

namespace leeward
{
  namespace
  {
    /// By unknown: the volume that the flow, the pumps and the growth of the pores take from a
    /// node, less what they bring.
    std::vector<double>
    divergences(const CellEquations &equations, const CellData &data)
    {
      std::vector<double> rates(equations.size);
      if (!equations.may_diverge(data.cell))
        return rates;
      const int n = equations.n_nodes;
      for (int i = 0; i < equations.size; ++i)
        rates[i] = equations.transport(i / n).net_outflow(i % n) +
                   equations.system.flow.growth(i / n, data.cell, i % n);
      for (const CellData::Inflow &inflow : data.inflows)
        if (inflow.node != CellData::no_node)
          rates[inflow.time_node * n + inflow.node] -= inflow.rate;
        else
          for (int node = 0; node < n; ++node)
            rates[inflow.time_node * n + node] -=
              inflow.rate * equations.system.mesh().element.weights[node];

      // What the projection leaves is no reason to open a bound.
      const std::vector<double> &flows = equations.transport(0).outgoing;
      const double               noise =
        threshold::forgiven_imbalance * largest_magnitude(flows.data(), flows.size());
      for (double &rate : rates)
        rate = std::abs(rate) > noise ? rate : 0;
      return rates;
    }

    /// The furthest value on one side of `start` to which any node's own terms drive it.
    double
    equilibrium(const CellEquations       &equations,
                const CellData            &data,
                const std::vector<double> &divergence,
                double                     start,
                const double               side)
    {
      const Laws *laws = equations.system.laws;
      for (int i = 0; i < equations.size && std::isfinite(start); ++i)
        {
          const LawWeights loss = {0, divergence[i], equations.reactions[i]};
          const double     gain = data.sources.empty() ? 0 : equations.masses[i] * data.sources[i];
          if ((loss.flux == 0 && loss.value == 0 && gain == 0) ||
              side * (gain - loss.sum(laws != nullptr ? laws->at(start) : LawValues{start, start},
                                      start)) <=
                0)
            continue;
          const Range beyond = side > 0 ? Range{start, infinity} : Range{-infinity, start};
          start              = loss.flux < 0 || loss.flux + loss.value == 0 ? side * infinity :
                               laws != nullptr ? laws->solve(loss, gain, start, beyond) :
                                                 gain / (loss.flux + loss.value);
        }
      return start;
    }

    /// Solves u' = s - beta u from `start` by the scheme in time, with the nodes' rates that lead
    /// furthest to one side. So a constant state in a cell meets both sides exactly.
    std::array<double, max_time_nodes>
    trajectory(const CellEquations       &equations,
               const CellData            &data,
               const std::vector<double> &divergence,
               const double               start,
               const double               side)
    {
      const int                          n      = equations.n_time_nodes;
      std::array<double, max_time_nodes> change = {};
      double                             matrix[max_time_nodes][max_time_nodes];
      for (int time_node = 0, i = 0; time_node < n; ++time_node)
        {
          Range  decays;
          double outward = -infinity;
          for (int node = 0; node < equations.n_nodes; ++node, ++i)
            {
              const double decay = (equations.reactions[i] + divergence[i]) / equations.masses[i];
              decays.include(decay);
              outward = std::max(
                outward, side * ((data.sources.empty() ? 0 : data.sources[i]) - decay * start));
            }
          if (decays.lower < -threshold::most_growth * equations.system.inverse_dt)
            return change.fill(side * infinity), change;
          change[time_node] = side * outward;
          for (int from = 0; from < n; ++from)
            matrix[time_node][from] = equations.system.time_coupling(time_node, from);
          matrix[time_node][time_node] += outward > 0 ? decays.lower : decays.upper;

          // A porosity that changes stands within the derivative, and its growth is no decay.
          if (const Flow &flow = equations.system.flow;
              flow.equation.porosity_changes && !flow.equation.follows_water)
            {
              const auto mass = [&](const int at) { return flow.pores(at).mass(data.cell, 0); };
              for (int from = 0; from < n; ++from)
                matrix[time_node][from] *= mass(from) / mass(time_node);
              matrix[time_node][time_node] -=
                flow.growth(time_node, data.cell, 0) / mass(time_node);
            }
        }

      // The pivots of the upwind derivative in time are positive.
      for (int pivot = 0; pivot < n; ++pivot)
        for (int row = 0; row < n; ++row)
          if (const double factor = matrix[row][pivot] / matrix[pivot][pivot]; row != pivot)
            {
              change[row] -= factor * change[pivot];
              for (int column = pivot; column < n; ++column)
                matrix[row][column] -= factor * matrix[pivot][column];
            }
      for (int time_node = 0; time_node < n; ++time_node)
        change[time_node] = start + change[time_node] / matrix[time_node][time_node];
      return change;
    }
  } // namespace

  bool
  only_transports(const CellEquations &equations, const CellData &data)
  {
    const Coefficient &reaction = equations.system.reaction.of_reaction;
    return !equations.may_diverge(data.cell) && !reaction.acts_in(data.cell) &&
           largest_magnitude(data.sources.data(), data.sources.size()) == 0;
  }

  RangeByTimeNode
  drifted(const CellEquations &equations, const CellData &data, const Range &start)
  {
    // Pores that change act on the storage, and the flow on the flux, so no value balances them.
    if (equations.system.laws != nullptr && equations.system.flow.equation.squeezes_solids())
      return at_all_time_nodes(unbounded);

    const std::vector<double> divergence = divergences(equations, data);
    if (equations.system.laws != nullptr || equations.system.inverse_dt == 0)
      return at_all_time_nodes({equilibrium(equations, data, divergence, start.lower, -1),
                                equilibrium(equations, data, divergence, start.upper, 1)});

    RangeByTimeNode ranges;
    for (const auto &[value, side] : {std::pair(start.lower, -1.), std::pair(start.upper, 1.)})
      {
        const auto values = trajectory(equations, data, divergence, value, side);
        for (int time_node = 0; time_node < equations.n_time_nodes; ++time_node)
          ranges[time_node].include(values[time_node]);
      }
    return ranges;
  }

  double
  largest_jump(const CellData &data, const double *values, const int n_nodes)
  {
    double jump = data.jump_on_facets;
    for (std::size_t node = 0; node < data.old.size(); ++node)
      jump = std::max(jump, std::abs(values[node] - data.old[node]));
    for (const CellData::Inflow &inflow : data.inflows)
      if (inflow.node != CellData::no_node)
        jump =
          std::max(jump, std::abs(values[inflow.time_node * n_nodes + inflow.node] - inflow.value));

    return jump;
  }

  void
  widen(RangeByTimeNode &ranges, const Margins &margins, const Range &bounds)
  {
    for (Range &range : ranges)
      range = {std::clamp(range.lower - margins.below, bounds.lower, bounds.upper),
               std::clamp(range.upper + margins.above, bounds.lower, bounds.upper)};
  }
} // namespace leeward
