#include "base/mpi_tags.h"
#include "mesh/imports.h"

#include <numeric>
#include <utility>

namespace leeward
{
  Imports::Imports(const std::vector<Item> &wanted, const Communicator &communicator)
    : places(wanted.size())
    , handle(communicator.handle)
  {
    std::iota(places.begin(), places.end(), 0);
    std::stable_sort(places.begin(), places.end(), [&](const std::size_t a, const std::size_t b) {
      return wanted[a].cell.rank < wanted[b].cell.rank;
    });

    struct Request
    {
      int      reader;
      CellFace at;
    };
    std::vector<std::vector<Request>> requests(communicator.size);
    for (const std::size_t place : places)
      {
        const auto &[cell, face] = wanted[place];
        assert(cell.rank != communicator.rank);
        requests[cell.rank].push_back({communicator.rank, {cell.index, face}});
        ++owners[cell.rank];
      }
    for (const Request &request : communicator.deliver(std::move(requests)))
      {
        exports.push_back(request.at);
        ++readers[request.reader];
      }
  }

  std::vector<double>
  Imports::fetch(const std::size_t                                      per_item,
                 const std::function<void(const CellFace &, double *)> &write) const
  {
    std::vector<double>      incoming(places.size() * per_item);
    std::vector<double>      outgoing(exports.size() * per_item);
    std::vector<MPI_Request> requests;
    if (incoming.empty() && outgoing.empty())
      return {};

    std::size_t item = 0;
    for (const auto &[rank, count] : owners)
      MPI_Irecv(&incoming[std::exchange(item, item + count) * per_item],
                static_cast<int>(count * per_item), MPI_DOUBLE, rank, import_tag, handle,
                &requests.emplace_back());
    item = 0;
    for (const auto &[rank, count] : readers)
      {
        const double *first = &outgoing[item * per_item];
        for (const std::size_t end = item + count; item < end; ++item)
          write(exports[item], &outgoing[item * per_item]);
        MPI_Isend(first, static_cast<int>(count * per_item), MPI_DOUBLE, rank, import_tag, handle,
                  &requests.emplace_back());
      }
    MPI_Waitall(static_cast<int>(requests.size()), requests.data(), MPI_STATUSES_IGNORE);

    std::vector<double> values(incoming.size());
    for (std::size_t i = 0; i < places.size(); ++i)
      std::copy_n(&incoming[i * per_item], per_item, &values[places[i] * per_item]);
    return values;
  }
} // namespace leeward
