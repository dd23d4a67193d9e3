#include "mesh/crossings.h"

namespace leeward
{
  namespace
  {
    using OnFace = std::pair<double, double>;

    /// The axes of a cell that run along a face.
    std::pair<int, int>
    axes_along(const int face)
    {
      return {face / 2 == 0 ? 1 : 0, face / 2 == 2 ? 1 : 2};
    }

    Place
    place_on(const CellAddress &cell, const int face, const OnFace &within)
    {
      Place place                                     = {cell.rank, cell.index, {}};
      const auto [first, second]                      = axes_along(face);
      place.unit[face / 2]                            = face % 2;
      std::tie(place.unit[first], place.unit[second]) = within;
      return place;
    }

    /// The inverse of Element::place_across().
    OnFace
    place_back(const int orientation, const OnFace &within)
    {
      const OnFace reversed =
        Element::place_across(orientation & 3, within.first, within.second, 1.);
      return Element::place_across(orientation & 4, reversed.first, reversed.second, 1.);
    }
  } // namespace

  std::optional<Place>
  Crossings::across(const Place &from, const int face) const
  {
    const Mesh     &mesh  = halo.mesh;
    const Neighbor &other = mesh.across(from.cell, face);
    if (other.is_boundary())
      return std::nullopt;
    const auto [first, second] = axes_along(face);
    OnFace within =
      Element::place_across(other.orientation, from.unit[first], from.unit[second], 1.);
    if (other.is_local())
      return place_on({from.rank, other.index}, other.face, within);
    if (other.is_remote())
      return place_on(halo.across_remote_faces[other.index], other.face, within);

    int side = 0;
    if (const int child = other.face - 1; child >= 0)
      within = {(within.first + (child & 1)) / 2, (within.second + (child >> 1)) / 2};
    else
      {
        const int along_first  = within.first < 0.5 ? 0 : 1;
        const int along_second = within.second < 0.5 || mesh.element.dim < 3 ? 0 : 1;
        side                   = 1 + along_first + 2 * along_second;
        within = {2 * within.first - along_first, std::min(2 * within.second - along_second, 1.)};
      }
    const HangingFace::Side &to = mesh.hanging[other.index].sides[side];
    return place_on(halo.on_hanging_sides[std::size_t(other.index) * mesh.hanging.n_sides + side],
                    to.face, place_back(to.orientation, within));
  }
} // namespace leeward
