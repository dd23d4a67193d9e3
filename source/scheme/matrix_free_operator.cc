#include "element/analysis.h"
#include "mesh/metric_terms.h"
#include "scheme/axis_damping.h"
#include "scheme/diffusive_loads.h"
#include "scheme/matrix_free_operator.h"

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/fe/fe_dgq.h>
#include <deal.II/fe/mapping_q_cache.h>
#include <deal.II/lac/affine_constraints.h>
#include <deal.II/lac/la_parallel_vector.h>
#include <deal.II/matrix_free/fe_evaluation.h>
#include <deal.II/matrix_free/matrix_free.h>

#include <numeric>

namespace leeward
{
  namespace
  {
    using namespace dealii;

    template <typename Evaluation>
    auto
    normal_of(const Evaluation &face, const unsigned int point)
    {
#if DEAL_II_VERSION_GTE(9, 7, 0)
      return face.normal_vector(point);
#else
      return face.get_normal_vector(point);
#endif
    }

    template <int dim>
    class Operator : public MatrixFreeOperator
    {
    public:
      explicit Operator(const Mesh &mesh)
        : mesh(mesh)
        , mapping(mesh.source.mapping_degree)
        , dofs(mesh.triangulation<dim>())
        , first_dof(mesh.n_cells())
      {
        set_up_matrix_free();
        number_lanes();
        if (!has_line_of_levels)
          match_points_across_faces();
      }

      void
      prepare(const StepSystem &step) override
      {
        system.emplace(step);
        viscosity       = step.has_graph_viscosity ? 2 * minimal_viscosity(mesh.element.degree) : 0;
        velocities      = {};
        normal_velocity = {};
        mortar_rates    = {};
        for (int at_time = 0; at_time < (step.flow.depends_on_time() ? step.n_time_nodes() : 1);
             ++at_time)
          {
            velocities.push_back(velocities_in_space(at_time, false));
            mortar_rates.push_back(mortar.rates_of(step.flow, at_time));
            if (!has_line_of_levels)
              normal_velocity.push_back(normal_velocities(at_time));
          }
      }

      void
      apply(const double *vector, double *product) override
      {
        const int n_nodes      = mesh.element.n_nodes;
        const int n_time_nodes = system->n_time_nodes();

        std::vector<double> values(std::size_t(mesh.n_cells()) * n_nodes);
        std::vector<double> loads;
        const double        scale = 1 / stretch_of_volume();
        for (time_node = 0; time_node < n_time_nodes; ++time_node)
          {
            for (int cell = 0; cell < mesh.n_cells(); ++cell)
              std::copy_n(&vector[system->index(cell, time_node)], n_nodes,
                          &values[std::size_t(cell) * n_nodes]);
            set_input([&](const std::size_t cell, const int node) {
              return values[cell * n_nodes + node];
            });
            loads.assign(values.size(), 0);

            if (has_line_of_levels)
              {
                matrix_free.cell_loop(&Operator::on_cells, this, output, input, true);
                add_fluxes_along_line(values, loads);
              }
            else
              matrix_free.loop(&Operator::on_cells, &Operator::on_faces, &Operator::on_boundary,
                               this, output, input, true,
                               MatrixFree<dim>::DataAccessOnFaces::values,
                               MatrixFree<dim>::DataAccessOnFaces::values);
            add_hanging_fluxes(values, loads);
            for (const int cell : mesh.thickness.cells_on_axis)
              add_axis_damping(axis_damping(system->flow, time_node, cell),
                               &values[std::size_t(cell) * n_nodes],
                               &loads[std::size_t(cell) * n_nodes]);
            if (system->diffusion != nullptr)
              add_diffusion(values);

            std::array<double, max_time_nodes> coupling = {};
            for (int from = 0; from < n_time_nodes; ++from)
              coupling[from] = system->time_coupling(time_node, from);
            for (int cell = 0; cell < mesh.n_cells(); ++cell)
              for (int node = 0; node < n_nodes; ++node)
                {
                  double sum = (output.local_element(first_dof[cell] + node) * scale +
                                loads[std::size_t(cell) * n_nodes + node]) /
                                 system->flow.pores(time_node).mass(cell, node) +
                               system->reaction(time_node, cell, node) *
                                 vector[system->index(cell, time_node, node)];
                  for (int from = 0; from < n_time_nodes; ++from)
                    sum += coupling[from] * vector[system->index(cell, from, node)];
                  product[system->index(cell, time_node, node)] = sum;
                }
          }
      }

    private:
      using Vector         = LinearAlgebra::distributed::Vector<double>;
      using Number         = VectorizedArray<double>;
      using Batches        = std::pair<unsigned int, unsigned int>;
      using CellEvaluation = FEEvaluation<dim, -1, 0, 1, double>;
      using FaceEvaluation = FEFaceEvaluation<dim, -1, 0, 1, double>;

      /// By face batch and point: a field on the interior side, and on the exterior one.
      using Traces = std::array<Table<2, Number>, 2>;

      void
      set_up_matrix_free()
      {
        const Extent &extent = mesh.geometry.extent;
        for (int axis = 0; axis < dim; ++axis)
          for (int other = 0; other < dim; ++other)
            stretch[axis] = std::max(stretch[axis], extent.length(other) / extent.length(axis));
        const auto stretched = [&](const typename Triangulation<dim>::cell_iterator &,
                                   const dealii::Point<dim> &point) {
          dealii::Point<dim> result;
          for (int axis = 0; axis < dim; ++axis)
            result[axis] = stretch[axis] * point[axis];
          return result;
        };
        mapping.initialize(*std::get<dim - 1>(mesh.source.cells).mapping, dofs.get_triangulation(),
                           stretched, false);

        dofs.distribute_dofs(FE_DGQ<dim>(mesh.element.degree));
        typename MatrixFree<dim>::AdditionalData settings;
        settings.tasks_parallel_scheme = MatrixFree<dim>::AdditionalData::none;
        settings.mapping_update_flags  = update_gradients | update_JxW_values;
        if (!has_line_of_levels)
          settings.mapping_update_flags_inner_faces = update_JxW_values | update_normal_vectors;
        settings.mapping_update_flags_boundary_faces = settings.mapping_update_flags_inner_faces;
        AffineConstraints<double> no_constraints;
        no_constraints.close();
        matrix_free.reinit(mapping, dofs, no_constraints, QGaussLobatto<1>(mesh.element.rule.size),
                           settings);
        matrix_free.initialize_dof_vector(input);
        matrix_free.initialize_dof_vector(output);
      }

      void
      number_lanes()
      {
        const std::vector<int>               local_of_active = mesh.cells_by_active_index();
        std::vector<types::global_dof_index> indices(mesh.element.n_nodes);
        for (unsigned int batch = 0; batch < matrix_free.n_cell_batches(); ++batch)
          for (unsigned int lane = 0; lane < Number::size(); ++lane)
            {
              const auto cell = matrix_free.get_cell_iterator(
                batch, std::min(lane, matrix_free.n_active_entries_per_cell_batch(batch) - 1));
              cell->get_dof_indices(indices); // consecutive, for a discontinuous element
              cell_in_lane.push_back(local_of_active[cell->active_cell_index()]);
              first_dof[cell_in_lane.back()] = input.get_partitioner()->global_to_local(indices[0]);
            }
      }

      /// MatrixFree lines up the two sides of a face, but not of every seam between turned cells.
      /// The places of the points within their faces tell.
      void
      match_points_across_faces()
      {
        const unsigned int  n_points = mesh.element.n_face_nodes;
        std::vector<Traces> places;
        for (int axis = 0; axis < dim && mesh.is_periodic() && !mesh.geometry.is_cartesian();
             ++axis)
          places.push_back(traces_of([&](const int cell, const int node) {
            return stretch[axis] * mesh.coordinate(cell, axis, node);
          }));

        point_across.reinit(
          TableIndices<3>(matrix_free.n_inner_face_batches(), Number::size(), n_points));
        for (unsigned int batch = 0; batch < matrix_free.n_inner_face_batches(); ++batch)
          for (unsigned int lane = 0; lane < Number::size(); ++lane)
            {
              Point shift = {};
              for (std::size_t axis = 0; axis < places.size(); ++axis)
                for (unsigned int q = 0; q < n_points; ++q)
                  shift[axis] +=
                    (places[axis][1](batch, q)[lane] - places[axis][0](batch, q)[lane]) / n_points;
              const auto distance = [&](const unsigned int inner, const unsigned int outer) {
                double sum = 0;
                for (std::size_t axis = 0; axis < places.size(); ++axis)
                  sum += std::abs(places[axis][1](batch, outer)[lane] -
                                  places[axis][0](batch, inner)[lane] - shift[axis]);
                return sum;
              };
              for (unsigned int q = 0; q < n_points; ++q)
                {
                  unsigned int &match = point_across(batch, lane, q) = q;
                  for (unsigned int outer = 0; outer < n_points && !places.empty(); ++outer)
                    match = distance(q, outer) < distance(q, match) ? outer : match;
                }
            }
      }

      template <typename Function>
      Number
      in_lanes(const unsigned int batch, const Function &of_cell) const
      {
        Number values = 0.;
        for (unsigned int lane = 0; lane < Number::size(); ++lane)
          values[lane] = of_cell(cell_in_lane[batch * Number::size() + lane]);
        return values;
      }

      template <typename Function>
      void
      set_input(const Function &of_cell_and_node)
      {
        for (int cell = 0; cell < mesh.n_cells(); ++cell)
          for (int node = 0; node < mesh.element.n_nodes; ++node)
            input.local_element(first_dof[cell] + node) = of_cell_and_node(cell, node);
      }

      /// On the boundary, the exterior side is left at zero.
      template <typename Function>
      Traces
      traces_of(const Function &of_cell_and_node)
      {
        const unsigned int n_inner = matrix_free.n_inner_face_batches();
        const unsigned int n_all   = n_inner + matrix_free.n_boundary_face_batches();
        set_input(of_cell_and_node);
        input.update_ghost_values();
        Traces traces;
        for (const int side : {0, 1})
          {
            traces[side].reinit(n_all, mesh.element.n_face_nodes);
            FaceEvaluation face(matrix_free, side == 0);
            for (unsigned int batch = 0; batch < (side == 0 ? n_all : n_inner); ++batch)
              {
                face.reinit(batch);
                face.gather_evaluate(input, EvaluationFlags::values);
                for (unsigned int q = 0; q < face.n_q_points; ++q)
                  traces[side](batch, q) = face.get_value(q);
              }
          }
        input.zero_out_ghost_values();
        return traces;
      }

      /// The velocities that have the flow's contravariant components or, `for_faces`, its outward
      /// fluxes on the faces. deal.II's own Jacobians and normals then turn them back.
      std::vector<double>
      velocities_in_space(const int at_time, const bool for_faces) const
      {
        const Flow         &flow = system->flow;
        const int           n    = mesh.element.n_nodes;
        std::vector<double> tangents(dim * dim * n);
        std::vector<double> fluxes(dim * n);
        std::vector<double> result(std::size_t(mesh.n_cells()) * n * dim);
        double             *value = result.data();
        for (int cell = 0; cell < mesh.n_cells(); ++cell)
          {
            for (int i = 0; i < dim * n; ++i)
              fluxes[i] = flow.contravariant(at_time, cell, i / n, i % n);
            for (int face = 0; face < 2 * dim && for_faces; ++face)
              for (int k = 0; k < mesh.element.n_face_nodes; ++k)
                fluxes[face / 2 * n + mesh.element.face_node(face, k)] =
                  (face % 2 == 0 ? -1 : 1) * flow.outward(at_time, cell, face, k);
            mesh.geometry.tangents(cell, tangents.data());
            for (int node = 0; node < n; ++node)
              for (int component = 0; component < dim; ++component, ++value)
                {
                  for (int axis = 0; axis < dim; ++axis)
                    *value +=
                      tangents[(axis * dim + component) * n + node] * fluxes[axis * n + node];
                  *value *= stretch[component] / jacobian(dim, tangents.data(), n, node);
                }
          }
        return result;
      }

      Table<2, Number>
      normal_velocities(const int at_time)
      {
        const std::vector<double> on_faces = velocities_in_space(at_time, true);
        std::array<Traces, dim>   components;
        for (int axis = 0; axis < dim; ++axis)
          components[axis] = traces_of([&](const std::size_t cell, const int node) {
            return on_faces[(cell * mesh.element.n_nodes + node) * dim + axis];
          });

        Table<2, Number> speeds(components[0][0].size(0), mesh.element.n_face_nodes);
        FaceEvaluation   inside(matrix_free, true);
        for (unsigned int batch = 0; batch < speeds.size(0); ++batch)
          {
            inside.reinit(batch);
            for (unsigned int q = 0; q < inside.n_q_points; ++q)
              for (unsigned int lane = 0; lane < Number::size(); ++lane)
                {
                  const auto normal_part = [&](const int side, const unsigned int point) {
                    double sum = 0;
                    for (int axis = 0; axis < dim; ++axis)
                      sum += normal_of(inside, q)[axis][lane] *
                             components[axis][side](batch, point)[lane];
                    return sum;
                  };
                  speeds(batch, q)[lane] =
                    batch < matrix_free.n_inner_face_batches() ?
                      (normal_part(0, q) + normal_part(1, point_across(batch, lane, q))) / 2 :
                      normal_part(0, q);
                }
          }
        return speeds;
      }

      Tensor<1, dim, Number>
      velocity(const unsigned int batch, const int node) const
      {
        Tensor<1, dim, Number> result;
        for (int axis = 0; axis < dim; ++axis)
          result[axis] = in_lanes(batch, [&](const std::size_t cell) {
            return velocities[time_node][(cell * mesh.element.n_nodes + node) * dim + axis];
          });
        return result;
      }

      /// Equation 35, on Cartesian cells: each node is drawn towards the mean of its line.
      Number
      graph_viscosity(const CellEvaluation &u, const unsigned int batch, const int node) const
      {
        const LineRule &rule = mesh.element.rule;
        Number          sum  = 0.;
        for (int axis = 0; axis < dim; ++axis)
          {
            const int stride    = power(rule.size, axis);
            const int start     = node - mesh.element.index_along(axis, node) * stride;
            Number    deviation = u.get_dof_value(node);
            for (int k = 0; k < rule.size; ++k)
              deviation -= rule.weights[k] * u.get_dof_value(start + k * stride);
            sum += deviation * in_lanes(batch, [&](const int cell) {
                     return viscosity *
                            std::abs(system->flow.contravariant(time_node, cell, axis, node)) /
                            mesh.volume(cell);
                   });
          }
        return sum;
      }

      /// The volume term is in split form, (A - A^T + diag(A 1)) / 2, where A is the weak form.
      void
      on_cells(const MatrixFree<dim> &,
               Vector        &result,
               const Vector  &u,
               const Batches &batches) const
      {
        CellEvaluation phi(matrix_free);
        CellEvaluation of_one(matrix_free);
        for (unsigned int batch = batches.first; batch < batches.second; ++batch)
          {
            of_one.reinit(batch);
            for (int q = 0; q < mesh.element.n_nodes; ++q)
              of_one.submit_gradient(-velocity(batch, q), q);
            of_one.integrate(EvaluationFlags::gradients);

            phi.reinit(batch);
            phi.read_dof_values(u);
            phi.evaluate(EvaluationFlags::gradients);
            for (int q = 0; q < mesh.element.n_nodes; ++q)
              {
                const Number value = phi.get_dof_value(q); // the quadrature points are the nodes
                const Tensor<1, dim, Number> half_velocity = 0.5 * velocity(batch, q);
                Number                       pointwise     = half_velocity * phi.get_gradient(q) +
                                   0.5 * of_one.get_dof_value(q) / phi.JxW(q) * value;
                if (viscosity > 0)
                  pointwise += graph_viscosity(phi, batch, q);
                phi.submit_gradient(-value * half_velocity, q);
                phi.submit_value(pointwise, q);
              }
            phi.integrate_scatter(EvaluationFlags::values | EvaluationFlags::gradients, result);
          }
      }

      void
      on_faces(const MatrixFree<dim> &,
               Vector        &result,
               const Vector  &u,
               const Batches &batches) const
      {
        FaceEvaluation        inside(matrix_free, true);
        FaceEvaluation        outside(matrix_free, false);
        AlignedVector<Number> entering(inside.n_q_points);
        for (unsigned int batch = batches.first; batch < batches.second; ++batch)
          {
            if (matrix_free.get_face_info(batch).subface_index <
                GeometryInfo<dim>::max_children_per_cell)
              continue;
            inside.reinit(batch);
            outside.reinit(batch);
            inside.gather_evaluate(u, EvaluationFlags::values);
            outside.gather_evaluate(u, EvaluationFlags::values);
            for (unsigned int q = 0; q < inside.n_q_points; ++q)
              {
                Number flux = 0.;
                for (unsigned int lane = 0; lane < Number::size(); ++lane)
                  {
                    const unsigned int match = point_across(batch, lane, q);
                    const double       speed = normal_velocity[time_node](batch, q)[lane];
                    flux[lane] =
                      speed * (speed > 0 ? inside.get_value(q) : outside.get_value(match))[lane];

                    // The two sides integrate with the interior side's weights.
                    entering[match][lane] =
                      -flux[lane] * inside.JxW(q)[lane] / inside.JxW(match)[lane];
                  }
                inside.submit_value(flux, q);
              }
            for (unsigned int q = 0; q < inside.n_q_points; ++q)
              outside.submit_value(entering[q], q);
            inside.integrate_scatter(EvaluationFlags::values, result);
            outside.integrate_scatter(EvaluationFlags::values, result);
          }
      }

      /// Outflow only: the inflow belongs to the right-hand side.
      void
      on_boundary(const MatrixFree<dim> &,
                  Vector        &result,
                  const Vector  &u,
                  const Batches &batches) const
      {
        FaceEvaluation inside(matrix_free, true);
        for (unsigned int batch = batches.first; batch < batches.second; ++batch)
          {
            inside.reinit(batch);
            inside.gather_evaluate(u, EvaluationFlags::values);
            for (unsigned int q = 0; q < inside.n_q_points; ++q)
              inside.submit_value(std::max(normal_velocity[time_node](batch, q), Number(0.)) *
                                    inside.get_value(q),
                                  q);
            inside.integrate_scatter(EvaluationFlags::values, result);
          }
      }

      /// Adds the upwind fluxes where cells of two levels meet. Both vectors are in cell order.
      /// Collective.
      void
      add_hanging_fluxes(const std::vector<double> &values, std::vector<double> &loads) const
      {
        mortar.apply_everywhere(
          mortar_rates[time_node],
          [&](const int cell, const int face, const int k) {
            return values[place_on_face(cell, face, k)];
          },
          [&](const int cell, const int face, const int k, const double received) {
            const std::size_t node = place_on_face(cell, face, k);
            const double      rate =
              mesh.element.face_weights[k] * system->flow.outward(time_node, cell, face, k);
            loads[node] += rate * (rate > 0 ? values[node] : received);
          });
      }

      /// Adds the upwind fluxes through all faces of a 1D mesh, but for the inflow, which belongs
      /// to the right-hand side. Collective.
      void
      add_fluxes_along_line(const std::vector<double> &values, std::vector<double> &loads) const
      {
        assert(dim == 1);
        NodalTable own(mesh.n_cells(), 2, 1);
        for (int cell = 0; cell < mesh.n_cells(); ++cell)
          for (const int face : {0, 1})
            own(cell, face) = values[place_on_face(cell, face, 0)];
        const NodalTable across = own.with_values(mesh.swap_across_faces(own.values));

        for (int cell = 0; cell < mesh.n_cells(); ++cell)
          for (const int face : {0, 1})
            if (const double rate = system->flow.outward(time_node, cell, face, 0);
                rate > 0 || !mesh.across(cell, face).is_boundary())
              loads[place_on_face(cell, face, 0)] += rate * (rate > 0 ? own : across)(cell, face);
      }

      std::size_t
      place_on_face(const std::size_t cell, const int face, const int k) const
      {
        return cell * mesh.element.n_nodes + mesh.element.face_node(face, k);
      }

      /// The nodes of the faces are those of the cells, so two loops over the cells serve all
      /// terms. The loops work with derivatives on the unit cell, since the rates of diffusion hold
      /// the geometry.
      void
      add_diffusion(std::vector<double> &values)
      {
        const std::size_t n_nodes = mesh.element.n_nodes;
        const auto slope = [&](const unsigned int batch, const unsigned int lane, const int axis) {
          return &slopes[(std::size_t(cell_in_lane[batch * Number::size() + lane]) * dim + axis) *
                         n_nodes];
        };
        slopes.resize(dim * values.size());
        CellEvaluation phi(matrix_free);
        for (unsigned int batch = 0; batch < matrix_free.n_cell_batches(); ++batch)
          {
            phi.reinit(batch);
            phi.read_dof_values(input);
            phi.evaluate(EvaluationFlags::gradients);
            for (unsigned int lane = 0; lane < Number::size(); ++lane)
              for (int axis = 0; axis < dim; ++axis)
                for (std::size_t q = 0; q < n_nodes; ++q)
                  slope(batch, lane, axis)[q] =
                    phi.begin_gradients()[gradient_index(axis, q)][lane];
          }

        turn_into_diffusive_loads(*system->diffusion, time_node, values, slopes);
        const double scale = stretch_of_volume();
        for (unsigned int batch = 0; batch < matrix_free.n_cell_batches(); ++batch)
          {
            phi.reinit(batch);
            Number *value_loads = phi.begin_values();
            Number *slope_loads = phi.begin_gradients();
            for (std::size_t q = 0; q < n_nodes; ++q)
              value_loads[q] =
                scale * in_lanes(batch, [&](const int cell) { return values[cell * n_nodes + q]; });
            for (unsigned int lane = 0; lane < Number::size(); ++lane)
              for (int axis = 0; axis < dim; ++axis)
                for (std::size_t q = 0; q < n_nodes; ++q)
                  slope_loads[gradient_index(axis, q)][lane] = scale * slope(batch, lane, axis)[q];
            phi.integrate_scatter(EvaluationFlags::values | EvaluationFlags::gradients, output);
          }
      }

      /// Where FEEvaluation keeps a derivative on the unit cell.
      std::size_t
      gradient_index(const int axis, const std::size_t point) const
      {
#if DEAL_II_VERSION_GTE(9, 6, 0)
        return point * dim + axis;
#else
        return std::size_t(axis) * mesh.element.n_nodes + point;
#endif
      }

      double
      stretch_of_volume() const
      {
        return std::accumulate(stretch.begin(), stretch.end(), 1., std::multiplies<>());
      }

      const Mesh &mesh;

      /// MatrixFree joins the wrong cells where the level changes along a line, and its debug build
      /// deadlocks if that is between ranks. So it is not given the faces of such a mesh.
      const bool has_line_of_levels = dim == 1 && mesh.source.granted_levels > 0;

      /// MatrixFree takes cells for equal that differ little against the longest side of one. So it
      /// sees the domain stretched to a cube, which changes no row once that is divided by its
      /// mass.
      std::array<double, dim> stretch = {};

      MappingQCache<dim>        mapping;
      DoFHandler<dim>           dofs;
      MatrixFree<dim>           matrix_free;
      std::vector<int>          cell_in_lane;
      std::vector<unsigned int> first_dof;
      Vector                    input;
      Vector                    output;

      /// By inner face batch, lane and point: the exterior side's point at the same place.
      Table<3, unsigned int> point_across;

      std::optional<StepSystem> system;
      double                    viscosity = 0;

      /// For each time node: by cell, node and component; and by face batch and point, seen from
      /// inside.
      ByTimeNode<std::vector<double>> velocities;
      ByTimeNode<Table<2, Number>>    normal_velocity;

      /// Hanging faces are not deal.II's subfaces, but mortars.
      const Mortar            mortar{mesh};
      ByTimeNode<MortarRates> mortar_rates;

      /// For diffusion, by cell, axis and node.
      std::vector<double> slopes;

      /// The time node on which the loops work.
      int time_node = 0;
    };
  } // namespace

  std::unique_ptr<MatrixFreeOperator>
  MatrixFreeOperator::create(const Mesh &mesh)
  {
    if (mesh.element.dim == 1)
      return std::make_unique<Operator<1>>(mesh);
    if (mesh.element.dim == 2)
      return std::make_unique<Operator<2>>(mesh);
    return std::make_unique<Operator<3>>(mesh);
  }
} // namespace leeward
