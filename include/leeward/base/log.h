#pragma once

#include <leeward/base/errors.h>

#include <algorithm>
#include <ostream>
#include <set>
#include <string>
#include <vector>

namespace leeward
{
  /// Where a run talks to its user. The default is silent, as all ranks but one should be.
  class Log
  {
  public:
    Log() = default;

    Log(std::ostream &out, std::ostream &err, const bool is_terminal)
      : out(&out)
      , err(&err)
      , terminal(is_terminal)
    {
    }

    void
    say(const std::string &text)
    {
      erase_status();
      if (out != nullptr)
        *out << text << std::endl;
    }

    /// On a terminal the next output overwrites this line. In a file it is a line like any other.
    void
    status(const std::string &text)
    {
      if (!terminal)
        return say(text);
      erase_status();
      *out << text << std::flush;
      status_is_shown = true;
    }

    /// Each distinct warning is given once.
    void
    warn(const std::string &text)
    {
      if (!sorted.insert(text).second)
        return;
      given.push_back(text);
      print_problem("warning", text);
    }

    /// For input that a release before has accepted, and may have written a checkpoint with. That
    /// run can go on with a warning, but a new one is refused.
    void
    refuse_new_run(const std::string &text)
    {
      if (!is_of_resumed_run)
        throw bad_input(text);
      warn(text);
    }

    bool is_of_resumed_run = false;

    /// Whether any warning so far starts with these words.
    bool
    has_warned(const std::string &start) const
    {
      const auto next = sorted.lower_bound(start);
      return next != sorted.end() && next->rfind(start, 0) == 0;
    }

    void
    error(const std::string &text)
    {
      print_problem("error", text);
    }

    const std::vector<std::string> &
    warnings() const
    {
      return given;
    }

    bool
    is_terminal() const
    {
      return terminal;
    }

  private:
    void
    erase_status()
    {
      if (status_is_shown)
        *out << "\r\033[K" << std::flush;
      status_is_shown = false;
    }

    void
    print_problem(const std::string &kind, const std::string &text)
    {
      erase_status();
      if (err != nullptr)
        *err << "leeward: " + kind + ": " + text + '\n' << std::flush;
    }

    std::ostream            *out             = nullptr;
    std::ostream            *err             = nullptr;
    bool                     terminal        = false;
    bool                     status_is_shown = false;
    std::vector<std::string> given;
    std::set<std::string>    sorted;
  };
} // namespace leeward
