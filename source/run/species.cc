#include "base/huge_pages.h"
#include "expression/calculus.h"
#include "limit/mass_restoration.h"
#include "limit/scaling.h"
#include "run/species.h"

namespace leeward
{
  void
  StepStatistics::describe(const SpeciesState &state)
  {
    // Most sets are empty, and portable code counts bits by a call.
    const auto count = [](const std::uint8_t lanes) {
      return lanes == 0 ? 0 : __builtin_popcount(lanes);
    };
    for (const BatchSummary &summary : state.nodes->summaries)
      {
        values.include(Range{summary.min, summary.max});
        means.include(Range{summary.mean_min, summary.mean_max});
        limited_cells += count(summary.limited);
        out_of_bounds_cells += count(summary.out_of_bounds);
      }
    mass = state.equation->mass_factor * state.mass;

    // Round-off in the quadrature must not put a mean beyond the values.
    means = {std::max(means.lower, values.lower), std::min(means.upper, values.upper)};
  }

  std::vector<double>
  sample_state(const Expression &state, const ScalarEquation &equation, const Mesh &mesh)
  {
    std::vector<double> values = zeros_on_huge_pages(mesh.nodes().size());
    mesh.communicator.together([&] {
      Sampler sampler(state, mesh.nodes());
      sampler.evaluate(0, values.data());
      fit_to_given_bounds(given_bounds(equation), sampler, 0, values);
    });
    return values;
  }

  Species::Fields::Fields(const Species &species)
    : schedule(species.carrier.schedule())
    , forcing(species.equation, species.system_for(infinity), species.others)
    , solution(schedule->layout, species.carrier.time_rule.size)
  {
    if (species.problem.time.mode == Mode::pseudo_time)
      masses = weighted_masses(schedule->layout, species.mesh.pores, [](int, int) { return 1.; });
  }

  Species::Species(const ProblemData    &problem,
                   const ScalarEquation &equation,
                   Carrier              &carrier,
                   const SpeciesFields  *others)
    : equation(equation)
    , carrier(carrier)
    , laws(equation.laws ? std::make_optional<Laws>(*equation.laws, carrier.flow.mesh) :
                           std::nullopt)
    , diffusion(equation.diffuses() ? std::make_unique<Diffusion>(equation, carrier.flow) : nullptr)
    , problem(problem)
    , mesh(carrier.flow.mesh)
    , others(others)
    , holding(equation.holds_cells() ? std::make_optional<Holding>(equation, mesh) : std::nullopt)
    , reaction(equation.reaction, carrier.flow, others)
    , fields(std::make_unique<Fields>(*this))
    , solver(equation.is_in_network ? nullptr :
                                      StepSolver::create(mesh,
                                                         problem.solver.for_equation(equation),
                                                         carrier.kernels,
                                                         problem.limiter == LimiterType::sweep,
                                                         counters,
                                                         equation.is_solved_whole(),
                                                         laws.has_value()))
  {
    if (problem.limiter != LimiterType::fct)
      return;
    if (!carrier.flow.uniform_velocity())
      throw problem.parameters.error("Limiter/Type",
                                     "'fct' needs Cartesian cells with the axes of space, and "
                                     "no wall across the flow; use the limiter 'sweep'");
    fct.emplace(fields->schedule->layout, fields->schedule->graph, carrier.kernels.limiter);

    low_order_solver = StepSolver::create(mesh, problem.solver, carrier.kernels, false, counters);
  }

  SpeciesState
  Species::state_of(const std::vector<double> &values,
                    SpeciesRecord              record,
                    const double               time) const
  {
    assert(values.size() == mesh.nodes().size());
    const Layout &layout = fields->schedule->layout;
    const auto    nodes  = fields->recent[0] =
      std::make_shared<SpeciesState::Nodes>(SpeciesState::Nodes{
        fields->schedule, layout.make_field(), std::vector<BatchSummary>(layout.n_batches())});
    layout.from_cell_order(values.data(), nodes->values);
    summarize_field(carrier.kernels.limiter, layout, unbounded, nodes->values, nodes->summaries);
    SpeciesState state = {&equation, nodes, 0, std::move(record)};
    state.mass         = mass_of(state, *mesh.pores_at(time));
    return state;
  }

  SpeciesState
  Species::initial_state() const
  {
    if (problem.time.mode == Mode::steady && !equation.is_in_network)
      return state_of(std::vector<double>(mesh.nodes().size()), {}, 0);
    SpeciesState state  = state_of(sample_state(equation.initial_condition, equation, mesh), {}, 0);
    const Range  values = mesh.communicator.hull(range_of_batches(state.nodes->summaries));
    state.record.bound_history.data.include(values);
    if (problem.time.mode == Mode::transient || !equation.initial_condition.is_zero())
      state.record.given_values.include(values);
    return state;
  }

  double
  Species::mass_of(const SpeciesState &state, const PoreSpace &pores) const
  {
    const bool stores_u =
      !laws || (!laws->varies() && linear_factor(*equation.laws->storage.formula) == 1);
    if (stores_u && !mesh.pore_history)
      return mass_of_batches(state.nodes->summaries);
    return local_mass(pores,
                      stores_u ? state.in_cell_order() : laws->to_storage(state.in_cell_order()));
  }

  StepSystem
  Species::system_for(const double dt) const
  {
    const Schedule &schedule = *carrier.schedule();
    return {schedule.layout, schedule.graph,    carrier.flow,
            reaction,        carrier.time_rule, 1 / dt,
            false,           diffusion.get(),   laws ? &*laws : nullptr};
  }

  double
  Species::undrained_share() const
  {
    const double undrained = mesh.communicator.sum(fields->forcing.undrained_source);
    return undrained > 0 ? undrained / mesh.communicator.sum(fields->forcing.gross_source) : 0;
  }
} // namespace leeward
