#include "api/host/datum_source.h"
#include "base/text.h"
#include "base/thresholds.h"
#include "mesh/metric_terms.h"

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/fe/fe_dgq.h>
#include <deal.II/hp/fe_values.h>

namespace leeward
{
  namespace
  {
    /// A host's function shows its jumps only by its values. From a node to its inner point, a
    /// smooth one covers far less than `suspect_jump` of its range in the cell, and then changes
    /// about as much again. A jump is `jump_over_slope` times what follows it.
    constexpr double suspect_jump    = 1e-3;
    constexpr double jump_over_slope = 100;
  } // namespace

  template <int dim>
  class DatumSource<dim>::FunctionSource : public HostSource
  {
  public:
    FunctionSource(typename Datum<dim>::Pointwise function, const Sampling sampling)
      : function(std::move(function))
      , sampling(sampling)
    {
    }

    void
    start(const Topology &topology) override
    {
      origin = topology.source.origin;
      for (Samples *samples : {&plain, &inner})
        {
          samples->points.resize(topology.element.n_nodes);
          samples->values.assign(topology.element.n_nodes,
                                 dealii::Vector<double>(function.n_components));
        }
    }

    void
    sample(const Geometry &geometry,
           const int       cell,
           const int       fixed_axis,
           const Instant  &instant,
           double         *values) override
    {
      evaluate(geometry, cell, 0, fixed_axis, instant.time, plain);
      if (sampling == Sampling::one_sided)
        {
          evaluate(geometry, cell, Formula::inner, fixed_axis, instant.inner, inner);
          for (unsigned int component = 0; component < function.n_components; ++component)
            take_inner_values_at_jumps(component, instant);
        }
      for (unsigned int component = 0; component < function.n_components; ++component)
        for (const dealii::Vector<double> &at_node : plain.values)
          *values++ = at_node[component];
    }

  private:
    struct Samples
    {
      std::vector<dealii::Point<dim>>     points;
      std::vector<dealii::Vector<double>> values;
    };

    void
    evaluate(const Geometry &geometry,
             const int       cell,
             const int       first_variable,
             const int       fixed_axis,
             const double    time,
             Samples        &samples) const
    {
      std::array<double, max_nodes> coordinates;
      for (int axis = 0; axis < dim; ++axis)
        {
          geometry.variable_at_nodes(cell, first_variable + axis, fixed_axis, coordinates.data());
          for (std::size_t node = 0; node < samples.points.size(); ++node)
            samples.points[node][axis] = origin[axis] + coordinates[node];
        }
      function.evaluate(samples.points, time, samples.values);
    }

    void
    take_inner_values_at_jumps(const unsigned int component, const Instant &instant)
    {
      Range range;
      for (const Samples *samples : {&plain, &inner})
        for (const dealii::Vector<double> &at_node : samples->values)
          range.include(at_node[component]);

      for (std::size_t node = 0; node < plain.points.size(); ++node)
        {
          double      &value  = plain.values[node][component];
          const double inside = inner.values[node][component];
          if (!(std::abs(value - inside) > suspect_jump * (range.upper - range.lower)))
            continue;
          const auto on_the_way = [&](const double share) {
            Samples one = {{plain.points[node] + share * (inner.points[node] - plain.points[node])},
                           {inner.values[node]}};
            function.evaluate(one.points, instant.time + share * (instant.inner - instant.time),
                              one.values);
            return one.values[0][component];
          };
          const auto is_past_jump = [&](const double other) {
            return std::abs(value - inside) > jump_over_slope * std::abs(other - inside);
          };
          if (is_past_jump(on_the_way(2)))
            {
              // The nearer the better, but round-off may put that point before the jump.
              const double nearer = on_the_way(threshold::inner_offset);
              value               = is_past_jump(nearer) ? nearer : inside;
            }
        }
    }

    const typename Datum<dim>::Pointwise function;
    const Sampling                       sampling;
    Point                                origin = {};
    Samples                              plain;
    Samples                              inner;
  };

  template <int dim>
  class DatumSource<dim>::FieldSource : public HostSource
  {
  public:
    FieldSource(typename Datum<dim>::Discrete field, const unsigned int n_components)
      : field(std::move(field))
      , n_components(n_components)
    {
    }

    void
    start(const Topology &topology) override
    {
      const dealii::DoFHandler<dim> &dofs = *field.dof_handler;
      if (&dofs.get_triangulation() != &topology.triangulation<dim>())
        throw bad_input("the DoFHandler belongs to another triangulation");
      readable = field.readable_entries();
      if (!dofs.has_active_dofs() || readable.size() != dofs.n_dofs())
        throw bad_input("the vector has the size " + std::to_string(readable.size()) +
                        ", and its DoFHandler " + counted(dofs.n_dofs(), "DoF"));
      if (const unsigned int given = dofs.get_fe_collection().n_components();
          field.first_component + n_components > given)
        throw bad_input("expected " + counted(n_components, "component") + " from number " +
                        std::to_string(field.first_component) + " on, but the element has " +
                        std::to_string(given));

      const std::vector<int> local_of_active = topology.cells_by_active_index();
      cells.resize(topology.n_cells());
      for (const auto &cell : dofs.active_cell_iterators())
        if (const int local = local_of_active[cell->active_cell_index()]; local >= 0)
          cells[local] = cell;

      const int degree = topology.element.degree;
      is_nodal         = dofs.get_fe_collection().size() == 1 &&
                 dofs.get_fe().get_name() ==
                   "FE_DGQ<" + std::to_string(dim) + ">(" + std::to_string(degree) + ")";
      fe_values.reset();
      mappings = std::make_unique<dealii::hp::MappingCollection<dim>>(
        *std::get<dim - 1>(topology.source.cells).mapping);
      fe_values.emplace(*mappings, dofs.get_fe_collection(),
                        dealii::hp::QCollection<dim>(dealii::QGaussLobatto<dim>(degree + 1)),
                        dealii::update_values);
    }

    void
    sample(const Geometry &, const int cell, int, const Instant &, double *values) override
    {
      indices.resize(cells[cell]->get_fe().n_dofs_per_cell());
      cells[cell]->get_dof_indices(indices);
      coefficients.clear();
      for (const dealii::types::global_dof_index index : indices)
        {
          if (!readable.is_element(index))
            throw bad_input("the vector lacks entries of this rank's cells; give it ghost values");
          coefficients.push_back(field.entry(index));
        }

      // The solver's own element is copied, so that round-off moves no value across a bound.
      if (is_nodal)
        std::copy(coefficients.begin(), coefficients.end(), values);
      else
        interpolate(cell, values);
    }

  private:
    void
    interpolate(const int cell, double *values)
    {
      fe_values->reinit(cells[cell]);
      const dealii::FEValues<dim> &shapes  = fe_values->get_present_fe_values();
      const unsigned int           n_nodes = shapes.n_quadrature_points;
      std::fill_n(values, n_components * n_nodes, 0.);
      for (unsigned int component = field.first_component;
           component < field.first_component + n_components; ++component, values += n_nodes)
        for (unsigned int i = 0; i < coefficients.size(); ++i)
          if (shapes.get_fe().get_nonzero_components(i)[component])
            for (unsigned int node = 0; node < n_nodes; ++node)
              values[node] += coefficients[i] * shapes.shape_value_component(i, node, component);
    }

    const typename Datum<dim>::Discrete                                 field;
    const unsigned int                                                  n_components;
    bool                                                                is_nodal = false;
    dealii::IndexSet                                                    readable;
    std::vector<typename dealii::DoFHandler<dim>::active_cell_iterator> cells;
    std::unique_ptr<dealii::hp::MappingCollection<dim>>                 mappings;
    std::optional<dealii::hp::FEValues<dim>>                            fe_values;
    std::vector<dealii::types::global_dof_index>                        indices;
    std::vector<double>                                                 coefficients;
  };

  /// The lowest Raviart-Thomas field, by Piola's map from the unit cell.
  template <int dim>
  class DatumSource<dim>::FaceFluxSource : public HostSource
  {
  public:
    explicit FaceFluxSource(const std::vector<double> &outflows)
      : outflows(outflows)
    {
    }

    void
    start(const Topology &given) override
    {
      topology = &given;
      if (const std::size_t needed =
            std::size_t(2 * dim) * given.triangulation<dim>().n_active_cells();
          outflows.size() != needed)
        throw bad_input("expected " + std::to_string(needed) +
                        " face fluxes, one for each face of each active cell, not " +
                        std::to_string(outflows.size()));
    }

    void
    sample(const Geometry &geometry, const int cell, int, const Instant &, double *values) override
    {
      const Element      &element = topology->element;
      const int           n       = element.n_nodes;
      const double       *own = &outflows[std::size_t(2 * dim) * topology->active_indices[cell]];
      std::vector<double> tangents(dim * dim * n);
      geometry.tangents(cell, tangents.data());
      std::fill_n(values, dim * n, 0.);
      for (int node = 0; node < n; ++node)
        for (int axis = 0; axis < dim; ++axis)
          {
            const double along = element.rule.nodes[element.index_along(axis, node)];
            const double rate  = (along * own[2 * axis + 1] - (1 - along) * own[2 * axis]) /
                                jacobian(dim, tangents.data(), n, node);
            for (int component = 0; component < dim; ++component)
              values[component * n + node] += rate * tangents[(axis * dim + component) * n + node];
          }
    }

  private:
    const std::vector<double> &outflows;
    const Topology            *topology = nullptr;
  };

  template <int dim>
  HostDatum
  DatumSource<dim>::read(const Datum<dim> &datum, const int n_components, const Sampling sampling)
  {
    if (const auto *constant = std::get_if<typename Datum<dim>::Constant>(&datum.form))
      return {*constant, nullptr, static_cast<int>(constant->size()), false};
    if (const auto *outflows = std::get_if<typename Datum<dim>::FaceFluxes>(&datum.form))
      return {{}, std::make_shared<FaceFluxSource>(**outflows), dim, !datum.is_fixed};
    if (const auto *function = std::get_if<typename Datum<dim>::Pointwise>(&datum.form))
      return {{},
              std::make_shared<FunctionSource>(*function, sampling),
              static_cast<int>(function->n_components),
              !datum.is_fixed,
              true};
    return {{},
            std::make_shared<FieldSource>(std::get<typename Datum<dim>::Discrete>(datum.form),
                                          n_components),
            n_components,
            !datum.is_fixed};
  }

  template class DatumSource<1>;
  template class DatumSource<2>;
  template class DatumSource<3>;
} // namespace leeward
