#include "base/text.h"
#include "base/thresholds.h"
#include "import/vtk/nodal_data.h"
#include "mesh/boundary_faces.h"
#include "mesh/mesh.h"
#include "mesh/polyhedra/polyhedra.h"

namespace leeward
{
  namespace
  {
    /// The inflows of a velocity on points and on cells are worth a warning if they differ by this
    /// part. Residence times are then off by as much.
    constexpr double differing_inflows = 0.01;

    /// What enters through each face by a velocity that is sampled on `nodes`.
    std::vector<double>
    inflows_through(const std::vector<CellFace> &faces,
                    const PointSet              &nodes,
                    const ScalarEquation        &equation,
                    const Mesh                  &mesh,
                    const double                 time)
    {
      const Element                   &element = mesh.element;
      std::vector<std::vector<double>> velocity;
      for (const Expression &component : equation.velocity)
        velocity.push_back(Sampler(component, nodes).finite_values(time));

      std::vector<double> inflows(faces.size());
      std::vector<double> metric(element.dim * element.dim * element.n_nodes);
      for (std::size_t i = 0; i < faces.size(); ++i)
        {
          const auto [cell, face] = faces[i];
          for (int k = 0; k < element.n_face_nodes && mesh.is_polyhedral(); ++k)
            {
              const Eigen::Vector3d area =
                mesh.thickness.of_cell(cell) * mesh.polyhedra->facet_node(cell, face, k).area;
              double outflow = 0;
              for (int axis = 0; axis < element.dim; ++axis)
                outflow += area[axis] * velocity[axis][i * element.n_face_nodes + k];
              inflows[i] += std::max(-outflow, 0.);
            }
          if (mesh.is_polyhedral())
            continue;

          mesh.geometry.metric_terms(cell, metric.data());
          for (int k = 0; k < element.n_face_nodes; ++k)
            {
              double along_axis = 0;
              for (int axis = 0; axis < element.dim; ++axis)
                along_axis += velocity[axis][i * element.n_face_nodes + k] *
                              metric[(face / 2 * element.dim + axis) * element.n_nodes +
                                     element.face_node(face, k)];
              inflows[i] += element.face_weights[k] *
                            mesh.thickness.area_factor(cell, face / 2, element.face_node(face, k)) *
                            std::max(face % 2 == 0 ? along_axis : -along_axis, 0.);
            }
        }
      return inflows;
    }

    /// The nodes of faces, with the arrays on cells in place of those on points.
    PointSet
    with_arrays_on_cells(PointSet                     nodes,
                         const std::vector<CellFace> &faces,
                         const DataFile              &file,
                         const Mesh                  &mesh)
    {
      std::vector<int> cells(faces.size());
      std::transform(faces.begin(), faces.end(), cells.begin(), std::mem_fn(&CellFace::cell));
      const auto data = std::make_shared<NodalData>(
        std::make_shared<DataFile>(file.with_arrays_on_cells()), cells, mesh, mesh.geometry);
      nodes.fill = [&, data, plain = nodes.fill](const std::size_t i, const int variable,
                                                 const double time, double *values) {
        if (variable < Formula::n_variables)
          return plain(i, variable, time, values);
        std::array<double, max_nodes> of_cell;
        data->values_in(static_cast<int>(i), variable - Formula::n_variables, time, of_cell.data());
        for (int k = 0; k < mesh.element.n_face_nodes; ++k)
          {
            values[k] = 0;
            mesh.for_each_term_of_trace(
              faces[i].cell, faces[i].face, k,
              [&](const int node, const double weight) { values[k] += weight * of_cell[node]; });
          }
      };
      return nodes;
    }

    /// The inflows by the velocity on points and on cells, over the faces through which the former
    /// enters. They are zero unless the file has one of its arrays in both forms. Collective.
    std::pair<double, double>
    twin_inflows(const ScalarEquation &equation,
                 const DataFile       &file,
                 const Mesh           &mesh,
                 const double          time)
    {
      if (file.names_on_both.empty() ||
          std::none_of(
            equation.velocity.begin(), equation.velocity.end(), [](const Expression &component) {
              return (component.formula->variables & (Formula::data_bit | Formula::host_bit)) ==
                     Formula::data_bit;
            }))
        return {};

      const std::vector<CellFace> faces = BoundaryFaces(mesh, [&](int, int, const int part) {
                                            return !equation.is_wall[part];
                                          }).faces;
      const PointSet              nodes = mesh.nodes(faces.data(), faces.size());
      std::vector<double>         of_points;
      std::vector<double>         of_cells;
      mesh.communicator.together([&] {
        of_points = inflows_through(faces, nodes, equation, mesh, time);
        try
          {
            of_cells = inflows_through(faces, with_arrays_on_cells(nodes, faces, file, mesh),
                                       equation, mesh, time);
          }
        catch (const Error &) // the case does not use those arrays, so they may hold anything
          {
            of_cells = of_points;
          }
      });

      // Beside a wall, the values of the cells have a small normal part that is no inflow.
      const double largest =
        mesh.communicator.max(largest_magnitude(of_points.data(), of_points.size()));
      std::vector<double> sums = {0, 0};
      for (std::size_t i = 0; i < faces.size(); ++i)
        if (of_points[i] > threshold::resolved_in_single * largest)
          sums = {sums[0] + of_points[i], sums[1] + of_cells[i]};
      mesh.communicator.reduce(sums, MPI_SUM);
      return {sums[0], sums[1]};
    }
  } // namespace

  // OpenFOAM gives a point on the rim of an inlet the mean of the inlet's and the wall's velocity.
  void
  check_inflow_of_file(const ProblemData &problem,
                       const Mesh        &mesh,
                       const double       crossing_flow,
                       Log               &log)
  {
    if (!problem.medium.data)
      return;

    // The cells of a series' first frame are often at rest.
    const DataFile          &file = *problem.medium.data;
    const std::optional<int> next = file.series.frame_after(0);
    const auto [from_points, from_cells] =
      twin_inflows(problem.equations[0], file, mesh, next ? file.series.time_of(*next) : 0);

    // In a closed vessel, round-off is all that enters.
    if (from_points <= threshold::resolved_in_single * crossing_flow ||
        std::abs(from_points - from_cells) <= differing_inflows * from_cells)
      return;
    const std::string &name = file.names_on_both.size() == 1 ? file.names_on_both[0] : "NAME";
    const std::string  cause =
      problem.parameters.origin("Data/Fields") +
      ": the file has the velocity both on points and on cells, with inflows of " +
      rounded(from_points, 4) + " and " + rounded(from_cells, 4) +
      "; the points come first, though a finite-volume code averages them with the walls; write '" +
      name + on_cells + "' for such a code, or '" + name + on_points + "' to keep the points";
    if (std::abs(from_points - from_cells) > threshold::missed_total * from_cells)
      log.refuse_new_run(cause);
    else
      log.warn(cause);
  }
} // namespace leeward
