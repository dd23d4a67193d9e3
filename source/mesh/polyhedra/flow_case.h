#pragma once

#include "mesh/polyhedra/cell_water.h"
#include "mesh/polyhedra/poly_mesh.h"
#include "model/package.h"
#include "model/series.h"

#include <leeward/base/errors.h>

#include <functional>
#include <memory>
#include <set>

namespace leeward
{
  /// Volumes or masses in unit time.
  struct FlowRates
  {
    /// Out of the owner of each face.
    std::vector<double> of_faces;

    /// For each package, into each of its cells.
    std::vector<std::vector<double>> of_packages;

    bool are_masses = false;
  };

  /// By cell, and then by component.
  struct CellArray
  {
    int                 n_components;
    std::vector<double> values;

    /// By cell, its weight in a mean. If this is empty, the volumes count.
    std::vector<double> weights = {};

    /// The faces of the boundary that have values of their own, in increasing order, and those
    /// values.
    std::vector<int>    faces    = {};
    std::vector<double> on_faces = {};

    /// The patches on which a wall function has set those.
    std::set<int> wall_functions = {};
  };

  /// An array that a case with wall functions has: on each face of a wall, the distance to the
  /// centre of its cell.
  inline const std::string wall_distance_array = "/wall distance";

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

    /// Null unless the cells are those of an aquifer, whose series is stepwise. It gives the water
    /// at the start of a frame, or at the end of the last. The volumes of the mesh are those at the
    /// start of the run.
    std::function<std::vector<CellWater>(int frame)> water = {};

    /// The time of the run from which the water changes, if it does. The package "storage" then has
    /// all cells.
    double water_stands_until = infinity;

    /// Set by classify_patches().
    bool has_mass_rates = false;
  };

  /// Reads the rates of all frames that a run can use. A wall through which anything flows becomes
  /// an open patch, and the outlets with backflow are marked.
  void
  classify_patches(FlowCase &flow_case);

  /// The case with its rates turned around, and its frames from the last to the first.
  FlowCase
  reversed(FlowCase forward);

  /// Whether the cells are one layer between patches of the kind `empty` or `wedge`.
  bool
  is_layer(const PolyMesh &mesh);

  /// A case that is_layer(), in 2D. Its cells and faces keep their numbers, and vectors are turned
  /// with it.
  FlowCase
  flattened(FlowCase layer);

  /// The case with PolyMesh::twins in place of its couplings. The mesh must have its last
  /// dimension.
  FlowCase
  stitched(FlowCase flow_case);

  /// Cells of one size. Axes beyond the dimension do not count.
  struct Lattice
  {
    Extent             box;
    std::array<int, 3> cells = {1, 1, 1};
  };

  /// A lattice of near cubes around the mesh, with about as many in the fluid as the mesh has
  /// cells.
  Lattice
  lattice_around(const PolyMesh &mesh);

  /// The case on those cells of the lattice that it fills. The volume, the rates of the packages,
  /// and the area and the flows of each patch keep their totals. A lattice that would lose a patch
  /// or open a wall is refused.
  FlowCase
  trimmed(FlowCase whole, const Lattice &lattice, Log &log);

  /// Puts the faces across z of a trimmed case on an empty patch.
  void
  close_top_and_bottom(PolyMesh &mesh);
} // namespace leeward
