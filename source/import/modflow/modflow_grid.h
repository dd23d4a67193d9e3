#pragma once

// All numbers of cells count from 0 here. Any fault is bad input.

#include <array>
#include <map>
#include <string>
#include <vector>

namespace leeward
{
  /// A grid DIS or DISV. Cell number `layer * n_columns() + column` lies in a column of the plan.
  struct ModflowGrid
  {
    std::string type;
    int         n_layers = 0;

    /// 1 for DISV.
    int n_rows = 0;

    /// In the world's coordinates, and for each column its vertices, anticlockwise.
    std::vector<std::array<double, 2>> vertices;
    std::vector<std::vector<int>>      outlines;

    /// The top of each column, and then the bottom of each cell.
    std::vector<double> elevations;

    /// IDOMAIN: positive if a cell is active, and negative if the flow passes it vertically.
    std::vector<int> domain;

    /// Whether a water table can stand in each cell.
    std::vector<bool> is_convertible;

    /// IA and JA: each cell's row lists the cell itself, and then those that it is connected to.
    std::vector<int> row_starts;
    std::vector<int> connected;

    int
    n_columns() const
    {
      return static_cast<int>(outlines.size());
    }
    int
    n_cells() const
    {
      return n_layers * n_columns();
    }

    double
    thickness(const int cell) const
    {
      return elevations[cell] - elevations[cell + n_columns()];
    }

    /// In the plan.
    double
    area(int cell) const;

    /// Calls visit(cell, place in JA) for each connection, from both its sides.
    template <typename Visit>
    void
    for_each_connection(const Visit &visit) const
    {
      for (int cell = 0; cell < n_cells(); ++cell)
        for (int place = row_starts[cell] + 1; place < row_starts[cell + 1]; ++place)
          visit(cell, place);
    }
  };

  /// The arrays of a grid, under the names and in the form of the binary grid file.
  struct GridArrays
  {
    std::string                                type;
    std::string                                origin;
    std::map<std::string, std::vector<double>> by_name = {};

    void
    refuse_unless(bool is_sound, const std::string &cause) const;

    const std::vector<double> &
    unchecked(const std::string &name, double count) const;

    /// All are finite.
    const std::vector<double> &
    get(const std::string &name, double count) const;

    /// Numbers from 1 to `most`, less 1.
    std::vector<int>
    indices(const std::string &name, double count, double most) const;

    int
    count(const std::string &name) const;
  };

  ModflowGrid
  grid_of(const GridArrays &arrays);

  /// From a .grb file ("Description of Input and Output", "Binary Grid File").
  ModflowGrid
  read_modflow_grid(const std::string &path, const std::string &origin);

  class InputFile;

  /// From the input of the package DIS or DISV, which is the `type`. All its cells count as
  /// confined.
  ModflowGrid
  read_input_grid(const InputFile &file, const std::string &type);
} // namespace leeward
