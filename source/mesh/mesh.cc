#include "element/tensor_product.h"
#include "mesh/cell_metric.h"
#include "mesh/domain/domain.h"
#include "mesh/mesh.h"
#include "mesh/polyhedra/poly_mesh.h"
#include "mesh/polyhedra/polyhedra.h"
#include "model/flow_model.h"

namespace leeward
{
  namespace
  {
    /// For Thickness.
    std::function<double(int)>
    factors_of_cells(const Mesh &mesh)
    {
      if (mesh.model)
        return [&mesh](const int cell) {
          const FlowModel::Part part = mesh.model->part_of(mesh.keys[cell].coarse);
          return mesh.is_polyhedral() ? part.volume / mesh.volume(cell) : part.thickness;
        };
      if (mesh.is_polyhedral() && mesh.polyhedra->cells.is_axisymmetric)
        return [&mesh](const int cell) { return mesh.polyhedra->boxes[cell].sweep; };
      return {};
    }
  } // namespace

  Mesh::Mesh(MappedTriangulation given_source,
             const int           degree,
             const Communicator &communicator,
             const Medium       &medium,
             const double        time)
    : Topology(std::move(given_source), degree, communicator)
    , model(medium.model)
    , geometry(*this)
    , thickness(medium.axisymmetry, factors_of_cells(*this), *this, geometry)
    , fields(medium.fields_on(*this, geometry))
    , series(medium.series())
    , follows_water(medium.follows_water)
    , time(time)
    , pore_history(history_of(medium.porosity))
    , pores(first_pores(medium.porosity))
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
    , follows_water(first.follows_water)
    , time(first.time)
    , pore_history(history_of(porosity))
    , pores(first_pores(porosity))
  {
  }

  std::unique_ptr<PoreHistory>
  Mesh::history_of(const Expression &porosity) const
  {
    return follows_water || porosity.depends_on_time() ?
             std::make_unique<PoreHistory>(porosity, *this) :
             nullptr;
  }

  PoreSpace
  Mesh::first_pores(const Expression &porosity) const
  {
    return pore_history ? *pore_history->at_end(time) :
                          PoreSpace(porosity, nodes(), *this, geometry, thickness);
  }

  std::shared_ptr<const PoreSpace>
  Mesh::pores_at(const double end) const
  {
    return pore_history ? pore_history->at_end(end) :
                          std::shared_ptr<const PoreSpace>(std::shared_ptr<void>(), &pores);
  }

  std::vector<CellWater>
  Mesh::water_at(const Instant &instant, const bool as_mean_of_frame) const
  {
    if (!model || !model->has_water)
      return {};
    Series::Progress progress = follows_water ?
                                  model->series->progress_at(instant.time, instant.inner) :
                                  model->series->progress_at(0, 0);
    progress.fraction         = follows_water && as_mean_of_frame ? 0.5 : progress.fraction;
    std::vector<CellWater> water(keys.size());
    std::transform(keys.begin(), keys.end(), water.begin(),
                   [&](const CellKey &key) { return model->water_at(progress, key.coarse); });
    return water;
  }

  std::vector<double>
  Mesh::pore_volumes(const double end) const
  {
    std::vector<double> volumes(std::size_t(n_cells()) * n_twins());
    for (int index = 0; index < n_twins(); ++index)
      {
        const std::shared_ptr<const PoreSpace> of_twin = twin(index).pores_at(end);
        for (int cell = 0; cell < n_cells(); ++cell)
          volumes[std::size_t(cell) * n_twins() + index] = of_twin->volume(cell);
      }
    return volumes;
  }

  void
  Mesh::set_pore_volumes(const std::vector<double> &volumes)
  {
    std::vector<double> of_twin(n_cells());
    std::vector<double> factors(n_cells());
    for (int index = 0; index < n_twins(); ++index)
      {
        Mesh &mesh = index == 0 ? *this : *further_twins[index - 1];
        for (int cell = 0; cell < n_cells(); ++cell)
          {
            of_twin[cell] = volumes[std::size_t(cell) * n_twins() + index];
            factors[cell] = of_twin[cell] / mesh.pores.volume(cell);
          }
        mesh.pores.set_volumes(of_twin, communicator);
        if (mesh.pore_history)
          mesh.pore_history->scale(factors);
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
                          const double at_time,
                          double      *values) const
  {
    const int field = variable - Formula::n_variables;
    if (const int inner = variable - Formula::first_centre_variable; inner >= 0)
      {
        variable_at_nodes(cell, inner, -1, at_time, values);
        double centre = inner < element.dim ? source.origin[inner] : 0;
        for (int node = 0; node < element.n_nodes; ++node)
          centre += element.weights[node] * (values[node] - values[0]);
        std::fill_n(values, element.n_nodes, centre + values[0]);
      }
    else if (field < 0)
      geometry.variable_at_nodes(cell, variable, fixed_axis, values);
    else
      fields(cell, field, fixed_axis, at_time, values);
  }

  PointSet
  Mesh::nodes(const std::size_t                      n_groups,
              const int                              lanes,
              const std::function<int(std::size_t)> &cell_in_slot) const
  {
    PointSet points = {element.dim, source.origin, n_groups, std::size_t(element.n_nodes) * lanes};
    points.fill     = [this, lanes, cell_in_slot](const std::size_t group, const int variable,
                                              const double at_time, double *values) {
      std::array<double, max_nodes> of_cell;
      for (int lane = 0; lane < lanes; ++lane)
        {
          variable_at_nodes(cell_in_slot(group * lanes + lane), variable, -1, at_time,
                                of_cell.data());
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
    if (polyhedra != nullptr)
      points.cells->outline = [this, cell_in_slot](const std::size_t slot) {
        return polyhedra->outline_of_cell(cell_in_slot(slot));
      };
    geometry.add_tables(points, lanes, cell_in_slot);
    return points;
  }

  double
  Mesh::share_of_given_cell(const int cell) const
  {
    return volume(cell) * thickness.of_cell(cell) / model->part_of(keys[cell].coarse).volume;
  }

  void
  Mesh::boundary_areas(const int cell, const int face, double *areas) const
  {
    if (polyhedra != nullptr)
      {
        // In 3D the thickness stands for water that is missing from a cell, or for round-off.
        polyhedra->areas_of(cell, face, areas);
        std::for_each_n(areas, element.dim == 2 ? element.n_face_nodes : 0,
                        [&](double &area) { area *= thickness.of_cell(cell); });
        return;
      }
    CellMetric metric(geometry, element);
    metric.move_to(cell);
    const double stretch = model ? model->stretch_of(keys[cell].coarse, face) : 1;
    for (int k = 0; k < element.n_face_nodes; ++k)
      areas[k] = metric.area(face, k) *
                 (model && model->is_layered ?
                    1 :
                    thickness.area_factor(cell, face / 2, element.face_node(face, k)) * stretch);
  }

  bool
  Mesh::lies_on_axis(const int cell, const int face) const
  {
    return polyhedra != nullptr ? polyhedra->cells.is_axisymmetric &&
                                    polyhedra->facet_node(cell, face, 0).area.isZero(0) :
                                  thickness.lies_on_axis(cell, face);
  }

  Point
  Mesh::position_on_face(const int cell, const int face, const int k) const
  {
    if (polyhedra == nullptr)
      return geometry.position(cell, element.face_node(face, k));
    return as_point(Eigen::Vector3d(source.origin.data()) +
                    (polyhedra->boxes[cell].centre + polyhedra->facet_node(cell, face, k).offset));
  }

  double
  Mesh::share_of_input(const int cell, const int node, const double weight) const
  {
    const double shrinkage = polyhedra != nullptr ? polyhedra->boxes[cell].shrinkage : 1;
    return weight + (1 - shrinkage * shrinkage) * (element.weights[node] - weight);
  }

  void
  Mesh::trace_weights(const int cell, const int face, const int k, double *weights) const
  {
    polyhedra->nodal_weights(cell, polyhedra->facet_node(cell, face, k).offset, weights);
  }

  void
  Mesh::variable_on_facet(const CellFace &at,
                          const int       variable,
                          const bool      looks_inwards,
                          const double    at_time,
                          double         *values) const
  {
    const auto [cell, face] = at;
    if (variable < Formula::n_variables && variable != Formula::region_variable)
      {
        const int             axis   = variable % Formula::inner;
        const Polyhedra::Box &box    = polyhedra->boxes[cell];
        const double          inside = looks_inwards && variable >= Formula::inner ?
                                         inner_fraction(box.axes.row(axis).norm(),
                                                        std::abs(source.origin[axis] + box.centre[axis])) :
                                         0;
        for (int k = 0; k < element.n_face_nodes; ++k)
          values[k] =
            box.centre[axis] + (1 - inside) * polyhedra->facet_node(cell, face, k).offset[axis];
        return;
      }

    // Differences keep a constant exact. A field keeps the sign that all its nodes have.
    std::array<double, max_nodes> nodal;
    variable_at_nodes(cell, variable, -1, at_time, nodal.data());
    Range range;
    std::for_each_n(nodal.begin(), element.n_nodes,
                    [&](const double value) { range.include(value); });
    std::fill_n(values, element.n_face_nodes, nodal[0]);
    for (int k = 0; k < element.n_face_nodes && range.lower < range.upper; ++k)
      {
        for_each_term_of_trace(cell, face, k, [&](const int node, const double weight) {
          values[k] += weight * (nodal[node] - nodal[0]);
        });
        values[k] = looks_inwards ? values[k] :
                                    std::clamp(values[k], range.lower >= 0 ? 0 : -infinity,
                                               range.upper <= 0 ? 0 : infinity);
      }
  }

  PointSet
  Mesh::centres() const
  {
    PointSet points = {element.dim, source.origin, std::size_t(n_cells()), 1};
    points.fill     = [this, to_centre = interpolation(element.dim, element.rule.nodes, {0.5})](
                    const std::size_t cell, const int variable, const double at_time,
                    double *value) {
      // Differences, so that a constant such as the region stays exact.
      std::array<double, max_nodes> of_cell;
      variable_at_nodes(static_cast<int>(cell), variable, -1, at_time, of_cell.data());
      const double first = of_cell[0];
      std::for_each_n(of_cell.begin(), element.n_nodes, [first](double &nodal) { nodal -= first; });
      to_centre.apply(of_cell.data(), value);
      *value += first;
    };
    return points;
  }

  PointSet
  Mesh::nodes(const CellFace *faces, const std::size_t count, const bool looks_inwards) const
  {
    PointSet points = {element.dim, source.origin, count, std::size_t(element.n_face_nodes)};
    points.fill     = [this, faces, looks_inwards](const std::size_t group, const int variable,
                                               const double at_time, double *values) {
      const auto [cell, face] = faces[group];
      if (const std::optional<double> own =
            model && !looks_inwards ? model->field_on_face(variable - Formula::n_variables,
                                                               keys[cell].coarse, face, at_time) :
                                          std::nullopt)
        return std::fill(values, values + element.n_face_nodes, *own);
      if (polyhedra != nullptr)
        return variable_on_facet(faces[group], variable, looks_inwards, at_time, values);
      std::array<double, max_nodes> of_cell;
      variable_at_nodes(cell, variable, face / 2, at_time, of_cell.data());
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
                        boundary_areas(faces[slot].cell, faces[slot].face, masses);
                      }};
    if (polyhedra != nullptr)
      points.cells->outline = [this, faces](const std::size_t slot) {
        return polyhedra->outline_of_facet(faces[slot].cell, faces[slot].face);
      };
    return points;
  }
} // namespace leeward
