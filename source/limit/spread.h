#pragma once

#include <leeward/base/communicator.h>

#include <algorithm>

namespace leeward
{
  /// The one formula by which mass is repaired. Each item takes the same share of its room,
  ///
  ///     share = missing / (the sum of the rooms),
  ///
  /// where the sum runs over all ranks and over one group of items, such as a connected piece of
  /// the mesh. No share exceeds `largest_share`, and `missing` keeps what finds no room.
  ///
  /// room(i) is not negative, and take(i, share, amount) adds the amount. Collective.
  template <typename GroupOf, typename Room, typename Take>
  void
  spread(const Communicator  &communicator,
         std::vector<double> &missing,
         const long           n_items,
         const GroupOf       &group_of,
         const Room          &room,
         const Take          &take,
         const double         largest_share = 1)
  {
    std::vector<double> rooms(n_items);
    std::vector<double> totals(missing.size());
    for (long i = 0; i < n_items; ++i)
      if (missing[group_of(i)] != 0)
        totals[group_of(i)] += rooms[i] = room(i);
    communicator.reduce(totals, MPI_SUM);

    std::vector<double> shares(missing.size());
    for (std::size_t group = 0; group < missing.size(); ++group)
      if (totals[group] > 0)
        {
          const double wanted = missing[group] / totals[group];
          shares[group]       = std::clamp(wanted, -largest_share, largest_share);
          missing[group] =
            shares[group] == wanted ? 0 : missing[group] - shares[group] * totals[group];
        }
    for (long i = 0; i < n_items; ++i)
      if (rooms[i] > 0)
        take(i, shares[group_of(i)], shares[group_of(i)] * rooms[i]);
  }

  /// Spreads within one group. Returns what is still missing.
  template <typename Room, typename Take>
  double
  spread(const Communicator &communicator,
         const double        missing,
         const long          n_items,
         const Room         &room,
         const Take         &take,
         const double        largest_share = 1)
  {
    std::vector<double> of_group = {missing};
    spread(
      communicator, of_group, n_items, [](long) { return 0; }, room, take, largest_share);
    return of_group[0];
  }

  /// The room of a value within a front. It vanishes at both ends of the range, so that regions
  /// which rest there stay as they are.
  inline double
  room_in_front(const Range &range, const double value)
  {
    return (value - range.lower) * (1 / (range.upper - range.lower)) * (range.upper - value);
  }
} // namespace leeward
