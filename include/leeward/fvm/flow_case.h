#pragma once

#include <leeward/base/errors.h>
#include <leeward/data/series.h>
#include <leeward/fvm/package.h>
#include <leeward/fvm/poly_mesh.h>

#include <functional>
#include <memory>

namespace leeward
{
  /// Volumes in unit time.
  struct FlowRates
  {
    /// Out of the owner of each face.
    std::vector<double> of_faces;

    /// For each package, into each of its cells.
    std::vector<std::vector<double>> of_packages;
  };

  /// By cell, and then by component.
  struct CellArray
  {
    int                 n_components;
    std::vector<double> values;

    /// By cell, its weight in a mean. If this is empty, the volumes count.
    std::vector<double> weights = {};
  };

  /// The mesh and the results of a finite-volume code. Its frames are read on demand, by each rank
  /// alone. A file that is missing, damaged or from another case is bad input.
  struct FlowCase
  {
    /// As in "OpenFOAM".
    std::string format;

    /// Messages start with this.
    std::string origin;

    PolyMesh                      mesh;
    std::vector<Package>          packages;
    std::shared_ptr<const Series> series;

    /// Null if the file has no rates.
    std::function<FlowRates(int frame)>                          rates;
    std::function<CellArray(int frame, const std::string &name)> array;
  };

  /// Where a case and its results are, and which of their times the run takes.
  struct FlowFiles
  {
    std::string mesh;

    /// Empty if they are where the code has written them.
    std::string    results;
    SeriesSettings series;
    std::string    origin;
  };

  /// A directory, or a .foam file in it.
  bool
  is_openfoam_case(const std::string &path);
  FlowCase
  read_openfoam_case(const FlowFiles &files, Log &log);

  /// Reads the rates of all frames that a run can use. A wall through which anything flows becomes
  /// an open patch, and the outlets with backflow are marked.
  void
  classify_patches(FlowCase &flow_case);

  /// A .grb file.
  bool
  is_modflow_grid(const std::string &path);
  FlowCase
  read_modflow_model(const FlowFiles &files, Log &log);

  /// The cells of a VTK file in which these arrays are finite. The case has no rates, and its cells
  /// are not
  /// joined, so it serves only trimmed(). It is 3D if the file has a layer of cells.
  FlowCase
  read_vtk_cells(const FlowFiles &files, const std::vector<std::string> &arrays, int dim, Log &log);

  /// Whether its cells are one layer between patches of the kind `empty` or `wedge`.
  bool
  is_layer(const PolyMesh &mesh);

  /// Such a layer in 2D. Its cells and faces keep their numbers, and vectors are turned with it.
  FlowCase
  flattened(FlowCase layer);

  /// Cells of one size. Axes beyond the dimension do not count.
  struct Lattice
  {
    Extent             box;
    std::array<int, 3> cells = {1, 1, 1};
  };

  /// One around the mesh, with about as many cells in the fluid, and those nearly cubes.
  Lattice
  lattice_around(const PolyMesh &mesh);

  /// The case on those cells of the lattice that it fills. The volume, the rates of the packages,
  /// and the area and the flows of each patch keep their totals. A lattice that would lose a patch
  /// or open a wall is refused.
  FlowCase
  trimmed(FlowCase whole, const Lattice &lattice, Log &log);

  /// Puts the faces across z of such a case on an empty patch.
  void
  close_top_and_bottom(PolyMesh &mesh);
} // namespace leeward
