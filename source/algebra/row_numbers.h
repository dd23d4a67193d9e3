#pragma once

#include <leeward/base/communicator.h>

#include <map>
#include <vector>

namespace leeward
{
  /// The rows of a distributed vector. Each rank owns a run of their global numbers, in the order
  /// of the ranks. It holds copies of some others, its **ghosts**, which follow its own rows.
  class RowNumbers
  {
  public:
    /// Without ghosts. Collective.
    RowNumbers(int n_owned, const Communicator &communicator);

    /// Takes those of `numbers` as ghosts that are not this rank's own, and replaces all by their
    /// local indices. It may be called only once. Collective.
    void
    localize(std::vector<int> &numbers);

    Communicator communicator;
    int          n_owned;

    /// By rank, its first row, and then the number of all rows.
    std::vector<int> firsts;

    int
    first() const
    {
      return firsts[communicator.rank];
    }

    int
    n_local() const
    {
      return n_owned + static_cast<int>(ghosts.size());
    }

    bool
    owns(const int number) const
    {
      return number >= first() && number < first() + n_owned;
    }

    int
    owner_of(int number) const;

    int
    global(const int index) const
    {
      return index < n_owned ? first() + index : ghosts[index - n_owned];
    }

    /// Negative for a row that is not here.
    int
    local(int number) const;

    // Both take `width` values for each local row. All ranks must call them, but only neighbours
    // wait for each other.

    void
    update_ghosts(double *values, int width) const;
    void
    add_ghosts_to_owners(double *values, int width) const;

  private:
    void
    trade(double *of_ghosts, double *of_exports, int width, bool to_owners) const;

    std::vector<int> ghosts;

    /// The own rows that are ghosts elsewhere, rank by rank.
    std::vector<int> exports;

    /// By rank, how many of the ghosts it owns, and how many of the exports it holds.
    std::map<int, int> owners;
    std::map<int, int> holders;
  };
} // namespace leeward
