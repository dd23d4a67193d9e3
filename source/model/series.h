#pragma once

#include <leeward/base/log.h>
#include <leeward/base/range.h>

#include <optional>
#include <string>
#include <vector>

namespace leeward
{
  /// The files that hold the data of one time.
  struct DataFrame
  {
    double                   time;
    std::vector<std::string> files;
  };

  /// How the time of a run maps to the times of a series.
  struct SeriesSettings
  {
    enum class After
    {
      refuse,
      hold,
      repeat
    };

    /// The time of the series at which the data stand still. Infinity means the last frame.
    std::optional<double> frozen_time;

    /// The time of the series at t = 0. None means that of the first frame, or of the last in a run
    /// that `is_backward`.
    std::optional<double> offset = 0;

    After after = After::refuse;

    /// Whether each frame holds from the time of the one before, or from 0, to its own.
    bool is_stepwise = false;

    /// The run will take Series::reversed().
    bool is_backward = false;
  };

  /// The frames of a file, on the clock of the run.
  class Series
  {
  public:
    Series(std::vector<DataFrame> frames, const SeriesSettings &settings, std::string origin);

    /// With the times of the series, not those of the run.
    const std::vector<DataFrame> frames;
    const bool                   is_stepwise;

    bool
    changes() const
    {
      return frames.size() > 1 && frozen.empty();
    }

    /// The time of the series at the start of the run, or at which the data are frozen.
    double
    start() const
    {
      return offset;
    }

    /// The frames in the opposite order, on a clock that runs back from start(). A series that does
    /// not change stays as it is.
    Series
    reversed() const;

    /// Of a reversed series, the real time at the start of the run.
    std::optional<double> real_start;

    /// A time of the run at which a frame alone gives the data.
    double
    time_of(const int frame) const
    {
      return frames[frame].time - offset;
    }

    struct Share
    {
      int    frame;
      double weight;
    };

    /// The one or two frames that give the data at a time of the run. A time that the series does
    /// not reach is bad input.
    std::vector<Share>
    frames_at(double time) const;

    /// In a stepwise series: a frame, and the part of its time that has passed.
    struct Progress
    {
      int    frame;
      double fraction;
    };

    /// At a time of the run. `inner`, which lies just beside that time, chooses the frame.
    Progress
    progress_at(double time, double inner) const;

    /// The first frame after those of a time, if the data change and there is one.
    std::optional<int>
    frame_after(double time) const;

    /// The next time of the run at which the data jump, or bend if they are not stepwise. It is
    /// infinite if there is none.
    double
    next_break_after(double time) const;

    /// ", in 12 frames from t = 0 to 1.1", for people. It is empty for a single frame.
    std::string
    describe() const;

  private:
    double
    first_time() const
    {
      return is_stepwise ? 0 : frames.front().time;
    }

    std::string
    describe_times() const;

    /// Whether a time of the run lies within the frames, as far as their printed times tell.
    bool
    reaches(double time) const;

    std::vector<Share>
    frames_around(double time) const;

    /// The length of the whole repetitions of the series before a time of the run.
    double
    repeated_before(double time) const;

    std::string           origin;
    SeriesSettings::After after;
    double                offset;
    std::vector<Share>    frozen;
  };
} // namespace leeward
