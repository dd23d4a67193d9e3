#include "element/tensor_product.h"
#include "mesh/cell_metric.h"
#include "mesh/domain/domain.h"
#include "mesh/mesh.h"
#include "model/flow_model.h"

namespace leeward
{
  Mesh::Mesh(MappedTriangulation given_source,
             const int           degree,
             const Communicator &communicator,
             const Medium       &medium)
    : Topology(std::move(given_source), degree, communicator)
    , model(medium.model)
    , geometry(*this)
    , thickness(medium.axisymmetry,
                model ?
                  [this](const int cell) { return model->part_of(keys[cell].coarse).thickness; } :
                  std::function<double(int)>(),
                *this,
                geometry)
    , fields(medium.fields_on(*this, geometry))
    , series(medium.series())
    , pores(medium.porosity, nodes(), *this, geometry, thickness)
    , twins_of_species(medium.porosity_of_species)
  {
    for (const Expression &porosity : medium.further_porosities)
      further_twins.emplace_back(new Mesh(*this, porosity));
  }

  Mesh::Mesh(const Mesh &first, const Expression &porosity)
    : Topology(first.source, first.element.degree, first.communicator)
    , model(first.model)
    , geometry(*this)
    , thickness(first.thickness)
    , fields(first.fields)
    , series(first.series)
    , pores(porosity, nodes(), *this, geometry, thickness)
  {
  }

  std::vector<double>
  Mesh::pore_volumes() const
  {
    std::vector<double> volumes;
    for (int cell = 0; cell < n_cells(); ++cell)
      for (int index = 0; index < n_twins(); ++index)
        volumes.push_back(twin(index).pores.volume(cell));
    return volumes;
  }

  void
  Mesh::set_pore_volumes(const std::vector<double> &volumes)
  {
    std::vector<double> of_twin(n_cells());
    for (int index = 0; index < n_twins(); ++index)
      {
        for (std::size_t cell = 0; cell < of_twin.size(); ++cell)
          of_twin[cell] = volumes[cell * n_twins() + index];
        (index == 0 ? pores : further_twins[index - 1]->pores).set_volumes(of_twin, communicator);
      }
  }

  Mesh::Mesh(const Grid &grid, const int degree, const Communicator &communicator)
    : Mesh(box_domain(grid)->triangulate(degree, communicator), degree, communicator)
  {
  }

  PointSet
  Mesh::nodes() const
  {
    return nodes(n_cells(), 1, [](const std::size_t cell) { return static_cast<int>(cell); });
  }

  void
  Mesh::variable_at_nodes(const int    cell,
                          const int    variable,
                          const int    fixed_axis,
                          const double time,
                          double      *values) const
  {
    const int field = variable - Formula::n_variables;
    if (field < 0)
      geometry.variable_at_nodes(cell, variable, fixed_axis, values);
    else
      fields(cell, field, fixed_axis, time, values);
  }

  PointSet
  Mesh::nodes(const std::size_t                      n_groups,
              const int                              lanes,
              const std::function<int(std::size_t)> &cell_in_slot) const
  {
    PointSet points = {element.dim, source.origin, n_groups, std::size_t(element.n_nodes) * lanes};
    points.fill     = [this, lanes, cell_in_slot](const std::size_t group, const int variable,
                                              const double time, double *values) {
      std::array<double, max_nodes> of_cell;
      for (int lane = 0; lane < lanes; ++lane)
        {
          variable_at_nodes(cell_in_slot(group * lanes + lane), variable, -1, time, of_cell.data());
          for (int node = 0; node < element.n_nodes; ++node)
            values[node * lanes + lane] = of_cell[node];
        }
    };
    points.cells = {element.dim,
                    element.degree,
                    lanes,
                    source.mapping_degree > 1,
                    geometry.extent,
                    [this, cell_in_slot](const std::size_t slot, double *masses) {
                      const int cell = cell_in_slot(slot);
                      for (int node = 0; node < element.n_nodes; ++node)
                        masses[node] =
                          geometry.mass(cell, node) * thickness.volume_factor(cell, node);
                    }};
    geometry.add_tables(points, lanes, cell_in_slot);
    return points;
  }

  double
  Mesh::boundary_factor(const int cell, const int face, const int k) const
  {
    return thickness.area_factor(cell, face / 2, element.face_node(face, k)) *
           (model ? model->stretch_of(keys[cell].coarse, face) : 1);
  }

  PointSet
  Mesh::centres() const
  {
    PointSet points = {element.dim, source.origin, std::size_t(n_cells()), 1};
    points.fill     = [this, to_centre = interpolation(element.dim, element.rule.nodes, {0.5})](
                    const std::size_t cell, const int variable, const double time, double *value) {
      // Differences, so that a constant such as the region stays exact.
      std::array<double, max_nodes> of_cell;
      variable_at_nodes(static_cast<int>(cell), variable, -1, time, of_cell.data());
      const double first = of_cell[0];
      std::for_each_n(of_cell.begin(), element.n_nodes, [first](double &nodal) { nodal -= first; });
      to_centre.apply(of_cell.data(), value);
      *value += first;
    };
    return points;
  }

  PointSet
  Mesh::nodes(const CellFace *faces, const std::size_t count) const
  {
    PointSet points = {element.dim, source.origin, count, std::size_t(element.n_face_nodes)};
    points.fill     = [this, faces](const std::size_t group, const int variable, const double time,
                                double *values) {
      const auto [cell, face] = faces[group];
      std::array<double, max_nodes> of_cell;
      variable_at_nodes(cell, variable, face / 2, time, of_cell.data());
      for (int k = 0; k < element.n_face_nodes; ++k)
        values[k] = of_cell[element.face_node(face, k)];
    };
    if (element.dim > 1)
      points.cells = {element.dim - 1,
                      element.degree,
                      1,
                      source.mapping_degree > 1,
                      geometry.extent,
                      [this, faces](const std::size_t slot, double *masses) {
                        const auto [cell, face] = faces[slot];
                        CellMetric metric(geometry, element);
                        metric.move_to(cell);
                        for (int k = 0; k < element.n_face_nodes; ++k)
                          masses[k] =
                            metric.area(face, k) *
                            thickness.area_factor(cell, face / 2, element.face_node(face, k));
                      }};
    return points;
  }
} // namespace leeward
