#include "scheme/diffusion.h"
#include "solve/network/member.h"

namespace leeward
{
  namespace
  {
    /// The smoothest pattern is a quarter of a wave, from a fixed value to a wall. Collective.
    double
    slowest_diffusion(const Diffusion &diffusion, const PoreSpace &pores)
    {
      const Mesh         &mesh = diffusion.mesh;
      std::vector<double> integrals(mesh.element.dim);
      for (int cell = 0; cell < mesh.n_cells(); ++cell)
        for (int node = 0; node < mesh.element.n_nodes; ++node)
          {
            const Diffusivity::Tensor tensor = diffusion.diffusivity.at(0, cell, node);
            for (int axis = 0; axis < mesh.element.dim; ++axis)
              integrals[axis] += mesh.geometry.mass(cell, node) * tensor[axis][axis];
          }
      mesh.communicator.reduce(integrals, MPI_SUM);

      double slowest = infinity;
      for (int axis = 0; axis < mesh.element.dim; ++axis)
        slowest =
          std::min(slowest, integrals[axis] / std::pow(mesh.geometry.extent.length(axis), 2));
      return M_PI * M_PI / 4 * slowest / pores.total_volume();
    }
  } // namespace

  Member::Member(const SolverSetup &setup, const bool moves)
    : moves(moves)
    , workspace(setup.mesh, setup.cell_kernels)
    , kernels(setup.kernels)
    , limit(setup.limit)
    , first_guess(setup)
  {
  }

  void
  Member::prepare(const StepSystem &step, const Schedule &schedule)
  {
    const Mesh &mesh               = step.mesh();
    const bool  has_same_transport = system && !step.depends_on_time();
    system.emplace(step);
    ++n_preparations;

    if (!has_same_transport)
      {
        masses.clear();
        for (int cell = 0; cell < mesh.n_cells(); ++cell)
          for (int time_node = 0; time_node < step.n_time_nodes(); ++time_node)
            for (int node = 0; node < mesh.element.n_nodes; ++node)
              masses.push_back(step.flow.pores(time_node).mass(cell, node));
        transport_rate =
          step.flow.crossing_rate() +
          (step.diffusion != nullptr ? slowest_diffusion(*step.diffusion, step.flow.pores(0)) : 0);
      }

    finisher.emplace(step, kernels, limit, is_still());

    std::shared_ptr<const SpatialTerms> latest = linear ? linear->terms.back() : nullptr;
    if (workspace.follow(step))
      latest.reset();
    matrix.reset();
    fastest_rate = 0;
    if (step.laws == nullptr)
      return void(linear.emplace(CoupledSystem::of_step(step, workspace, std::move(latest))));
    nonlinear.emplace(step, workspace);
    if (step.inverse_dt > 0)
      first_guess.prepare(step, schedule);
  }

  void
  Member::start(const StepData &step, const bool goes_on, StepSolution &scratch)
  {
    data.emplace(step);
    sums       = finisher->balance.data_of(step);
    anchor     = system->at_all_time_nodes(step.old);
    relaxation = 0;
    if (!goes_on)
      iterate.values = anchor;
    if (linear)
      {
        rhs = step.forcing.right_hand_side(*system, step.old);
        std::transform(rhs.begin(), rhs.end(), masses.begin(), rhs.begin(), std::multiplies<>());
        return;
      }

    const NonlinearStep::Iterate old = nonlinear->with_laws(anchor);
    stored_anchor.resize(anchor.size());
    std::transform(old.laws.begin(), old.laws.end(), stored_anchor.begin(),
                   std::mem_fn(&LawValues::storage));
    if (system->inverse_dt == 0)
      nonlinear->start(*data, old);
    else if (NonlinearStep::Iterate guess =
               first_guess.find(*data, old, *workspace.batches, *nonlinear, scratch);
             !goes_on && moves)
      iterate = std::move(guess);

    // As in the sweep, a shock needs local bounds to reach the entropy solution.
    data->has_local_bounds = data->has_local_bounds || nonlinear->has_upwinding();
  }

  void
  Member::move_anchor()
  {
    anchor = iterate.values;
    if (!nonlinear)
      return;
    iterate = nonlinear->with_laws(std::move(iterate.values));
    std::transform(iterate.laws.begin(), iterate.laws.end(), stored_anchor.begin(),
                   std::mem_fn(&LawValues::storage));
  }

  void
  Member::linearize(std::vector<double> &residual)
  {
    const std::size_t size = masses.size();
    if (linear)
      {
        residual = rhs;
        linear->subtract_product(iterate.values.data(), residual.data());
        for (std::size_t i = 0; i < size && relaxation > 0; ++i)
          residual[i] -= relaxation * masses[i] * (iterate.values[i] - anchor[i]);
        matrix.emplace(*linear);
      }
    else
      {
        iterate = nonlinear->with_laws(std::move(iterate.values));
        nonlinear->compute_residual(iterate, residual);
        matrix.emplace(nonlinear->linearized_at(iterate));
        weights = nonlinear->weights;
        capacities_of_laws.resize(size);
        significances.resize(size);
        for (std::size_t i = 0; i < size; ++i)
          {
            residual[i] -= relaxation * masses[i] * (iterate.laws[i].storage - stored_anchor[i]);
            weights[i].storage += relaxation * masses[i];
            capacities_of_laws[i] = masses[i] * iterate.laws[i].storage_slope;
            significances[i]      = std::max(
                   weights[i].slope(iterate.laws[i]) / weights[i].slope(system->laws->typical()), 1.);
          }
      }

    const std::size_t n = system->n_time_nodes();
    for (std::vector<double> *couplings : {&matrix->coupling, &matrix->couplings_of_cells})
      for (std::size_t i = 0; i < couplings->size(); ++i)
        (*couplings)[i] += i % (n * n) % (n + 1) == 0 ? relaxation : 0;

    if (fastest_rate == 0 && moves)
      {
        for (const SpatialTerms::CellRates &rates : matrix->terms.back()->rates)
          fastest_rate = std::max(fastest_rate, (rates.flowing + rates.exchanging) / rates.volume);
        fastest_rate = system->mesh().communicator.max(fastest_rate);
      }
  }

  void
  Member::advance(std::vector<double> &changes, const std::vector<double> &own_slopes)
  {
    if (linear)
      {
        std::transform(changes.begin(), changes.end(), iterate.values.begin(),
                       iterate.values.begin(), std::plus<>());
        return;
      }
    for (std::size_t i = 0; i < changes.size(); ++i)
      {
        weights[i].value += std::max(-own_slopes[i], 0.);
        changes[i] *= weights[i].slope(iterate.laws[i]);
      }
    const NonlinearStep::Iterate from = iterate;
    system->laws->change_sums(changes.size(), weights.data(), from.values.data(), from.laws.data(),
                              changes.data(), 1, iterate.values.data(), iterate.laws.data(),
                              system->all_places());
    std::transform(iterate.values.begin(), iterate.values.end(), from.values.begin(),
                   changes.begin(), std::minus<>());
  }

  void
  Member::subtract_stored(const std::vector<double> &factors,
                          const std::vector<double> &vector,
                          std::vector<double>       &rows) const
  {
    const int n_time_nodes = system->n_time_nodes();
    const int n_nodes      = system->mesh().element.n_nodes;
    for (int cell = 0; cell < system->mesh().n_cells(); ++cell)
      for (int i = 0; i < n_time_nodes * n_time_nodes; ++i)
        {
          const double      coupling = matrix->coupling_in(cell)[i];
          const std::size_t from     = system->index(cell, i % n_time_nodes);
          double *__restrict own     = &rows[system->index(cell, i / n_time_nodes)];
          for (int node = 0; node < n_nodes; ++node)
            own[node] -= coupling * factors[from + node] * vector[from + node];
        }
  }

  double
  Member::time_rate() const
  {
    // The determinant of the upwind derivative of degree q, to the power of 1 / (q + 1).
    constexpr std::array<double, max_time_nodes> means = {1, 1.4142, 2.8845, 4.3559};
    return means[system->n_time_nodes() - 1] * system->inverse_dt + relaxation;
  }

  double
  Member::stiffness() const
  {
    return 1 + fastest_rate / slowest_rate();
  }

  double
  Member::largest_diagonal(const std::size_t unknown) const
  {
    // The terms in time reach about three times their mean rate.
    return 3 * time_rate() * capacities()[unknown] + largest_loss(unknown);
  }

  double
  Member::largest_loss(const std::size_t unknown) const
  {
    const SpatialTerms::CellRates &rates =
      matrix->terms.back()->rates[unknown / system->unknowns_per_cell()];
    return rates.flowing + rates.exchanging + rates.absorbing;
  }
} // namespace leeward
