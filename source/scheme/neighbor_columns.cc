#include <leeward/scheme/neighbor_columns.h>

namespace leeward
{
  NeighborColumns::NeighborColumns(const StepSystem &system, const std::vector<int> &first_rows)
    : mortar(system.mesh())
    , mesh(system.mesh())
  {
    const Element &element  = mesh.element;
    const auto     describe = [&](const auto &value_at) {
      NodalTable own(mesh.n_cells(), element.n_faces(), element.n_face_nodes);
      for (int cell = 0; cell < mesh.n_cells(); ++cell)
        for (int face = 0; face < element.n_faces(); ++face)
          for (int k = 0; k < element.n_face_nodes; ++k)
            own(cell, face, k) = value_at(cell, face, k);
      conforming.push_back(own.with_values(mesh.swap_across_faces(own.values)));
      hanging.push_back(mortar.gather(own));
    };
    describe([&](const int cell, int, int) { return first_rows[cell]; });
    for (int time_node = 0; time_node < system.n_time_nodes() && system.diffusion != nullptr;
         ++time_node)
      for (int axis = 0; axis < element.dim; ++axis)
        describe([&](const int cell, const int face, const int k) {
          return CellDiffusion(*system.diffusion, time_node, cell).depths(face, k)[axis];
        });
  }

  void
  NeighborColumns::add_node(const Description &others,
                            const std::size_t  index,
                            const int          time_node,
                            const int          face,
                            const int          k,
                            const double       weight,
                            OtherSide         &sum) const
  {
    const Element &element = mesh.element;
    const int      first = static_cast<int>(others[0].values[index]) + time_node * element.n_nodes;
    sum.value.emplace_back(first + element.face_node(face, k), weight);
    if (others.size() == 1)
      return;
    Point depths = {};
    for (int axis = 0; axis < element.dim; ++axis)
      depths[axis] = weight * others[1 + time_node * element.dim + axis].values[index];
    for (const auto &[node, entry] : drop_stencil(element, face, k, depths))
      sum.drop.emplace_back(first + node, entry);
  }

  std::vector<NeighborColumns::OtherSide>
  NeighborColumns::across(const int          time_node,
                          const int          cell,
                          const int          face,
                          const MortarRates &rates) const
  {
    const int       n     = mesh.element.n_face_nodes;
    const Neighbor &other = mesh.across(cell, face);
    assert(!other.is_boundary());
    std::vector<OtherSide> sums(n);
    if (!other.is_hanging())
      {
        for (int k = 0; k < n; ++k)
          add_node(conforming, conforming[0].index(cell, face, k), time_node, other.face,
                   mesh.element.node_across(other.orientation, k), 1, sums[k]);
        return sums;
      }
    const NodalTable weights = mortar.rows(other.index, other.face, rates);
    for (int k = 0; k < n; ++k)
      for (int side = 0; side < mesh.hanging.n_sides; ++side)
        for (int m = 0; m < n; ++m)
          if (weights(k, side, m) != 0)
            add_node(hanging, hanging[0].index(other.index, side, m), time_node,
                     mesh.hanging[other.index].sides[side].face, m, weights(k, side, m), sums[k]);
    return sums;
  }
} // namespace leeward
