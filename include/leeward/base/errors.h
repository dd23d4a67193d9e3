#pragma once

#include <stdexcept>
#include <string>

namespace leeward
{
  enum class ExitStatus
  {
    success       = 0,
    failure       = 1,
    bad_input     = 2,
    not_converged = 3
  };

  /// An error with a message for the user. It must leave a collective function on all ranks at
  /// once; Communicator::together() sees to that where only some ranks can detect it.
  class Error : public std::runtime_error
  {
  public:
    explicit Error(const std::string &message, const ExitStatus status = ExitStatus::failure)
      : std::runtime_error(message)
      , status(status)
    {
    }

    ExitStatus status;
  };

  inline Error
  bad_input(const std::string &message)
  {
    return Error(message, ExitStatus::bad_input);
  }
} // namespace leeward
