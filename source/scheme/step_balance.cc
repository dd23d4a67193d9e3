#include "mesh/bodies.h"
#include "scheme/fixed_values.h"
#include "scheme/step_balance.h"

#include <Eigen/LU>

#include <numeric>

namespace leeward
{
  namespace
  {
    /// The sums were kept in extended precision, to keep their round-off out of the mass.
    std::vector<double>
    summed_over_ranks(const Mesh &mesh, const std::vector<long double> &own)
    {
      std::vector<double> sums(own.begin(), own.end());
      mesh.communicator.reduce(sums, MPI_SUM);
      return sums;
    }

    NodalTable
    sinks_of(const StepSystem &system, const int time_node)
    {
      const Mesh        &mesh     = system.mesh();
      const Coefficient &reaction = system.reaction.of_reaction;
      NodalTable         sinks(mesh.n_cells(), 1, mesh.element.n_nodes);
      for (int cell = 0; cell < mesh.n_cells() && !reaction.expression.is_zero(); ++cell)
        for (int node = 0; node < mesh.element.n_nodes; ++node)
          sinks(cell, 0, node) =
            reaction(time_node, cell, node) * system.flow.pores(time_node).mass(cell, node);
      system.for_each_exit(time_node, [&](int, const int cell, const int node, const double rate) {
        sinks(cell, 0, node) += rate;
      });
      return sinks;
    }
  } // namespace

  StepBalance::StepBalance(const StepSystem &system, const bool opens_all_faces)
    : system(system)
    , opens_all_faces(opens_all_faces)
  {
    const Mesh &mesh = system.mesh();
    Bodies      bodies(mesh, [&](const int cell) {
      for (int face = 0; face < mesh.n_faces(cell); ++face)
        if (is_open(cell, face))
          return true;
      return false;
    });
    n_bodies     = static_cast<int>(bodies.first_cells.size()) + 1;
    body_of_cell = std::move(bodies.body_of_cell);
    std::replace(body_of_cell.begin(), body_of_cell.end(), -1, n_bodies - 1);

    const int n = system.n_time_nodes();
    for (int time_node = 0; time_node < (system.flow.pores_change() ? n : 1); ++time_node)
      masses.push_back(system.flow.pores(time_node).masses(mesh.n_cells()));
    for (int time_node = 0; time_node < n && mesh.is_polyhedral(); ++time_node)
      for (const auto &[cell, face] : system.graph.outflow.faces)
        {
          std::vector<double> weights;
          system.for_each_term_of_outflow(time_node, cell, face,
                                          [&](int, const double rate) { weights.push_back(rate); });
          std::for_each(weights.begin(), weights.end(),
                        [total = std::reduce(weights.begin(), weights.end())](double &weight) {
                          weight /= total;
                        });
          if (!weights.empty())
            exits[cell].push_back({time_node, std::move(weights)});
        }
    for (int time_node = 0; time_node < (system.depends_on_time() ? system.n_time_nodes() : 1);
         ++time_node)
      sinks.push_back(sinks_of(system, time_node));

    const int                per_body = 2 * n;
    std::vector<long double> sums(std::size_t(n_bodies) * per_body);
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      for (int i = 0; i < per_body; ++i)
        {
          const double *weights =
            i < n ? &masses[i][std::size_t(cell) * mesh.element.n_nodes] : &sinks[i - n](cell);
          sums[body_of_cell[cell] * per_body + i] +=
            std::reduce(weights, weights + mesh.element.n_nodes);
        }
    std::vector<long double> exchanges(n_bodies);
    for_each_fixed_node(
      [&](const int cell, const int time_node, const double exchange, std::size_t) {
        sums[body_of_cell[cell] * per_body + n + time_node] += exchange;
        exchanges[body_of_cell[cell]] += system.time_rule.weights[time_node] * exchange;
      });
    responses       = summed_over_ranks(mesh, sums);
    fixed_exchanges = summed_over_ranks(mesh, exchanges);

    for (int cell = 0; cell < mesh.n_cells() && system.diffusion != nullptr; ++cell)
      for (int time_node = 0; time_node < system.n_time_nodes(); ++time_node)
        for (int face = 0; face < mesh.n_faces(cell); ++face)
          exchanges[body_of_cell[cell]] +=
            system.time_rule.weights[time_node] *
            system.diffusion->exchange_through(time_node, cell, face);
    const std::vector<double> passed = summed_over_ranks(mesh, exchanges);
    for (int body = 0; body < n_bodies; ++body)
      {
        const double *response = &responses[body * per_body];
        const double  held =
          system.inverse_dt * response[0] + *std::min_element(response + n, response + per_body);
        is_weak.push_back(held < weakly_held_mean * passed[body] &&
                          !system.has_couplings_by_cell());
      }
  }

  bool
  StepBalance::is_open(const int cell, const int face) const
  {
    if (opens_all_faces)
      return true;
    const CellFlow &flow    = system.graph.cells[cell];
    bool            crosses = system.mesh().is_polyhedral() ?
                                system.flow.fluxes_through(cell, face).magnitude() > 0 :
                                contains(flow.enters | flow.leaves, face);
    for (int time_node = 0;
         time_node < system.n_time_nodes() && system.diffusion != nullptr && !crosses; ++time_node)
      crosses = system.diffusion->exchange_through(time_node, cell, face) > 0;
    return crosses;
  }

  void
  StepBalance::weights_of(const int cell, LawWeights *weights) const
  {
    const int n_nodes = system.mesh().element.n_nodes;
    for (int time_node = 0; time_node < system.n_time_nodes(); ++time_node, weights += n_nodes)
      {
        const double *sink    = &sinks[time_node](cell);
        const double  storing = time_node == system.n_time_nodes() - 1 ? system.inverse_dt : 0;
        for (int node = 0; node < n_nodes; ++node)
          {
            const double mass  = masses[time_node][std::size_t(cell) * n_nodes + node];
            const double share = system.time_rule.weights[time_node];
            if (system.laws == nullptr)
              weights[node] = {0, 0, share * sink[node] + storing * mass};
            else
              {
                const double reacting = mass * system.reaction.of_reaction(time_node, cell, node);
                weights[node] = {storing * mass, share * (sink[node] - reacting), share * reacting};
              }
          }
      }
  }

  StepBalance::Data
  StepBalance::data_of(const StepData &step) const
  {
    const std::size_t         n_nodes = system.mesh().element.n_nodes;
    const std::vector<double> supply  = step.forcing.supply(system);
    std::vector<long double>  sums(std::size_t(n_bodies) * system.n_time_nodes());
    const double             *rows = supply.data();
    for (int cell = 0; cell < system.mesh().n_cells(); ++cell)
      for (int time_node = 0; time_node < system.n_time_nodes(); ++time_node, rows += n_nodes)
        sums[body_of_cell[cell] * system.n_time_nodes() + time_node] +=
          std::transform_reduce(rows, rows + n_nodes, &masses[time_node][cell * n_nodes], 0.);
    std::vector<double> old = system.layout.to_cell_order(step.old);
    if (system.laws != nullptr)
      old = system.laws->to_storage(std::move(old));
    for (int cell = 0; cell < system.mesh().n_cells() && system.flow.pores_change(); ++cell)
      for (int time_node = 0; time_node < system.n_time_nodes(); ++time_node)
        for (int node = 0; node < static_cast<int>(n_nodes); ++node)
          sums[body_of_cell[cell] * system.n_time_nodes() + time_node] -=
            system.flow.growth(time_node, cell, node) * old[cell * n_nodes + node];
    return {std::move(old), summed_over_ranks(system.mesh(), sums),
            step.forcing.fixed ? step.forcing.fixed->table.values.data() : nullptr};
  }

  StepBalance::Data
  StepBalance::with_gains(Data data, const std::vector<double> &gains) const
  {
    const int                n_nodes = system.mesh().element.n_nodes;
    std::vector<long double> sums(data.supplies.size());
    const double            *rows = gains.data();
    for (int cell = 0; cell < system.mesh().n_cells(); ++cell)
      for (int time_node = 0; time_node < system.n_time_nodes(); ++time_node, rows += n_nodes)
        sums[body_of_cell[cell] * system.n_time_nodes() + time_node] +=
          std::reduce(rows, rows + n_nodes);
    const std::vector<double> totals = summed_over_ranks(system.mesh(), sums);
    std::transform(totals.begin(), totals.end(), data.supplies.begin(), data.supplies.begin(),
                   std::plus<>());
    return data;
  }

  std::vector<double>
  StepBalance::defects(const Data                *data,
                       const double              *unknowns,
                       const std::vector<double> &fluxes) const
  {
    const int                 n_time_nodes = system.n_time_nodes();
    const std::size_t         n_nodes      = system.mesh().element.n_nodes;
    const std::vector<double> zeros(n_nodes);
    std::vector<LawValues>    laws(n_nodes);
    std::vector<long double>  gained(std::size_t(n_bodies) * n_time_nodes);
    std::vector<long double>  lost(gained.size());
    for (int cell = 0; cell < system.mesh().n_cells(); ++cell)
      for (int time_node = 0; time_node < n_time_nodes; ++time_node, unknowns += n_nodes)
        {
          const double *old  = data != nullptr ? &data->old[cell * n_nodes] : zeros.data();
          const double *sink = &sinks[time_node](cell);
          double        gain = 0;
          double        loss = 0;
          if (system.laws == nullptr)
            for (std::size_t node = 0; node < n_nodes; ++node)
              {
                gain += masses[time_node][cell * n_nodes + node] * (unknowns[node] - old[node]);
                loss += sink[node] * unknowns[node];
              }
          else
            {
              system.laws->evaluate(unknowns, n_nodes, laws.data(),
                                    {cell, time_node * static_cast<int>(n_nodes)});
              for (int node = 0; node < static_cast<int>(n_nodes); ++node)
                {
                  const double mass     = masses[time_node][cell * n_nodes + node];
                  const double reacting = mass * system.reaction.of_reaction(time_node, cell, node);
                  gain += mass * (laws[node].storage - old[node]);
                  loss += (sink[node] - reacting) * laws[node].flux + reacting * unknowns[node];
                }
            }
          gained[body_of_cell[cell] * n_time_nodes + time_node] += gain;
          lost[body_of_cell[cell] * n_time_nodes + time_node] += loss;
        }
    for_each_fixed_node([&](const int cell, const int time_node, double, const std::size_t index) {
      lost[body_of_cell[cell] * n_time_nodes + time_node] += fluxes[index];
    });
    for (int row = 0; row < n_bodies * n_time_nodes; ++row)
      for (int from = 0; from < n_time_nodes; ++from)
        lost[row] +=
          system.time_coupling(row % n_time_nodes, from) * gained[row - row % n_time_nodes + from];

    std::vector<double> result = summed_over_ranks(system.mesh(), lost);
    for (std::size_t row = 0; row < result.size(); ++row)
      result[row] = (data != nullptr ? data->supplies[row] : 0) - result[row];
    return result;
  }

  void
  StepBalance::set_weak_means(const Data *data, double *unknowns) const
  {
    if (std::find(is_weak.begin(), is_weak.end(), true) == is_weak.end())
      return;
    const int           n      = system.n_time_nodes();
    std::vector<double> shifts = defects(
      data, unknowns,
      fluxes_through_fixed_faces(system, unknowns, data != nullptr ? data->fixed_values : nullptr));
    Eigen::MatrixXd matrix(n, n);
    for (int body = 0; body < n_bodies; ++body)
      {
        const double *response = &responses[body * 2 * n];
        for (int to = 0; to < n; ++to)
          for (int from = 0; from < n; ++from)
            matrix(to, from) =
              system.time_coupling(to, from) * response[from] + (to == from ? response[n + to] : 0);
        Eigen::Map<Eigen::VectorXd> of_body(&shifts[body * n], n);
        of_body = matrix.partialPivLu().solve(Eigen::VectorXd(of_body));
        if (!is_weak[body] || !of_body.allFinite())
          of_body.setZero();
      }
    for (int cell = 0; cell < system.mesh().n_cells(); ++cell)
      for (int time_node = 0; time_node < n; ++time_node)
        for (int node = 0; node < system.mesh().element.n_nodes; ++node)
          *unknowns++ += shifts[body_of_cell[cell] * n + time_node];
  }

  std::vector<double>
  StepBalance::defects_of_step(const Data                &data,
                               const double              *unknowns,
                               const std::vector<double> &fluxes) const
  {
    const std::vector<double> by_time_node = defects(&data, unknowns, fluxes);
    std::vector<double>       by_body(n_bodies);
    for (std::size_t i = 0; i < by_time_node.size(); ++i)
      by_body[i / system.n_time_nodes()] +=
        system.time_rule.weights[i % system.n_time_nodes()] * by_time_node[i];
    return by_body;
  }

} // namespace leeward
