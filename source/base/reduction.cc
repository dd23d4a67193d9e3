#include "base/reduction.h"

namespace leeward
{
  void
  Reduction::run(const Communicator &communicator) const
  {
    std::vector<double> terms;
    std::vector<double> ends;
    terms.reserve(sums.size() + counts.size());
    for (const double *value : sums)
      terms.push_back(*value);
    for (const std::uint64_t *count : counts)
      terms.push_back(static_cast<double>(*count));
    for (const Range *range : ranges)
      ends.insert(ends.end(), {-range->lower, range->upper});
    for (const double *value : norms)
      ends.push_back(*value);
    communicator.reduce(ends, MPI_MAX);

    // Relative to the largest, no square overflows.
    const double *largest = ends.data() + 2 * ranges.size();
    for (std::size_t i = 0; i < norms.size(); ++i)
      terms.push_back(largest[i] > 0 ? std::pow(*norms[i] / largest[i], 2) : 0);
    communicator.reduce(terms, MPI_SUM);

    auto term = terms.begin();
    for (double *value : sums)
      *value = *term++;
    for (std::uint64_t *count : counts)
      *count = static_cast<std::uint64_t>(*term++);
    for (double *value : norms)
      *value = *largest++ * std::sqrt(*term++);
    for (std::size_t i = 0; i < ranges.size(); ++i)
      *ranges[i] = {-ends[2 * i], ends[2 * i + 1]};
  }
} // namespace leeward
