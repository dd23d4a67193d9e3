#include "base/text.h"
#include "base/thresholds.h"
#include "model/series.h"

#include <leeward/base/errors.h>

#include <array>
#include <cassert>

namespace leeward
{
  Series::Series(std::vector<DataFrame> given_frames,
                 const SeriesSettings  &settings,
                 std::string            given_origin)
    : frames(std::move(given_frames))
    , is_stepwise(settings.is_stepwise)
    , origin(std::move(given_origin))
    , after(settings.after)
    , offset(settings.offset.value_or(settings.is_backward ? frames.back().time : first_time()))
  {
    if (!settings.frozen_time || frames.size() == 1)
      return;
    offset = *settings.frozen_time == infinity ? frames.back().time : *settings.frozen_time;
    if (!reaches(0))
      throw bad_input(origin + ": Data/Time is " + rounded(offset, 9) +
                      ", beyond the series, whose times go " + describe_times());
    frozen = frames_around(0);
  }

  Series
  Series::reversed() const
  {
    if (!changes())
      return *this;
    const double           end = frames.back().time;
    std::vector<DataFrame> turned;
    for (auto frame = frames.rbegin(); frame != frames.rend(); ++frame)
      {
        const double time = !is_stepwise               ? frame->time :
                            frame + 1 != frames.rend() ? (frame + 1)->time :
                                                         0;
        turned.push_back({end - time, frame->files});
      }
    Series result(std::move(turned), {std::nullopt, end - offset, after, is_stepwise},
                  origin + ", counted back from " + rounded(end, 9));
    result.real_start = offset;
    return result;
  }

  std::string
  Series::describe_times() const
  {
    return "from " + rounded(first_time(), 9) + " to " + rounded(frames.back().time, 9);
  }

  bool
  Series::reaches(const double time) const
  {
    return Range{first_time(), frames.back().time}.holds({time + offset, time + offset},
                                                         threshold::end_of_series);
  }

  std::vector<Series::Share>
  Series::frames_around(const double time) const
  {
    const int next = static_cast<int>(
      std::partition_point(frames.begin() + (is_stepwise ? 0 : 1), frames.end() - 1,
                           [&](const DataFrame &frame) { return frame.time - offset < time; }) -
      frames.begin());
    if (is_stepwise)
      return {{next, 1}};
    const double weight = (time - time_of(next - 1)) / (time_of(next) - time_of(next - 1));
    if (weight < threshold::same_number || weight > 1 - threshold::same_number)
      return {{weight < 0.5 ? next - 1 : next, 1}};
    return {{next - 1, 1 - weight}, {next, weight}};
  }

  std::vector<Series::Share>
  Series::frames_at(const double time) const
  {
    if (!changes())
      return frozen.empty() ? std::vector<Share>{{0, 1}} : frozen;

    const double start = first_time() - offset;
    if (time > start && after == SeriesSettings::After::repeat)
      return frames_around(time - repeated_before(time));
    if (reaches(time) || (time > start && after == SeriesSettings::After::hold))
      return frames_around(time);
    throw bad_input(origin + ": the run needs data at t = " + rounded(time + offset, 9) +
                    ", beyond the series, whose times go " + describe_times() +
                    (time < start ?
                       "; set Data/Time offset = first to start with its first frame" :
                       "; end the run sooner, or set Data/After the series to hold or repeat"));
  }

  /// The end of a period belongs to that period, as the end of a step does to its step.
  double
  Series::repeated_before(const double time) const
  {
    const double start  = first_time() - offset;
    const double period = time_of(static_cast<int>(frames.size()) - 1) - start;
    return time > start && after == SeriesSettings::After::repeat ?
             period * (std::ceil((time - start) / period * (1 - threshold::same_number)) - 1) :
             0;
  }

  Series::Progress
  Series::progress_at(const double time, const double inner) const
  {
    assert(is_stepwise);
    const int    frame  = frames_at(inner)[0].frame;
    const double start  = frame > 0 ? time_of(frame - 1) : first_time() - offset;
    const double length = time_of(frame) - start;
    return {frame, changes() && length > 0 ?
                     std::clamp((time - repeated_before(inner) - start) / length, 0., 1.) :
                     1};
  }

  std::optional<int>
  Series::frame_after(const double time) const
  {
    const int next = frames_at(time).back().frame + 1;
    return changes() && next < static_cast<int>(frames.size()) ? std::optional(next) : std::nullopt;
  }

  double
  Series::next_break_after(const double time) const
  {
    if (!changes())
      return infinity;
    const double period = frames.back().time - first_time();
    const double later =
      time + offset + threshold::same_number * std::max(period, std::abs(time + offset));
    const double passed = after == SeriesSettings::After::repeat ?
                            period * std::floor((later - first_time()) / period) :
                            0;
    const auto   next =
      std::partition_point(frames.begin(), frames.end(),
                           [&](const DataFrame &frame) { return passed + frame.time <= later; });
    return next == frames.end() ? infinity : passed + next->time - offset;
  }

  std::string
  Series::describe() const
  {
    if (frames.size() == 1)
      return "";
    const std::string all = ", in " + counted(frames.size(), "frame") +
                            " from t = " + rounded(first_time()) + " to " +
                            rounded(frames.back().time);
    if (!changes())
      return all + ", frozen at " + rounded(offset, 9);
    return all + (offset != 0 ? ", starting at " + rounded(offset, 9) : "") +
           std::array{"", ", then held", ", then repeated"}[static_cast<int>(after)];
  }
} // namespace leeward
