#include "base/thresholds.h"
#include "output/tables.h"
#include "output/vtu.h"
#include "run/recorder.h"

#include <climits>

namespace leeward
{
  namespace
  {
    /// A frame that is due within this fraction of a step is written now, not a step late.
    constexpr double frame_remainder = 1e-6;
  } // namespace

  void
  Recorder::start()
  {
    directory.clear_earlier_run();
    directory.write("parameters.prm", simulation.problem.parameters.as_prm());
    tables.start(0);
    if (simulation.problem.time.mode != Mode::steady)
      write_frame();
  }

  void
  Recorder::resume(const std::vector<Frame> &listed, Log &log)
  {
    frames          = frames_up_to(listed, directory, log);
    last_checkpoint = simulation.state().last.step;
    directory.remove_if("", [&](const std::string &name) {
      return frame_index(name) >= static_cast<long>(frames.size()) || name == "solution.csv" ||
             name == "summary.json" || std::filesystem::path(name).extension() == ".tmp";
    });
    directory.write("parameters.prm", simulation.problem.parameters.as_prm());
    tables.start(*last_checkpoint);
    if (!frames.empty())
      write_collection(directory, frames);
  }

  long
  Recorder::steps_to_checkpoint() const
  {
    const long interval = simulation.problem.output.checkpoint_interval;
    return interval > 0 ? interval - simulation.state().last.step % interval : LONG_MAX;
  }

  double
  Recorder::next_frame_time() const
  {
    const OutputSettings &output = simulation.problem.output;
    if (!output.vtu || simulation.problem.time.mode == Mode::steady)
      return infinity;
    const double last  = frames.empty() ? 0 : frames.back().time;
    const double exact = output.given_time_after(last) * (1 - threshold::same_time);
    if (output.interval == 0)
      return exact;
    const double slack = frame_remainder * std::min(simulation.time_step(), output.interval);
    return std::min(exact,
                    (std::floor((last + slack) / output.interval) + 1) * output.interval - slack);
  }

  void
  Recorder::record(const std::vector<StepRecord> &steps)
  {
    tables.append(steps);
    if (steps.back().time >= next_frame_time())
      write_frame();
    if (simulation.is_running() &&
        steps_to_checkpoint() == simulation.problem.output.checkpoint_interval)
      write_checkpoint();
  }

  void
  Recorder::write_frame()
  {
    const StepRecord &step = simulation.state().last;
    if (simulation.problem.output.vtu && (frames.empty() || frames.back().step != step.step))
      leeward::write_frame(directory, simulation.problem, simulation.mesh(), step,
                           simulation.solution(), simulation.limited_cells(), frames);
  }

  void
  Recorder::write_checkpoint()
  {
    const long step = simulation.state().last.step;
    if (last_checkpoint == step)
      return;
    Checkpoint checkpoint = simulation.checkpoint();
    if (!frames.empty())
      checkpoint.frames = {frames.back()};
    leeward::write_checkpoint(directory, simulation.problem, simulation.mesh(), checkpoint);

    // The one before stays, in case this one is damaged later.
    directory.remove_if("checkpoint-", [&](const std::string &name) {
      const long other = checkpoint_step(name);
      return other >= 0 && other != step && other != last_checkpoint;
    });
    last_checkpoint = step;
  }

  void
  Recorder::write_final_state()
  {
    write_frame();
    if (simulation.problem.output.csv)
      write_solution_csv(directory, simulation.problem, simulation.mesh(), simulation.solution());
  }
} // namespace leeward
