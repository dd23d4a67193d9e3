#pragma once

#include <leeward/base/range.h>

#include <mpi.h>

#include <cstdint>
#include <functional>
#include <string>
#include <type_traits>
#include <vector>

namespace leeward
{
  /// The few collective operations that Leeward needs, without the cost of deal.II's headers.
  class Communicator
  {
  public:
    explicit Communicator(MPI_Comm handle = MPI_COMM_WORLD);

    MPI_Comm handle;
    int      rank = 0;
    int      size = 1;

    bool
    is_root() const
    {
      return rank == 0;
    }

    /// Combines `values` over the ranks, element by element and in place.
    void
    reduce(std::vector<double> &values, MPI_Op operation) const;

    double
    sum(double value) const;
    std::uint64_t
    sum(std::uint64_t value) const;
    double
    max(double value) const;
    bool
    any(bool value) const;
    unsigned int
    bitwise_or(unsigned int value) const;
    Range
    hull(const Range &range) const;

    /// The sum of `value` over the lower ranks.
    int
    sum_before(int value) const;

    std::string
    broadcast(std::string text, int root = 0) const;

    /// Sends each rank its list of plain data, and returns what came, in the order of the senders.
    template <typename Item>
    std::vector<Item>
    deliver(std::vector<std::vector<Item>> by_rank) const
    {
      static_assert(std::is_trivially_copyable_v<Item>);
      if (size == 1)
        return std::move(by_rank[0]);
      std::vector<Item> sent;
      std::vector<int>  counts;
      for (const std::vector<Item> &items : by_rank)
        {
          sent.insert(sent.end(), items.begin(), items.end());
          counts.push_back(static_cast<int>(items.size()));
        }
      std::vector<Item> received;
      deliver_bytes(sent.data(), counts, sizeof(Item), [&](const std::size_t count) {
        received.resize(count);
        return received.data();
      });
      return received;
    }

    /// The lists of all ranks, one after another.
    template <typename Item>
    std::vector<Item>
    gather(const std::vector<Item> &own) const
    {
      return deliver(std::vector<std::vector<Item>>(size, own));
    }

    /// How many ranks share this machine's memory.
    int
    ranks_on_this_machine() const;

    /// Runs `work`, which must not communicate. If it throws an Error on any rank, every rank
    /// throws that of the lowest, so that none is left waiting.
    void
    together(const std::function<void()> &work) const;

    /// Like together(), but one rank after the other.
    void
    in_turns(const std::function<void()> &work) const;

    /// Like together(), but only the root works.
    void
    on_root(const std::function<void()> &work) const;

  private:
    void
    deliver_bytes(const void                               *sent,
                  const std::vector<int>                   &counts,
                  int                                       item_bytes,
                  const std::function<void *(std::size_t)> &make_room) const;
  };
} // namespace leeward
