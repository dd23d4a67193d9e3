#pragma once

#include "mesh/polyhedra/polyhedra.h"
#include "scheme/diffusion.h"

#include <Eigen/Core>

namespace leeward
{
  /// The sizes of the small matrices of a polyhedron. Those of degree 1 are known to the compiler.
  template <int n_modes, int n_nodes, int n_facet_nodes>
  struct ModalShape
  {
    using Block      = Eigen::Matrix<double, n_modes, n_modes>;
    using Modes      = Eigen::Matrix<double, n_modes, 1>;
    using NodalBlock = Eigen::Matrix<double, n_nodes, n_nodes>;
    using Nodes      = Eigen::Matrix<double, n_nodes, 1>;
    using FromNodes  = Eigen::Matrix<double, n_modes, n_nodes>;
    using ToNodes    = Eigen::Matrix<double, n_nodes, n_modes>;

    /// By mode and node of a facet, and by node alone.
    using Traces  = Eigen::Matrix<double, n_modes, n_facet_nodes>;
    using OnFacet = Eigen::Matrix<double, n_facet_nodes, 1>;
  };

  /// Calls work(shape) with the ModalShape of an element.
  template <typename Work>
  void
  with_modal_shape(const Element &element, const Work &work)
  {
    if (element.degree > 1)
      work(ModalShape<Eigen::Dynamic, Eigen::Dynamic, Eigen::Dynamic>());
    else if (element.dim == 2)
      work(ModalShape<3, 4, 2>());
    else
      work(ModalShape<4, 8, 4>());
  }

  inline Eigen::Matrix3d
  as_matrix(const Diffusivity::Tensor &tensor)
  {
    Eigen::Matrix3d matrix;
    for (int row = 0; row < 3; ++row)
      matrix.row(row) = Eigen::Vector3d(tensor[row].data());
    return matrix;
  }

  /// The derivatives of the modes of one polyhedron after another.
  template <typename Shape>
  class ModalGradient
  {
  public:
    explicit ModalGradient(const Polyhedra &polyhedra)
      : polyhedra(polyhedra)
    {
      for (int axis = 0; axis < polyhedra.element.dim; ++axis)
        along[axis] = polyhedra.basis.derivatives[axis];
    }

    void
    move_to(const int cell)
    {
      box = &polyhedra.boxes[cell];
      for (int axis = 0; axis < polyhedra.element.dim && polyhedra.element.degree > 1; ++axis)
        along[axis] = polyhedra.derivative(cell, axis);
    }

    /// Adds (K grad u, grad v) over the true cell.
    template <typename Matrix>
    void
    add_stiffness(const Eigen::Matrix3d &tensor, Matrix &&block)
    {
      const Eigen::Matrix3d conductances = box->volume / (box->shrinkage * box->shrinkage) *
                                           box->inverse_axes * tensor *
                                           box->inverse_axes.transpose();
      for (int axis = 0; axis < polyhedra.element.dim; ++axis)
        {
          flux = conductances(axis, 0) * along[0];
          for (int other = 1; other < polyhedra.element.dim; ++other)
            flux += conductances(axis, other) * along[other];
          block.noalias() += along[axis].transpose().lazyProduct(flux);
        }
    }

    /// By axis of the box, from the coefficients of a polynomial to those of its derivative.
    std::array<typename Shape::Block, 3> along;

  private:
    const Polyhedra      &polyhedra;
    const Polyhedra::Box *box = nullptr;
    typename Shape::Block flux;
  };
} // namespace leeward
