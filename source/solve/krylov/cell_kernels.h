#pragma once

#include "element/tensor_index.h"

#include <cstddef>
#include <cstdint>

// The border between the linear solve with diffusion and its SIMD kernels, as plain data. Vectors
// are in cell order. The terms in space put one cell in each lane, and turn the values on their way
// in and out. The dense blocks of a cell have its nodes in the lanes.
namespace leeward
{
  /// The widest pack, in doubles. A kernel may read or write this far past an array that is said to
  /// be padded.
  constexpr int most_lanes = 8;

  /// Where the coefficients of a batch stand in its table, counted in packs. SpatialTerms and
  /// DiffusionRates define them. A table that is not general has no terms that couple two axes, and
  /// has the depths of conforming faces.
  struct TableLayout
  {
    /// By node; by axis and node; and by pair of axes and node.
    int diagonal;
    int half_fluxes;
    int conductances;

    /// Then come the faces, node by node.
    int faces;
    int per_face_node;
    int size;

    /// Within a face node. The cell across has depths only for the axes along the face.
    static constexpr int exchange = 0;
    static constexpr int inflow   = 1;
    static constexpr int depths   = 2;
    int                  depths_across;
  };

  inline __attribute__((always_inline)) constexpr TableLayout
  table_layout(const int dim, const int n_nodes, const int n_face_nodes, const bool is_general)
  {
    const int faces         = (1 + dim + (is_general ? dim * (dim + 1) / 2 : dim)) * n_nodes;
    const int per_face_node = is_general ? 1 + 2 * dim : 2;
    return {0,
            n_nodes,
            (1 + dim) * n_nodes,
            faces,
            per_face_node,
            faces + 2 * dim * n_face_nodes * per_face_node,
            TableLayout::depths + dim};
  }

  struct BatchTable
  {
    const double *values;
    bool          is_general;
  };

  /// The terms in space for the cells of one batch. The components of a cell follow each other.
  struct TermTask
  {
    int           degree;
    const double *derivative;

    /// See conforming_depth().
    double depth;

    int        n_components;
    BatchTable tables[max_time_nodes];

    /// The tables of the batch that comes next, which the kernel asks for as it goes.
    const double *next_tables[max_time_nodes];

    /// Whether the terms of the cells' own values count, and those values.
    bool          has_own;
    const double *own[most_lanes];

    /// The faces whose other side counts, and the cells there, numbered as if they had our axes.
    unsigned int  faces;
    const double *across[6][most_lanes];

    /// The result, lane by lane.
    double     *rows;
    std::size_t stride;
  };

  /// Where the blocks of a polyhedron's row stand: those of the earlier cells from `first`, then
  /// its own, then those of the later cells, and from `first_remote` those of other ranks.
  struct BlockRow
  {
    int first;
    int own;
    int first_remote;
    int end;
  };

  /// The terms in space for the polyhedra of one batch: see ModalBlocks. The coefficients of the
  /// modes are by slot, component and mode, and padded.
  struct ModalTask
  {
    int n_nodes;
    int n_modes;
    int n_components;

    /// ModalBasis::from_nodes by columns and padded, the same by rows, and the weights of the
    /// nodes.
    const double *from_nodes;
    const double *to_rows;
    const double *weights;

    int           n_cells;
    const int    *cells;
    int           first_slot;
    const double *vector;
    double       *modes;

    /// By component. The blocks act on the values times the factors. The factors and the diagonal
    /// may be null, and are in cell order.
    const double *blocks[max_time_nodes];
    const double *dampings[max_time_nodes];
    const double *of_constant[max_time_nodes];
    const double *factors[max_time_nodes];
    const double *diagonals[max_time_nodes];

    /// By slot and by block. `among` is a set of CellBatches::Among, with one member or all.
    const BlockRow *block_rows;
    const int      *columns;
    unsigned int    among;

    /// The result, lane by lane, and whether the terms are added to it.
    double *rows;
    bool    adds;
  };

  /// Adds the term sum_j coupling(i, j) masses_j u_j to the rows of some cells.
  struct StorageTask
  {
    int           n_cells;
    const int    *cells;
    int           n_nodes;
    int           n_components;
    double       *rows;
    const double *vector;
    const double *masses[max_time_nodes];

    /// The distance between the couplings of two cells may be zero.
    const double *coupling;
    std::size_t   coupling_stride;

    /// If it is not null, the rows go to their cells in this vector instead.
    double *product;
  };

  enum class Precision : std::uint8_t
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
    int           n_columns;
    Precision     precision;
    bool          is_complex;
  };

  /// One step of a sweep for some cells: u = D^-1 (u - rows) on the way down, and u -= D^-1 rows on
  /// the way back.
  struct PivotTask
  {
    int           n_cells;
    const int    *cells;
    int           n_nodes;
    int           n_components;
    const double *rows;
    bool          is_way_down;
    double       *vector;

    /// If it is not null, this vector gains the new u.
    double *total;

    /// By cell and mode, for these cells and for as many that come next. See StepModes; the
    /// transforms may be null.
    const PackedInverse *inverses;
    const PackedInverse *next_inverses;
    const double        *forward;
    const double        *backward;
  };

  /// A node of a cell K and one of its neighbour J, with their entries of A_KJ and of A_JK.
  struct FaceEntry
  {
    int    ours;
    int    theirs;
    double to_here;
    double to_there;
  };

  /// Subtracts A_KJ D^-1 A_JK from a block. Both blocks are stored as for CellKernels::invert.
  struct PathTask
  {
    const FaceEntry *entries;
    int              n_entries;
    int              n_columns;
    bool             is_complex;
    const double    *inverse;

    /// As large as a block.
    double *scratch;
    double *block;
  };

  /// The kernels for one instruction set, dimension and degree.
  struct CellKernels
  {
    /// The cells in a batch of apply_terms().
    int lanes;
    void (*apply_terms)(const TermTask &task);

    /// For polyhedra: writes the modes of the cells, and applies the blocks to the modes.
    void (*find_modes)(const ModalTask &task);
    void (*apply_blocks)(const ModalTask &task);

    void (*add_storage)(const StorageTask &task);
    void (*solve_pivots)(const PivotTask &task);
    void (*subtract_path)(const PathTask &task);

    /// Inverts a matrix in place. It is stored by columns; if complex, each has its real parts and
    /// then its imaginary ones. Returns false if it is singular.
    bool (*invert)(double *matrix, int size, bool is_complex);

    /// The product with a matrix that is stored by columns. The matrix and the product are padded.
    void (*multiply)(
      const double *matrix, int n_rows, int n_columns, const double *vector, double *product);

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
