#pragma once

#include "element/tensor_index.h"
#include "scheme/batch/simd.h"
#include "solve/krylov/cell_kernels.h"

namespace leeward
{
  /// The terms within one cell with n^dim nodes, by sum factorisation. See CellKernels.
  template <int lanes, int dim, int n>
  class VolumeKernel
  {
  public:
    /// With h = weight * flux / 2, the split form of the advection is h . grad u - div(h u), plus a
    /// part of `diagonal`.
    static void
    volume_terms(const CellTerms &terms,
                 const Storage   &storage,
                 const double *__restrict u,
                 double *__restrict result)
    {
      double values[padded];
      double slopes[dim][padded];
      double fluxes[dim][padded];
      for (int i = 0; i < padded; ++i)
        values[i] = i < n_nodes ? u[i] : 0;
      along_each_axis(terms.derivative, terms.transposed_derivative, values, 0, slopes);

      for (int i = 0; i < n_nodes; ++i)
        result[i] = terms.diagonal[i] * u[i];
      for (int j = 0; j < storage.count; ++j)
        for (int i = 0; i < n_nodes; ++i)
          result[i] += storage.factors[j] * storage.masses[i] * storage.fields[j * n_nodes + i];
      for (int axis = 0; axis < dim; ++axis)
        {
          const double *half_flux   = terms.half_fluxes + axis * n_nodes;
          const double *conductance = terms.conductances + axis * n_nodes;
          for (int i = 0; i < n_nodes; ++i)
            {
              result[i] += half_flux[i] * slopes[axis][i];
              fluxes[axis][i] = conductance[i] * slopes[axis][i] - half_flux[i] * u[i];
            }
          for (int i = n_nodes; i < padded; ++i)
            fluxes[axis][i] = 0;
        }
      for (int axis = 1; axis < dim && !terms.is_orthogonal; ++axis)
        for (int other = 0; other < axis; ++other)
          {
            const double *conductance = terms.conductances + axis_pair(dim, axis, other) * n_nodes;
            for (int i = 0; i < n_nodes; ++i)
              fluxes[axis][i] += conductance[i] * slopes[other][i];
            for (int i = 0; i < n_nodes; ++i)
              fluxes[other][i] += conductance[i] * slopes[axis][i];
          }

      along_each_axis(terms.transposed_derivative, terms.derivative, fluxes[0], padded, slopes);
      for (int axis = 0; axis < dim; ++axis)
        for (int i = 0; i < n_nodes; ++i)
          result[i] += slopes[axis][i];
    }

  private:
    static constexpr int n_nodes = power(n, dim);
    static constexpr int width   = width_for_line(lanes, n);
    static constexpr int padded  = n_nodes + (n % width == 0 ? 0 : width);
    using Pack                   = PackOf<width>;

    /// Applies a 1D matrix along an axis. A pack that overhangs its line is
    /// overwritten by the next.
    template <int axis>
    static LEEWARD_INLINE void
    along(const double *matrix, const double *transposed, const double *in, double *out)
    {
      constexpr int stride = power(n, axis);
      constexpr int run    = axis == 0 ? n : stride;
      for (int first = 0; first < n_nodes; first += n * stride)
        for (int k = 0; k < (axis == 0 ? 1 : n); ++k)
          for (int i = 0; i < run; i += width)
            {
              Pack sum = {};
              LEEWARD_UNROLL
              for (int m = 0; m < n; ++m)
                sum += axis == 0 ? load<Pack>(transposed + m * n + i) * in[first + m] :
                                   load<Pack>(in + first + m * stride + i) * matrix[k * n + m];
              store(sum, out + first + k * stride + i);
            }
    }

    /// The inputs for the axes lie `distance` apart.
    static LEEWARD_INLINE void
    along_each_axis(const double *matrix,
                    const double *transposed,
                    const double *in,
                    const int     distance,
                    double (*out)[padded])
    {
      along<0>(matrix, transposed, in, out[0]);
      if constexpr (dim > 1)
        along<1>(matrix, transposed, in + distance, out[1]);
      if constexpr (dim > 2)
        along<2>(matrix, transposed, in + 2 * distance, out[2]);
    }
  };
} // namespace leeward
