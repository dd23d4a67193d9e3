#pragma once

#include "import/transport_model.h"
#include "mesh/domain/element_mesh.h"
#include "mesh/polyhedra/flow_case.h"
#include "model/foam_results.h"
#include "model/modflow_results.h"

#include <leeward/base/log.h>

#include <variant>

// The readers of all formats. A reader gives an ElementMesh, or a FlowCase if its format has
// polyhedra or rates through faces. A missing or damaged file is bad input, reported under the
// origin.
namespace leeward
{
  /// What becomes of the cells of a file that are no quadrilaterals or hexahedra.
  enum class CellUse
  {
    kept,
    split,
    trimmed
  };

  /// Where a case and its results are, and which of their times the run takes.
  struct FlowFiles
  {
    std::string mesh;

    /// Empty if the results are where the flow solver has written them.
    std::string    results;
    SeriesSettings series;
    std::string    origin;
    CellUse        use = CellUse::kept;
  };

  /// What it means if two cells each have their own points where they touch.
  enum class RepeatedPoints
  {
    automatic,
    merge,
    walls
  };

  // Gmsh.

  ElementMesh
  read_gmsh_mesh(const std::string &path, const std::string &origin);

  // VTK. Its fields come from a DataFile.

  /// Whether the extension is that of a VTK file, even of one that Leeward cannot read.
  bool
  is_vtk_file(const std::string &path);

  /// The cells of a VTK file, or of the first frame of a series. They form a PolyMesh if any is a
  /// polygon, a polyhedron or a pyramid.
  std::variant<ElementMesh, PolyMesh>
  read_vtk_mesh(const std::string &path,
                int                dim,
                RepeatedPoints     repeated_points,
                const std::string &origin,
                Log               &log);

  /// The cells of a VTK file in which `arrays` are finite. The case has no rates, and its cells are
  /// not joined, so it serves only trimmed(). It is 3D if the file has a layer of cells.
  FlowCase
  read_vtk_cells(const FlowFiles &files, const std::vector<std::string> &arrays, int dim, Log &log);

  /// Whether a VTK file can only be a 3D mesh.
  bool
  has_solid_cells(const std::string &path, const std::string &origin);

  // OpenFOAM.

  /// A directory, or a .foam file in it.
  bool
  is_openfoam_case(const std::string &path);

  struct FoamCase
  {
    FlowCase    flow;
    FoamResults results;

    /// Whether the latest time has the density.
    bool has_rho;
  };

  FoamCase
  read_openfoam_case(const FlowFiles &files, Log &log);

  // MODFLOW 6.

  /// A .grb file, or the name file of a simulation.
  bool
  is_modflow_model(const std::string &path);
  bool
  is_modflow_simulation(const std::string &path);

  struct ModflowCase
  {
    FlowCase       flow;
    ModflowResults results;

    /// Only a simulation can have one.
    std::optional<TransportModel> transport = {};
  };

  /// `transport_model` is the name of a GWT model, "none", or empty for the only one.
  ModflowCase
  read_modflow_model(const FlowFiles &files, const std::string &transport_model, Log &log);

  /// The numbers in a text file, or those of the last step in a binary file of heads or
  /// concentrations.
  std::vector<double>
  read_array_file(const std::string &path, const std::string &origin);
} // namespace leeward
