#include "base/thresholds.h"
#include "limit/mass_restoration.h"
#include "limit/spread.h"
#include "model/increasing_root.h"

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
               const std::optional<Range> &bounds,
               const Laws                 *laws)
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
        const double reach =
          std::max(range.magnitude(),
                   std::abs(mean) / (laws != nullptr ? laws->typical().storage_slope : 1));
        range.include(Range{std::max(bounds->lower, range.lower - reach),
                            std::min(bounds->upper, range.upper + reach)});
      }
    const auto stored = [laws](const std::vector<double> &u) {
      return laws != nullptr ? laws->to_storage(u) : u;
    };
    const double size =
      local_integral(pores, stored(values), [](const double m) { return std::abs(m); });
    const double round_off = threshold::rounded_value * mesh.communicator.sum(size);

    // The fronts take what they can, and only the rest goes to the plateaus.
    for (const bool spares_plateaus : {true, false})
      {
        const std::vector<double> start   = values;
        const double              missing = mass - total_mass(mesh, pores, stored(start));
        if (std::abs(missing) <= round_off || range.lower == range.upper)
          return;
        const double sign       = missing > 0 ? 1 : -1;
        const auto   surplus_at = [&](const double share) {
          std::transform(start.begin(), start.end(), values.begin(), [&](const double u) {
            const double room = spares_plateaus ? room_in_front(range, u) :
                                  missing > 0     ? range.upper - u :
                                                    u - range.lower;
            return std::clamp(u + sign * share * room, range.lower, range.upper);
          });
          return sign * (total_mass(mesh, pores, stored(values)) - mass);
        };
        // The secant over all shares is the exact slope without laws.
        const double slope = surplus_at(1) + std::abs(missing);
        if (slope > std::abs(missing))
          surplus_at(
            increasing_root([&](const double share) { return std::pair(surplus_at(share), slope); },
                            {0, 1}, std::abs(missing) / slope, round_off, 1));
      }
  }
} // namespace leeward
