#include "run/adapt/flow_paths.h"

namespace leeward
{
  namespace
  {
    // Markers start off centre and move by an odd part of a cell, so that no path meets a vertex or
    // ends on a face, where round-off would decide, and with it the number of ranks.
    constexpr Point  start_in_cell   = {0.473, 0.531, 0.509};
    constexpr double stride_in_cells = 0.877;

    /// A marker enters a cell this deep, so that it slides along a face where two flows meet.
    constexpr double depth_of_entry = 1e-3;

    /// After two lengths of the domain, a closed path has come round.
    constexpr double longest_way = 2;
    constexpr int    most_moves  = 1 << 15;

    /// The paths of neighbours overlap. Their flags are merged when they are this many.
    constexpr std::size_t fewest_flags_to_merge = 1 << 20;
  } // namespace

  FlowPaths::FlowPaths(const Flow &flow, const Lobatto &time_rule)
    : mesh(flow.mesh)
    , crossings(mesh)
    , velocities(std::size_t(mesh.n_cells()) * mesh.element.n_nodes * mesh.element.dim)
  {
    const int n_time_nodes = flow.depends_on_time() ? time_rule.size : 1;
    for (int time_node = 0; time_node < n_time_nodes; ++time_node)
      {
        double *velocity = velocities.data();
        for (int cell = 0; cell < mesh.n_cells(); ++cell)
          for (int node = 0; node < mesh.element.n_nodes; ++node)
            {
              const double factor = mesh.thickness.is_weightless(cell, node) ?
                                      0 :
                                      (n_time_nodes > 1 ? time_rule.weights[time_node] : 1) /
                                        (mesh.pores.volume(cell) * mesh.pores.density(cell, node));
              for (int axis = 0; axis < mesh.element.dim; ++axis)
                *velocity++ += factor * flow.contravariant(time_node, cell, axis, node);
            }
      }
  }

  double
  FlowPaths::rate_on(const int level) const
  {
    const std::size_t per_cell = std::size_t(mesh.element.n_nodes) * mesh.element.dim;
    double            rate     = 0;
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      rate = std::max(rate, std::ldexp(largest_magnitude(&velocities[cell * per_cell], per_cell),
                                       level - mesh.level(cell)));
    return mesh.communicator.max(rate);
  }

  /// Linear between the nodes, which is enough to aim by.
  Point
  FlowPaths::velocity_at(const Place &place) const
  {
    const Element             &element = mesh.element;
    const std::vector<double> &nodes   = element.rule.nodes;
    std::array<double, 8>      weights = {1};
    std::array<int, 8>         corners = {};
    for (int axis = 0, stride = 1; axis < element.dim; ++axis, stride *= element.rule.size)
      {
        int k = 0;
        while (k + 1 < element.degree && nodes[k + 1] < place.unit[axis])
          ++k;
        const double fraction = (place.unit[axis] - nodes[k]) / (nodes[k + 1] - nodes[k]);
        for (int lower = 0, upper = 1 << axis; lower < 1 << axis; ++lower, ++upper)
          {
            corners[upper]                   = (corners[lower] += k * stride) + stride;
            weights[lower] -= weights[upper] = fraction * weights[lower];
          }
      }

    Point velocity = {};
    for (int corner = 0; corner < 1 << element.dim; ++corner)
      for (int axis = 0; axis < element.dim; ++axis)
        velocity[axis] +=
          weights[corner] *
          velocities[(std::size_t(place.cell) * element.n_nodes + corners[corner]) * element.dim +
                     axis];
    return velocity;
  }

  bool
  FlowPaths::follow(Marker &marker, const double direction, std::vector<CellKey> &split) const
  {
    Place &place = marker.place;
    while (place.rank == mesh.communicator.rank)
      {
        const CellKey parent =
          mesh.keys[place.cell].on_level(mesh.source.starting_level + marker.level - 1, place.unit);
        if (split.empty() || !(split.back() == parent))
          split.push_back(parent);
        if (marker.time_left <= 0 || marker.way_left <= 0 || --marker.moves_left < 0)
          return false;

        const Point  velocity = velocity_at(place);
        const double speed    = largest_magnitude(velocity.data(), velocity.size());
        double       time =
          std::min(marker.time_left,
                   std::ldexp(stride_in_cells, mesh.level(place.cell) - marker.level) / speed);
        std::optional<int> exit;
        for (int axis = 0; axis < mesh.element.dim; ++axis)
          if (const int side = direction * velocity[axis] > 0 ? 1 : 0;
              std::abs(side - place.unit[axis]) < time * std::abs(velocity[axis]))
            {
              time = std::abs((side - place.unit[axis]) / velocity[axis]);
              exit = 2 * axis + side;
            }

        marker.time_left -= time;
        for (int axis = 0; axis < mesh.element.dim; ++axis)
          {
            place.unit[axis] += direction * time * velocity[axis];
            marker.way_left -= time * std::abs(velocity[axis]) *
                               mesh.geometry.relative_width(place.cell, axis) / mesh.element.dim;
          }
        if (!exit)
          continue;
        const std::optional<Place> next = crossings.across(place, *exit);
        if (!next)
          return false;
        place = *next;
        for (double &x : place.unit)
          x = std::clamp(x, depth_of_entry, 1 - depth_of_entry);
      }
    return true;
  }

  void
  FlowPaths::sweep_levels(const std::vector<int> &wanted,
                          const double            duration,
                          std::vector<CellKey>   &split) const
  {
    std::size_t merged  = split.size();
    const auto  goes_on = [&](Marker &marker) {
      if (split.size() > 2 * merged + fewest_flags_to_merge)
        {
          sort_and_merge(split);
          merged = split.size();
        }
      return follow(marker, std::copysign(1., duration), split);
    };

    // One marker for each cell that is wanted, but at least one for each that there is.
    std::vector<Marker> leaving;
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      for (int per_axis = 1 << std::max(0, wanted[cell] - mesh.level(cell)), i = 0;
           wanted[cell] > 0 && i < power(per_axis, mesh.element.dim); ++i)
        {
          Marker marker = {{mesh.communicator.rank, cell, {}},
                           wanted[cell],
                           most_moves,
                           std::abs(duration),
                           longest_way};
          for (int axis = 0; axis < mesh.element.dim; ++axis)
            marker.place.unit[axis] =
              (index_along(per_axis, axis, i) + start_in_cell[axis]) / per_axis;
          if (goes_on(marker))
            leaving.push_back(marker);
        }
    crossings.follow_all(std::move(leaving), goes_on);
  }
} // namespace leeward
