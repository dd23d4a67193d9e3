#include <leeward/element/analysis.h>
#include <leeward/operator/matrix_free_operator.h>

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
      explicit Operator(const Mesh &mesh);

      void
      prepare(const StepSystem &step) override;
      void
      apply(const double *vector, double *product) override;

    private:
      using Vector         = LinearAlgebra::distributed::Vector<double>;
      using Number         = VectorizedArray<double>;
      using Batches        = std::pair<unsigned int, unsigned int>;
      using CellEvaluation = FEEvaluation<dim, -1, 0, 1, double>;
      using FaceEvaluation = FEFaceEvaluation<dim, -1, 0, 1, double>;

      template <typename Function>
      Number
      in_lanes(unsigned int batch, const Function &of_cell) const;
      template <typename Function>
      void
      set_input(const Function &of_cell_and_node);
      Tensor<1, dim, Number>
      velocity(unsigned int batch, int node) const;
      void
      add_normal_velocity(int axis, Table<2, Number> &inner, Table<2, Number> &outer) const;
      Number
      graph_viscosity(const CellEvaluation &u, unsigned int batch, int node) const;

      void
      on_cells(const MatrixFree<dim> &,
               Vector        &result,
               const Vector  &u,
               const Batches &batches) const;
      void
      on_faces(const MatrixFree<dim> &,
               Vector        &result,
               const Vector  &u,
               const Batches &batches) const;
      void
      on_boundary(const MatrixFree<dim> &,
                  Vector        &result,
                  const Vector  &u,
                  const Batches &batches) const;

      const Mesh &mesh;

      /// MatrixFree takes cells for equal that differ little against the longest side of one. So it
      /// sees the box stretched to a cube, which changes no row once that is divided by its mass.
      std::array<double, dim> stretch = {};

      MappingQCache<dim>        mapping;
      DoFHandler<dim>           dofs;
      MatrixFree<dim>           matrix_free;
      std::vector<int>          cell_in_lane;
      std::vector<unsigned int> first_dof;
      Vector                    input;
      Vector                    output;

      std::optional<StepSystem> system;
      double                    viscosity = 0;

      /// For each layer, by face batch and point, seen from the interior side.
      std::vector<Table<2, Number>> normal_velocity;

      /// The layer on which the loops work.
      int layer = 0;
    };

    template <int dim>
    Operator<dim>::Operator(const Mesh &mesh)
      : mesh(mesh)
      , mapping(1)
      , dofs(mesh.triangulation<dim>())
      , first_dof(mesh.n_cells())
    {
      const Grid &grid    = mesh.grid;
      double      longest = 0;
      for (int axis = 0; axis < dim; ++axis)
        longest = std::max(longest, grid.length(axis));
      for (int axis = 0; axis < dim; ++axis)
        stretch[axis] = longest / grid.length(axis);
      mapping.initialize(
        dofs.get_triangulation(), [&](const typename Triangulation<dim>::cell_iterator &cell) {
          std::vector<dealii::Point<dim>> corners(cell->n_vertices());
          for (const unsigned int corner : cell->vertex_indices())
            for (int axis = 0; axis < dim && cell->is_active(); ++axis)
              {
                const std::vector<double> &edges = grid.edges[axis];
                const auto                 edge =
                  std::lower_bound(edges.begin(), edges.end(), cell->vertex(corner)[axis]) -
                  edges.begin();
                corners[corner][axis] = stretch[axis] * grid.edges_from_origin[axis][edge];
              }
          return corners;
        });

      dofs.distribute_dofs(FE_DGQ<dim>(mesh.element.degree));
      typename MatrixFree<dim>::AdditionalData settings;
      settings.tasks_parallel_scheme               = MatrixFree<dim>::AdditionalData::none;
      settings.mapping_update_flags                = update_gradients | update_JxW_values;
      settings.mapping_update_flags_inner_faces    = update_JxW_values | update_normal_vectors;
      settings.mapping_update_flags_boundary_faces = settings.mapping_update_flags_inner_faces;
      AffineConstraints<double> no_constraints;
      no_constraints.close();
      matrix_free.reinit(mapping, dofs, no_constraints, QGaussLobatto<1>(mesh.element.rule.size),
                         settings);
      matrix_free.initialize_dof_vector(input);
      matrix_free.initialize_dof_vector(output);

      std::vector<int> local_of_active(dofs.get_triangulation().n_active_cells());
      for (int cell = 0; cell < mesh.n_cells(); ++cell)
        local_of_active[mesh.active_indices[cell]] = cell;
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

    template <int dim>
    template <typename Function>
    typename Operator<dim>::Number
    Operator<dim>::in_lanes(const unsigned int batch, const Function &of_cell) const
    {
      Number values = 0.;
      for (unsigned int lane = 0; lane < Number::size(); ++lane)
        values[lane] = of_cell(cell_in_lane[batch * Number::size() + lane]);
      return values;
    }

    template <int dim>
    template <typename Function>
    void
    Operator<dim>::set_input(const Function &of_cell_and_node)
    {
      for (int cell = 0; cell < mesh.n_cells(); ++cell)
        for (int node = 0; node < mesh.element.n_nodes; ++node)
          input.local_element(first_dof[cell] + node) = of_cell_and_node(cell, node);
    }

    template <int dim>
    Tensor<1, dim, typename Operator<dim>::Number>
    Operator<dim>::velocity(const unsigned int batch, const int node) const
    {
      Tensor<1, dim, Number> result;
      for (int axis = 0; axis < dim; ++axis)
        result[axis] = in_lanes(batch, [&](const int cell) {
          return stretch[axis] * system->coefficients.velocity(layer, cell, axis, node);
        });
      return result;
    }

    /// Adds the share of the velocity component in `input`, for each side of the faces.
    template <int dim>
    void
    Operator<dim>::add_normal_velocity(const int         axis,
                                       Table<2, Number> &inner,
                                       Table<2, Number> &outer) const
    {
      FaceEvaluation inside(matrix_free, true);
      FaceEvaluation outside(matrix_free, false);
      input.update_ghost_values();
      for (unsigned int batch = 0; batch < inner.size(0); ++batch)
        {
          const bool is_inner = batch < matrix_free.n_inner_face_batches();
          inside.reinit(batch);
          inside.gather_evaluate(input, EvaluationFlags::values);
          if (is_inner)
            {
              outside.reinit(batch);
              outside.gather_evaluate(input, EvaluationFlags::values);
            }
          for (unsigned int q = 0; q < inside.n_q_points; ++q)
            {
              const Number share = normal_of(inside, q)[axis];
              inner(batch, q) += share * inside.get_value(q);
              outer(batch, q) += share * (is_inner ? outside : inside).get_value(q);
            }
        }
      input.zero_out_ghost_values();
    }

    template <int dim>
    void
    Operator<dim>::prepare(const StepSystem &step)
    {
      system.emplace(step);
      viscosity = step.viscous ? 2 * minimal_viscosity(mesh.element.degree) : 0;
      normal_velocity.assign(
        step.layers(),
        Table<2, Number>(matrix_free.n_inner_face_batches() + matrix_free.n_boundary_face_batches(),
                         mesh.element.n_face_nodes));
      for (layer = 0; layer < step.layers(); ++layer)
        {
          Table<2, Number> &inner = normal_velocity[layer];
          Table<2, Number>  outer = inner;
          for (int axis = 0; axis < dim; ++axis)
            {
              set_input([&](const int cell, const int node) {
                return stretch[axis] * step.coefficients.velocity(layer, cell, axis, node);
              });
              add_normal_velocity(axis, inner, outer);
            }
          for (unsigned int batch = 0; batch < inner.size(0); ++batch)
            for (unsigned int q = 0; q < inner.size(1); ++q)
              for (unsigned int lane = 0; lane < Number::size(); ++lane)
                inner(batch, q)[lane] = speed_across(inner(batch, q)[lane], outer(batch, q)[lane],
                                                     step.coefficients.equation.sampling);
        }
    }

    /// eq:2D_graph_viscosity: each node is drawn towards the mean of its line.
    template <int dim>
    typename Operator<dim>::Number
    Operator<dim>::graph_viscosity(const CellEvaluation &u,
                                   const unsigned int    batch,
                                   const int             node) const
    {
      const Lobatto &rule = mesh.element.rule;
      Number         sum  = 0.;
      for (int axis = 0; axis < dim; ++axis)
        {
          const int stride    = power(rule.size, axis);
          const int start     = node - mesh.element.index_along(axis, node) * stride;
          Number    deviation = u.get_dof_value(node);
          for (int k = 0; k < rule.size; ++k)
            deviation -= rule.weights[k] * u.get_dof_value(start + k * stride);
          sum += deviation * in_lanes(batch, [&](const int cell) {
                   return viscosity *
                          std::abs(system->coefficients.velocity(layer, cell, axis, node)) /
                          mesh.width(cell, axis);
                 });
        }
      return sum;
    }

    /// The volume term is in split form, (A - A^T + diag(A 1)) / 2, where A is the weak form.
    template <int dim>
    void
    Operator<dim>::on_cells(const MatrixFree<dim> &,
                            Vector        &result,
                            const Vector  &u,
                            const Batches &batches) const
    {
      const Coefficients &coefficients = system->coefficients;
      CellEvaluation      phi(matrix_free);
      CellEvaluation      of_one(matrix_free);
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
              const Number                 reaction      = in_lanes(
                                     batch, [&](const int cell) { return coefficients.reaction(layer, cell, q); });
              Number pointwise = half_velocity * phi.get_gradient(q) +
                                 (0.5 * of_one.get_dof_value(q) / phi.JxW(q) + reaction) * value;
              if (viscosity > 0)
                pointwise += graph_viscosity(phi, batch, q);
              phi.submit_gradient(-value * half_velocity, q);
              phi.submit_value(pointwise, q);
            }
          phi.integrate_scatter(EvaluationFlags::values | EvaluationFlags::gradients, result);
        }
    }

    template <int dim>
    void
    Operator<dim>::on_faces(const MatrixFree<dim> &,
                            Vector        &result,
                            const Vector  &u,
                            const Batches &batches) const
    {
      FaceEvaluation inside(matrix_free, true);
      FaceEvaluation outside(matrix_free, false);
      for (unsigned int batch = batches.first; batch < batches.second; ++batch)
        {
          inside.reinit(batch);
          outside.reinit(batch);
          inside.gather_evaluate(u, EvaluationFlags::values);
          outside.gather_evaluate(u, EvaluationFlags::values);
          for (unsigned int q = 0; q < inside.n_q_points; ++q)
            {
              const Number speed = normal_velocity[layer](batch, q);
              const Number flux  = std::max(speed, Number(0.)) * inside.get_value(q) +
                                  std::min(speed, Number(0.)) * outside.get_value(q);
              inside.submit_value(flux, q);
              outside.submit_value(-flux, q);
            }
          inside.integrate_scatter(EvaluationFlags::values, result);
          outside.integrate_scatter(EvaluationFlags::values, result);
        }
    }

    /// Outflow only: the inflow belongs to the right-hand side.
    template <int dim>
    void
    Operator<dim>::on_boundary(const MatrixFree<dim> &,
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
            inside.submit_value(
              std::max(normal_velocity[layer](batch, q), Number(0.)) * inside.get_value(q), q);
          inside.integrate_scatter(EvaluationFlags::values, result);
        }
    }

    template <int dim>
    void
    Operator<dim>::apply(const double *vector, double *product)
    {
      const int  n_nodes = mesh.element.n_nodes;
      const int  layers  = system->layers();
      const auto index   = [&](const std::size_t cell, const int time_layer, const int node) {
        return (cell * layers + time_layer) * n_nodes + node;
      };

      for (layer = 0; layer < layers; ++layer)
        {
          set_input(
            [&](const int cell, const int node) { return vector[index(cell, layer, node)]; });
          matrix_free.loop(&Operator::on_cells, &Operator::on_faces, &Operator::on_boundary, this,
                           output, input, true, MatrixFree<dim>::DataAccessOnFaces::values,
                           MatrixFree<dim>::DataAccessOnFaces::values);

          std::array<double, max_layers> coupling = {};
          for (int from = 0; from < layers; ++from)
            coupling[from] = system->time_coupling(layer, from);
          for (int cell = 0; cell < mesh.n_cells(); ++cell)
            {
              const double volume = std::accumulate(stretch.begin(), stretch.end(),
                                                    mesh.volume(cell), std::multiplies<>());
              for (int node = 0; node < n_nodes; ++node)
                {
                  double sum = output.local_element(first_dof[cell] + node) /
                               (volume * mesh.element.weights[node]);
                  for (int from = 0; from < layers; ++from)
                    sum += coupling[from] * vector[index(cell, from, node)];
                  product[index(cell, layer, node)] = sum;
                }
            }
        }
    }
  } // namespace

  std::unique_ptr<MatrixFreeOperator>
  MatrixFreeOperator::create(const Mesh &mesh)
  {
    if (mesh.grid.dim == 1)
      return std::make_unique<Operator<1>>(mesh);
    if (mesh.grid.dim == 2)
      return std::make_unique<Operator<2>>(mesh);
    return std::make_unique<Operator<3>>(mesh);
  }
} // namespace leeward
