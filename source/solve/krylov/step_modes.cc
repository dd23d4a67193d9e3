#include "element/matrices.h"
#include "solve/krylov/step_modes.h"

namespace leeward
{
  StepModes::StepModes(const CoupledSystem &whole)
  {
    const int n = whole.n_components();
    if (n == 1 || !whole.shares_terms())
      {
        systems.push_back(whole);
        return;
      }

    const PreciseMatrix time =
      Eigen::Map<const ByRows>(whole.coupling.data(), n, n).cast<Precise>();
    const Diagonalization found(time / time(0, 0));
    const PreciseMatrix   blocks = found.forward * time * found.backward;
    forward                      = to_doubles(found.forward);
    backward                     = to_doubles(found.backward);
    for (int first = 0; first < n; first += systems.back().n_components())
      {
        const int count = first < 2 * found.n_pairs ? 2 : 1;
        systems.push_back({whole.workspace, std::vector(count, whole.terms[0]),
                           to_doubles(blocks.block(first, first, count, count)), count == 2});
      }
  }
} // namespace leeward
