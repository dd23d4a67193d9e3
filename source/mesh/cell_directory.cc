#include "mesh/cell_directory.h"

namespace leeward
{
  namespace
  {
    bool
    follows(const CellKey &next, const CellKey &cell)
    {
      const std::uint64_t end = cell.path + cell.span();
      return end == cell.ancestor(0).span() ? next.coarse == cell.coarse + 1 && next.path == 0 :
                                              next.coarse == cell.coarse && next.path == end;
    }
  } // namespace

  CellDirectory::CellDirectory(const std::vector<CellKey> &own, const Communicator &communicator)
    : own_rank(communicator.rank)
  {
    for (std::size_t i = 0; i < own.size(); ++i)
      if (i > 0 && follows(own[i], own[i - 1]))
        ++runs.back().length;
      else
        runs.push_back({own[i], 1, own_rank});
    runs = communicator.gather(runs);
    std::sort(runs.begin(), runs.end(),
              [](const Run &a, const Run &b) { return a.first < b.first; });
  }

  std::vector<std::uint32_t>
  CellDirectory::global_indices() const
  {
    std::vector<std::uint32_t> indices;
    std::uint32_t              first = 0;
    for (const Run &run : runs)
      {
        for (std::uint32_t i = 0; i < run.length && run.rank == own_rank; ++i)
          indices.push_back(first + i);
        first += run.length;
      }
    return indices;
  }

  std::vector<int>
  CellDirectory::ranks_at(const CellKey &cell) const
  {
    auto run = std::partition_point(runs.begin() + 1, runs.end(), [&](const Run &candidate) {
      return std::pair(candidate.first.coarse, candidate.first.path) <=
             std::pair(cell.coarse, cell.path);
    });
    std::vector<int> ranks = {(run - 1)->rank};
    for (; run != runs.end() && cell.contains(run->first); ++run)
      if (std::find(ranks.begin(), ranks.end(), run->rank) == ranks.end())
        ranks.push_back(run->rank);
    return ranks;
  }
} // namespace leeward
