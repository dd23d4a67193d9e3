#pragma once

#include "mesh/mesh.h"

#include <leeward/output/records.h>

// What a convergence study keeps of each run, to compare runs on different meshes.
namespace leeward
{
  /// A point of a quadrature rule for the whole domain.
  struct WeightedPoint
  {
    Point  place;
    double volume;
  };

  /// Some thousand points, the same on all ranks. Collective.
  std::vector<WeightedPoint>
  points_for_comparison(const Mesh &mesh);

  /// By component, then by point. A point outside this mesh has NaN. Collective.
  std::vector<double>
  values_at(const std::vector<WeightedPoint> &points, const Mesh &mesh, const NodalValues &values);

  /// Between two such results.
  ErrorNorms
  distance_between(const std::vector<double>        &a,
                   const std::vector<double>        &b,
                   const std::vector<WeightedPoint> &points);
} // namespace leeward
