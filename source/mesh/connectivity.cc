#include "mesh/connectivity.h"

namespace leeward
{
  Connectivity::Connectivity(Element element, std::vector<Neighbor> neighbors, HangingFaces hanging)
    : element(std::move(element))
    , cell_count(static_cast<int>(neighbors.size()) / this->element.n_faces())
    , neighbors(std::move(neighbors))
  {
    set_hanging_faces(std::move(hanging));
  }

  void
  Connectivity::set_hanging_faces(HangingFaces faces)
  {
    hanging = std::move(faces);
    for (int index = 0; index < hanging.size(); ++index)
      hanging.for_each_local_side(
        index, [&](const HangingFace::Side &side, const std::size_t place) {
          neighbors[std::size_t(side.cell) * element.n_faces() + side.face] = {
            index, Neighbor::Kind::hanging, std::uint8_t(place % hanging.n_sides), side.orientation,
            hanging[index].is_seam};
        });
  }

  LocalNeighbors
  Connectivity::neighbors_on_hanging_face(const Neighbor &other) const
  {
    LocalNeighbors found     = {};
    const bool     is_coarse = other.face == 0;
    for (int side = is_coarse ? 1 : 0; side < (is_coarse ? hanging.n_sides : 1); ++side)
      if (const HangingFace::Side &at = hanging[other.index].sides[side];
          at.cell != HangingFace::remote)
        found.faces[found.count++] = {at.cell, at.face};
    return found;
  }
} // namespace leeward
