// What the rates through a patch say of it.

#include "mesh/polyhedra/flow_case.h"

#include <set>

namespace leeward
{
  namespace
  {
    /// Relative to the largest rate of any face: a rate through a wall that only the six digits of
    /// its points have made, and one through an outlet that is round-off.
    constexpr double printed_wall_rate = 1e-6;
    constexpr double rounded_backflow  = 1e-12;

    /// A patch is an outlet if this many times as much leaves as enters. An opening that lets out
    /// what it lets in, such as a far field, is none.
    constexpr double surplus_of_outlet = 1.01;
  } // namespace

  void
  classify_patches(FlowCase &flow_case)
  {
    using Kind                            = PolyMesh::Patch::Kind;
    std::vector<PolyMesh::Patch> &patches = flow_case.mesh.patches;
    const Series                 &series  = *flow_case.series;
    std::set<int>                 frames;
    if (series.changes())
      for (int frame = 0; frame < static_cast<int>(series.frames.size()); ++frame)
        frames.insert(frame);
    else
      for (const Series::Share &share : series.frames_at(0))
        frames.insert(share.frame);

    struct PatchFlow
    {
      Range  of_faces = {0, 0};
      double entering = 0;
      double leaving  = 0;
    };
    std::vector<PatchFlow> flows(patches.size());
    double                 largest = 0;
    for (const int frame : frames)
      {
        const auto [rates, of_packages, are_masses] = flow_case.rates(frame);
        flow_case.has_mass_rates                    = are_masses;
        largest = std::max(largest, largest_magnitude(rates.data(), rates.size()));
        for (std::size_t face = 0; face < rates.size(); ++face)
          if (const int patch = flow_case.mesh.faces[face].patch; patch != PolyMesh::none)
            {
              flows[patch].of_faces.include(rates[face]);
              (rates[face] > 0 ? flows[patch].leaving : flows[patch].entering) +=
                std::abs(rates[face]);
            }
      }
    for (std::size_t i = 0; i < patches.size(); ++i)
      {
        if (patches[i].kind == Kind::wall &&
            flows[i].of_faces.magnitude() > printed_wall_rate * largest)
          patches[i].kind = Kind::open;
        patches[i].takes_back = patches[i].kind == Kind::open && !patches[i].is_periodic &&
                                flows[i].leaving > surplus_of_outlet * flows[i].entering &&
                                flows[i].of_faces.lower < -rounded_backflow * largest;
      }
  }
} // namespace leeward
