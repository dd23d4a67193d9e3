#include <leeward/base/thresholds.h>
#include <leeward/flow/boundary_flows.h>
#include <leeward/mesh/boundary_faces.h>

namespace leeward
{
  namespace
  {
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
    with_arrays_on_cells(PointSet nodes, const std::vector<CellFace> &faces, const Mesh &mesh)
    {
      std::vector<int> cells(faces.size());
      std::transform(faces.begin(), faces.end(), cells.begin(), std::mem_fn(&CellFace::cell));
      const auto data = std::make_shared<NodalData>(
        std::make_shared<DataFile>(mesh.data->file->with_arrays_on_cells()), cells, mesh,
        mesh.geometry);
      nodes.fill = [&, data, plain = nodes.fill](const std::size_t i, const int variable,
                                                 const double time, double *values) {
        if (variable < Formula::n_variables)
          return plain(i, variable, time, values);
        std::array<double, max_nodes> of_cell;
        data->values_in(static_cast<int>(i), variable - Formula::n_variables, time, of_cell.data());
        for (int k = 0; k < mesh.element.n_face_nodes; ++k)
          values[k] = of_cell[mesh.element.face_node(faces[i].face, k)];
      };
      return nodes;
    }
  } // namespace

  std::vector<BoundaryFlow>
  boundary_flows(const Flow &flow)
  {
    const Mesh         &mesh = flow.mesh;
    std::vector<double> sums(2 * flow.n_parts);
    for (const NodeSource &source : flow.sources(0))
      sums[2 * source.part + (source.rate < 0 ? 1 : 0)] += std::abs(source.rate);
    for (const auto &[cell, face] : BoundaryFaces(mesh, [](int, int, int) { return true; }).faces)
      for (int k = 0; k < mesh.element.n_face_nodes; ++k)
        {
          const double flux = mesh.element.face_weights[k] * flow.outward(0, cell, face, k);
          sums[2 * mesh.across(cell, face).index + (flux > 0 ? 1 : 0)] += std::abs(flux);
        }
    mesh.communicator.reduce(sums, MPI_SUM);

    std::vector<BoundaryFlow> flows(flow.n_parts);
    for (std::size_t part = 0; part < flows.size(); ++part)
      flows[part] = {sums[2 * part], sums[2 * part + 1]};
    return flows;
  }

  TwinInflows
  twin_inflows(const ScalarEquation &equation, const Mesh &mesh, const double time)
  {
    if (!mesh.data || mesh.data->file->names_on_both.empty() ||
        std::none_of(
          equation.velocity.begin(), equation.velocity.end(), [](const Expression &component) {
            return (component.formula->variables & (Formula::data_bit | Formula::host_bit)) ==
                   Formula::data_bit;
          }))
      return {};

    const std::vector<CellFace> faces =
      BoundaryFaces(mesh, [&](int, int, const int part) { return !equation.is_wall[part]; }).faces;
    const PointSet      nodes = mesh.nodes(faces.data(), faces.size());
    std::vector<double> of_points;
    std::vector<double> of_cells;
    mesh.communicator.together([&] {
      of_points = inflows_through(faces, nodes, equation, mesh, time);
      try
        {
          of_cells =
            inflows_through(faces, with_arrays_on_cells(nodes, faces, mesh), equation, mesh, time);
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
} // namespace leeward
