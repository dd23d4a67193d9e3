#include "base/text.h"
#include "base/thresholds.h"
#include "mesh/thickness.h"

#include <Eigen/LU>

namespace leeward
{
  namespace
  {
    /// Relative to the mean of its cell: the radius that weighs a node on the axis. Rows are
    /// divided by the masses, so it cannot be zero.
    constexpr double radius_on_axis = 1e-12;

    /// The mean of a node's shape function over the plane cell. The nodes' own quadrature is not
    /// exact for that at degree 1, and a cell would then change its volume when it is refined.
    double
    share_of_volume(const Geometry &geometry,
                    const Element  &element,
                    const int       cell,
                    const int       node)
    {
      const auto density = [&](const int flipped_axes) {
        return geometry.density(cell, node ^ flipped_axes);
      };
      return element.degree > 1 ?
               element.weights[node] * density(0) :
               (4 * density(0) + 2 * density(1) + 2 * density(2) + density(3)) / 36;
    }
  } // namespace

  Thickness::Thickness(const std::optional<std::string> &origin,
                       const std::function<double(int)> &of_cells,
                       const Topology                   &topology,
                       const Geometry                   &geometry)
    : is_turned(origin && !topology.is_polyhedral())
    , is_unit(!origin && !of_cells)
    , total_volume(geometry.total_volume)
    , element(topology.element)
    , geometry(geometry)
  {
    for (int cell = 0; cell < topology.n_cells() && of_cells; ++cell)
      cell_factors.push_back(of_cells(cell));
    if (const double lowest = topology.source.origin[1] + geometry.extent.along[1].lower;
        origin && lowest < -threshold::same_position * geometry.extent.length(1))
      throw bad_input(*origin +
                      ": y is the radius, and cannot be negative, but the mesh reaches y = " +
                      rounded(lowest) + "; give only the half above the axis");
    if (is_turned)
      turn(topology);
    if (is_unit)
      return;
    long double volume = 0;
    for (int cell = 0; cell < topology.n_cells(); ++cell)
      for (int node = 0; node < element.n_nodes; ++node)
        volume += geometry.mass(cell, node) * volume_factor(cell, node);
    total_volume = topology.communicator.sum(static_cast<double>(volume));
  }

  void
  Thickness::turn(const Topology &topology)
  {
    const double rounding = threshold::same_position * geometry.extent.length(1);
    for (int cell = 0; cell < topology.n_cells(); ++cell)
      {
        // Cells at the axis may be thinner than the rounding of a file.
        Range radii;
        for (int node = 0; node < element.n_nodes; ++node)
          radii.include(geometry.coordinate(cell, 1, node));
        const double on_axis = std::min(rounding, threshold::inner_offset * radii.upper);

        double mean = 0;
        for (int node = 0; node < element.n_nodes; ++node)
          {
            const double radius = geometry.coordinate(cell, 1, node);
            mean += share_of_volume(geometry, element, cell, node) *
                    circumferences.emplace_back(radius > on_axis ? 2 * M_PI * radius : 0);
          }

        // At degree 1, half the nodes of a cell may lie on the axis. The mean keeps the order.
        for (int node = 0; node < element.n_nodes; ++node)
          for_volumes.push_back(element.degree == 1 ? mean :
                                                      std::max(circumferences[for_volumes.size()],
                                                               radius_on_axis * mean));
        if (element.degree > 1 && radii.lower <= on_axis)
          cells_on_axis.push_back(cell);
      }
  }

  double
  Thickness::area_factor(const int cell, const int axis, const int node) const
  {
    if (!is_turned)
      return of_cell(cell);
    const double *around = &circumferences[std::size_t(cell) * element.n_nodes];
    return of_cell(cell) * (element.degree > 1 ?
                              around[node] :
                              (around[node] + around[node ^ (axis == 0 ? 2 : 1)]) / 2);
  }

  bool
  Thickness::lies_on_axis(const int cell, const int face) const
  {
    bool holds = is_turned;
    for (int k = 0; k < element.n_face_nodes && holds; ++k)
      holds = is_on_axis(cell, element.face_node(face, k));
    return holds;
  }

  /// A smooth solution has no radial slope on the axis. So along a line of nodes that leaves the
  /// face, it changes only as that line drifts in x.
  void
  Thickness::extrapolate_to_face(const int cell, const int face, double *values) const
  {
    const int                                  n          = element.rule.size;
    const int                                  across     = face / 2;
    const int                                  end        = face % 2 * element.degree;
    const double                              *derivative = element.rule.derivative.data();
    std::array<double, 4 * power(max_line, 2)> tangents;
    geometry.tangents(cell, tangents.data());

    Eigen::MatrixXd matrix = derivative[end * n + end] * Eigen::MatrixXd::Identity(n, n);
    Eigen::VectorXd known  = Eigen::VectorXd::Zero(n);
    for (int k = 0; k < n; ++k)
      {
        const int    node  = element.face_node(face, k);
        const double drift = tangents[2 * across * element.n_nodes + node] /
                             tangents[2 * (1 - across) * element.n_nodes + node];
        for (int m = 0; m < n; ++m)
          {
            matrix(k, m) -= drift * derivative[k * n + m];
            if (m != end)
              known[k] -= derivative[end * n + m] * values[node + (m - end) * power(n, across)];
          }
      }
    const Eigen::VectorXd on_face = matrix.partialPivLu().solve(known);
    for (int k = 0; k < n; ++k)
      values[element.face_node(face, k)] = on_face[k];
  }

  void
  Thickness::extrapolate(const int cell, double *values) const
  {
    // Differences keep a constant exact.
    const int                              n      = element.rule.size;
    const double                           anchor = values[n + 1];
    std::array<double, power(max_line, 2)> changes;
    std::transform(values, values + element.n_nodes, changes.begin(),
                   [anchor](const double value) { return value - anchor; });

    bool has_face = false;
    for (int face = 0; face < element.n_faces(); ++face)
      if (lies_on_axis(cell, face))
        {
          extrapolate_to_face(cell, face, changes.data());
          has_face = true;
        }

    // A lone corner takes the value that removes the cell's highest mode.
    const auto weight_in_mode = [&](const int node) {
      return ((node % n + node / n) % 2 == 0 ? 1 : -1) * std::sqrt(element.weights[node]);
    };
    for (int node = 0; node < element.n_nodes; ++node)
      if (is_on_axis(cell, node))
        {
          double mode = 0;
          for (int other = 0; other < element.n_nodes && !has_face; ++other)
            mode += weight_in_mode(other) * changes[other];

          changes[node] -= mode / weight_in_mode(node);
          values[node] = anchor + changes[node];
        }
  }
} // namespace leeward
