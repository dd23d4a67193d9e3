#include "base/thresholds.h"
#include "output/cell_table.h"
#include "output/foam_output.h"
#include "output/tables.h"
#include "output/vtu.h"
#include "run/recorder.h"
#include "run/state.h"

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
    if (simulation.problem.output.cells)
      start_cell_table(directory, simulation.problem, std::nullopt);
    if (modflow)
      modflow->start(std::nullopt, reacted());
    if (simulation.problem.output.foam)
      start_foam_case(directory, *simulation.problem.output.foam, 0);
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

    // Without VTU frames, a run that has ended writes its last rows of cells.csv again.
    const StepRecord &last    = simulation.state().last;
    const bool        has_vtu = simulation.problem.output.vtu && !frames.empty();
    last_frame                = has_vtu ? frames.back() : Frame{last.step, last.time, ""};
    if (!has_vtu && !simulation.is_running())
      last_frame.reset();
    if (simulation.problem.output.cells)
      start_cell_table(directory, simulation.problem,
                       last_frame ? last_frame->time : std::nextafter(last.time, -infinity));
    if (modflow)
      modflow->start(last.time, reacted());
    if (simulation.problem.output.foam)
      start_foam_case(directory, *simulation.problem.output.foam,
                      simulation.problem.time.mode == Mode::steady ? infinity : last.time);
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
    if (!output.has_frames() || simulation.problem.time.mode == Mode::steady)
      return infinity;
    const double last  = last_frame ? last_frame->time : 0;
    const double exact = output.given_time_after(last) * (1 - threshold::same_time);
    if (output.interval == 0)
      return exact;
    const double slack = frame_remainder * std::min(simulation.time_step(), output.interval);
    return std::min(exact,
                    (std::floor((last + slack) / output.interval) + 1) * output.interval - slack);
  }

  double
  Recorder::next_output_time() const
  {
    return std::min(next_frame_time(), modflow ? modflow->next_time() : infinity);
  }

  std::vector<double>
  Recorder::reacted() const
  {
    std::vector<double> totals;
    for (const SpeciesState &state : simulation.states())
      totals.push_back(state.record.books.source - state.record.books.reaction);
    return totals;
  }

  void
  Recorder::record(const std::vector<StepRecord> &steps)
  {
    tables.append(steps);
    if (modflow)
      modflow->record(steps, reacted(), [this] {
        Snapshot within      = snapshot();
        within.earlier_means = simulation.earlier_means;
        return within;
      });
    if (steps.back().time >= next_frame_time())
      write_frame();
    if (simulation.is_running() &&
        steps_to_checkpoint() == simulation.problem.output.checkpoint_interval)
      write_checkpoint();
  }

  Snapshot
  Recorder::snapshot() const
  {
    const ProblemData &problem = simulation.problem;
    const Mesh        &mesh    = simulation.mesh();
    const StepRecord  &step    = simulation.state().last;
    Snapshot           result  = {
                 problem, mesh, step, simulation.solution(), {}, {}, simulation.limited_cells(), {}};
    for (int i = 0; i < problem.n_components(); ++i)
      {
        result.bounds.push_back(problem.limiter != LimiterType::none && !problem.is_system ?
                                  simulation.states()[i].bounds() :
                                  unbounded);
        result.pores.push_back(mesh.of_species(i).pores_at(step.time));
      }
    mesh.communicator.together([&] { result.water = mesh.water_at(step.time); });
    return result;
  }

  void
  Recorder::write_frame()
  {
    const OutputSettings &output = simulation.problem.output;
    const StepRecord     &step   = simulation.state().last;
    if (!output.has_frames() || (last_frame && last_frame->step == step.step))
      return;
    const Snapshot shown = snapshot();
    if (output.vtu)
      leeward::write_frame(directory, shown, frames);
    if (output.cells)
      append_cell_table(directory, shown);
    if (modflow)
      modflow->write_frame(shown);
    if (output.foam)
      write_foam_fields(directory, shown);
    last_frame = {step.step, step.time, ""};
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
