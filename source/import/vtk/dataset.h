#pragma once

#include "import/import.h"

namespace leeward
{
  /// The cells and the arrays of a flow solver's file, as plain data. It has only the cells of the
  /// highest dimension, and no ghosts or hidden cells.
  struct Dataset
  {
    /// Cells with the same shape functions.
    struct Kind
    {
      /// The type of the cells in the file, as in "vtkPolyhedron".
      std::string name;
      CellShape   shape;

      /// Each shape function has at most this degree along each axis of the unit cell.
      int degree;
      int n_points;

      /// By point and then by the Gauss-Lobatto points of that degree: the shape functions.
      std::vector<double> shape_values;

      /// Where the points lie on the unit cell. It is empty if they are only control points, or if
      /// the cells are pieces of a polygon or a polyhedron.
      std::vector<Point> unit_points;
    };

    struct Cell
    {
      int kind;

      /// The cell's number in the file, which the pieces of one cell share.
      std::uint32_t number;

      /// Where its points start in `cell_points`.
      std::size_t first_point;

      /// A cone of a polyhedron has its apex first. The cones on one face follow each other, and go
      /// round the first point of that face.
      enum class Cone : std::uint8_t
      {
        none,
        first_of_face,
        later_of_face
      };
      Cone cone = Cone::none;
    };

    struct Array
    {
      std::string name;
      bool        is_on_cells;
      int         n_components;

      /// By point or by the number of the cell, and then by component.
      std::vector<double> values;
    };

    /// A part of the boundary that the file names.
    struct Patch
    {
      std::string name;

      /// The corners of each face, anticlockwise as seen from outside.
      std::vector<std::vector<Point>> faces;
    };

    /// What one file gave, or one piece of a file.
    struct Piece
    {
      /// Where its points start.
      std::size_t first_point;

      /// What its writer means by two points in one place, if that is known.
      RepeatedPoints repeated_points;
    };

    int               dim = 0;
    std::vector<Kind> kinds;
    std::vector<Cell> cells;

    std::vector<Point>         points;
    std::vector<std::uint32_t> cell_points;

    /// For each point, whether the file has it. The others are centres of polyhedra.
    std::vector<bool> is_given;

    /// The count includes the cells that are left out.
    std::size_t n_cells_in_file = 0;

    /// The arrays on points come first.
    std::vector<Array> arrays;

    std::vector<Patch> patches;
    std::vector<Piece> pieces;

    /// The box around the points of the cells.
    Extent extent;

    const std::uint32_t *
    points_of(const Cell &cell) const
    {
      return &cell_points[cell.first_point];
    }
  };

  /// Whether a cell is quadratic, with further points in the middle of its faces and its volume. A
  /// mesh leaves those points out.
  inline bool
  has_middle_points(const CellShape shape, const int n_points)
  {
    return (shape == CellShape::triangle && n_points == 7) ||
           (shape == CellShape::tetrahedron && n_points == 15) ||
           (shape == CellShape::prism && n_points == 21);
  }

  /// The corners of a cell, in the order of its shape's table, which is not that of a pixel or a
  /// voxel.
  std::vector<std::uint32_t>
  corners_of(const Dataset &data, const Dataset::Cell &cell);

  struct PolyMesh;

  /// The cells with their corners alone, joined at their faces. A layer of cells becomes a 2D mesh
  /// if `dim` is 2.
  PolyMesh
  polyhedra_of(const Dataset     &data,
               int                dim,
               RepeatedPoints     repeated_points,
               const std::string &origin);

  /// Adds another piece of the same data. Only the arrays that both have remain.
  void
  append_piece(Dataset piece, Dataset &whole);

  /// Whether the cells are 3D, and more than one cell thick along each axis.
  bool
  is_solid(const Dataset &data);

  /// Makes sure that the data vary along `dim` axes only: along each other one they must be flat,
  /// or one cell thick. Those become the last axes, in the points and in the vectors.
  void
  fit_to_dimension(Dataset &data, int dim, const std::string &origin, Log &log);

  /// Decides which cells are neighbours. `mesh` holds the cells of `data`, with its points as
  /// nodes. Afterwards neighbours share their nodes, the two sides of a wall do not, and each face
  /// of a patch is an element in that patch's group.
  void
  join_cells(const Dataset     &data,
             RepeatedPoints     repeated_points,
             const std::string &origin,
             Log               &log,
             ElementMesh       &mesh);
} // namespace leeward
