#include <leeward/base/thresholds.h>
#include <leeward/mesh/connected_parts.h>
#include <leeward/scheme/fixed_values.h>
#include <leeward/scheme/step_balance.h>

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

    std::vector<double>
    sinks_of(const StepSystem &system, const int time_node)
    {
      const Mesh         &mesh    = system.mesh();
      const Element      &element = mesh.element;
      std::vector<double> sinks(mesh.nodes().size());
      for (int cell = 0; cell < mesh.n_cells() && !system.reaction.is_zero(); ++cell)
        for (int node = 0; node < element.n_nodes; ++node)
          sinks[std::size_t(cell) * element.n_nodes + node] =
            system.reaction(time_node, cell, node) * mesh.pores.mass(cell, node);
      for (const auto &[cell, face] : system.graph.outflow.faces)
        for (int k = 0; k < element.n_face_nodes; ++k)
          sinks[std::size_t(cell) * element.n_nodes + element.face_node(face, k)] +=
            element.face_weights[k] * std::max(system.flow.outward(time_node, cell, face, k), 0.);
      return sinks;
    }
  } // namespace

  template <typename Work>
  void
  StepBalance::for_each_fixed_node(const Work &work) const
  {
    if (system.diffusion == nullptr)
      return;
    std::size_t index = 0;
    system.for_each_node_on(system.diffusion->fixed, [&](const int time_node, const int cell,
                                                         const int face, const int k) {
      work(cell, time_node, system.diffusion->exchanges(time_node, cell, face)[k], index++);
    });
  }

  StepBalance::StepBalance(const StepSystem &system)
    : system(system)
    , ones(system.mesh().n_cells(), 1.)
  {
    const Mesh    &mesh = system.mesh();
    ConnectedParts parts(mesh, [&](const int cell) {
      for (int face = 0; face < mesh.element.n_faces(); ++face)
        if (is_open(cell, face))
          return true;
      return false;
    });
    n_parts      = static_cast<int>(parts.first_cells.size()) + 1;
    part_of_cell = std::move(parts.part_of_cell);
    std::replace(part_of_cell.begin(), part_of_cell.end(), -1, n_parts - 1);

    masses = mesh.pores.masses(mesh.n_cells());
    for (int time_node = 0; time_node < (system.depends_on_time() ? system.n_time_nodes() : 1);
         ++time_node)
      sinks.push_back(sinks_of(system, time_node));
    responses_of_one = responses(ones);

    std::vector<long double> exchanges(n_parts);
    for_each_fixed_node(
      [&](const int cell, const int time_node, const double exchange, std::size_t) {
        exchanges[part_of_cell[cell]] += system.time_rule.weights[time_node] * exchange;
      });
    fixed_exchanges = summed_over_ranks(mesh, exchanges);

    for (int cell = 0; cell < mesh.n_cells() && system.diffusion != nullptr; ++cell)
      for (int time_node = 0; time_node < system.n_time_nodes(); ++time_node)
        for (int face = 0; face < mesh.element.n_faces(); ++face)
          exchanges[part_of_cell[cell]] +=
            system.time_rule.weights[time_node] *
            system.diffusion->exchange_through(time_node, cell, face);
    const std::vector<double> passed = summed_over_ranks(mesh, exchanges);
    for (int part = 0; part < n_parts; ++part)
      {
        const double *response = &responses_of_one[part * (system.n_time_nodes() + 1)];
        const double  held     = system.inverse_dt * response[0] +
                            *std::min_element(response + 1, response + 1 + system.n_time_nodes());
        is_weak.push_back(held < threshold::weakly_held_mean * passed[part]);
      }
  }

  bool
  StepBalance::is_open(const int cell, const int face) const
  {
    const CellFlow &flow    = system.graph.cells[cell];
    bool            crosses = contains(flow.enters | flow.leaves, face);
    for (int time_node = 0; time_node < system.n_time_nodes() && system.diffusion != nullptr;
         ++time_node)
      crosses = crosses || system.diffusion->exchange_through(time_node, cell, face) > 0;
    return crosses;
  }

  const double *
  StepBalance::sinks_in(const int time_node, const int cell) const
  {
    return &sinks[time_node][std::size_t(cell) * system.mesh().element.n_nodes];
  }

  void
  StepBalance::weights_of(const int cell, LawWeights *weights) const
  {
    const int n_nodes = system.mesh().element.n_nodes;
    for (int time_node = 0; time_node < system.n_time_nodes(); ++time_node, weights += n_nodes)
      {
        const double *sink    = sinks_in(time_node, cell);
        const double  storing = time_node == system.n_time_nodes() - 1 ? system.inverse_dt : 0;
        for (int node = 0; node < n_nodes; ++node)
          {
            const double mass  = masses[std::size_t(cell) * n_nodes + node];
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
    std::vector<long double>  sums(std::size_t(n_parts) * system.n_time_nodes());
    const double             *rows = supply.data();
    for (int cell = 0; cell < system.mesh().n_cells(); ++cell)
      for (int time_node = 0; time_node < system.n_time_nodes(); ++time_node, rows += n_nodes)
        sums[part_of_cell[cell] * system.n_time_nodes() + time_node] +=
          std::transform_reduce(rows, rows + n_nodes, &masses[cell * n_nodes], 0.);
    std::vector<double> old = system.layout.to_cell_order(step.old);
    return {system.laws != nullptr ? system.laws->to_storage(std::move(old)) : std::move(old),
            summed_over_ranks(system.mesh(), sums),
            step.forcing.fixed ? step.forcing.fixed->table.values.data() : nullptr};
  }

  std::vector<double>
  StepBalance::defects(const Data *data, const double *unknowns) const
  {
    return defects(
      data, unknowns,
      fluxes_through_fixed_faces(system, unknowns, data != nullptr ? data->fixed_values : nullptr));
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
    std::vector<long double>  gained(std::size_t(n_parts) * n_time_nodes);
    std::vector<long double>  lost(gained.size());
    for (int cell = 0; cell < system.mesh().n_cells(); ++cell)
      for (int time_node = 0; time_node < n_time_nodes; ++time_node, unknowns += n_nodes)
        {
          const double *old  = data != nullptr ? &data->old[cell * n_nodes] : zeros.data();
          const double *sink = sinks_in(time_node, cell);
          double        gain = 0;
          double        loss = 0;
          if (system.laws == nullptr)
            for (std::size_t node = 0; node < n_nodes; ++node)
              {
                gain += masses[cell * n_nodes + node] * (unknowns[node] - old[node]);
                loss += sink[node] * unknowns[node];
              }
          else
            {
              system.laws->evaluate(unknowns, n_nodes, laws.data());
              for (int node = 0; node < static_cast<int>(n_nodes); ++node)
                {
                  const double mass     = masses[cell * n_nodes + node];
                  const double reacting = mass * system.reaction.of_reaction(time_node, cell, node);
                  gain += mass * (laws[node].storage - old[node]);
                  loss += (sink[node] - reacting) * laws[node].flux + reacting * unknowns[node];
                }
            }
          gained[part_of_cell[cell] * n_time_nodes + time_node] += gain;
          lost[part_of_cell[cell] * n_time_nodes + time_node] += loss;
        }
    for_each_fixed_node([&](const int cell, const int time_node, double, const std::size_t index) {
      lost[part_of_cell[cell] * n_time_nodes + time_node] += fluxes[index];
    });
    for (int row = 0; row < n_parts * n_time_nodes; ++row)
      for (int from = 0; from < n_time_nodes; ++from)
        lost[row] +=
          system.time_coupling(row % n_time_nodes, from) * gained[row - row % n_time_nodes + from];

    std::vector<double> result = summed_over_ranks(system.mesh(), lost);
    for (std::size_t row = 0; row < result.size(); ++row)
      result[row] = (data != nullptr ? data->supplies[row] : 0) - result[row];
    return result;
  }

  std::vector<double>
  StepBalance::responses(const std::vector<double> &shape) const
  {
    const std::size_t        n_nodes  = system.mesh().element.n_nodes;
    const int                per_part = system.n_time_nodes() + 1;
    std::vector<long double> sums(std::size_t(n_parts) * per_part);
    for (int cell = 0; cell < system.mesh().n_cells(); ++cell)
      for (int i = 0; i < per_part; ++i)
        {
          const double *weights = i == 0 ? &masses[cell * n_nodes] : sinks_in(i - 1, cell);
          sums[part_of_cell[cell] * per_part + i] +=
            shape[cell] * std::reduce(weights, weights + n_nodes);
        }
    for_each_fixed_node(
      [&](const int cell, const int time_node, const double exchange, std::size_t) {
        sums[part_of_cell[cell] * per_part + 1 + time_node] += shape[cell] * exchange;
      });
    return summed_over_ranks(system.mesh(), sums);
  }

  std::vector<double>
  StepBalance::multiples(const std::vector<double> &responses, std::vector<double> defects) const
  {
    const int       n_time_nodes = system.n_time_nodes();
    Eigen::MatrixXd matrix(n_time_nodes, n_time_nodes);
    for (int part = 0; part < n_parts; ++part)
      {
        const double *response = &responses[part * (n_time_nodes + 1)];
        for (int to = 0; to < n_time_nodes; ++to)
          for (int from = 0; from < n_time_nodes; ++from)
            matrix(to, from) =
              system.time_coupling(to, from) * response[0] + (to == from ? response[1 + to] : 0);
        Eigen::Map<Eigen::VectorXd> of_part(&defects[part * n_time_nodes], n_time_nodes);
        of_part = matrix.partialPivLu().solve(Eigen::VectorXd(of_part));

        // A field that has no weight in the sums cannot mend them.
        if (!of_part.allFinite())
          of_part.setZero();
      }
    return defects;
  }

  void
  StepBalance::add_multiples(const std::vector<double> &multiples,
                             const std::vector<double> &shape,
                             double                    *unknowns) const
  {
    const int n_nodes = system.mesh().element.n_nodes;
    for (int cell = 0; cell < system.mesh().n_cells(); ++cell)
      for (int time_node = 0; time_node < system.n_time_nodes(); ++time_node, unknowns += n_nodes)
        {
          const double shift =
            multiples[part_of_cell[cell] * system.n_time_nodes() + time_node] * shape[cell];
          for (int node = 0; node < n_nodes; ++node)
            unknowns[node] += shift;
        }
  }

  double
  StepBalance::restore(const Data &data, const double tolerance, double *unknowns) const
  {
    const std::size_t   n_nodes = system.mesh().element.n_nodes;
    std::vector<double> changes(system.mesh().n_cells());
    for (std::size_t cell = 0, i = 0; cell < changes.size(); ++cell)
      for (int time_node = 0; time_node < system.n_time_nodes(); ++time_node)
        for (std::size_t node = 0; node < n_nodes; ++node)
          changes[cell] =
            std::max(changes[cell], std::abs(unknowns[i++] - data.old[cell * n_nodes + node]));

    // A cell is shifted by no more than the error that the tolerance allows it. Any larger defect
    // comes from round-off, and is removed by one constant for all cells.
    const std::vector<double> lacking   = defects(&data, unknowns);
    std::vector<double>       fractions = multiples(responses(changes), lacking);
    const double              most      = std::min(threshold::stalled_tolerances * tolerance, 1.);
    const bool suffices = largest_magnitude(fractions.data(), fractions.size()) <= most;
    for (double &fraction : fractions)
      fraction = std::clamp(fraction, -most, most);
    add_multiples(fractions, changes, unknowns);
    if (!suffices)
      add_multiples(multiples(responses_of_one, defects(&data, unknowns)), ones, unknowns);

    double rate = 0;
    for (std::size_t i = 0; i < lacking.size(); ++i)
      rate += system.time_rule.weights[i % system.n_time_nodes()] * lacking[i];
    return std::abs(rate);
  }

  void
  StepBalance::set_weak_means(const Data *data, double *unknowns) const
  {
    if (std::find(is_weak.begin(), is_weak.end(), true) == is_weak.end())
      return;
    std::vector<double> shifts = multiples(responses_of_one, defects(data, unknowns));
    for (std::size_t i = 0; i < shifts.size(); ++i)
      shifts[i] = is_weak[i / system.n_time_nodes()] ? shifts[i] : 0;
    add_multiples(shifts, ones, unknowns);
  }

  std::vector<double>
  StepBalance::defects_of_step(const Data                &data,
                               const double              *unknowns,
                               const std::vector<double> &fluxes) const
  {
    const std::vector<double> by_time_node = defects(&data, unknowns, fluxes);
    std::vector<double>       by_part(n_parts);
    for (std::size_t i = 0; i < by_time_node.size(); ++i)
      by_part[i / system.n_time_nodes()] +=
        system.time_rule.weights[i % system.n_time_nodes()] * by_time_node[i];
    return by_part;
  }

  void
  StepBalance::close_at_fixed_values(const Data          &data,
                                     const double        *unknowns,
                                     std::vector<double> &fluxes) const
  {
    if (largest_magnitude(fixed_exchanges.data(), fixed_exchanges.size()) == 0)
      return;
    const std::vector<double> by_part = defects_of_step(data, unknowns, fluxes);
    for_each_fixed_node([&](const int cell, int, const double exchange, const std::size_t index) {
      if (const int part = part_of_cell[cell]; exchange > 0)
        fluxes[index] += by_part[part] * (exchange / fixed_exchanges[part]);
    });
  }
} // namespace leeward
