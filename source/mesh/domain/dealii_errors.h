#pragma once

#include <exception>
#include <string>

namespace leeward
{
  /// The part of a deal.II exception that is meant for people, or what() of any other.
  std::string
  cause_of(const std::exception &exception);
} // namespace leeward
