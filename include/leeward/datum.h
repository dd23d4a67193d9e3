#pragma once

#include <deal.II/base/function.h>
#include <deal.II/base/index_set.h>
#include <deal.II/base/tensor_function.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/lac/vector.h>

#include <functional>
#include <memory>
#include <variant>

namespace leeward
{
  /// A velocity or another datum of a Transport, in any of deal.II's forms. It refers to the
  /// caller's objects, which must live as long as they are in use, and reads them again in each
  /// step.
  template <int dim>
  class Datum
  {
    template <typename Object>
    static constexpr bool is_function =
      std::is_base_of_v<dealii::Function<dim>, std::decay_t<Object>> ||
      std::is_base_of_v<dealii::TensorFunction<1, dim>, std::decay_t<Object>>;

  public:
    Datum(const double constant)
      : form(std::vector{constant})
    {
    }

    Datum(const dealii::Tensor<1, dim> &constant)
      : form(std::vector<double>(dim))
    {
      for (int axis = 0; axis < dim; ++axis)
        std::get<Constant>(form)[axis] = constant[axis];
    }

    /// A Function or a TensorFunction. Unless it is const, it is set to each time that a step
    /// needs, and then set back. A temporary one is kept.
    template <typename Function, typename = std::enable_if_t<is_function<Function>>>
    Datum(Function &&function) // NOLINT(bugprone-forwarding-reference-overload): it is constrained.
      : form(pointwise(shared<Function>(std::forward<Function>(function))))
    {
    }

    /// A finite element field on the same triangulation, from this component on. The vector may be
    /// of any of deal.II's types, and needs the entries of all the locally owned cells.
    template <typename Vector>
    Datum(const dealii::DoFHandler<dim> &dof_handler,
          const Vector                  &vector,
          const unsigned int             first_component = 0)
      : form(Discrete{
          &dof_handler, first_component,
          [&vector](const dealii::types::global_dof_index i) -> double { return vector(i); },
          [&vector] {
            return vector.has_ghost_elements() ? dealii::complete_index_set(vector.size()) :
                                                 vector.locally_owned_elements();
          }})
    {
    }

    template <typename Vector>
    Datum(const dealii::DoFHandler<dim> &, const Vector &&, unsigned int = 0) = delete;

    /// A velocity from the volume that leaves each face in unit time, as a finite-volume code has
    /// it. The entry
    /// `2 * dim * cell->active_cell_index() + face` is read for the locally owned cells.
    static Datum
    from_face_fluxes(const std::vector<double> &outflows)
    {
      Datum velocity(0.);
      velocity.form = &outflows;
      return velocity;
    }
    static Datum
    from_face_fluxes(std::vector<double> &&) = delete;

    /// A copy of the datum that is read only once on each mesh, which makes steps much cheaper.
    Datum
    fixed() const
    {
      Datum copy    = *this;
      copy.is_fixed = true;
      return copy;
    }

  private:
    template <int>
    friend class DatumSource;

    using Constant = std::vector<double>;
    using Points   = std::vector<dealii::Point<dim>>;
    using Values   = std::vector<dealii::Vector<double>>;

    struct Pointwise
    {
      unsigned int                                               n_components;
      std::function<void(const Points &, double time, Values &)> evaluate;
    };

    struct Discrete
    {
      const dealii::DoFHandler<dim>                         *dof_handler;
      unsigned int                                           first_component;
      std::function<double(dealii::types::global_dof_index)> entry;
      std::function<dealii::IndexSet()>                      readable_entries;
    };

    template <typename Function>
    static std::shared_ptr<std::remove_reference_t<Function>>
    shared(Function &&function)
    {
      if constexpr (std::is_lvalue_reference_v<Function>)
        return {std::shared_ptr<void>(), &function};
      else
        return std::make_shared<Function>(std::forward<Function>(function));
    }

    template <typename Function>
    static Pointwise
    pointwise(const std::shared_ptr<Function> &function)
    {
      return {n_components_of(*function),
              [function](const Points &points, [[maybe_unused]] const double time, Values &values) {
                if constexpr (std::is_const_v<Function>)
                  evaluate(*function, points, values);
                else
                  {
                    const double own_time = function->get_time();
                    function->set_time(time);
                    try
                      {
                        evaluate(*function, points, values);
                      }
                    catch (...)
                      {
                        function->set_time(own_time);
                        throw;
                      }
                    function->set_time(own_time);
                  }
              }};
    }

    static unsigned int
    n_components_of(const dealii::Function<dim> &function)
    {
      return function.n_components;
    }

    static unsigned int
    n_components_of(const dealii::TensorFunction<1, dim> &)
    {
      return dim;
    }

    /// By default this one calls the others, so it serves whichever of them a class overrides.
    static void
    evaluate(const dealii::Function<dim> &function, const Points &points, Values &values)
    {
      function.vector_value_list(points, values);
    }

    static void
    evaluate(const dealii::TensorFunction<1, dim> &function, const Points &points, Values &values)
    {
      std::vector<dealii::Tensor<1, dim>> tensors(points.size());
      function.value_list(points, tensors);
      for (std::size_t i = 0; i < points.size(); ++i)
        for (int axis = 0; axis < dim; ++axis)
          values[i][axis] = tensors[i][axis];
    }

    using FaceFluxes = const std::vector<double> *;

    std::variant<Constant, Pointwise, Discrete, FaceFluxes> form;
    bool                                                    is_fixed = false;
  };
} // namespace leeward
