#include "base/reduction.h"
#include "base/thresholds.h"
#include "expression/calculus.h"
#include "expression/spatial_factors.h"
#include "expression/time_profile.h"
#include "expression/time_table.h"
#include "mesh/boundary_faces.h"
#include "model/series.h"
#include "run/data_times.h"

namespace leeward
{
  namespace
  {
    /// By time degree, the share of a datum's total that a given step may miss. Whoever gives steps
    /// of low order expects their errors.
    constexpr std::array<double, max_time_nodes> missed_by_given_step = {3e-2, 5e-3, 1e-3, 1e-3};

    /// A datum may pass its values at the time nodes by this share of its amplitude.
    constexpr double unseen_height = 0.1;

    constexpr int splits_of_run  = 500;
    constexpr int splits_of_step = 100;

    /// A jump this close to the start of a step lies on it, and has ended the step before.
    double
    just_after(const double time, const double dt)
    {
      return time + threshold::same_time * std::abs(time) + threshold::epsilon * dt;
    }

    /// Around each part of the boundary, and last around the mesh, in the user's coordinates.
    std::vector<Extent>
    extents_of(const Mesh &mesh)
    {
      std::vector<Extent> extents(mesh.n_parts());
      for (const auto &[cell, face] : BoundaryFaces(mesh, [](int, int, int) { return true; }).faces)
        for (int k = 0; k < mesh.element.n_face_nodes; ++k)
          extents[mesh.across(cell, face).index].include(mesh.position_on_face(cell, face, k));
      Reduction reduction;
      for (Extent &extent : extents)
        for (Range &along : extent.along)
          reduction.hull(along);
      reduction.run(mesh.communicator);

      Extent &whole = extents.emplace_back(mesh.geometry.extent);
      for (int axis = 0; axis < mesh.element.dim; ++axis)
        whole.along[axis] = {mesh.source.origin[axis] + whole.along[axis].lower,
                             mesh.source.origin[axis] + whole.along[axis].upper};
      return extents;
    }

    /// The coordinates that are constant on a plane boundary become numbers.
    Formula::Pointer
    restricted_to(const Extent &where, const Formula::Pointer &formula)
    {
      return substituted(formula, [&](const Formula::Pointer &branch) -> Formula::Pointer {
        if ((branch->variables & Formula::space_bits) == 0)
          return branch;
        const bool is_fixed = branch->operands.empty() &&
                              where.length(branch->index) <=
                                threshold::same_number * where.along[branch->index].magnitude();
        return is_fixed ? Formula::constant(where.along[branch->index].lower) : nullptr;
      });
    }
  } // namespace

  DataTimes::DataTimes(const ProblemData  &problem,
                       const TimeSettings &settings,
                       const Mesh         &mesh,
                       const Range        &run)
    : follows_data(settings.follows_data)
    , are_steps_chosen(settings.tolerance)
    , time_rule(problem.time_degree)
    , tolerance(std::min(missed_by_given_step[problem.time_degree],
                         problem.time_degree > 0 ? settings.tolerance.value_or(1) : 1))
    , cell_breaks(problem.medium.cell_breaks)
  {
    if (const Series *rates = problem.equations[0].face_rates.get();
        rates != nullptr && (follows_data || rates->is_stepwise))
      series.insert(rates);
    if (const Series *fields = problem.medium.series(); fields != nullptr && follows_data)
      series.insert(fields);

    // Species often share their formulas. A part of the boundary without faces has none.
    const std::vector<Extent>                  extents = extents_of(mesh);
    const int                                  whole   = mesh.n_parts();
    std::set<std::pair<Formula::Pointer, int>> known;
    const auto add_on = [&](const int part, const Expression &datum) {
      const int place =
        (datum.formula->variables & Formula::space_bits) != 0 ? std::min(part, whole) : whole;
      if (datum.depends_on_time() && extents[place].length(0) >= 0 &&
          known.emplace(datum.formula, place).second)
        add(restricted_to(extents[place], without_cell_integrals(datum).formula), extents[place]);
    };
    for (const ScalarEquation &equation : problem.equations)
      {
        for (int part = 0; part < static_cast<int>(equation.boundary.size()); ++part)
          for (const auto member : {&BoundaryCondition::value, &BoundaryCondition::flux,
                                    &BoundaryCondition::transfer, &BoundaryCondition::ambient})
            if (follows_data || part >= whole || member != &BoundaryCondition::value)
              add_on(part, equation.boundary[part].*member);
        for (const Well &well : equation.wells)
          add_on(whole, well.rate);
        add_on(whole, equation.held_where);
        add_on(whole, equation.held_value);
        if (follows_data)
          for (const Expression &datum : equation.volume_expressions())
            add_on(whole, datum);
      }
    for (int k = 0; k < problem.n_components(); ++k)
      add_on(whole, problem.medium.porosity_of(k));
    for (const ReactionNetwork &network : problem.reactions.networks)
      for (std::size_t k = 0; k < network.species.size() && follows_data; ++k)
        {
          add_on(whole, network.reactions[k]);
          add_on(whole, network.sources[k]);
        }

    for (Signal &signal : signals)
      {
        const auto [values, integrals] = profile_in_time(
          *signal.formula, signal.where, run, threshold::vanishing_value, infinity, splits_of_run);
        const double duration = run.upper - run.lower;
        signal.amplitude =
          std::max(values.upper - values.lower, threshold::flat_solution * values.magnitude());
        signal.total = std::max(std::min(integrals.upper - duration * values.lower,
                                         duration * values.upper - integrals.lower),
                                threshold::same_number * duration * values.magnitude());
      }
  }

  void
  DataTimes::add(const Formula::Pointer &formula, const Extent &where)
  {
    if ((formula->variables & Formula::time_bit) == 0)
      return;
    if ((formula->variables & ~(Formula::time_bit | Formula::space_bits)) != 0)
      {
        for (const Formula::Pointer &operand : formula->operands)
          add(operand, where);
        return;
      }
    add_switches(formula);
    if (follows_data)
      signals.push_back({formula, where});
  }

  void
  DataTimes::add_switches(const Formula::Pointer &formula)
  {
    using Operation = Formula::Operation;
    if ((formula->variables & Formula::time_bit) == 0)
      return;
    if (formula->table)
      tables.insert(formula->table);
    else if (formula->variables == Formula::time_bit && formula->operation == Operation::remainder)
      {
        Formula periods;
        periods.operation = Operation::staircase;
        periods.name      = "trunc";
        periods.unary     = [](const double x) { return std::trunc(x); };
        periods.operands  = {quotient_of(formula->operands[0], formula->operands[1])};
        switches.insert(Formula::make(std::move(periods)));
      }
    else if (formula->variables == Formula::time_bit &&
             (formula->operation == Operation::less ||
              formula->operation == Operation::less_equal ||
              formula->operation == Operation::staircase))
      switches.insert(formula);
    for (const Formula::Pointer &operand : formula->operands)
      add_switches(operand);
  }

  double
  DataTimes::first_break_in(const double time, const double dt) const
  {
    const double start    = just_after(time, dt);
    const auto   of_cells = std::upper_bound(cell_breaks.begin(), cell_breaks.end(), start);
    double       first    = of_cells != cell_breaks.end() ? *of_cells : infinity;
    for (const Series *frames : series)
      {
        // A given step may pass one bend. Its nodes then still see both frames' effects.
        const double next = frames->next_break_after(time);
        if (frames->is_stepwise || are_steps_chosen ||
            (next < infinity && frames->next_break_after(next) < time + dt))
          first = std::min(first, next);
      }
    for (const std::shared_ptr<const TimeTable> &table : tables)
      first = std::min(first, table->next_break_after(start));
    for (const Formula::Pointer &formula : switches)
      first = std::min(
        first, first_jump(*formula,
                          {start, std::min(first, time + dt * (1 + threshold::step_remainder))}));
    return first;
  }

  bool
  DataTimes::resolves(const double time, const double dt) const
  {
    const Range inside = {just_after(time, dt), time + dt * (1 - 2 * threshold::step_remainder) -
                                                  threshold::same_time * std::abs(time)};
    return inside.upper <= inside.lower ||
           std::all_of(signals.begin(), signals.end(), [&](const Signal &signal) {
             const auto at = [&](const double fraction) {
               const double instant = inside.lower + fraction * (inside.upper - inside.lower);
               return values_within(*signal.formula, signal.where, {instant, instant});
             };
             TimeProfile by_nodes = {at(0)};
             for (int node = 0; node < time_rule.size; ++node)
               {
                 const Range values = at(time_rule.nodes[node]);
                 by_nodes.values.include(values);
                 for (const auto end : {&Range::lower, &Range::upper})
                   by_nodes.integrals.*end +=
                     time_rule.weights[node] * (inside.upper - inside.lower) * values.*end;
               }
             const double      missed = tolerance * signal.total;
             const double      height = unseen_height * signal.amplitude;
             const TimeProfile found  = profile_in_time(*signal.formula, signal.where, inside,
                                                        missed / 4, height, splits_of_step);

             // Values that are not finite pass here, and the step says where they lie.
             return !(std::abs(found.integrals.lower - by_nodes.integrals.lower) > missed ||
                      std::abs(found.integrals.upper - by_nodes.integrals.upper) > missed ||
                      excess_over(by_nodes.values, found.values) > height);
           });
  }
} // namespace leeward
