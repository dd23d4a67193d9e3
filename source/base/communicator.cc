#include "base/mpi_tags.h"

#include <leeward/base/communicator.h>
#include <leeward/base/errors.h>

#include <numeric>

namespace leeward
{
  Communicator::Communicator(MPI_Comm handle)
    : handle(handle)
  {
    MPI_Comm_rank(handle, &rank);
    MPI_Comm_size(handle, &size);
  }

  void
  Communicator::reduce(std::vector<double> &values, MPI_Op operation) const
  {
    MPI_Allreduce(MPI_IN_PLACE, values.data(), static_cast<int>(values.size()), MPI_DOUBLE,
                  operation, handle);
  }

  double
  Communicator::sum(double value) const
  {
    MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_DOUBLE, MPI_SUM, handle);
    return value;
  }

  std::uint64_t
  Communicator::sum(std::uint64_t value) const
  {
    MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_UINT64_T, MPI_SUM, handle);
    return value;
  }

  double
  Communicator::max(double value) const
  {
    MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_DOUBLE, MPI_MAX, handle);
    return value;
  }

  bool
  Communicator::any(const bool value) const
  {
    return bitwise_or(value ? 1 : 0) != 0;
  }

  unsigned int
  Communicator::bitwise_or(unsigned int value) const
  {
    MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_UNSIGNED, MPI_BOR, handle);
    return value;
  }

  Range
  Communicator::hull(const Range &range) const
  {
    std::vector<double> ends = {-range.lower, range.upper};
    reduce(ends, MPI_MAX);
    return {-ends[0], ends[1]};
  }

  int
  Communicator::sum_before(const int value) const
  {
    int inclusive = 0;
    MPI_Scan(&value, &inclusive, 1, MPI_INT, MPI_SUM, handle);
    return inclusive - value;
  }

  std::string
  Communicator::broadcast(std::string text, const int root) const
  {
    int length = static_cast<int>(text.size());
    MPI_Bcast(&length, 1, MPI_INT, root, handle);
    text.resize(length);
    MPI_Bcast(text.data(), length, MPI_CHAR, root, handle);
    return text;
  }

  void
  Communicator::deliver_bytes(const void                               *sent,
                              const std::vector<int>                   &counts,
                              const int                                 item_bytes,
                              const std::function<void *(std::size_t)> &make_room) const
  {
    std::vector<int> arriving(size);
    MPI_Alltoall(counts.data(), 1, MPI_INT, arriving.data(), 1, MPI_INT, handle);
    const auto starts = [](const std::vector<int> &lengths) {
      std::vector<int> sums(lengths.size() + 1);
      std::partial_sum(lengths.begin(), lengths.end(), sums.begin() + 1);
      return sums;
    };

    MPI_Datatype item = MPI_DATATYPE_NULL;
    MPI_Type_contiguous(item_bytes, MPI_BYTE, &item);
    MPI_Type_commit(&item);
    MPI_Alltoallv(sent, counts.data(), starts(counts).data(), item,
                  make_room(starts(arriving).back()), arriving.data(), starts(arriving).data(),
                  item, handle);
    MPI_Type_free(&item);
  }

  int
  Communicator::ranks_on_this_machine() const
  {
    MPI_Comm machine = MPI_COMM_NULL;
    MPI_Comm_split_type(handle, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine);
    int count = 1;
    MPI_Comm_size(machine, &count);
    MPI_Comm_free(&machine);
    return count;
  }

  void
  Communicator::together(const std::function<void()> &work) const
  {
    std::string message;
    int         status = 0;
    try
      {
        work();
      }
    catch (const Error &error)
      {
        message = error.what();
        status  = static_cast<int>(error.status);
      }

    int first_to_fail = status != 0 ? rank : size;
    MPI_Allreduce(MPI_IN_PLACE, &first_to_fail, 1, MPI_INT, MPI_MIN, handle);
    if (first_to_fail == size)
      return;
    MPI_Bcast(&status, 1, MPI_INT, first_to_fail, handle);
    throw Error(broadcast(message, first_to_fail), static_cast<ExitStatus>(status));
  }

  void
  Communicator::in_turns(const std::function<void()> &work) const
  {
    together([&] {
      MPI_Recv(nullptr, 0, MPI_BYTE, is_root() ? MPI_PROC_NULL : rank - 1, turn_tag, handle,
               MPI_STATUS_IGNORE);
      const auto pass_on = [&] {
        MPI_Send(nullptr, 0, MPI_BYTE, rank + 1 < size ? rank + 1 : MPI_PROC_NULL, turn_tag,
                 handle);
      };
      try
        {
          work();
        }
      catch (const Error &)
        {
          pass_on();
          throw;
        }
      pass_on();
    });
  }

  void
  Communicator::on_root(const std::function<void()> &work) const
  {
    together([&] {
      if (is_root())
        work();
    });
  }
} // namespace leeward
