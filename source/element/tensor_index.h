#pragma once

// The numbering within a cell of n^dim nodes, which is FE_DGQ's: x runs fastest, and face
// 2 * axis + side lies at the lower (side 0) or the upper (side 1) end of the axis.
namespace leeward
{
  constexpr int max_degree      = 8;
  constexpr int max_time_degree = 3;
  constexpr int max_line        = max_degree + 1;
  constexpr int max_time_nodes  = max_time_degree + 1;

  /// Time is one more axis of a cell, after the three of space.
  constexpr int time_axis = 3;
  constexpr int n_axes    = 4;

  constexpr int
  power(const int base, const int exponent)
  {
    int result = 1;
    for (int i = 0; i < exponent; ++i)
      result *= base;
    return result;
  }

  constexpr int max_nodes = power(max_degree + 1, 3);

  /// The number of polynomials whose total degree is at most `degree`.
  constexpr int
  n_modes_of(const int dim, const int degree)
  {
    return dim == 0 ? 1 : n_modes_of(dim - 1, degree) * (degree + dim) / dim;
  }

  constexpr int max_modes = n_modes_of(3, max_degree);

  /// The position of a node along one axis.
  constexpr int
  index_along(const int n, const int axis, const int node)
  {
    return node / power(n, axis) % n;
  }

  /// The first node of line `line` among the lines of nodes that run along `axis`.
  constexpr int
  line_start(const int n, const int axis, const int line)
  {
    const int stride = power(n, axis);
    return line % stride + line / stride * stride * n;
  }

  /// Node k of a face, as a node of the cell.
  constexpr int
  face_node(const int n, const int face, const int k)
  {
    return line_start(n, face / 2, k) + face % 2 * (n - 1) * power(n, face / 2);
  }

  /// The bits of `corner` tell its side along each axis.
  constexpr int
  corner_node(const int n, const int corner)
  {
    return (n - 1) * (corner % 2 + n * (corner / 2 % 2 + n * (corner / 4)));
  }

  /// The place of an entry of a symmetric tensor: the diagonal first, and then xy, xz and yz.
  constexpr int
  axis_pair(const int dim, const int axis, const int other_axis)
  {
    return axis == other_axis ? axis : dim + axis + other_axis - 1;
  }

  constexpr int
  n_axis_pairs(const int dim, const bool is_diagonal)
  {
    return is_diagonal ? dim : dim * (dim + 1) / 2;
  }

  constexpr int
  opposite(const int face)
  {
    return face ^ 1;
  }
} // namespace leeward
