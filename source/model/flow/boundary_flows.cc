#include "mesh/boundary_faces.h"
#include "model/flow/boundary_flows.h"

namespace leeward
{
  std::vector<BoundaryFlow>
  boundary_flows(const Flow &flow)
  {
    const Mesh         &mesh = flow.mesh;
    std::vector<double> sums(2 * flow.n_parts);
    for (const NodeSource &source : flow.sources(0))
      sums[2 * source.part + (source.rate < 0 ? 1 : 0)] += std::abs(source.rate);
    for (const auto &[cell, face] : BoundaryFaces(mesh, [](int, int, int) { return true; }).faces)
      for (int k = 0; k < mesh.element.n_face_nodes; ++k)
        {
          const double flux = mesh.element.face_weights[k] * flow.outward(0, cell, face, k);
          sums[2 * mesh.across(cell, face).index + (flux > 0 ? 1 : 0)] += std::abs(flux);
        }
    mesh.communicator.reduce(sums, MPI_SUM);

    std::vector<BoundaryFlow> flows(flow.n_parts);
    for (std::size_t part = 0; part < flows.size(); ++part)
      flows[part] = {sums[2 * part], sums[2 * part + 1]};
    return flows;
  }
} // namespace leeward
