#pragma once

#include <leeward/base/communicator.h>

#include <memory>

namespace leeward
{
  /// This rank's rows of a network: unknowns that are tied to each other, and to zero.
  struct Conductances
  {
    /// The global number of the first row.
    int first_row;

    /// What is added here alone ties a row to zero.
    std::vector<double> diagonal;

    struct Entry
    {
      int    row;
      int    column;
      double value;
    };
    std::vector<Entry> entries = {};

    /// Adds rate * (own - other) to a local row. `other` is a global number.
    void
    tie(const int row, const double other, const double rate)
    {
      diagonal[row] += rate;
      if (rate != 0)
        entries.push_back({row, static_cast<int>(other), -rate});
    }
  };

  /// Trilinos' multigrid for regular and symmetric conductances. All its functions are collective.
  class Multigrid
  {
  public:
    Multigrid(Conductances conductances, const Communicator &communicator);
    ~Multigrid();

    /// The values that balance `sources`, to a relative `tolerance`.
    std::vector<double>
    solve(const std::vector<double> &sources, double tolerance) const;

  private:
    struct Trilinos;

    const Communicator        communicator;
    std::unique_ptr<Trilinos> trilinos;

    /// The matrix is divided by this, since the library holds its entries against fixed numbers.
    double unit = 0;
  };
} // namespace leeward
