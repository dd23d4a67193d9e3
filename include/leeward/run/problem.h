#pragma once

#include <memory>

namespace leeward
{
  struct ProblemData;

  /// A validated case, as make_problem() returns it and a Simulation takes it.
  class Problem
  {
  public:
    Problem(ProblemData data);
    Problem(const Problem &other);
    Problem(Problem &&other) noexcept;
    Problem &
    operator=(Problem other);
    ~Problem();

    /// For Leeward's own code.
    ProblemData &
    data()
    {
      return *contents;
    }

  private:
    std::unique_ptr<ProblemData> contents;
  };
} // namespace leeward
