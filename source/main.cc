#include "base/text.h"
#include "case/entries/entries.h"
#include "output/json_files.h"

#include <leeward/input/prm_reader.h>
#include <leeward/run/environment.h>
#include <leeward/run/run_case.h>

#include <CLI/CLI.hpp>
#include <unistd.h>

#include <csignal>
#include <iostream>

namespace
{
  using namespace leeward;

  volatile std::sig_atomic_t received_signal = 0;
  volatile std::sig_atomic_t is_setting_up   = 1;
  volatile std::sig_atomic_t is_root         = 0;

  /// A run stops after its step. The set-up asks for no signals and has nothing to save, so it ends
  /// at once.
  void
  note_signal(const int signal)
  {
    received_signal = signal;
    if (is_setting_up == 0)
      return;
    constexpr std::string_view message = "leeward: error: stopped by a signal during the set-up\n";
    [[maybe_unused]] const ssize_t written =
      is_root != 0 ? write(STDERR_FILENO, message.data(), message.size()) : 0;
    _exit(static_cast<int>(ExitStatus::failure));
  }

  void
  stop_on_signals(const Communicator &world)
  {
    is_root = world.is_root() ? 1 : 0;

    struct sigaction action = {};
    action.sa_handler       = note_signal;
    action.sa_flags         = SA_RESTART;
    sigaction(SIGTERM, &action, nullptr);
    sigaction(SIGUSR1, &action, nullptr);
    if (struct sigaction hang_up = {};
        sigaction(SIGHUP, nullptr, &hang_up) == 0 && hang_up.sa_handler != SIG_IGN)
      sigaction(SIGHUP, &action, nullptr);
    action.sa_flags |= static_cast<int>(SA_RESETHAND); // a second Ctrl-C ends the program at once
    sigaction(SIGINT, &action, nullptr);

    // A file size limit should be an error like a full disk.
    action.sa_handler = SIG_IGN;
    sigaction(SIGXFSZ, &action, nullptr);
  }

  void
  run_command(const int argc, const char *const *argv, const Communicator &world, Log &log)
  {
    std::string                file;
    std::vector<std::string>   overrides;
    std::optional<std::string> directory;
    std::optional<int>         analyzed_degree;
    RunOptions                 options;

    CLI::App app("Leeward solves transport within its bounds, at any time step.", "leeward");
    app.footer("Exit status: 0 success, 2 bad input, 3 not converged, 1 anything else.");
    app.set_version_flag("--version", std::string("leeward ") + version());
    CLI::Option *case_file =
      app.add_option("CASE.prm", file, "The case to run: .prm, JSON or mfsim.nam");
    app.add_option("--set", overrides, "Overrides an entry; may repeat, and the last one wins")
      ->type_name("'Section/Key=value'")
      ->allow_extra_args(false);
    app.add_option("--output-dir", directory, "Overrides Output/Directory")->type_name("DIR");
    app.add_flag("--check", options.check_only, "Validates the case and writes nothing");
    app.add_flag("--resume", options.resume, "Continues from the newest checkpoint");
    app.add_flag("--timings", options.prints_timings, "Ends with a table of where the time went");
    const CLI::Option *print_parameters =
      app.add_flag("--print-parameters", "Prints a commented .prm with every default")
        ->excludes(case_file);
    const CLI::Option *print_reference =
      app.add_flag("--print-reference", "Prints the parameter reference in Markdown")
        ->excludes(case_file);
    app
      .add_option("--analyze", analyzed_degree,
                  "Prints lambda_min, d_min and the eigenvalues as JSON")
      ->type_name("DEGREE")
      ->check(CLI::Range(1, max_degree))
      ->excludes(case_file);
    try
      {
        app.parse(argc, argv);
      }
    catch (const CLI::Success &request)
      {
        std::ostringstream text;
        app.exit(request, text);
        return log.say(trim(text.str()));
      }
    catch (const CLI::ParseError &error)
      {
        throw bad_input(std::string(error.what()) + "; see leeward --help");
      }

    if (*print_parameters)
      return log.say(trim(Parameters().as_prm()));
    if (*print_reference)
      return log.say(trim(parameter_reference()));
    if (analyzed_degree)
      return log.say(trim(analysis_json(*analyzed_degree)));
    if (file.empty())
      throw bad_input("no case file is given; see leeward --help");

    // Only the root has the standard input, and a pipe can be read but once.
    std::string bytes;
    world.on_root([&] { bytes = read_prm_bytes(file); });
    bytes = world.broadcast(bytes);
    Parameters parameters;
    world.together([&] { parameters = parse_prm(bytes, file, log); });
    for (const std::string &assignment : overrides)
      parameters.apply_override(assignment);
    if (directory)
      parameters.set("Output/Directory", *directory, "--output-dir");
    options.stop_is_requested = [] { return received_signal != 0; };
    options.when_set_up       = [] { is_setting_up = 0; };
    run_case(parameters, options, world, log);
  }
} // namespace

int
main(int argc, char **argv)
{
  const Environment  environment;
  const Communicator world;
  stop_on_signals(world);
  Log log = world.is_root() ? Log(std::cout, std::cerr, isatty(STDOUT_FILENO) != 0) : Log();
  try
    {
      run_command(argc, argv, world, log);
      return static_cast<int>(ExitStatus::success);
    }
  catch (const Error &error)
    {
      // Once one rank has left with this error, mpirun signals the others. That is no second error.
      is_setting_up = 0;
      log.error(error.what());
      return static_cast<int>(error.status);
    }
  catch (const std::exception &error)
    {
      // This rank may be the only one that knows, and the others would wait for it.
      const bool lacks_memory = dynamic_cast<const std::bad_alloc *>(&error) != nullptr;
      Log(std::cout, std::cerr, false).error(lacks_memory ? "out of memory" : error.what());
      if (world.size > 1)
        MPI_Abort(world.handle, static_cast<int>(ExitStatus::failure));
      return static_cast<int>(ExitStatus::failure);
    }
}
