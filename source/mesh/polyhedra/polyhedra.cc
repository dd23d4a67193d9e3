#include "base/thresholds.h"
#include "mesh/polyhedra/poly_mesh.h"
#include "mesh/polyhedra/polyhedra.h"

#include <leeward/base/errors.h>

#include <Eigen/Dense>

#include <map>
#include <numeric>

namespace leeward
{
  namespace
  {
    /// The faces of a closed cell add up to less than this part of their area.
    constexpr double open_cell = 1e-6;

    /// An axis of the box follows the first facet that has this part of the largest area. Regular
    /// cells have no such ratio of areas, so round-off does not decide.
    constexpr double leading_facet = 0.55;

    /// An inner point goes at most this part of the way from the centre to a facet.
    constexpr double way_to_facet = 0.98;

    /// The plane of a facet can pass through the middle of a concave cell.
    constexpr double least_shrinkage = 0.3;

    using Triangular =
      Eigen::Map<const Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>>;

    /// The direction of the leading one of some vectors.
    Eigen::Vector3d
    leading_direction(const std::vector<Eigen::Vector3d> &vectors)
    {
      double largest = 0;
      for (const Eigen::Vector3d &vector : vectors)
        largest = std::max(largest, vector.norm());
      return std::find_if(vectors.begin(), vectors.end(),
                          [&](const Eigen::Vector3d &vector) {
                            return !(vector.norm() < leading_facet * largest);
                          })
        ->normalized();
    }

    /// Van Oosterom and Strackee's formula, for a triangle as seen from 0.
    double
    solid_angle(const Eigen::Vector3d &a, const Eigen::Vector3d &b, const Eigen::Vector3d &c)
    {
      return 2 *
             std::atan2(a.dot(b.cross(c)), a.norm() * b.norm() * c.norm() + a.dot(b) * c.norm() +
                                             b.dot(c) * a.norm() + c.dot(a) * b.norm());
    }
  } // namespace

  Polyhedra::Polyhedra(const Topology &topology)
    : cells(*topology.source.polyhedra)
    , element(topology.element)
    , basis(element)
    , boxes(topology.n_cells())
    , topology(topology)
  {
    const Gauss radial(element.degree + 1);
    transforms.reserve(element.degree > 1 ? boxes.size() * basis.size * basis.size : 0);
    for (int cell = 0; cell < topology.n_cells(); ++cell)
      {
        fit_box(cell);
        if (element.degree > 1)
          orthonormalize(cell, radial);
      }
  }

  Polyhedra::Corners
  Polyhedra::corners_of(const int cell, const int face, const Eigen::Vector3d &anchor) const
  {
    Corners corners;
    for (int k = 0; k < 4; ++k)
      corners[k] = Eigen::Vector3d::Map(
                     cells.points[cells.sides[topology.side(cell, face)].corners[k]].data()) -
                   anchor;
    return corners;
  }

  Polyhedra::FacetNode
  Polyhedra::place_on(const Corners &corners, const double u, const double v) const
  {
    const auto &[a, b, c, d] = corners;
    if (element.dim == 2)
      return {a + u * (b - a), (b - a).cross(Eigen::Vector3d::UnitZ())};
    const Eigen::Vector3d twist   = (c - d) - (b - a);
    const Eigen::Vector3d along_v = d - a + u * twist;
    return {a + u * (b - a) + v * along_v, (b - a + v * twist).cross(along_v)};
  }

  Polyhedra::FacetNode
  Polyhedra::plain_node(const int              cell,
                        const int              face,
                        const int              k,
                        const Eigen::Vector3d &anchor) const
  {
    const std::vector<double> &nodes = element.rule.nodes;
    FacetNode node = place_on(corners_of(cell, face, anchor), nodes[element.index_along(0, k)],
                              nodes[element.index_along(1, k)]);
    node.area *=
      (cells.sides[topology.side(cell, face)].is_owner ? 1 : -1) * element.face_weights[k];
    return node;
  }

  double
  Polyhedra::radial_weight(const int cell, const Eigen::Vector3d &offset) const
  {
    return cells.is_axisymmetric ?
             2 * M_PI * std::max(cells.origin[1] + boxes[cell].centre[1] + offset[1], 0.) /
               boxes[cell].sweep :
             1;
  }

  Polyhedra::FacetNode
  Polyhedra::facet_node(const int cell, const int face, const int k) const
  {
    FacetNode node = plain_node(cell, face, k, boxes[cell].centre);

    // Round-off must not give the axis an area.
    if (cells.is_axisymmetric)
      {
        const auto is_on_axis = [&](const int corner) {
          return cells.origin[1] +
                   cells.points[cells.sides[topology.side(cell, face)].corners[corner]][1] <=
                 0;
        };
        node.area *= is_on_axis(0) && is_on_axis(1) ? 0 : radial_weight(cell, node.offset);
      }
    return node;
  }

  void
  Polyhedra::areas_of(const int cell, const int face, double *areas) const
  {
    double total = 0;
    for (int k = 0; k < element.n_face_nodes; ++k)
      total += areas[k] = facet_node(cell, face, k).area.norm();
    const FacetedCells::Side &side = cells.sides[topology.side(cell, face)];
    for (int k = 0; k < element.n_face_nodes && element.dim == 3; ++k)
      areas[k] *= side.share * side.area_of_face / total;
  }

  /// By Gauss's theorem, a form of degree k in y has the integral (sum of y . area times the form)
  /// / (dim + k).
  void
  Polyhedra::fit_box(const int cell)
  {
    const int  dim     = element.dim;
    const auto refusal = [&](const std::string &fault) {
      return bad_input(topology.source.name_of_coarse_cell(topology.keys[cell].coarse) + fault);
    };
    if (topology.n_faces(cell) <= dim)
      throw refusal(" is not closed: it has too few faces");

    const Eigen::Vector3d anchor = corners_of(cell, 0, Eigen::Vector3d::Zero())[0];
    const double radius = cells.is_axisymmetric ? 2 * M_PI * (cells.origin[1] + anchor[1]) : 1;
    Box         &box    = boxes[cell];
    box.volume          = 0;
    double                       swept   = 0;
    double                       surface = 0;
    Eigen::Vector3d              first   = Eigen::Vector3d::Zero();
    Eigen::Matrix3d              second  = Eigen::Matrix3d::Zero();
    std::vector<Eigen::Vector3d> areas(topology.n_faces(cell), Eigen::Vector3d::Zero());
    for (int face = 0; face < topology.n_faces(cell); ++face)
      {
        for (int k = 0; k < element.n_face_nodes; ++k)
          {
            const auto [y, area] = plain_node(cell, face, k, anchor);
            const double cone    = y.dot(area);
            const double rise    = cells.is_axisymmetric ? 2 * M_PI * y[1] : 0;
            const auto   weight  = [&](const int degree) {
              return cone * (radius / (dim + degree) + rise / (dim + degree + 1));
            };
            box.volume += cone / dim;
            swept += weight(0);
            first += weight(1) * y;
            second += weight(2) * y * y.transpose();
            areas[face] += area;
          }
        surface += areas[face].norm();
      }
    if (!(std::accumulate(areas.begin(), areas.end(), Eigen::Vector3d(0, 0, 0)).norm() <
          open_cell * surface))
      throw refusal(" is not closed: its faces leave a hole, or one of them faces inwards");

    const Eigen::Vector3d shift   = first / swept;
    Eigen::Matrix3d       moments = 12 * (second / swept - shift * shift.transpose());
    if (dim == 2)
      moments(2, 2) = 1;
    const Eigen::LLT<Eigen::Matrix3d> root(moments);
    if (!(box.volume > 0 && swept > 0 && moments.allFinite()) || root.info() != Eigen::Success)
      throw refusal(" is inverted or has no volume, at " +
                    describe(as_point(anchor + Eigen::Vector3d(cells.origin.data())), dim));
    box.centre = anchor + shift;
    box.sweep  = cells.is_axisymmetric ? swept / box.volume : 1;

    // Any turn of the box keeps its moments. This one makes a parallelepiped its own box.
    const Eigen::Matrix3d        shape = root.matrixL();
    std::vector<Eigen::Vector3d> normals(areas.size());
    std::transform(
      areas.begin(), areas.end(), normals.begin(),
      [&](const Eigen::Vector3d &area) -> Eigen::Vector3d { return shape.transpose() * area; });
    Eigen::Matrix3d turn;
    turn.col(0) = leading_direction(normals);
    for (Eigen::Vector3d &normal : normals)
      normal -= normal.dot(turn.col(0)) * turn.col(0);
    turn.col(1) =
      dim == 2 ? Eigen::Vector3d::UnitZ().cross(turn.col(0)) : leading_direction(normals);
    turn.col(2)      = turn.col(0).cross(turn.col(1));
    box.axes         = shape * turn;
    box.inverse_axes = box.axes.inverse();

    box.inner_share = box.shrinkage = 1;
    for (int face = 0; face < topology.n_faces(cell); ++face)
      if (const double height = corners_of(cell, face, box.centre)[0].dot(areas[face]); height > 0)
        {
          const double reach =
            (0.5 - element.rule.nodes[0]) * (box.axes.transpose() * areas[face]).lpNorm<1>();
          box.inner_share = std::min(box.inner_share, way_to_facet * height / reach);
          if (reach > height && topology.across(cell, face).is_boundary())
            box.shrinkage =
              std::clamp(way_to_facet * height / reach, least_shrinkage, box.shrinkage);
        }
    box.inner_share = std::min(box.inner_share / box.shrinkage, 1.);
  }

  /// The Gram matrix is summed over the cones from the centre to the facets, with their signs.
  void
  Polyhedra::orthonormalize(const int cell, const Gauss &radial)
  {
    Eigen::MatrixXd values(basis.size, element.n_face_nodes * radial.size);
    Eigen::VectorXd weights(values.cols());
    Eigen::MatrixXd gram = Eigen::MatrixXd::Zero(basis.size, basis.size);
    for (int face = 0; face < topology.n_faces(cell); ++face)
      {
        for (int k = 0, point = 0; k < element.n_face_nodes; ++k)
          {
            const auto [y, area] = plain_node(cell, face, k, boxes[cell].centre);
            for (int i = 0; i < radial.size; ++i, ++point)
              {
                const double t = radial.nodes[i];
                basis.evaluate(unit_place(cell, t * y), &values(0, point));
                weights[point] = radial.weights[i] * (element.dim == 2 ? t : t * t) * y.dot(area) *
                                 radial_weight(cell, t * y) / boxes[cell].volume;
              }
          }
        gram.noalias() += values * weights.asDiagonal() * values.transpose();
      }

    // The box has the moments up to the second, so the first modes are orthonormal already.
    gram.topLeftCorner(element.dim + 1, element.dim + 1).setIdentity();
    const Eigen::LLT<Eigen::MatrixXd> root(gram);
    if (root.info() != Eigen::Success)
      throw bad_input(topology.source.name_of_coarse_cell(topology.keys[cell].coarse) +
                      " is inverted in part, too far for polynomials of degree " +
                      std::to_string(element.degree) + "; lower Discretization/Degree");
    const Eigen::MatrixXd transposed =
      root.matrixU().solve(Eigen::MatrixXd::Identity(basis.size, basis.size));
    transforms.insert(transforms.end(), transposed.data(), transposed.data() + transposed.size());
  }

  Eigen::Vector3d
  Polyhedra::unit_offset_of(const int node) const
  {
    Eigen::Vector3d unit = Eigen::Vector3d::Zero();
    for (int axis = 0; axis < element.dim; ++axis)
      unit[axis] = element.rule.nodes[element.index_along(axis, node)] - 0.5;
    return unit;
  }

  Point
  Polyhedra::unit_place(const int cell, const Eigen::Vector3d &offset) const
  {
    return as_point((boxes[cell].inverse_axes * offset).array() + 0.5);
  }

  void
  Polyhedra::to_modes(const int cell, double *values) const
  {
    for (int mode = basis.size - 1; mode > element.dim; --mode)
      {
        const double *row = &transforms[(std::size_t(cell) * basis.size + mode) * basis.size];
        values[mode]      = std::inner_product(row, row + mode + 1, values, 0.);
      }
    for (int mode = 1; mode < basis.size && boxes[cell].shrinkage < 1; ++mode)
      values[mode] /= boxes[cell].shrinkage;
  }

  void
  Polyhedra::evaluate(const int              cell,
                      const Eigen::Vector3d &offset,
                      const Eigen::Vector3d &direction,
                      double                *values,
                      double                *slopes) const
  {
    basis.evaluate(unit_place(cell, offset), as_point(boxes[cell].inverse_axes * direction), values,
                   slopes);
    to_modes(cell, values);
    to_modes(cell, slopes);
  }

  void
  Polyhedra::evaluate(const int cell, const Eigen::Vector3d &offset, double *values) const
  {
    basis.evaluate(unit_place(cell, offset), values);
    to_modes(cell, values);
  }

  void
  Polyhedra::nodal_weights(const int cell, const Eigen::Vector3d &offset, double *weights) const
  {
    std::array<double, max_modes> modes;
    evaluate(cell, offset, modes.data());
    for (int node = 0; node < element.n_nodes; ++node)
      weights[node] =
        std::inner_product(modes.data(), modes.data() + basis.size, &basis.from_nodes(0, node), 0.);
  }

  void
  Polyhedra::nodal_weights(const int              cell,
                           const Eigen::Vector3d &offset,
                           const Eigen::Vector3d &direction,
                           double                *weights,
                           double                *of_slope) const
  {
    std::array<double, max_modes> modes;
    std::array<double, max_modes> slopes;
    evaluate(cell, offset, direction, modes.data(), slopes.data());
    for (int node = 0; node < element.n_nodes; ++node)
      {
        weights[node]  = std::inner_product(modes.data(), modes.data() + basis.size,
                                            &basis.from_nodes(0, node), 0.);
        of_slope[node] = std::inner_product(slopes.data(), slopes.data() + basis.size,
                                            &basis.from_nodes(0, node), 0.);
      }
  }

  Eigen::MatrixXd
  Polyhedra::derivative(const int cell, const int axis) const
  {
    if (transforms.empty())
      return basis.derivatives[axis];
    const Triangular transform(&transforms[std::size_t(cell) * basis.size * basis.size], basis.size,
                               basis.size);
    return transform.transpose().triangularView<Eigen::Upper>().solve(
      basis.derivatives[axis].lazyProduct(transform.transpose()).eval());
  }

  const std::vector<double> &
  Polyhedra::facet_means() const
  {
    if (!means_on_facets.empty())
      return means_on_facets;
    means_on_facets.resize(topology.n_sides() * basis.size);
    Eigen::VectorXd values(basis.size);
    for (int cell = 0; cell < topology.n_cells(); ++cell)
      for (int face = 0; face < topology.n_faces(cell); ++face)
        {
          Eigen::Map<Eigen::VectorXd> means(
            &means_on_facets[topology.side(cell, face) * basis.size], basis.size);
          for (int k = 0; k < element.n_face_nodes; ++k)
            {
              const auto [offset, area] = plain_node(cell, face, k, boxes[cell].centre);
              evaluate(cell, offset, values.data());
              means += area.norm() * values;
            }
          means /= double(means[0]);
        }
    return means_on_facets;
  }

  Extent
  Polyhedra::extent_of(const int cell) const
  {
    Extent extent;
    for (int face = 0; face < topology.n_faces(cell); ++face)
      for (const std::uint32_t corner : cells.sides[topology.side(cell, face)].corners)
        extent.include(cells.points[corner]);
    return extent;
  }

  /// The winding number tells the inside of any cell. Beyond that, the planes of the facets tell
  /// the distance.
  double
  Polyhedra::excess(const int cell, const Eigen::Vector3d &offset) const
  {
    const Box &box    = boxes[cell];
    double     beyond = 0;
    for (int face = 0; face < topology.n_faces(cell); ++face)
      {
        const auto [middle, area] = place_on(corners_of(cell, face, box.centre), 0.5, 0.5);
        beyond =
          std::max(beyond, (cells.sides[topology.side(cell, face)].is_owner ? 1 : -1) *
                             (offset - middle).dot(area) / (box.axes.transpose() * area).norm());
      }
    double angle = 0;
    for (int face = 0; face < topology.n_faces(cell) && beyond > 0; ++face)
      {
        const auto [a, b, c, d] =
          corners_of(cell, face, box.centre + (1 - threshold::inner_offset) * offset);
        angle += (cells.sides[topology.side(cell, face)].is_owner ? 1 : -1) *
                 (element.dim == 2 ? std::atan2(a.cross(b)[2], a.dot(b)) :
                                     solid_angle(a, b, c) + solid_angle(a, c, d));
      }
    return angle > threshold::inner_offset ? 0 : beyond;
  }

  /// The energy of a kink across a facet grows with the cube of the length that the facet covers.
  double
  Polyhedra::staggering(const int cell) const
  {
    const Box   &box     = boxes[cell];
    const auto   normals = box.inverse_axes.topRows(element.dim);
    const double aspect =
      box.axes.leftCols(element.dim).colwise().norm().maxCoeff() * normals.norm();
    if (aspect < threshold::staggered_cell)
      return 0;

    // By neighbor, the part of the cell's plan that its facets cover.
    std::map<int, double> covers = {{-1, 0}, {-2, 0}};
    for (int face = 0; face < topology.n_faces(cell); ++face)
      {
        const Neighbor       &other = topology.across(cell, face);
        const Eigen::Vector3d area  = place_on(corners_of(cell, face, box.centre), 0.5, 0.5).area;
        covers[other.is_local()    ? other.index :
               other.is_boundary() ? -1 :
                                     -2] +=
          (normals * area).norm() / (box.volume * normals.squaredNorm());
      }
    std::vector<double> parts;
    parts.reserve(covers.size());
    for (const auto &[neighbor, part] : covers)
      parts.push_back(part);
    std::sort(parts.begin(), parts.end());
    return aspect *
           std::pow(std::min(std::accumulate(parts.begin(), parts.end() - 2, 0.), 1.), 1.5);
  }

  Outline
  Polyhedra::outline_of_cell(const int cell) const
  {
    const Extent extent = extent_of(cell);
    Outline      outline;
    double       volume = 1;
    for (int axis = 0; axis < element.dim; ++axis)
      {
        const double margin =
          inner_fraction(extent.length(axis),
                         std::abs(cells.origin[axis] + extent.along[axis].lower)) *
          extent.length(axis);
        for (int corner = 0; corner < 1 << element.dim; ++corner)
          outline.corners[corner][axis] = (corner >> axis & 1) != 0 ?
                                            extent.along[axis].upper - margin :
                                            extent.along[axis].lower + margin;
        volume *= extent.length(axis);
      }
    outline.density = [this, cell, volume](const Point &, const Point &place) {
      const Eigen::Vector3d offset = Eigen::Vector3d(place.data()) - boxes[cell].centre;
      return excess(cell, offset) == 0 ? radial_weight(cell, offset) * volume / boxes[cell].volume :
                                         0;
    };
    return outline;
  }

  Outline
  Polyhedra::outline_of_facet(const int cell, const int face) const
  {
    const Corners corners   = corners_of(cell, face, boxes[cell].centre);
    const auto    weight_at = [this, cell, corners](const double u, const double v) {
      const auto [offset, area] = place_on(corners, u, v);
      return area.norm() * radial_weight(cell, offset);
    };
    const double inside = threshold::inner_offset;
    Outline      outline;
    for (int corner = 0; corner < 4; ++corner)
      outline.corners[corner] =
        as_point(boxes[cell].centre + place_on(corners, corner % 2 == 0 ? inside : 1 - inside,
                                               corner < 2 ? inside : 1 - inside)
                                        .offset);
    outline.density = [weight_at, mean = weight_at(0.5, 0.5)](const Point &unit, const Point &) {
      return mean > 0 ? weight_at(unit[0], unit[1]) / mean : 1;
    };
    return outline;
  }
} // namespace leeward
