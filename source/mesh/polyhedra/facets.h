#pragma once

#include <Eigen/Core>

#include <array>
#include <vector>

namespace leeward
{
  /// The corners of a facet, going round, as places in a polygon. A triangle has its last corner
  /// twice. The place after the polygon's last corner stands for the mean of its corners.
  using FacetCorners = std::array<int, 4>;

  /// Cuts a polygon in space into bilinear facets that all face its way. A warped polygon is cut at
  /// its centre, as finite-volume codes do, so that the cells keep their volumes. Facets without
  /// area are left out.
  void
  cut_into_facets(const std::vector<Eigen::Vector3d> &polygon, std::vector<FacetCorners> &facets);

  /// The directed edges that no other edge cancels, joined into a loop of their points.
  std::vector<std::uint32_t>
  outline_of(std::vector<std::array<std::uint32_t, 2>> edges);
} // namespace leeward
