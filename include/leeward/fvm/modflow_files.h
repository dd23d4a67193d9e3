#pragma once

#include <leeward/fvm/package.h>

#include <array>
#include <cstdint>

// The binary files of MODFLOW 6 (its "Description of Input and Output", "Binary Grid File" and
// "Model Budget File"). All numbers of cells count from 0 here. Any fault is bad input.
namespace leeward
{
  /// A grid DIS or DISV. Cell number `layer * n_columns() + column` lies in a column of the plan.
  struct ModflowGrid
  {
    std::string type;
    int         n_layers = 0;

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
  };

  ModflowGrid
  read_modflow_grid(const std::string &path, const std::string &origin);

  /// The index of a budget file, whose records are read on demand.
  class ModflowBudget
  {
  public:
    ModflowBudget(std::string path, const ModflowGrid &grid, std::string origin);

    struct Record
    {
      /// As in "FLOW-JA-FACE" or "WEL"; and for a list, its package and its auxiliary variables.
      std::string              text;
      std::string              package;
      std::vector<std::string> auxiliary_names;
      bool                     is_list;

      std::uint64_t first_byte;
      std::uint64_t count;
    };

    /// Its flows hold for the time that ends at `time`.
    struct Step
    {
      double              time;
      double              start_of_period;
      std::vector<Record> records;
    };
    std::vector<Step> steps;

    /// An array has all its items, and a list those that it names, perhaps twice.
    struct Rows
    {
      std::vector<int> items;

      /// For each row, the flow into its cell, and then the auxiliary variables.
      std::vector<double> values;
      std::size_t         width;
    };

    Rows
    read(const Record &record) const;

  private:
    std::string path;
    std::string origin;
    int         n_cells;
  };
} // namespace leeward
