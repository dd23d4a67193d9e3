#include "base/reduction.h"
#include "run/accounting.h"
#include "run/ending.h"
#include "run/step_division.h"
#include "run/step_error.h"
#include "run/step_response.h"

#include <cmath>
#include <numeric>

namespace leeward
{
  namespace
  {
    /// The rows of the curves lie at most this share of the time apart, as far as so many rows in a
    /// step allow.
    constexpr double spacing_of_rows     = 0.005;
    constexpr double most_rows_in_a_step = 32;

    void
    sum_over_ranks(const Communicator &communicator, std::vector<PendingStep> &steps)
    {
      Reduction reduction;
      for (auto &[record, by_species, is_chosen] : steps)
        {
          reduction.hull(record.values);
          reduction.hull(record.means);
          for (StepStatistics &statistics : by_species)
            {
              reduction.hull(statistics.values);
              reduction.sum(statistics.limited_cells);
              for (double *norm : statistics.norms.all())
                reduction.norm(*norm);
              reduction.sum(statistics.out_of_bounds_cells);
              for (double *value :
                   {&statistics.mass, &statistics.squared_change, &statistics.rates.source,
                    &statistics.rates.reaction, &statistics.rates.turnover})
                reduction.sum(*value);
              for (std::vector<double> *values :
                   {&statistics.rates.outflows, &statistics.rates.flows,
                    &statistics.rates.leaving_volumes, &statistics.rates.carried_masses,
                    &statistics.probes, &statistics.earlier_probes,
                    &statistics.rates.courses.leaving, &statistics.rates.courses.carried,
                    &statistics.rates.courses.other_volumes, &statistics.rates.courses.others})
                for (double &value : *values)
                  reduction.sum(value);
            }
        }
      reduction.run(communicator);
    }

    /// From a linear quantity of each variable k, that of component i.
    template <typename Quantity>
    double
    of_component(const ProblemData &problem, const std::size_t i, const Quantity &of_species)
    {
      if (!problem.is_system)
        return of_species(i);
      double sum = 0;
      for (std::size_t k = 0, count = problem.equations.size(); k < count; ++k)
        sum += problem.eigenvectors[i * count + k] * of_species(k);
      return sum;
    }

    void
    update_species_record(const ProblemData    &problem,
                          const StepRecord     &step,
                          const StepStatistics &statistics,
                          SpeciesRecord        &one)
    {
      MassTotals &totals = one.books;
      one.mass           = statistics.mass;
      if (step.step == 0)
        {
          one.expected_mass = totals.initial = statistics.mass;
          return;
        }

      const bool   is_steady = problem.time.mode == Mode::steady;
      const double duration  = is_steady ? 1 : step.dt;
      one.expected_mass =
        duration * statistics.rates.gain() + (is_steady ? statistics.mass : one.expected_mass);
      one.run_values.include(statistics.values);
      one.time_error += error_of_step(statistics.norms, problem.time_degree);
      one.largest_norm =
        std::max({one.largest_norm, statistics.norms.old_state, statistics.norms.new_state});
      totals.source += duration * (statistics.rates.source + statistics.rates.turnover);
      totals.reaction += duration * (statistics.rates.reaction + statistics.rates.turnover);
      totals.outflows.resize(statistics.rates.outflows.size());
      for (std::size_t part = 0; part < totals.outflows.size(); ++part)
        totals.outflows[part] += duration * statistics.rates.outflows[part];
    }

    /// Each species counts as if it were as large as the largest, so that a trace converges too.
    double
    change_of(const ProblemData                 &problem,
              const std::vector<StepStatistics> &by_species,
              const States                      &species)
    {
      Range all;
      for (const SpeciesState &one : species)
        all.include(one.record.run_values);

      double change = 0;
      for (std::size_t k = 0; k < by_species.size(); ++k)
        {
          const double size = species[k].record.run_values.magnitude();
          change =
            std::hypot(change, std::sqrt(by_species[k].squared_change) *
                                 (problem.is_system || size == 0 ? 1 : all.magnitude() / size));
        }
      return change;
    }

    /// The row's totals are those at the end of the step.
    CurveRow
    curve_row(const ProblemData                 &problem,
              const std::vector<StepStatistics> &by_species,
              const States                      &species)
    {
      CurveRow         row;
      const MassRates &first = by_species[problem.first_mobile_species()].rates;
      for (std::size_t part = 0; part < first.flows.size(); ++part)
        row.discharges.push_back({first.flows[part], {}, {}, first.leaving_volumes[part]});
      for (std::size_t i = 0; i < by_species.size(); ++i)
        {
          for (std::size_t part = 0; part < row.discharges.size(); ++part)
            {
              if (!problem.is_system)
                row.discharges[part].carried.push_back(by_species[i].rates.carried_masses[part]);
              row.discharges[part].rates.push_back(
                of_component(problem, i, [&](const std::size_t k) {
                  return by_species[k].rates.outflows[part];
                }));
              row.discharges[part].totals.push_back(
                of_component(problem, i, [&](const std::size_t k) {
                  return species[k].record.books.outflows[part];
                }));
            }
          for (std::size_t probe = 0; probe < by_species[0].probes.size(); ++probe)
            row.probes.push_back(of_component(
              problem, i, [&](const std::size_t k) { return by_species[k].probes[probe]; }));
        }
      return row;
    }

    /// None if the step is short enough for one row.
    std::vector<CurveRow>
    inner_rows(const ProblemData &problem, const PendingStep &step, const States &species)
    {
      const StepRecord &record = step.record;
      const int         count  = static_cast<int>(std::min(
                 std::ceil(record.dt / (spacing_of_rows * std::abs(record.time))), most_rows_in_a_step));
      if (count < 2 || problem.time_degree == 0)
        return {};
      const Lobatto                            time_rule(problem.time_degree);
      std::vector<std::vector<StepStatistics>> stretches(count);
      for (const StepStatistics &whole : step.by_species)
        {
          std::vector<StepStatistics> divided = divide_step(whole, time_rule, count);
          for (int i = 0; i < count; ++i)
            stretches[i].push_back(std::move(divided[i]));
        }

      std::vector<CurveRow> rows(count);
      for (int i = count - 1; i >= 0; --i)
        {
          rows[i]      = curve_row(problem, stretches[i], species);
          rows[i].time = record.time - record.dt * (count - 1 - i) / count;
          for (std::size_t part = 0; part < rows[i].discharges.size() && i + 1 < count; ++part)
            for (std::size_t k = 0; k < species.size(); ++k)
              rows[i].discharges[part].totals[k] =
                rows[i + 1].discharges[part].totals[k] -
                record.dt / count * rows[i + 1].discharges[part].rates[k];
        }
      return rows;
    }

    void
    add_to_run(const ProblemData &problem, const PendingStep &pending, RunState &run)
    {
      const StepRecord &step   = pending.record;
      const SolveReport solves = pending.solves();
      run.rescued_steps += solves.was_rescued ? 1 : 0;
      run.first_order_cells += solves.first_order_cells;
      for (std::size_t k = 0; k < pending.by_species.size(); ++k)
        run.mass_repaired += (problem.time.mode == Mode::steady ? 1 : step.dt) *
                             problem.equations[k].mass_factor *
                             pending.by_species[k].solve.repaired_rate;
      run.last = step;
      if (step.step > 0)
        {
          run.run_values.include(step.values);
          run.run_means.include(step.means);
          run.meshes.summed_cells += step.cells;
        }
      run.iterations += step.iterations;
      run.fct_steps += step.used_fct ? 1 : 0;
      run.limited_cells += step.limited_cells;
      run.out_of_bounds_cells += step.out_of_bounds_cells;
      if (problem.time.mode == Mode::pseudo_time && step.step > 0)
        add_change(run.changes, step.step, step.change);
    }
  } // namespace

  SolveReport
  PendingStep::solves() const
  {
    SolveReport all;
    for (const StepStatistics &statistics : by_species)
      all.add(statistics.solve);
    return all;
  }

  std::vector<StepRecord>
  record_steps(const ProblemData       &problem,
               const Communicator      &communicator,
               std::vector<PendingStep> steps,
               States                  &species,
               RunState                &run)
  {
    sum_over_ranks(communicator, steps);

    std::vector<StepRecord> records;
    for (PendingStep &step : steps)
      {
        auto &[record, by_species, is_chosen] = step;
        for (std::size_t k = 0; k < species.size(); ++k)
          {
            const StepStatistics &statistics = by_species[k];
            update_species_record(problem, record, statistics, species[k].record);
            record.limited_cells += statistics.limited_cells;
            record.out_of_bounds_cells += statistics.out_of_bounds_cells;
            record.iterations += statistics.solve.iterations;
            record.used_fct       = record.used_fct || statistics.used_fct;
            run.projection_change = std::max(run.projection_change, statistics.projection_change);
          }
        record.change = change_of(problem, by_species, species);
        for (const ComponentRecord &component : component_masses(problem, species))
          {
            record.mass += component.mass;
            if (std::abs(component.mass_defect) > std::abs(record.mass_defect))
              record.mass_defect = component.mass_defect;
          }
        CurveRow whole    = curve_row(problem, by_species, species);
        record.discharges = std::move(whole.discharges);
        record.probes     = std::move(whole.probes);
        if (is_chosen)
          record.inner_rows = inner_rows(problem, step, species);
        const std::vector<CurveRow> rows = record.curve_rows();
        for (int k = 0; k < problem.n_components(); ++k)
          follow_response(problem, k, record, rows, species[k].record.response);
        add_to_run(problem, step, run);
        records.push_back(std::move(record));
      }
    return records;
  }

  std::optional<double>
  relative_time_error(const ProblemData &problem, const States &species)
  {
    if (problem.time_degree == 0 && !problem.time.tolerance)
      return std::nullopt;
    double of_all = 0;
    for (const SpeciesState &one : species)
      of_all = std::max(of_all, one.record.largest_norm);
    double worst = 0;
    for (const SpeciesState &one : species)
      if (one.record.time_error > 0)
        worst = std::max(worst, one.record.time_error /
                                  (problem.is_system ? of_all : one.record.largest_norm));
    return worst;
  }

  std::vector<ComponentRecord>
  component_masses(const ProblemData &problem, const States &species)
  {
    std::vector<ComponentRecord> components(species.size());
    for (std::size_t i = 0; i < components.size(); ++i)
      {
        const auto sum = [&](const auto &quantity) {
          return of_component(problem, i,
                              [&](const std::size_t k) { return quantity(species[k].record); });
        };
        ComponentRecord &component = components[i];
        component.mass             = sum([](const SpeciesRecord &record) { return record.mass; });
        component.mass_defect =
          sum([](const SpeciesRecord &record) { return record.mass_defect(); });
        component.initial_mass =
          sum([](const SpeciesRecord &record) { return record.books.initial; });
        component.source_total =
          sum([](const SpeciesRecord &record) { return record.books.source; });
        component.reaction_total =
          sum([](const SpeciesRecord &record) { return record.books.reaction; });
        component.boundary_total = sum([](const SpeciesRecord &record) {
          return std::accumulate(record.books.outflows.begin(), record.books.outflows.end(), 0.);
        });
      }
    return components;
  }

  void
  book_change_of_water(const ProblemData &problem, States &species)
  {
    const int storage = problem.equations[0].part_of_pores();
    for (SpeciesState &one : species)
      {
        SpeciesRecord &record = one.record;
        const double   gain =
          one.equation->mass_factor * one.layout().mesh.communicator.sum(one.mass) - record.mass;
        record.mass += gain;
        record.expected_mass += gain;
        if (storage >= 0)
          record.books.outflows[storage] -= gain;
        else
          record.books.initial += gain;
      }
  }
} // namespace leeward
