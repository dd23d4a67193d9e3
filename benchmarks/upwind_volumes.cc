// Usage: upwind_volumes CELLS STEPS END_TIME < potentials > results
//
// The peer for benchmarks/five-spot.prm: implicit upwind finite volumes on CELLS x CELLS squares,
// solved cell by cell along the flow. It reads the potential of each cell, and writes the
// saturations and then the seconds, all as raw doubles.

#include "base/stopwatch.h"
#include "model/increasing_root.h"

#include <cstdio>
#include <string>
#include <vector>

namespace
{
  constexpr double tolerance = 1e-10;

  /// The fractional flow, and its slope.
  std::pair<double, double>
  flux_at(const double u)
  {
    const double mobility = u * u + (1 - u) * (1 - u) / 2;
    return {u * u / mobility, u * (1 - u) / (mobility * mobility)};
  }

  /// `storing` is the volume of a cell over the step.
  void
  take_step(const std::size_t          n,
            const double               storing,
            const std::vector<double> &potentials,
            std::vector<double>       &saturations,
            std::vector<double>       &fluxes)
  {
    for (std::size_t row = 0, cell = 0; row < n; ++row)
      for (std::size_t column = 0; column < n; ++column, ++cell)
        {
          double flow   = cell == 0 ? 1 : 0;
          double supply = flow + storing * saturations[cell];
          for (const std::size_t upwind : {column > 0 ? cell - 1 : cell, row > 0 ? cell - n : cell})
            {
              const double rate = potentials[upwind] - potentials[cell];
              flow += rate;
              supply += rate * fluxes[upwind];
            }
          if (supply < tolerance * storing)
            continue;
          saturations[cell] = leeward::increasing_root(
            [&](const double u) {
              const auto [flux, slope] = flux_at(u);
              fluxes[cell]             = flux;
              return std::pair(storing * u + flow * flux - supply, storing + flow * slope);
            },
            {0, 1}, saturations[cell], tolerance * (storing + flow), 1);
        }
  }
} // namespace

int
main(const int argc, char **argv)
{
  if (argc != 4)
    return 2;
  const std::size_t   n     = std::stoul(argv[1]);
  const int           steps = std::stoi(argv[2]);
  std::vector<double> potentials(n * n);
  std::vector<double> saturations(n * n);
  std::vector<double> fluxes(n * n);
  if (std::fread(potentials.data(), sizeof(double), n * n, stdin) != n * n)
    return 2;

  const leeward::Stopwatch clock;
  for (int step = 0; step < steps; ++step)
    take_step(n, steps / std::stod(argv[3]) / static_cast<double>(n * n), potentials, saturations,
              fluxes);
  saturations.push_back(clock.seconds());
  return std::fwrite(saturations.data(), sizeof(double), saturations.size(), stdout) ==
             saturations.size() ?
           0 :
           1;
}
