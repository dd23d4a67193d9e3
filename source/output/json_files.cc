#include "base/text.h"
#include "element/analysis.h"
#include "output/json_files.h"
#include "output/report.h"

#include <nlohmann/json.hpp>

namespace leeward
{
  namespace
  {
    /// The library writes infinite numbers as null.
    using OrderedJson = nlohmann::ordered_json;

    void
    add_range(const std::string &prefix, const Range &range, OrderedJson &json)
    {
      json[prefix + "min"] = range.lower;
      json[prefix + "max"] = range.upper;
    }

    void
    add_norms(const std::string &suffix, const std::optional<ErrorNorms> &norms, OrderedJson &json)
    {
      if (!norms)
        return;
      json["l1" + suffix]   = norms->l1;
      json["l2" + suffix]   = norms->l2;
      json["linf" + suffix] = norms->linf;
    }

    void
    add_books(const std::vector<ComponentRecord> &components, OrderedJson &json)
    {
      for (const auto &[key, member] :
           {std::pair("initial_mass", &ComponentRecord::initial_mass),
            std::pair("source_total", &ComponentRecord::source_total),
            std::pair("reaction_total", &ComponentRecord::reaction_total),
            std::pair("boundary_total", &ComponentRecord::boundary_total)})
        {
          double sum = 0;
          for (const ComponentRecord &component : components)
            sum += component.*member;
          json[key] = sum;
        }
    }

    OrderedJson
    or_null(const std::optional<double> &number)
    {
      return number ? OrderedJson(*number) : OrderedJson();
    }

    void
    add_residence_times(const ComponentRecord &component, OrderedJson &json)
    {
      if (!component.residence)
        return;
      const auto &[reached, passing_times, mean, variance] = *component.residence;
      OrderedJson &response = json["step_response"] = {
        {"reached", reached}, {"mean", or_null(mean)}, {"variance", or_null(variance)}};
      for (std::size_t i = 0; i < ResidenceTimes::shares.size(); ++i)
        response["t" + rounded(100 * ResidenceTimes::shares[i])] =
          i < passing_times.size() ? OrderedJson(passing_times[i]) : OrderedJson();
    }

    void
    add_components(const ProblemData &problem, const Summary &summary, OrderedJson &json)
    {
      for (int i = 0; i < problem.n_components(); ++i)
        {
          const ComponentRecord &record    = summary.components[i];
          OrderedJson            component = {{"name", problem.component_name(i)},
                                              {"mass", record.mass},
                                              {"mass_defect", record.mass_defect}};
          add_books({record}, component);
          add_range("", record.values, component);
          if (!problem.is_system)
            {
              add_range("run_", summary.run_values[i], component);
              component.update({{"lower_bound", summary.bounds[i].lower},
                                {"upper_bound", summary.bounds[i].upper}});
            }
          add_norms("_error", record.errors, component);
          add_residence_times(record, component);
          json["components"].push_back(component);
        }
    }

    void
    add_characteristics(const ProblemData &problem, const Summary &summary, OrderedJson &json)
    {
      const int count = problem.n_components();
      for (int i = 0; i < count; ++i)
        {
          std::vector<double> eigenvector(count);
          for (int row = 0; row < count; ++row)
            eigenvector[row] = problem.eigenvectors[row * count + i];
          json["characteristics"].push_back({{"speed", problem.equations[i].velocity[0].value()},
                                             {"eigenvector", eigenvector},
                                             {"lower_bound", summary.bounds[i].lower},
                                             {"upper_bound", summary.bounds[i].upper}});
        }
    }
  } // namespace

  std::string
  summary_json(const ProblemData &problem, const Summary &summary)
  {
    const RunState &state = summary.state;
    OrderedJson     json  = {
           {"version", LEEWARD_VERSION},
           {"case", problem.parameters.name()},
           {"dimension", problem.grid.dim},
           {"degree", problem.degree},
           {"time_degree", problem.time_degree},
           {"mesh", problem.unstructured ? problem.unstructured->description : "box"},
           {"volume", summary.volume},
           {"volume_over_flow", or_null(summary.volume_over_flow)},
           {"cells", state.last.cells},
           {"dofs", count_dofs(problem, state.last.cells)},
           {"mean_dofs", state.mean_cells() * static_cast<double>(count_dofs(problem, 1))},
           {"ranks", summary.ranks},
           {"simd_lanes", summary.simd_lanes},
           {"steps", state.last.step},
           {"refused_steps", state.control.refused_steps},
           {"time", state.last.time},
           {"time_error", or_null(summary.time_error)},
           {"converged", summary.converged},
           {"ending", summary.ending},
           {"iterations", state.iterations}};
    add_range("", state.last.values, json);
    add_range("mean_", state.last.means, json);
    add_range("run_", state.run_values, json);
    add_range("run_mean_", state.run_means, json);

    Range bounds;
    for (const Range &range : summary.bounds)
      bounds.include(range);
    json.update({{"lower_bound", bounds.lower},
                 {"upper_bound", bounds.upper},
                 {"out_of_bounds_cells", state.out_of_bounds_cells},
                 {"limited_cells", state.limited_cells},
                 {"fct_steps", state.fct_steps},
                 {"rescued_steps", state.rescued_steps},
                 {"first_order_cells", state.first_order_cells},
                 {"mass", state.last.mass},
                 {"mass_defect", state.last.mass_defect},
                 {"mass_repaired", state.mass_repaired}});
    add_books(summary.components, json);
    json["projection_change"] = state.projection_change;
    add_norms("_error", summary.errors, json);
    if (problem.is_system || !problem.species.empty())
      add_components(problem, summary, json);
    else
      add_residence_times(summary.components[0], json);
    if (problem.is_system)
      add_characteristics(problem, summary, json);
    for (const StudyRow &row : summary.study)
      {
        OrderedJson entry = {{"degree", row.degree}, {"cells", row.cells}, {"dofs", row.dofs}};
        add_norms(problem.exact_solution.empty() ? "_difference" : "_error", row.errors, entry);
        add_norms("_order", row.orders, entry);
        if (row.outflow_difference)
          entry["outflow_difference"] = *row.outflow_difference;
        if (row.probe_difference)
          entry["probe_difference"] = *row.probe_difference;
        json["convergence"].push_back(entry);
      }
    json["warnings"] = summary.warnings;
    json["seconds"]  = {{"setup", summary.setup_seconds},
                        {"stepping", summary.stepping_seconds},
                        {"output", summary.output_seconds}};
    return json.dump(2, ' ', false, OrderedJson::error_handler_t::replace) + '\n';
  }

  std::string
  analysis_json(const int degree)
  {
    OrderedJson json = {{"degree", degree},
                        {"lambda_min", minimal_cfl(degree)},
                        {"d_min", minimal_viscosity(degree)}};
    for (const std::complex<double> value : block_eigenvalues(degree))
      json["eigenvalues"].push_back(OrderedJson::array({value.real(), value.imag()}));
    return json.dump(2) + '\n';
  }
} // namespace leeward
