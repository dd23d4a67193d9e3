#include <leeward/base/reduction.h>
#include <leeward/run/books.h>
#include <leeward/run/ending.h>

#include <cmath>
#include <numeric>

namespace leeward
{
  namespace
  {
    void
    sum_over_ranks(const Communicator &communicator, std::vector<PendingStep> &steps)
    {
      Reduction reduction;
      for (auto &[record, tallies] : steps)
        {
          reduction.hull(record.values);
          reduction.hull(record.means);
          for (StepTally &tally : tallies)
            {
              reduction.hull(tally.values);
              reduction.sum(tally.limited_cells);
              reduction.sum(tally.out_of_bounds_cells);
              for (double *value :
                   {&tally.mass, &tally.squared_change, &tally.rates.source, &tally.rates.reaction})
                reduction.sum(*value);
              for (std::vector<double> *values :
                   {&tally.rates.outflows, &tally.rates.flows, &tally.probes})
                for (double &value : *values)
                  reduction.sum(value);
            }
        }
      reduction.run(communicator);
    }

    /// From a linear quantity of each variable k, that of component i.
    template <typename Quantity>
    double
    of_component(const Problem &problem, const std::size_t i, const Quantity &of_variable)
    {
      if (!problem.is_system)
        return of_variable(i);
      double sum = 0;
      for (std::size_t k = 0, count = problem.equations.size(); k < count; ++k)
        sum += problem.eigenvectors[i * count + k] * of_variable(k);
      return sum;
    }

    void
    book_variable(const Problem    &problem,
                  const StepRecord &step,
                  const StepTally  &tally,
                  VariableRecord   &variable)
    {
      MassBooks &books = variable.books;
      variable.mass    = tally.mass;
      if (step.step == 0)
        {
          variable.expected_mass = books.initial = tally.mass;
          return;
        }

      const bool   is_steady = problem.time.mode == Mode::steady;
      const double duration  = is_steady ? 1 : step.dt;
      variable.expected_mass =
        duration * tally.rates.gain() + (is_steady ? tally.mass : variable.expected_mass);
      variable.run_values.include(tally.values);
      books.source += duration * tally.rates.source;
      books.reaction += duration * tally.rates.reaction;
      books.outflows.resize(tally.rates.outflows.size());
      for (std::size_t part = 0; part < books.outflows.size(); ++part)
        books.outflows[part] += duration * tally.rates.outflows[part];
    }

    /// Each species counts as if it were as large as the largest, so that a trace converges too.
    double
    change_of(const Problem                &problem,
              const std::vector<StepTally> &tallies,
              const std::deque<Species>    &variables)
    {
      Range all;
      for (const Species &variable : variables)
        all.include(variable.record.run_values);

      double change = 0;
      for (std::size_t k = 0; k < tallies.size(); ++k)
        {
          const double size = variables[k].record.run_values.magnitude();
          change =
            std::hypot(change, std::sqrt(tallies[k].squared_change) *
                                 (problem.is_system || size == 0 ? 1 : all.magnitude() / size));
        }
      return change;
    }

    void
    list_discharges_and_probes(const Problem                &problem,
                               const std::vector<StepTally> &tallies,
                               const std::deque<Species>    &variables,
                               StepRecord                   &step)
    {
      for (const double flow : tallies[0].rates.flows)
        step.discharges.push_back({flow, {}, {}});
      for (std::size_t i = 0; i < tallies.size(); ++i)
        {
          for (std::size_t part = 0; part < step.discharges.size(); ++part)
            {
              step.discharges[part].rates.push_back(of_component(
                problem, i, [&](const std::size_t k) { return tallies[k].rates.outflows[part]; }));
              step.discharges[part].totals.push_back(
                of_component(problem, i, [&](const std::size_t k) {
                  return variables[k].record.books.outflows[part];
                }));
            }
          for (std::size_t probe = 0; probe < tallies[0].probes.size(); ++probe)
            step.probes.push_back(of_component(
              problem, i, [&](const std::size_t k) { return tallies[k].probes[probe]; }));
        }
    }

    void
    add_to_run(const Problem &problem, const StepRecord &step, RunState &run)
    {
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
    for (const StepTally &tally : tallies)
      all.add(tally.solve);
    return all;
  }

  std::vector<StepRecord>
  book_steps(const Problem           &problem,
             const Communicator      &communicator,
             std::vector<PendingStep> steps,
             std::deque<Species>     &variables,
             RunState                &run)
  {
    sum_over_ranks(communicator, steps);

    std::vector<StepRecord> records;
    for (auto &[record, tallies] : steps)
      {
        for (std::size_t k = 0; k < variables.size(); ++k)
          {
            const StepTally &tally = tallies[k];
            book_variable(problem, record, tally, variables[k].record);
            record.limited_cells += tally.limited_cells;
            record.out_of_bounds_cells += tally.out_of_bounds_cells;
            record.iterations += tally.solve.iterations;
            record.used_fct = record.used_fct || tally.used_fct;
            run.projection_change =
              std::max(run.projection_change, variables[k].carrier.flow.projection_change());
          }
        record.change = change_of(problem, tallies, variables);
        for (const ComponentRecord &component : component_masses(problem, variables))
          {
            record.mass += component.mass;
            if (std::abs(component.mass_defect) > std::abs(record.mass_defect))
              record.mass_defect = component.mass_defect;
          }
        list_discharges_and_probes(problem, tallies, variables, record);
        add_to_run(problem, record, run);
        records.push_back(std::move(record));
      }
    return records;
  }

  std::vector<ComponentRecord>
  component_masses(const Problem &problem, const std::deque<Species> &variables)
  {
    std::vector<ComponentRecord> components(variables.size());
    for (std::size_t i = 0; i < components.size(); ++i)
      {
        const auto sum = [&](const auto &quantity) {
          return of_component(problem, i,
                              [&](const std::size_t k) { return quantity(variables[k].record); });
        };
        ComponentRecord &component = components[i];
        component.mass             = sum([](const VariableRecord &record) { return record.mass; });
        component.mass_defect =
          sum([](const VariableRecord &record) { return record.mass_defect(); });
        component.initial_mass =
          sum([](const VariableRecord &record) { return record.books.initial; });
        component.source_total =
          sum([](const VariableRecord &record) { return record.books.source; });
        component.reaction_total =
          sum([](const VariableRecord &record) { return record.books.reaction; });
        component.boundary_total = sum([](const VariableRecord &record) {
          return std::accumulate(record.books.outflows.begin(), record.books.outflows.end(), 0.);
        });
      }
    return components;
  }
} // namespace leeward
