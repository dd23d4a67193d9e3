#include "base/thresholds.h"
#include "limit/mass_restoration.h"
#include "limit/spread.h"

namespace leeward
{
  namespace
  {
    template <typename Map>
    double
    local_integral(const PoreSpace &pores, const std::vector<double> &values, const Map &map)
    {
      long double sum = 0;
      for (std::size_t cell = 0, i = 0; i < values.size(); ++cell)
        for (int node = 0; node < pores.element.n_nodes; ++node)
          sum += pores.mass(static_cast<int>(cell), node) * map(values[i++]);
      return static_cast<double>(sum);
    }
  } // namespace

  double
  total_mass(const Mesh &mesh, const PoreSpace &pores, const std::vector<double> &values)
  {
    return mesh.communicator.sum(local_mass(pores, values));
  }

  double
  local_mass(const PoreSpace &pores, const std::vector<double> &values)
  {
    return local_integral(pores, values, [](const double u) { return u; });
  }

  void
  restore_mass(const Mesh                 &mesh,
               const PoreSpace            &pores,
               const double                mass,
               std::vector<double>        &values,
               const std::optional<Range> &bounds)
  {
    Range range;
    for (const double value : values)
      range.include(value);
    range = mesh.communicator.hull(range);
    if (bounds)
      {
        // A species that is used up everywhere has no size of its own.
        const double volume = local_integral(pores, values, [](double) { return 1.; });
        const double mean   = mass / mesh.communicator.sum(volume);
        const double reach  = std::max(range.magnitude(), std::abs(mean));
        range.include(Range{std::max(bounds->lower, range.lower - reach),
                            std::min(bounds->upper, range.upper + reach)});
      }
    const double size = local_integral(pores, values, [](const double u) { return std::abs(u); });
    const double round_off = threshold::rounded_value * mesh.communicator.sum(size);

    // The fronts take what they can, and only the rest goes to the plateaus.
    for (const bool spares_plateaus : {true, false})
      {
        const double missing = mass - total_mass(mesh, pores, values);
        if (std::abs(missing) <= round_off || range.lower == range.upper)
          return;
        const auto room = [&](const long i) {
          return spares_plateaus ? room_in_front(range, values[i]) :
                 missing > 0     ? range.upper - values[i] :
                                   values[i] - range.lower;
        };
        spread(
          mesh.communicator, missing, static_cast<long>(values.size()),
          [&, n = mesh.element.n_nodes](const long i) {
            return pores.mass(static_cast<int>(i / n), static_cast<int>(i % n)) * room(i);
          },
          [&](const long i, const double share, double) {
            values[i] = std::clamp(values[i] + share * room(i), range.lower, range.upper);
          });
      }
  }
} // namespace leeward
