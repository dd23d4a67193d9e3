// Usage: [mpirun -n N] step_cost CASE.prm STEPS ['Section/Key=value' ...]
//
// Times the steps of a case against one pass over memory, and counts what the ranks exchange.
// Prints one JSON object.

#include "base/stopwatch.h"
#include "mesh/mesh.h"
#include "output/report.h"
#include "run/species.h"

#include <leeward/input/prm_reader.h>
#include <leeward/run/environment.h>
#include <leeward/run/run_case.h>
#include <leeward/run/simulation.h>

#include <nlohmann/json.hpp>

#include <fstream>
#include <iostream>
#include <numeric>

namespace
{
  using namespace leeward;

  constexpr int rounds = 5;

  /// So many that a pass runs from memory, whatever the size of the case.
  constexpr std::size_t doubles_in_a_pass = std::size_t(1) << 24;

  /// The entry VmHWM is the peak, and VmRSS what the process holds now. getrusage() would count the
  /// process that started this one.
  double
  memory_bytes(const std::string &entry)
  {
    std::ifstream status("/proc/self/status");
    double        kibibytes = 0;
    for (std::string word; status >> word;)
      if (word == entry + ":")
        status >> kibibytes;
    return 1024 * kibibytes;
  }

  double
  median(std::vector<double> values)
  {
    std::sort(values.begin(), values.end());
    return values[values.size() / 2];
  }

  /// The unit of cost, b = s * a, with the kernels' own allocator and instruction sets.
#ifdef __x86_64__
  __attribute__((target_clones("avx512f", "avx2", "default")))
#endif
  void
  scale(const double *__restrict a, const double s, double *__restrict b, const std::size_t size)
  {
    for (std::size_t i = 0; i < size; ++i)
      b[i] = s * a[i];
  }

  double
  seconds_per_pass(Field &a, Field &b)
  {
    std::vector<double> times;
    for (int repeat = 0; repeat < 7; ++repeat)
      {
        const Stopwatch clock;
        scale(a.data(), 1.5, b.data(), a.size());
        times.push_back(clock.seconds());
        std::swap(a, b);
      }
    return median(times);
  }

  /// Replays `steps` sweeps down the pipeline with a clock that counts batches, and messages that
  /// take no time. The latest clock is the length of the critical path.
  double
  critical_path(const Schedule &schedule, const int steps)
  {
    const Communicator                   &world    = schedule.mesh.communicator;
    const std::vector<Schedule::Message> &sends    = schedule.pipelined_sends;
    const std::vector<Schedule::Message> &receives = schedule.pipelined_receives;
    double                                clock    = 0;
    for (int step = 0; step < steps; ++step)
      {
        std::vector<double>      arrivals(receives.size());
        std::vector<double>      departures(sends.size());
        std::vector<MPI_Request> requests(receives.size() + sends.size());
        for (std::size_t i = 0; i < receives.size(); ++i)
          MPI_Irecv(&arrivals[i], 1, MPI_DOUBLE, receives[i].rank, 0, world.handle, &requests[i]);

        int position = 0;
        for (const auto &[batch, kind, index] : schedule.stops)
          {
            clock += batch - std::exchange(position, batch);
            if (kind == Schedule::Stop::send)
              {
                departures[index] = clock;
                MPI_Isend(&departures[index], 1, MPI_DOUBLE, sends[index].rank, 0, world.handle,
                          &requests[receives.size() + index]);
              }
            else if (kind == Schedule::Stop::receive)
              {
                MPI_Wait(&requests[index], MPI_STATUS_IGNORE);
                clock = std::max(clock, arrivals[index]);
              }
          }
        clock += schedule.layout.n_batches() - position;
        MPI_Waitall(static_cast<int>(requests.size()), requests.data(), MPI_STATUSES_IGNORE);
      }
    return world.max(clock);
  }

  void
  add_counts(const Simulation &simulation, nlohmann::ordered_json &result)
  {
    const Communicator world    = simulation.mesh().communicator;
    const Species     &species  = simulation.species()[0];
    const Schedule    &schedule = *species.carrier.schedule();
    const RunState    &state    = simulation.state();
    const auto         per_step = [&](const std::uint64_t count) {
      return static_cast<double>(count) / static_cast<double>(state.last.step);
    };

    // The ghosts are extra work, and so no part of the share.
    const double own_part =
      simulation.mesh().n_cells() / std::max<double>(1, schedule.overlap.cells().n_cells());
    const double even_share = world.sum(own_part * schedule.layout.n_batches()) / world.size;

    result.update(
      {{"lanes", schedule.layout.lanes},
       {"iterations_per_step", per_step(state.iterations)},
       {"messages_per_step", per_step(world.sum(species.counters.messages))},
       {"bytes_per_step", per_step(world.sum(species.counters.bytes))},
       {"mean_work", per_step(world.sum(species.counters.batches)) / world.size / even_share},
       {"largest_work", world.max(per_step(species.counters.batches)) / even_share},
       {"path_of_1_step", critical_path(schedule, 1) / even_share},
       {"path_of_20_steps", critical_path(schedule, 20) / even_share / 20}});
  }

  nlohmann::ordered_json
  measure(const Parameters &parameters, const long steps, const Communicator &world)
  {
    Log             log;
    const double    empty_process = memory_bytes("VmHWM");
    const Stopwatch since_start;
    Problem         problem = make_problem(parameters, world, log);
    keep_own_share(problem, world);
    Simulation   simulation(std::move(problem), world, log);
    const double setup_seconds = world.max(since_start.seconds());
    simulation.advance(2);
    const auto dofs =
      static_cast<double>(count_dofs(simulation.problem, simulation.mesh().n_global_cells()));
    const double peak        = world.sum(memory_bytes("VmHWM"));
    const double kept        = world.max(memory_bytes("VmRSS") - empty_process);
    const double above_empty = peak - world.sum(empty_process);

    // Steps and passes take turns, so that a busy machine slows both.
    Field               a(world.is_root() ? doubles_in_a_pass : 0);
    Field               b(a.size());
    std::vector<double> step_times;
    std::vector<double> pass_times;
    for (int round = 0; round < rounds; ++round)
      {
        pass_times.push_back(world.max(world.is_root() ? seconds_per_pass(a, b) : 0) * dofs /
                             doubles_in_a_pass);
        const long      first = simulation.state().last.step;
        const Stopwatch clock;
        while (simulation.state().last.step < first + steps)
          if (simulation.advance(first + steps - simulation.state().last.step).empty())
            throw Error("the run ended before the measurement did");
        step_times.push_back(world.max(clock.seconds()) / static_cast<double>(steps));
      }

    // The mean, since the work of a step changes as the tracer spreads.
    const double step = std::accumulate(step_times.begin(), step_times.end(), 0.) / rounds;
    const double pass = median(pass_times);

    nlohmann::ordered_json result = {{"dofs", dofs},
                                     {"step_seconds", step},
                                     {"pass_seconds", pass},
                                     {"passes", step / pass},
                                     {"setup_microseconds_per_dof", 1e6 * setup_seconds / dofs},
                                     {"bytes_per_dof", above_empty / dofs},
                                     {"peak_bytes", peak},
                                     {"peak_bytes_of_a_rank", above_empty / world.size},
                                     {"kept_bytes_of_a_rank", kept}};
    add_counts(simulation, result);
    return result;
  }
} // namespace

int
main(int argc, char **argv)
{
  const Environment  environment;
  const Communicator world;
  Log                log = world.is_root() ? Log(std::cout, std::cerr, false) : Log();
  try
    {
      if (argc < 3)
        throw bad_input("usage: step_cost CASE.prm STEPS ['Section/Key=value' ...]");
      Parameters parameters = read_prm(argv[1], log);
      for (int i = 3; i < argc; ++i)
        parameters.apply_override(argv[i]);
      log.say(measure(parameters, std::stol(argv[2]), world).dump());
      return 0;
    }
  catch (const std::exception &error)
    {
      log.error(error.what());
      return 1;
    }
}
