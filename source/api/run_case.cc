#include "base/text.h"
#include "case/problem_data.h"
#include "output/json_files.h"
#include "output/report.h"
#include "output/tables.h"
#include "run/recorder.h"
#include "run/species.h"
#include "run/study.h"

#include <leeward/run/run_case.h>

namespace leeward
{
  namespace
  {
    /// The ranks reduce their statistics about this often. mpirun kills them a second after passing
    /// on SIGTERM.
    constexpr double seconds_between_reductions = 0.2;

    /// One run with its files. In a convergence study, each run replaces the files of the one
    /// before.
    class Run
    {
    public:
      /// `study` is null unless the run belongs to one.
      Run(const ProblemData &problem,
          Study             *study,
          const RunOptions  &options,
          OutputDirectory   &directory,
          const Stopwatch   &since_start,
          const Timings     &timings,
          Log               &log)
        : study(study)
        , options(options)
        , directory(directory)
        , timings(timings)
        , log(log)
        , setting_up(timings.section("Set-up"))
        , simulation(problem, directory.communicator, log, timings)
        , recorder(simulation, directory)
      {
        std::optional<Checkpoint> checkpoint;
        if (options.resume)
          {
            checkpoint = read_newest_checkpoint(problem, simulation.mesh(), log);
            simulation.restore(*checkpoint);
          }
        first_step    = simulation.state().last.step;
        setup_seconds = since_start.seconds();
        setting_up.reset();
        options.when_set_up();
        timed_output(
          [&] { checkpoint ? recorder.resume(checkpoint->frames, log) : recorder.start(); });
        if (study == nullptr)
          log.say(opening_report(simulation.problem, simulation.flow(), simulation.time_step()) +
                  (options.resume ? "\n  resumed  after step " + std::to_string(first_step) +
                                      ", t = " + rounded(simulation.state().last.time) :
                                    ""));
      }

      /// Steps to the end and writes the last state. Returns what went wrong, if anything did.
      std::optional<Error>
      execute()
      {
        std::optional<Error> failure = take_steps();
        const bool state_is_sound    = simulation.status() != Simulation::Status::solver_failed;
        if (!failure && simulation.is_running())
          {
            if (study != nullptr)
              return Error(
                "stopped by a signal; convergence.csv holds the runs that were finished");
            timed_output([&] { recorder.write_checkpoint(); });
            return Error("stopped by a signal after step " +
                         std::to_string(simulation.state().last.step) +
                         "; a checkpoint is written, and --resume continues the run");
          }
        if (!failure || state_is_sound)
          timed_output([&] { recorder.write_final_state(); });
        if (simulation.problem.output.checkpoint_interval > 0 && state_is_sound)
          timed_output([&] { recorder.write_checkpoint(); });
        return failure;
      }

      /// After execute(), which has returned `failure`. Adds a converged run to the study.
      Summary
      conclude(const std::optional<Error> &failure)
      {
        Summary result          = simulation.summary();
        result.setup_seconds    = setup_seconds;
        result.stepping_seconds = stepping_seconds;
        result.output_seconds   = output_seconds;
        result.timed_steps      = simulation.state().last.step - first_step;
        result.ending           = failure ? failure->what() : result.ending;
        result.converged        = result.converged && !failure;
        if (study != nullptr && result.converged)
          study->finish_run(simulation, result);
        return result;
      }

    private:
      void
      timed_output(const std::function<void()> &write)
      {
        const auto      section = timings.section("Output");
        const Stopwatch clock;
        write();
        output_seconds += clock.seconds();
      }

      std::optional<Error>
      take_steps()
      {
        Progress progress(simulation.problem, first_step, log);
        long     group = 1;
        while (simulation.is_running() && !directory.communicator.any(options.stop_is_requested()))
          {
            const Stopwatch         clock;
            std::vector<StepRecord> steps;
            try
              {
                steps = simulation.advance(std::min(group, recorder.steps_to_checkpoint()),
                                           recorder.next_output_time());
              }
            catch (const Error &error)
              {
                return error;
              }
            if (steps.empty())
              break;
            const double seconds = directory.communicator.max(clock.seconds());
            stepping_seconds += seconds;
            group = std::lround(std::clamp(
              seconds_between_reductions / seconds * static_cast<double>(steps.size()), 1., 1e4));

            timed_output([&] { recorder.record(steps); });
            progress.update(steps.back(), simulation.last_step());
            if (study != nullptr)
              study->record(steps);
          }
        return std::nullopt;
      }

      Study *const          study;
      const RunOptions     &options;
      OutputDirectory      &directory;
      const Timings        &timings;
      Log                  &log;
      std::shared_ptr<void> setting_up;
      Simulation            simulation;
      Recorder              recorder;
      long                  first_step       = 0;
      double                setup_seconds    = 0;
      double                stepping_seconds = 0;
      double                output_seconds   = 0;
    };
  } // namespace

  void
  run_case(const Parameters   &parameters,
           const RunOptions   &options,
           const Communicator &communicator,
           Log                &log)
  {
    Stopwatch since_start;
    log.is_of_resumed_run = options.resume;
    const Parameters in_force =
      options.resume ? with_scheme_of_checkpoint(parameters, communicator) : parameters;
    const Timings timings = options.prints_timings ? Timings::started() : Timings();
    const auto    read    = [&](const Parameters &entries) {
      const auto section = timings.section("Input");
      Problem    problem = make_problem(entries, communicator, log);
      keep_own_share(problem, communicator);
      return std::move(problem.data());
    };
    const ProblemData whole    = read(in_force);
    const bool        is_study = whole.study.is_requested();
    if (is_study && options.resume)
      throw bad_input("--resume: a convergence study cannot be resumed");
    std::vector<ProblemData> problems;
    for (const Parameters &run : plan_runs(whole))
      problems.push_back(is_study ? read(run) : whole);

    if (options.check_only)
      {
        for (const ProblemData &problem : problems)
          {
            const Simulation simulation(problem, communicator, log);
            if (options.resume)
              read_newest_checkpoint(problem, simulation.mesh(), log);
            log.say(opening_report(simulation.problem, simulation.flow(), simulation.time_step()));
          }
        return log.say("The case is valid.");
      }

    OutputDirectory directory(whole.output.directory, communicator, log);
    Study           study;
    const bool      has_errors = !whole.exact_solution.empty();
    for (ProblemData &problem : problems)
      {
        const bool is_last     = &problem == &problems.back();
        problem.output.vtu     = problem.output.vtu && is_last;
        problem.output.csv     = problem.output.csv && is_last;
        problem.output.cells   = problem.output.cells && is_last;
        problem.output.modflow = is_last ? problem.output.modflow : nullptr;
        problem.output.foam    = is_last ? problem.output.foam : nullptr;
        problem.parameters     = in_force;
        problem.study          = whole.study;

        Run run(problem, is_study ? &study : nullptr, options, directory, since_start, timings,
                log);
        const std::optional<Error> failure = run.execute();
        Summary                    summary = run.conclude(failure);
        summary.study                      = study.rows;
        if (is_study)
          write_convergence_csv(directory, study.rows, has_errors);
        directory.write("summary.json", summary_json(problem, summary));
        if (is_last || !summary.converged)
          log.say(closing_report(problem, summary) +
                  (is_study ? "\n\n" + convergence_table(study.rows, has_errors) : ""));
        if (options.prints_timings && (is_last || !summary.converged))
          log.say("\n" + timings.table(communicator));
        if (!summary.converged)
          throw failure.value_or(Error(summary.ending, ExitStatus::not_converged));
        since_start = {};
      }
  }
} // namespace leeward
