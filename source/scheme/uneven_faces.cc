#include <leeward/scheme/uneven_faces.h>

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
  add_hanging_fluxes(const Mesh                &mesh,
                     const Junction            &junction,
                     const HangingRates        &rates,
                     const int                  time_node,
                     const std::vector<double> &values,
                     std::vector<double>       &loads)
  {
    const Element            &element = mesh.element;
    const int                 n       = element.n_face_nodes;
    const std::vector<double> traces =
      mesh.hanging.gather(n, [&](const HangingFace::Side &side, double *trace) {
        for (int k = 0; k < n; ++k)
          trace[element.node_across(side.orientation, k)] =
            values[place_on_face(element, side.cell, side.face, k)];
      });

    std::vector<double> received(junction.size);
    for (int index = 0; index < mesh.hanging.size(); ++index)
      {
        const double *own      = &traces[std::size_t(index) * junction.size];
        const double *leaving  = rates.leaving(index, time_node);
        const double *entering = rates.entering(index, time_node);
        junction.cross(leaving, entering, own, received.data());
        mesh.hanging.for_each_local_side(
          index, [&](const HangingFace::Side &side, const std::size_t place) {
            for (int k = 0; k < n; ++k)
              {
                const std::size_t i =
                  place % mesh.hanging.n_sides * n + element.node_across(side.orientation, k);
                loads[place_on_face(element, side.cell, side.face, k)] +=
                  leaving[i] * own[i] - entering[i] * received[i];
              }
          });
      }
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
