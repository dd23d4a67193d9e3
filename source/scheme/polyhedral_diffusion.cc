// The coefficients of diffusion on polyhedra.

#include "scheme/facet_traces.h"

#include <Eigen/Dense>

namespace leeward
{
  namespace
  {
    /// The penalty exceeds the least one by this factor.
    constexpr double margin_of_penalty = 1.25;

    /// Relative to its diagonal: what makes the stiffness of a semidefinite tensor regular.
    constexpr double regular_stiffness = 1e-10;

    Diffusivity::Tensor
    mean_tensor(const Mesh        &mesh,
                const Diffusivity &diffusivity,
                const int          time_node,
                const int          cell)
    {
      Diffusivity::Tensor mean = {};
      for (int node = 0; node < mesh.element.n_nodes; ++node)
        {
          const Diffusivity::Tensor tensor = diffusivity.at(time_node, cell, node);
          for (int a = 0; a < 3; ++a)
            for (int b = 0; b < 3; ++b)
              mean[a][b] +=
                mesh.thickness.of_cell(cell) * mesh.element.weights[node] * tensor[a][b];
        }
      return mean;
    }

    /// The largest ratio of two symmetric forms. The second is not negative, and vanishes only
    /// where the first does.
    template <typename Block>
    double
    largest_ratio(Block &form, Block &stiffness)
    {
      for (int mode = 0; mode < stiffness.rows(); ++mode)
        stiffness(mode, mode) =
          stiffness(mode, mode) > 0 ? (1 + regular_stiffness) * stiffness(mode, mode) : 1;
      const Eigen::LLT<Eigen::Ref<Block>> root(stiffness);
      root.matrixL().solveInPlace(form);
      form.transposeInPlace();
      root.matrixL().solveInPlace(form);

      // The norm of a power is at most a few percent above the largest eigenvalue, and takes less
      // time to find.
      constexpr int n_squarings = 4;
      double        ratio       = 1;
      double        exponent    = 1;
      for (int squaring = 0;; ++squaring, exponent /= 2)
        {
          const double norm = form.norm();
          ratio *= std::pow(norm, exponent);
          if (squaring == n_squarings || !(norm > 0))
            return ratio;
          stiffness      = form / norm;
          form.noalias() = stiffness.lazyProduct(stiffness);
        }
    }

    /// The terms are positive if the sum of (a . K grad u)^2 / (a tau) is at most the stiffness.
    template <typename Shape>
    void
    find_penalties(const Mesh                             &mesh,
                   const std::vector<Diffusivity::Tensor> &tensors,
                   NodalTable                             &penalties)
    {
      const Polyhedra              &polyhedra = *mesh.polyhedra;
      const int                     size      = polyhedra.basis.size;
      const int                     n         = mesh.element.n_face_nodes;
      ModalGradient<Shape>          gradient(polyhedra);
      typename Shape::Block         stiffness(size, size);
      typename Shape::Block         form(size, size);
      typename Shape::Traces        slopes(size, n);
      std::array<double, max_modes> values;
      for (int cell = 0; cell < mesh.n_cells(); ++cell)
        {
          // The tensor is scaled, so that its squares stay within double precision.
          const Eigen::Matrix3d given = as_matrix(tensors[cell]);
          const double          scale = given.trace();
          if (!(scale > 0))
            continue;
          const Eigen::Matrix3d tensor = given / scale;
          form.setZero();
          for (int face = 0; face < mesh.n_faces(cell); ++face)
            {
              for (int k = 0; k < n; ++k)
                {
                  const auto [offset, area]              = polyhedra.facet_node(cell, face, k);
                  const Eigen::Vector3d flux             = tensor * area;
                  const double          penalty          = area.isZero(0) ?
                                                             0 :
                                                             std::max(area.dot(flux), 0.) /
                                             (polyhedra.boxes[cell].axes.transpose() * area).norm();
                  penalties(mesh.side(cell, face), 0, k) = penalty;
                  polyhedra.evaluate(cell, offset,
                                     (penalty > 0 ? 1 / std::sqrt(penalty) : 0) * flux,
                                     values.data(), &slopes(0, k));
                }
              form.noalias() += slopes.lazyProduct(slopes.transpose());
            }
          gradient.move_to(cell);
          stiffness.setZero();
          gradient.add_stiffness(tensor, stiffness);
          const double factor = margin_of_penalty * scale * largest_ratio(form, stiffness);
          std::for_each_n(&penalties(mesh.side(cell, 0)), mesh.n_faces(cell) * n,
                          [factor](double &penalty) { penalty *= factor; });
        }
    }

    /// Diffusion across staggered cells of length h forces their polynomials to agree. For a
    /// solution of the scale L, that acts along them like the diffusivity across, times
    /// staggering^2 (h / L)^(2p).
    void
    refuse_locked_cells(const Mesh &mesh, const Flow &flow, const DiffusionRates &rates)
    {
      // The flow spreads a front by about this part of a cell anyway.
      constexpr double spread_by_flow = 0.1;
      const double     crossing =
        mesh.communicator.max(flow.crossing_rate()) * mesh.pores.mean_porosity;
      const Extent domain = mesh.nodes().cells->domain;
      double       scale  = 0;
      for (int axis = 0; axis < mesh.element.dim; ++axis)
        scale = std::max(scale, domain.length(axis));
      double excess = 0;
      for (int cell = 0; cell < mesh.n_cells(); ++cell)
        {
          const Polyhedra::Box &box    = mesh.polyhedra->boxes[cell];
          const Eigen::Matrix3d tensor = as_matrix(rates.tensors[cell]);
          excess -= box.volume;
          if (const double staggering = mesh.polyhedra->staggering(cell);
              staggering > threshold::staggered_cell && !tensor.isZero(0))
            {
              Eigen::Index longest = 0;
              const double length =
                box.axes.leftCols(mesh.element.dim).colwise().norm().maxCoeff(&longest);
              const Eigen::Vector3d along   = box.axes.col(longest) / length;
              const auto            normals = box.inverse_axes.topRows(mesh.element.dim);
              const double          across =
                (normals * tensor * normals.transpose()).trace() / normals.squaredNorm();
              excess += box.volume * across * staggering * staggering *
                        std::pow(length / scale, 2 * mesh.element.degree) /
                        (along.dot(tensor * along) + threshold::epsilon * across +
                         spread_by_flow * crossing * length * length);
            }
        }
      if (mesh.communicator.sum(excess) > 0)
        throw bad_input(
          "Mesh/File: the cells are thin and staggered, so diffusion across them would spread u "
          "along them too; raise Discretization/Degree, or stack the thin cells in columns");
    }
  } // namespace

  NodalTable
  penalties_on_polyhedra(const Mesh        &mesh,
                         const Diffusivity &diffusivity,
                         const int          time_node,
                         DiffusionRates    &rates)
  {
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      rates.tensors.push_back(mean_tensor(mesh, diffusivity, time_node, cell));
    refuse_locked_cells(mesh, diffusivity.flow, rates);
    NodalTable penalties(mesh.n_sides(), 1, mesh.element.n_face_nodes);
    with_modal_shape(mesh.element, [&](const auto shape) {
      find_penalties<decltype(shape)>(mesh, rates.tensors, penalties);
    });
    return penalties;
  }

  void
  robin_weights_on_facet(
    const Mesh &mesh, const DiffusionRates &rates, const CellFace &at, const int k, double *weights)
  {
    const auto [offset, area] = mesh.polyhedra->facet_node(at.cell, at.face, k);
    const double depth = rates.depths[mesh.side(at.cell, at.face) * mesh.element.n_face_nodes + k];
    std::array<double, max_nodes> drops;
    mesh.polyhedra->nodal_weights(at.cell, offset, depth * as_matrix(rates.tensors[at.cell]) * area,
                                  weights, drops.data());
    std::transform(weights, weights + mesh.element.n_nodes, drops.begin(), weights, std::minus<>());
  }
} // namespace leeward
