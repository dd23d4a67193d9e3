#pragma once

#include <memory>

namespace leeward
{
  /// Starts MPI and the libraries under deal.II, and ends them. Make one first thing in main(),
  /// unless the program has its own dealii::Utilities::MPI::MPI_InitFinalize.
  class Environment
  {
  public:
    Environment();

  private:
    std::shared_ptr<void> session_directory;
    std::shared_ptr<void> libraries;
  };

  const char *
  version();
} // namespace leeward
