#pragma once

#include <cstddef>

// The border between the linear solve with diffusion and its SIMD kernels, as plain data. The sweep
// puts one cell in each lane. These kernels work on one cell, with its nodes in the lanes, since an
// incomplete factorisation may order the cells in any way.
namespace leeward
{
  /// The widest pack, in doubles. A kernel may read or write this far past an array that is said to
  /// be padded.
  constexpr int pack_padding = 8;

  /// The lanes of the packs that run along a line of n nodes.
  constexpr int
  width_for_line(const int lanes, const int n)
  {
    const int enough = n <= 2 ? 2 : n <= 4 ? 4 : 8;
    return lanes < enough ? lanes : enough;
  }

  /// One cell's part of SpatialTerms and DiffusionRates.
  struct CellTerms
  {
    /// The derivative matrix of the rule by rows, and its transpose. Both are padded.
    const double *derivative;
    const double *transposed_derivative;

    const double *half_fluxes;
    const double *diagonal;
    const double *inflows;
    const double *conductances;
    const double *depths;
    const double *exchanges;
    bool          is_orthogonal;
  };

  /// The term masses * sum_j factors[j] * fields[j], where the fields follow each other.
  struct Storage
  {
    const double *masses  = nullptr;
    const double *factors = nullptr;
    const double *fields  = nullptr;
    int           count   = 0;
  };

  /// What a cell sees of the other side of each face, at its own face nodes. Null stands for zeros.
  struct OtherSides
  {
    /// The values that the flow brings.
    const double *upwind[6] = {};

    /// For diffusion: the values u', followed by the drops d'.
    const double *traces[6] = {};
  };

  enum class Precision
  {
    /// Whole numbers of 16 bits.
    fixed_point,
    single,
    full
  };

  /// The inverse of a block, by columns and padded. If complex, each column has its real parts and
  /// then its imaginary ones.
  struct PackedInverse
  {
    /// The factor of each column. The entries follow them.
    const double *factors;
    Precision     precision;
    int           n_columns;
    bool          is_complex;
  };

  /// The kernels for one instruction set, dimension and degree. A cell's traces are stored by face:
  /// the values u at its nodes, followed by the drops d.
  struct CellKernels
  {
    /// Writes the terms that need no trace: both volume terms, the storage, the reaction and the
    /// outflow.
    void (*volume_terms)(const CellTerms &terms,
                         const Storage   &storage,
                         const double    *u,
                         double          *result);

    /// Writes the traces on a set of faces.
    void (*take_traces)(const CellTerms &terms,
                        unsigned int     faces,
                        const double    *u,
                        double          *traces);

    /// Adds `factor` times the inflow and the exchange on a set of faces. The cell's `own` traces
    /// may be null, for zeros.
    void (*add_face_terms)(const CellTerms  &terms,
                           unsigned int      faces,
                           const double     *own,
                           const OtherSides &others,
                           double            factor,
                           double           *result);

    /// The product with a matrix that is stored by columns. The matrix and the product are padded.
    void (*multiply)(
      const double *matrix, int n_rows, int n_columns, const double *vector, double *product);

    /// Adds the product of an inverse with `rhs` to `result`.
    void (*add_solution)(const PackedInverse &inverse, const double *rhs, double *result);

    /// Inverts a matrix in place. It is stored by columns; if complex, each has its real parts and
    /// then its imaginary ones. Returns false if it is singular.
    bool (*invert)(double *matrix, int size, bool is_complex);

    /// For each of `count` vectors, adds its products with `first` and with `second` to two sums.
    void (*add_dot_products)(const double *const *vectors,
                             int                  count,
                             const double        *first,
                             const double        *second,
                             std::size_t          size,
                             double              *sums);

    /// Adds a combination of vectors to `result`, and returns the sum of the squares of `result`.
    double (*add_combination)(const double *const *vectors,
                              int                  count,
                              const double        *factors,
                              std::size_t          size,
                              double              *result);
  };

  /// Defined in cell_kernel_instances.cc.
  template <int lanes>
  CellKernels
  compiled_cell_kernels(int dim, int degree);
} // namespace leeward
