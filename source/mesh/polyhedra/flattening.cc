// One layer of cells as a 2D mesh.

#include "mesh/polyhedra/flow_case.h"

namespace leeward
{
  namespace
  {
    using PatchKind = PolyMesh::Patch::Kind;

    /// Points may have only six digits. Directions, and radii over the size of the mesh, that
    /// differ by less than this are the same.
    constexpr double printed_direction = 1e-4;
    constexpr double printed_radius    = 1e-6;

    bool
    has_kind(const PolyMesh &mesh, const PolyMesh::Face &face, const PatchKind kind)
    {
      return face.patch != PolyMesh::none && face.n_points > 0 &&
             mesh.patches[face.patch].kind == kind;
    }

    /// The new axes by rows, the last of which crosses the layer, and where the second one starts.
    struct LayerAxes
    {
      Eigen::Matrix3d rows            = Eigen::Matrix3d::Identity();
      double          start_of_radius = 0;
      PatchKind       sides           = PatchKind::empty;
    };

    /// The nearest axis of space, if that is near enough.
    Eigen::Vector3d
    snapped(const Eigen::Vector3d &direction)
    {
      const Eigen::Vector3d rounded = direction.normalized().array().round();
      return (direction.normalized() - rounded).norm() < printed_direction ? rounded :
                                                                             direction.normalized();
    }

    /// Of the two sides of a wedge, each leans towards the axis.
    LayerAxes
    axes_of_wedge(const PolyMesh &mesh)
    {
      std::array<Eigen::Vector3d, 2> normals = {Eigen::Vector3d::Zero(), Eigen::Vector3d::Zero()};
      std::array<double, 2>          offsets = {};
      for (const PolyMesh::Face &face : mesh.faces)
        if (has_kind(mesh, face, PatchKind::wedge))
          {
            const Eigen::Vector3d area = mesh.area_of(face);
            const int             side = area.dot(normals[0]) >= 0 ? 0 : 1;
            normals[side] += area;
            offsets[side] += area.dot(mesh.centre_of(face));
          }
      const Eigen::Vector3d inward = normals[0].normalized() + normals[1].normalized();
      Eigen::Vector3d       along  = snapped(normals[0].cross(normals[1]));
      along *= along.sum() < 0 ? -1 : 1;
      LayerAxes axes = {{},
                        -(offsets[0] / normals[0].norm() + offsets[1] / normals[1].norm()) /
                          inward.norm(),
                        PatchKind::wedge};
      axes.rows << along.transpose(), snapped(-inward).transpose(),
        along.cross(snapped(-inward)).transpose();
      const Extent box = mesh.extent();
      if (std::abs(axes.start_of_radius) <
          printed_direction * std::max({box.length(0), box.length(1), box.length(2)}))
        axes.start_of_radius = 0;
      return axes;
    }

    /// A 1D case has empty patches across two axes. The later one then crosses the layer.
    LayerAxes
    axes_of_layer(const PolyMesh &mesh, const std::string &origin)
    {
      int across = 0;
      for (const PolyMesh::Face &face : mesh.faces)
        if (has_kind(mesh, face, PatchKind::wedge))
          return axes_of_wedge(mesh);
      for (const PolyMesh::Face &face : mesh.faces)
        if (int axis = 0; has_kind(mesh, face, PatchKind::empty))
          {
            if (mesh.area_of(face).normalized().cwiseAbs().maxCoeff(&axis) < 1 - printed_direction)
              throw bad_input(origin +
                              ": the empty patches are not across x, y or z; set Dimension = 3");
            across = std::max(across, axis);
          }
      LayerAxes axes;
      for (int row = across; row < 2; ++row)
        axes.rows.row(row).swap(axes.rows.row(row + 1));
      return axes;
    }

    /// Each cell becomes its front face. An edge of that face takes the number of the face beside
    /// it. On the axis of a wedge there is none, and the edge becomes a new face.
    PolyMesh
    front_of(const PolyMesh &mesh, const LayerAxes &axes, const std::string &origin)
    {
      PolyMesh flat        = mesh;
      flat.dim             = 2;
      flat.is_axisymmetric = axes.sides == PatchKind::wedge;
      for (int axis = 0; axis < 3; ++axis)
        flat.periodic[axis] = axis < 2 && axes.rows.row(axis).cwiseAbs().dot(Eigen::Vector3d(
                                            mesh.periodic[0] ? 1 : 0, mesh.periodic[1] ? 1 : 0,
                                            mesh.periodic[2] ? 1 : 0)) == 1;
      for (PolyMesh::Coupling &coupling : flat.couplings)
        {
          coupling.motion.linear() = axes.rows * coupling.motion.linear() * axes.rows.transpose();
          coupling.motion.translation()    = axes.rows * coupling.motion.translation();
          coupling.motion.translation()[2] = 0;
        }
      Range radii;
      for (Eigen::Vector3d &point : flat.points)
        {
          point = {axes.rows.row(0).dot(point), axes.rows.row(1).dot(point) - axes.start_of_radius,
                   0};
          radii.include(point[1]);
        }
      for (Eigen::Vector3d &point : flat.points)
        if (flat.is_axisymmetric && std::abs(point[1]) < printed_radius * radii.upper)
          point[1] = 0;
      flat.face_points.clear();
      for (PolyMesh::Face &face : flat.faces)
        face.n_points = 0;

      const IndexLists lists  = faces_of_cells(mesh);
      const auto       facing = [&](const int index) {
        const PolyMesh::Face &face = mesh.faces[index];
        return has_kind(mesh, face, axes.sides) ?
                       std::lround(axes.rows.row(2).dot(mesh.area_of(face).normalized())) :
                       0;
      };
      for (int cell = 0; cell < mesh.n_cells(); ++cell)
        {
          const IndexLists::List own      = lists[cell];
          const auto             is_front = [&](const int index) { return facing(index) == 1; };
          if (std::count_if(own.begin(), own.end(), is_front) != 1)
            throw bad_input(origin + ": the mesh is not one cell thick between its empty or wedge "
                                     "patches; set Dimension = 3");
          const PolyMesh::Face &front = mesh.faces[*std::find_if(own.begin(), own.end(), is_front)];
          for (int k = 0; k < front.n_points; ++k)
            {
              std::vector<std::uint32_t> ends = {mesh.point_of(front, k),
                                                 mesh.point_of(front, k + 1)};
              const int *beside = std::find_if(own.begin(), own.end(), [&](const int index) {
                const auto *first = &mesh.face_points[mesh.faces[index].first_point];
                const auto *last  = first + mesh.faces[index].n_points;
                return std::count(first, last, ends[0]) > 0 &&
                       std::count(first, last, ends[1]) > 0 && facing(index) == 0;
              });
              if (axes.rows.determinant() < 0)
                std::swap(ends[0], ends[1]);
              if (beside == own.end())
                flat.add_face(ends, cell, PolyMesh::none);
              else if (PolyMesh::Face &edge = flat.faces[*beside]; edge.owner == cell)
                {
                  edge.first_point = flat.face_points.size();
                  edge.n_points    = 2;
                  flat.face_points.insert(flat.face_points.end(), ends.begin(), ends.end());
                }
            }
        }
      return flat;
    }
  } // namespace

  bool
  is_layer(const PolyMesh &mesh)
  {
    return std::any_of(mesh.faces.begin(), mesh.faces.end(), [&](const PolyMesh::Face &face) {
      return has_kind(mesh, face, PatchKind::empty) || has_kind(mesh, face, PatchKind::wedge);
    });
  }

  FlowCase
  flattened(FlowCase layer)
  {
    const LayerAxes axes = axes_of_layer(layer.mesh, layer.origin);
    layer.mesh           = front_of(layer.mesh, axes, layer.origin);
    if (layer.rates)
      layer.rates = [rates = layer.rates, count = layer.mesh.faces.size()](const int frame) {
        FlowRates all = rates(frame);
        all.of_faces.resize(count);
        return all;
      };
    layer.array = [array = layer.array, rows = axes.rows](const int          frame,
                                                          const std::string &name) {
      CellArray turned = array(frame, name);
      for (std::vector<double> *values : {&turned.values, &turned.on_faces})
        for (std::size_t i = 0; i < values->size() && turned.n_components == 3; i += 3)
          Eigen::Map<Eigen::Vector3d>(values->data() + i) =
            rows * Eigen::Vector3d(values->data() + i);
      return turned;
    };
    return layer;
  }
} // namespace leeward
