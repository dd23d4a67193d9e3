#include "base/text.h"

#include <leeward/base/timings.h>

#include <deal.II/base/timer.h>

#include <sstream>

namespace leeward
{
  struct Timings::Timer
  {
    std::ostringstream  text;
    dealii::TimerOutput output{text, dealii::TimerOutput::never, dealii::TimerOutput::wall_times};
  };

  Timings
  Timings::started()
  {
    Timings timings;
    timings.timer = std::make_shared<Timer>();
    return timings;
  }

  std::shared_ptr<void>
  Timings::section(const char *name) const
  {
    return timer ? std::make_shared<dealii::TimerOutput::Scope>(timer->output, name) : nullptr;
  }

  std::string
  Timings::table(const Communicator &communicator) const
  {
    timer->text.str("");
    if (communicator.size == 1)
      timer->output.print_summary();
    else
      timer->output.print_wall_time_statistics(communicator.handle);
    return trim(timer->text.str());
  }
} // namespace leeward
