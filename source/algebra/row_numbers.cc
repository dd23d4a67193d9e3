#include "algebra/row_numbers.h"
#include "base/mpi_tags.h"
#include "base/selection.h"

#include <numeric>

namespace leeward
{
  RowNumbers::RowNumbers(const int n_owned, const Communicator &communicator)
    : communicator(communicator)
    , n_owned(n_owned)
    , firsts(communicator.gather(std::vector{n_owned}))
  {
    firsts.push_back(0);
    std::exclusive_scan(firsts.begin(), firsts.end(), firsts.begin(), 0);
  }

  int
  RowNumbers::owner_of(const int number) const
  {
    return static_cast<int>(std::upper_bound(firsts.begin(), firsts.end(), number) -
                            firsts.begin()) -
           1;
  }

  int
  RowNumbers::local(const int number) const
  {
    if (owns(number))
      return number - first();
    const auto found = std::lower_bound(ghosts.begin(), ghosts.end(), number);
    return found != ghosts.end() && *found == number ?
             n_owned + static_cast<int>(found - ghosts.begin()) :
             -1;
  }

  void
  RowNumbers::localize(std::vector<int> &numbers)
  {
    assert(ghosts.empty());
    if (communicator.size == 1)
      return;
    std::copy_if(numbers.begin(), numbers.end(), std::back_inserter(ghosts),
                 [this](const int number) { return !owns(number); });
    ghosts = distinct(std::move(ghosts));
    for (int &number : numbers)
      number = local(number);

    struct Request
    {
      int holder;
      int number;
    };
    std::vector<std::vector<Request>> requests(communicator.size);
    for (const int ghost : ghosts)
      {
        requests[owner_of(ghost)].push_back({communicator.rank, ghost});
        ++owners[owner_of(ghost)];
      }
    for (const auto &[holder, number] : communicator.deliver(std::move(requests)))
      {
        exports.push_back(number - first());
        ++holders[holder];
      }
  }

  void
  RowNumbers::trade(double    *of_ghosts,
                    double    *of_exports,
                    const int  width,
                    const bool to_owners) const
  {
    std::vector<MPI_Request> requests;
    const auto post = [&](const std::map<int, int> &runs, double *values, const bool sends) {
      for (const auto &[rank, count] : runs)
        {
          if (sends)
            MPI_Isend(values, count * width, MPI_DOUBLE, rank, ghost_row_tag, communicator.handle,
                      &requests.emplace_back());
          else
            MPI_Irecv(values, count * width, MPI_DOUBLE, rank, ghost_row_tag, communicator.handle,
                      &requests.emplace_back());
          values += count * width;
        }
    };
    post(owners, of_ghosts, to_owners);
    post(holders, of_exports, !to_owners);
    MPI_Waitall(static_cast<int>(requests.size()), requests.data(), MPI_STATUSES_IGNORE);
  }

  void
  RowNumbers::update_ghosts(double *values, const int width) const
  {
    std::vector<double> sent(exports.size() * width);
    for (std::size_t i = 0; i < exports.size(); ++i)
      std::copy_n(values + std::size_t(exports[i]) * width, width, &sent[i * width]);
    trade(values + std::size_t(n_owned) * width, sent.data(), width, false);
  }

  void
  RowNumbers::add_ghosts_to_owners(double *values, const int width) const
  {
    std::vector<double> received(exports.size() * width);
    trade(values + std::size_t(n_owned) * width, received.data(), width, true);
    for (std::size_t i = 0; i < received.size(); ++i)
      values[std::size_t(exports[i / width]) * width + i % width] += received[i];
  }
} // namespace leeward
