#include "solve/krylov/change_forecast.h"

#include <Eigen/Core>

#include <algorithm>

namespace leeward
{
  namespace
  {
    /// A guess must have removed this share of the squared change last time.
    constexpr double least_fit = 0.5;

    /// A change that has grown is not expected to go on growing.
    constexpr double largest_factor = 1;
  } // namespace

  bool
  ChangeForecast::guess(const double dt, const double unit, std::vector<double> &change) const
  {
    if (factor == 0 || dt != latest_dt)
      return false;
    change.resize(latest.size());
    std::transform(
      latest.begin(), latest.end(), change.begin(),
      [scale = factor * (latest_unit / unit)](const double value) { return scale * value; });
    return true;
  }

  void
  ChangeForecast::learn(const Communicator  &communicator,
                        const double         dt,
                        const double         unit,
                        std::vector<double> &change)
  {
    std::vector<double> sums(3);
    if (dt == latest_dt)
      {
        const Eigen::Map<const Eigen::VectorXd> before(latest.data(),
                                                       static_cast<Eigen::Index>(latest.size()));
        const Eigen::Map<const Eigen::VectorXd> now(change.data(), before.size());
        sums = {before.squaredNorm(), before.dot(now), now.squaredNorm()};
      }
    communicator.reduce(sums, MPI_SUM);
    const double best = sums[1] / sums[0];
    factor            = best > 0 && best * sums[1] > least_fit * sums[2] ?
                          std::min(best * (unit / latest_unit), largest_factor) :
                          0;
    latest_unit       = unit;
    latest_dt         = dt;
    std::swap(latest, change);
  }
} // namespace leeward
