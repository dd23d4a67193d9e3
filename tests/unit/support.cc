#include "base/text.h"
#include "case/problem_data.h"

#include <leeward/input/prm_reader.h>
#include <leeward/run/run_case.h>

#include <fstream>

#include "support.h"

namespace leeward::test
{
  Settings
  with(Settings base, const Settings &changes)
  {
    for (const auto &[path, value] : changes)
      base[path] = value;
    return base;
  }

  Settings
  with_default_scheme(const Settings &settings)
  {
    return with({{"Discretization/Degree", "auto"},
                 {"Discretization/Time degree", "auto"},
                 {"Discretization/Sampling", "auto"},
                 {"Limiter/Local bounds", "auto"},
                 {"Time/CFL", ""}},
                settings);
  }

  Parameters
  with_plain_scheme(Parameters parameters)
  {
    for (const auto &[path, value] : Settings{{"Discretization/Degree", "3"},
                                              {"Discretization/Time degree", "0"},
                                              {"Discretization/Sampling", "one-sided"},
                                              {"Limiter/Local bounds", "false"}})
      if (!parameters.is_given(path))
        parameters.set(path, value);
    return parameters;
  }

  std::string
  describe(const Settings &settings)
  {
    std::ostringstream text;
    for (const auto &[path, value] : settings)
      text << " --set '" << path << '=' << value << '\'';
    return text.str();
  }

  ProblemData
  problem_of(const Settings &settings, const std::string &file)
  {
    Log log;
    return problem_of(settings, file, log);
  }

  ProblemData
  problem_of(const Settings &settings, const std::string &file, Log &log)
  {
    Parameters parameters =
      file.empty() ? Parameters() : read_prm(SOURCE_DIR "/prm/" + file + ".prm", log);
    for (const auto &[path, value] : settings)
      parameters.set(path, value);
    if (!parameters.is_given("Time/CFL"))
      parameters.set("Time/CFL", "1");
    return validate_case(with_plain_scheme(parameters), Machine{1, 1, 8e9}, log);
  }

  Outcome
  simulate(const Settings &settings, const std::string &file, const Communicator &communicator)
  {
    Log     log;
    Problem problem = problem_of(settings, file, log);
    keep_own_share(problem, communicator);
    Simulation          simulation(std::move(problem), communicator, log);
    const std::size_t   n_nodes = simulation.mesh().element.n_nodes;
    Outcome             outcome;
    std::vector<double> local     = simulation.solution()[0];
    const auto          integrate = [&] {
      long double mass = 0, energy = 0;
      for (std::size_t i = 0; i < local.size(); ++i)
        {
          const double weight = simulation.mesh().geometry.mass(static_cast<int>(i / n_nodes),
                                                                         static_cast<int>(i % n_nodes));
          mass += weight * local[i];
          energy += weight * local[i] * local[i];
        }
      outcome.masses.push_back(communicator.sum(static_cast<double>(mass)));
      outcome.energies.push_back(communicator.sum(static_cast<double>(energy)));
    };

    // Several ranks take their steps in groups, which follow each other down the pipeline.
    for (integrate(); simulation.is_running(); integrate())
      {
        for (const StepRecord &step : simulation.advance(communicator.size > 1 ? 100 : 1))
          outcome.steps.push_back(step);
        local = simulation.solution()[0];
        Range values;
        for (const double value : local)
          values.include(value);
        outcome.values_at_end = communicator.hull(values);
        outcome.values_over_run.include(outcome.values_at_end);
      }

    outcome.summary = simulation.summary();
    outcome.volume  = simulation.mesh().geometry.total_volume;
    outcome.values.resize(simulation.mesh().n_global_cells() * n_nodes);
    outcome.points.resize(outcome.values.size());
    for (int cell = 0; cell < simulation.mesh().n_cells(); ++cell)
      for (int node = 0; node < simulation.mesh().element.n_nodes; ++node)
        {
          const std::size_t index = simulation.mesh().global_index(cell) * n_nodes + node;
          outcome.values[index]   = local[cell * n_nodes + node];
          for (int axis = 0; axis < simulation.mesh().element.dim; ++axis)
            outcome.points[index][axis] = simulation.mesh().coordinate(cell, axis, node);
        }
    communicator.reduce(outcome.values, MPI_SUM);
    MPI_Allreduce(MPI_IN_PLACE, outcome.points.data(), static_cast<int>(3 * outcome.points.size()),
                  MPI_DOUBLE, MPI_SUM, communicator.handle);
    outcome.nodes_per_cell = n_nodes;
    return outcome;
  }

  int
  count_warnings(const Summary &summary, const std::string &words)
  {
    return static_cast<int>(std::count_if(
      summary.warnings.begin(), summary.warnings.end(),
      [&](const std::string &warning) { return warning.find(words) != std::string::npos; }));
  }

  std::string
  refusal(const std::function<void()> &work)
  {
    try
      {
        work();
      }
    catch (const Error &error)
      {
        return error.status == ExitStatus::bad_input ? error.what() : "an error of another kind";
      }
    return "no error";
  }

  double
  largest_difference(const std::vector<double> &a, const std::vector<double> &b)
  {
    double largest = a.size() == b.size() ? 0 : infinity;
    for (std::size_t i = 0; i < std::min(a.size(), b.size()); ++i)
      largest = std::isnan(a[i] - b[i]) ? infinity : std::max(largest, std::abs(a[i] - b[i]));
    return largest;
  }

  ScratchDirectory::ScratchDirectory()
  {
    std::string name = std::filesystem::temp_directory_path() / "leeward-test-XXXXXX";
    path             = mkdtemp(name.data());
  }

  ScratchDirectory::~ScratchDirectory()
  {
    std::error_code ignored;
    std::filesystem::remove_all(path, ignored);
  }

  std::string
  ScratchDirectory::write(const std::string &name, const std::string &contents) const
  {
    std::filesystem::create_directories((path / name).parent_path());
    std::ofstream(path / name, std::ios::binary) << contents;
    return path / name;
  }

  Settings
  Dice::rough_case(const int lowest_power, const int highest_power)
  {
    const int  dim        = 1 + below(3);
    const int  degree     = 1 + below(max_degree);
    const int  most_cells = dim == 1 ? 20 : dim == 2 ? (degree < 5 ? 11 : 4) : (degree < 4 ? 4 : 2);
    const bool is_graded  = below(2) == 0;

    std::vector<std::string> cells, velocity, periodic, grading;
    std::string              phase = "0.3";
    for (const std::string axis : {"x", "y", "z"})
      if (static_cast<int>(cells.size()) < dim)
        {
          cells.push_back(std::to_string(1 + below(most_cells)));
          velocity.push_back(pick({"1", "-1", "0.37", "-2.3", axis == "x" ? "-0.6" : "0"}));
          grading.push_back(is_graded ? axis + pick({"^1.7", "^0.8", ""}) : "uniform");
          if (below(2) == 0)
            periodic.push_back(axis);
          phase += " + " + exactly(5 + 30 * fraction()) + "*" + axis;
        }
    return {
      {"Dimension", std::to_string(dim)},
      {"Discretization/Degree", std::to_string(degree)},
      {"Mesh/Cells", join(cells, ",")},
      {"Mesh/Periodic", join(periodic, ",")},
      {"Mesh/Grading", join(grading, ";")},
      {"Equation/Velocity", join(velocity, ";")},
      {"Equation/Initial condition", "sin(" + phase + ") > 0.2 ? 1.5 : 0.25"},
      {"Boundary/Inflow", "cos(" + phase + " + 9*t) > 0 ? 1.5 : 0.25"},
      {"Limiter/Lower bound", "0.25"},
      {"Limiter/Upper bound", "1.5"},
      {"Time/CFL", exactly(std::pow(10., lowest_power + below(highest_power - lowest_power + 1)))},
      {"Time/End time", "1e9"},
      {"Time/Maximum steps", "3"},
      {"Solver/Instruction set", pick({"auto", "portable"})}};
  }

  Settings
  Dice::with_vortices(Settings settings)
  {
    const std::string in_time = pick({"", "*cos(4*t)"});
    if (settings["Dimension"] == "1")
      settings["Equation/Velocity"] = "-1.3" + in_time;
    else if (settings["Dimension"] == "3")
      settings["Equation/Velocity"] =
        "sin(2*pi*y+0.1)" + in_time + "; cos(2*pi*z+0.2); 0.3+sin(2*pi*x+0.4)";
    else
      {
        settings["Equation/Velocity"] = "";
        settings["Equation/Stream function"] =
          "(sin(2*pi*x+0.3)*cos(2*pi*y+0.2)/6 + 0.11*y)" + in_time;
      }
    return settings;
  }
} // namespace leeward::test
