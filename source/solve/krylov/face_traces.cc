#include "solve/krylov/face_traces.h"

namespace leeward
{
  FaceTraces::FaceTraces(const Mesh &mesh, const CellKernels &kernels)
    : mesh(mesh)
    , kernels(kernels)
    , per_face(2 * mesh.element.n_face_nodes)
    , mortar(mesh)
    , on_sides(per_face * mesh.hanging.n_sides * mesh.hanging.size())
    , received(mesh.hanging.size(), mesh.hanging.n_sides, 3 * mesh.element.n_face_nodes)
    , of_neighbors(per_face * mesh.element.n_faces() * mesh.element.n_faces())
    , turned(per_face * mesh.element.n_faces())
  {
  }

  void
  FaceTraces::attach(const SpatialTerms &new_terms,
                     const double       *new_values,
                     const std::size_t   new_stride)
  {
    terms  = &new_terms;
    values = new_values;
    stride = new_stride;
  }

  void
  FaceTraces::share()
  {
    if (mesh.communicator.size == 1)
      return;
    double scratch[max_traces];
    remote.clear();
    for (const auto &[cell, face] : mesh.remote_faces)
      std::copy_n(take(cell, face, scratch), per_face, std::back_inserter(remote));
    remote = mesh.exchange(remote, static_cast<int>(per_face));

    for (int index = 0; index < mesh.hanging.size(); ++index)
      if (!mesh.hanging[index].is_local)
        mesh.hanging.for_each_local_side(
          index, [&](const HangingFace::Side &side, const std::size_t place) {
            std::copy_n(take(side.cell, side.face, scratch), per_face, &on_sides[place * per_face]);
          });
    mesh.hanging.share(on_sides, static_cast<int>(per_face));
  }

  void
  FaceTraces::cross_hanging_face(const int index, const unsigned int sides)
  {
    const int         n          = mesh.element.n_face_nodes;
    const std::size_t first_side = std::size_t(index) * mesh.hanging.n_sides;

    double scratch[max_traces];
    double own[2][Mortar::most_nodes];
    for (int number = 0; number < mesh.hanging.n_sides; ++number)
      {
        const HangingFace::Side &side = mesh.hanging[index].sides[number];
        const double            *traces =
          !contains(sides, number)         ? nullptr :
                     side.cell == HangingFace::remote ? &on_sides[(first_side + number) * per_face] :
                                                        take(side.cell, side.face, scratch);
        for (int kind = 0; kind < 2; ++kind)
          for (int k = 0; k < n; ++k)
            own[kind][number * n + k] = traces != nullptr ? traces[kind * n + k] : 0;
      }

    double crossed[3][Mortar::most_nodes];
    mortar.apply(index, terms->diffusion->on_hanging_faces, own[0], crossed[0]);
    mortar.apply(index, terms->diffusion->on_hanging_faces, own[1], crossed[1]);
    if (terms->linearization && !terms->linearization->slopes_on_sides.values.empty())
      std::transform(own[0], own[0] + mortar.size, &terms->linearization->slopes_on_sides(index),
                     own[0], std::multiplies<>());
    mortar.apply(index, terms->mortar_rates, own[0], crossed[2]);
    for (int side = 0; side < mesh.hanging.n_sides; ++side)
      for (int kind = 0; kind < 3; ++kind)
        std::copy_n(&crossed[kind][side * n], n, &received(index, side, kind * n));
  }

  const OtherSides &
  FaceTraces::across(const int cell, const unsigned int faces)
  {
    const Element &element = mesh.element;
    const int      n       = element.n_face_nodes;
    for (int face = 0; face < element.n_faces(); ++face)
      {
        if (!contains(faces, face))
          continue;
        const Neighbor &other = mesh.across(cell, face);
        if (other.is_boundary())
          {
            others.upwind[face] = others.traces[face] = nullptr;
            continue;
          }
        if (other.is_hanging())
          {
            others.traces[face] = &received(other.index, other.face);
            others.upwind[face] = others.traces[face] + per_face;
            continue;
          }

        const double *traces =
          other.is_local() ? take(other.index, other.face, &of_neighbors[face * turned.size()]) :
                             &remote[other.index * per_face];
        if (other.orientation != 0)
          {
            double *in_our_order = &turned[face * per_face];
            for (int k = 0; k < n; ++k)
              {
                const int theirs    = element.node_across(other.orientation, k);
                in_our_order[k]     = traces[theirs];
                in_our_order[n + k] = traces[n + theirs];
              }
            traces = in_our_order;
          }
        others.upwind[face] = others.traces[face] = traces;
      }
    return others;
  }
} // namespace leeward
