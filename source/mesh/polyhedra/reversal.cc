#include "mesh/polyhedra/flow_case.h"

namespace leeward
{
  FlowCase
  reversed(FlowCase forward)
  {
    const int n_frames =
      forward.series->changes() ? static_cast<int>(forward.series->frames.size()) : 0;
    const auto real_frame = [n_frames](const int frame) {
      return n_frames > 0 ? n_frames - 1 - frame : frame;
    };

    FlowCase backward = std::move(forward);
    backward.series   = std::make_shared<const Series>(backward.series->reversed());
    if (backward.rates)
      backward.rates = [real_frame, read = backward.rates](const int frame) {
        const auto negate = [](std::vector<double> &values) {
          std::transform(values.begin(), values.end(), values.begin(), std::negate<>());
        };
        FlowRates rates = read(real_frame(frame));
        negate(rates.of_faces);
        std::for_each(rates.of_packages.begin(), rates.of_packages.end(), negate);
        return rates;
      };
    backward.array = [real_frame, read = backward.array](const int frame, const std::string &name) {
      return read(real_frame(frame), name);
    };
    if (backward.water && n_frames > 0)
      backward.water = [n_frames, read = backward.water](const int frame) {
        return read(n_frames - frame);
      };
    if (backward.water_stands_until < infinity)
      backward.water_stands_until = 0;

    // An outlet now brings what the case gives, and a well with several screens injects what it
    // used to pump.
    for (PolyMesh::Patch &patch : backward.mesh.patches)
      patch.takes_back = false;
    for (Package &package : backward.packages)
      if (package.fate == Package::Fate::mixed)
        package.fate = Package::Fate::mixed_with_injection;
    return backward;
  }
} // namespace leeward
