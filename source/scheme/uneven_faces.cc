#include "scheme/uneven_faces.h"

namespace leeward
{
  namespace
  {
    std::size_t
    place_on_face(const Element &element, const std::size_t cell, const int face, const int k = 0)
    {
      return cell * element.n_nodes + element.face_node(face, k);
    }
  } // namespace

  void
  add_hanging_fluxes(const Mortar              &mortar,
                     const Flow                &flow,
                     const int                  time_node,
                     const MortarRates         &rates,
                     const std::vector<double> &values,
                     std::vector<double>       &loads)
  {
    const Element &element = flow.mesh.element;
    mortar.apply_everywhere(
      rates,
      [&](const int cell, const int face, const int k) {
        return values[place_on_face(element, cell, face, k)];
      },
      [&](const int cell, const int face, const int k, const double received) {
        const std::size_t node = place_on_face(element, cell, face, k);
        const double      rate = element.face_weights[k] * flow.outward(time_node, cell, face, k);
        loads[node] += rate * (rate > 0 ? values[node] : received);
      });
  }

  void
  add_fluxes_along_line(const Mesh                &mesh,
                        const Flow                &flow,
                        const int                  time_node,
                        const std::vector<double> &values,
                        std::vector<double>       &loads)
  {
    assert(mesh.element.dim == 1);
    std::vector<double> remote;
    remote.reserve(mesh.remote_faces.size());
    for (const auto &[cell, face] : mesh.remote_faces)
      remote.push_back(values[place_on_face(mesh.element, cell, face)]);
    remote = mesh.exchange(remote, 1);

    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      for (const int face : {0, 1})
        {
          const std::size_t here  = place_on_face(mesh.element, cell, face);
          const Neighbor   &other = mesh.across(cell, face);
          const double      rate  = flow.outward(time_node, cell, face, 0);
          if (rate > 0)
            loads[here] += rate * values[here];
          else if (!other.is_boundary())
            loads[here] += rate * (other.is_local() ?
                                     values[place_on_face(mesh.element, other.index, other.face)] :
                                     remote[other.index]);
        }
  }
} // namespace leeward
