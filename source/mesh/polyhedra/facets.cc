#include "mesh/polyhedra/facets.h"

#include <Eigen/Geometry>

#include <algorithm>
#include <numeric>

namespace leeward
{
  namespace
  {
    /// Relative to a polygon: an area or a warp that is only round-off.
    constexpr double negligible_part = 1e-12;

    /// Cuts off one triangle after another that holds no other corner. turn(a, b, c) is the signed
    /// area of a triangle.
    template <typename Turn>
    void
    clip_ears(const int n_corners, const Turn &turn, std::vector<FacetCorners> &facets)
    {
      std::vector<int> left(n_corners);
      std::iota(left.begin(), left.end(), 0);
      for (std::size_t tip = 0, n_tried = 0; left.size() > 2; ++tip)
        {
          tip %= left.size();
          const int  a      = left[(tip + left.size() - 1) % left.size()];
          const int  b      = left[tip];
          const int  c      = left[(tip + 1) % left.size()];
          const bool is_ear = turn(a, b, c) > negligible_part &&
                              std::none_of(left.begin(), left.end(), [&](const int other) {
                                return other != a && other != b && other != c &&
                                       std::min({turn(a, b, other), turn(b, c, other),
                                                 turn(c, a, other)}) > -negligible_part;
                              });

          // A polygon that crosses itself has no ear. Its triangles still add up to it, with their
          // signs.
          if (is_ear || ++n_tried > left.size())
            {
              facets.push_back({a, b, c, c});
              left.erase(left.begin() + static_cast<std::ptrdiff_t>(tip));
              n_tried = 0;
            }
        }
    }
  } // namespace

  void
  cut_into_facets(const std::vector<Eigen::Vector3d> &polygon, std::vector<FacetCorners> &facets)
  {
    const int       n      = static_cast<int>(polygon.size());
    Eigen::Vector3d centre = Eigen::Vector3d::Zero();
    Eigen::Vector3d area   = Eigen::Vector3d::Zero();
    for (int k = 1; k < n; ++k)
      {
        centre += (polygon[k] - polygon[0]) / n;
        area += (polygon[k - 1] - polygon[0]).cross(polygon[k] - polygon[0]);
      }
    facets.clear();
    if (area.squaredNorm() == 0)
      return;

    const Eigen::Vector3d normal = area / area.squaredNorm();
    const auto            place  = [&](const int k) -> Eigen::Vector3d {
      return k == n ? centre : polygon[k] - polygon[0];
    };
    const auto turn = [&](const int a, const int b, const int c) {
      return (place(b) - place(a)).cross(place(c) - place(a)).dot(normal);
    };
    bool is_convex = true;
    bool is_plane  = true;
    bool is_star   = true;
    for (int k = 0; k < n; ++k)
      {
        is_convex = is_convex && turn(k, (k + 1) % n, (k + 2) % n) > -negligible_part;
        is_star   = is_star && turn(n, k, (k + 1) % n) > -negligible_part;
        is_plane =
          is_plane && std::abs(place(k).dot(area)) <= negligible_part * area.norm() * centre.norm();
      }

    if (is_convex && (is_plane || n <= 4))
      for (int k = 1; k + 1 < n; k += 2)
        facets.push_back({0, k, k + 1, std::min(k + 2, n - 1)});
    else if (is_star)
      for (int k = 0; k < n; ++k)
        facets.push_back({k, (k + 1) % n, n, n});
    else
      clip_ears(n, turn, facets);

    facets.erase(
      std::remove_if(facets.begin(), facets.end(),
                     [&](const FacetCorners &c) {
                       return (place(c[2]) - place(c[0])).cross(place(c[3]) - place(c[1])).norm() <=
                              negligible_part * area.norm();
                     }),
      facets.end());
  }

  std::vector<std::uint32_t>
  outline_of(std::vector<std::array<std::uint32_t, 2>> edges)
  {
    std::sort(edges.begin(), edges.end());
    std::vector<std::array<std::uint32_t, 2>> outer;
    std::copy_if(edges.begin(), edges.end(), std::back_inserter(outer), [&](const auto &edge) {
      return !std::binary_search(edges.begin(), edges.end(), std::array{edge[1], edge[0]});
    });

    std::vector<std::uint32_t> loop;
    for (auto edge = outer.begin(); edge != outer.end() && loop.size() < outer.size();
         edge      = std::lower_bound(outer.begin(), outer.end(), std::array{(*edge)[1], 0U}))
      loop.push_back((*edge)[0]);
    return loop;
  }
} // namespace leeward
