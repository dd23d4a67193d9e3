#include "case/entries/entries.h"
#include "element/tensor_index.h"

#include <strings.h>

#include <algorithm>
#include <climits>

namespace leeward
{
  const std::vector<Entry> &
  all_entries()
  {
    // Choices stand in the order of their enumerators.
    static const std::vector<Entry> entries = {
      {"Dimension", "2",
       "The number of space dimensions: 1, 2 or 3. An OpenFOAM case, a MODFLOW model or a VTK file "
       "that can only be 3D decides it.",
       Pattern::whole_number(1, 3)},
      {"Equation/Velocity", "",
       "The velocity c in `phi m(u)_t + div(c f(u) - kappa grad u) + beta u = s`: one expression "
       "for each axis, separated by `;`, or one with a vector of Data/Fields, as in `U`. Empty "
       "means 1 on each axis, or with wells or a fluid source, their own potential flow."},
      {"Equation/Incompressible", "false",
       "If `true`, the velocity is changed a little so that the discrete flow has no divergence, "
       "and both bounds hold. Set it for any velocity from a flow solver.",
       Pattern::flag()},
      {"Equation/Stream function", "",
       "In 2D, in place of Velocity: a function psi with `c = (d psi/dy, -d psi/dx)`. The discrete "
       "flow then has no divergence, so that both bounds hold."},
      {"Equation/Flux matrix", "",
       "In 1D, in place of Velocity: the constant matrix A of the system `u_t + A u_x + beta u = "
       "s`, with rows separated by `;` and entries by `,`. Source, Initial condition, Exact "
       "solution and the inflow then take one expression for each component, and the bounds apply "
       "to the characteristic variables."},
      {"Equation/Species", "",
       "The names of several tracers in one flow, separated by `,`. Porosity, Diffusivity, the "
       "dispersivities, Storage, Flux, Reaction, Source, Initial condition, Exact solution, the "
       "boundary conditions, the wells' mass rates and the bounds then take one item for all, or "
       "one for each, separated by `;`. The item `none` leaves a species out."},
      {"Equation/Porosity", "1",
       "The porosity phi, times any retardation factor. It must be positive, and may vary in "
       "space and time. The velocity is then the Darcy flux, and the mass is that of `phi u`. A "
       "MODFLOW "
       "model must be given one."},
      {"Equation/Density", "",
       "Makes `u` a quantity per unit mass, and the flow a mass flux. Empty means none, or `rho` "
       "for an OpenFOAM case whose `phi` is a mass flux."},
      {"Equation/Diffusivity", "0",
       "The diffusivity kappa. It must not be negative, and may jump or be zero in places."},
      {"Equation/Longitudinal dispersivity", "0",
       "A length. Times the speed, it adds to the diffusivity along the flow."},
      {"Equation/Transverse dispersivity", "0", "The same across the flow."},
      {"Equation/Vertical dispersivity", "",
       "In 3D, the same across the flow and along z. Empty means the transverse one."},
      {"Equation/Longitudinal dispersivity in vertical flow", "",
       "In 3D, what the longitudinal one turns into as the flow turns along z: MODFLOW's ALV. "
       "Empty means no change."},
      {"Equation/Transverse dispersivity in vertical flow", "",
       "The same across the flow: MODFLOW's ATV. Empty means the vertical one."},
      {"Equation/Diffusion tensor", "",
       "A symmetric, positive semidefinite tensor that adds to Diffusivity for all species, with "
       "rows separated by `;` and entries by `,`."},
      {"Equation/Fluid source", "0",
       "The volume of fluid that appears for each volume and time, as by recharge; it is the "
       "divergence of the flow. `Boundary/Inflow at fluid source` gives the value that it brings."},
      {"Equation/Storage", "u",
       "What the pores hold, m(u), as an expression in `u`. It must increase within the bounds. An "
       "isotherm adds the sorbed part, as in `u + 3*u/(1 + 4*u)`. It may vary in space, and may "
       "name other species."},
      {"Equation/Flux", "u",
       "What the flow carries, f(u), as an expression in `u`. It must not decrease within the "
       "bounds. `0` makes a species immobile."},
      {"Equation/Reaction", "0",
       "The absorption rate beta. It must not be negative. It may name the species, or `u` if "
       "there is only one."},
      {"Equation/Source", "0", "The source s. It may name the species, as Reaction may."},
      {"Equation/Held where", "",
       "An expression: u is held at Held value in the cells where it is not 0 at their centre. It "
       "may switch in time. The budget calls what that takes `held`."},
      {"Equation/Held value", "",
       "The value of u in those cells. The item `none` leaves a species free."},
      {"Equation/Backward", "false",
       "If `true`, the run goes against the flow, and from the end of a series, or from End time, "
       "to the start. `Inflow at` then applies where the real flow leaves. `t` in an expression "
       "stays the real time.",
       Pattern::flag()},
      {"Equation/Initial condition", "0",
       "The state at t = 0. Steady mode uses it only for species that depend on each other."},
      {"Equation/Exact solution", "",
       "If given, the L1, L2 and L-infinity errors of the final state are reported."},
      {"Equation/Constants", "",
       "Named numbers for use in all expressions, as in `a=1, b=2*pi`. Each may use the ones "
       "before it."},
      {"Data/File", "",
       "A VTK file, such as a .vtu, .pvtu, .vtm or legacy .vtk file; or a .pvd or .series list of "
       "them, which is interpolated linearly in time. Empty means Mesh/File, if that is one of "
       "these. For a MODFLOW model it is the budget file, and for an OpenFOAM mesh another case "
       "with the results.",
       Pattern::file_name()},
      {"Data/Fields", "",
       "The arrays of that file to use, separated by `;`, each renamed at will, as in `T; U = "
       "velocity (m/s)`. They become the variables `T`, and `U_x`, `U_y`, `U_z`. Where points and "
       "cells both have an array `U`, the default is `U on points`, and `U on cells` takes the "
       "other."},
      {"Data/Time", "auto",
       "`series` follows the frames in time. `latest` freezes the data at the last frame, and a "
       "number freezes them at that time of the series. `auto` is `latest` in steady mode and for "
       "OpenFOAM, and `series` otherwise."},
      {"Data/Time offset", "0",
       "The time of the series at t = 0, or `first` for the time of its first frame."},
      {"Data/After the series", "refuse",
       "What happens after the last frame: `refuse` is an error, `hold` keeps that frame, and "
       "`repeat` starts again at the first, which should then equal the last.",
       Pattern::one_of({"refuse", "hold", "repeat"})},
      {"Data/Cell arrays", "",
       "Files, separated by `;`, with a number for each cell or each column of a MODFLOW grid. "
       "Each becomes a variable under its name without the extension. A file is text, or a binary "
       "file of concentrations or heads, whose last time counts.",
       Pattern::file_names()},
      {"Data/Transport model", "",
       "The name of the GWT model to run, if the simulation in Mesh/File has several. `none` takes "
       "the flow alone."},
      {"Data/Tables", "",
       "CSV files, separated by `;`, whose first column is the time. Each other column becomes a "
       "variable, under the name in its first row.",
       Pattern::file_names()},
      {"Data/Between rows", "hold",
       "`hold` keeps each value of a table until its next row, and `linear` interpolates. The last "
       "row holds to the end of the run.",
       Pattern::one_of({"hold", "linear"})},
      {"Boundary/Inflow", "0",
       "The value of u wherever the flow enters the domain. It is not used where the flow leaves. "
       "In any inflow, `mixed(NAME)` is the mean value that leaves through that boundary or well "
       "at the same time."},
      {inflow_prefix + "x min", "",
       "Replaces Inflow on this boundary. Any other name or number of a boundary may stand in "
       "place of `x min`. Where two overlap, the one that lies within the other counts."},
      {inflow_prefix + "x max", "", "Replaces Inflow on the side x max."},
      {inflow_prefix + "y min", "", "Replaces Inflow on the side y min."},
      {inflow_prefix + "y max", "", "Replaces Inflow on the side y max."},
      {inflow_prefix + "z min", "", "Replaces Inflow on the side z min."},
      {inflow_prefix + "z max", "", "Replaces Inflow on the side z max."},
      {"Boundary/Value", "",
       "A fixed value of u on the whole boundary, for diffusion and inflow alike. Where there is "
       "none, nothing diffuses through the boundary."},
      {value_prefix + "x min", "",
       "A fixed value on this boundary. Any other name or number of a boundary may stand in place "
       "of `x min`."},
      {flux_prefix + "x min", "",
       "What enters through this boundary for each area and time, besides what the flow brings. "
       "Any other name or number may stand in place of `x min`."},
      {transfer_prefix + "x min", "",
       "The coefficient h of a flux `h (ambient - u)` into this boundary, besides what the flow "
       "brings. It must not be negative. Any other name or number may stand in place of `x min`."},
      {ambient_prefix + "x min", "", "The ambient value of that flux. Empty means 0."},
      {"Boundary/Walls", "",
       "Names or numbers of boundaries, separated by `,`, or `all`. Nothing flows through them."},
      {position_prefix + "NAME", "",
       "A point, with coordinates separated by `,`; or two points separated by `;`, for a screen "
       "between them. Any name may stand in place of `NAME`."},
      {zone_prefix + "NAME", "",
       "In place of a position: a formula such as `region == heater`. The well's totals are spread "
       "evenly over the cells at whose centres it is not 0."},
      {rate_prefix + "NAME", "",
       "The volume that the well injects in unit time, or pumps out if negative. It may depend on "
       "`t`. `Boundary/Inflow at NAME` gives the injected value. Empty means 0."},
      {mass_rate_prefix + "NAME", "",
       "The tracer that the well adds in unit time, without any fluid. It may depend on `t`. Empty "
       "means 0."},
      {"Wells/Evaporating", "",
       "The wells or packages that take water and leave the tracer behind, separated by `,`. All "
       "others take the tracer along. The word `evapotranspiration` names every such package of a "
       "MODFLOW model."},
      {"Mesh/File", "",
       "In place of the box: a Gmsh mesh, the cells of a VTK file, an OpenFOAM case, or the "
       "mfsim.nam or .grb file of a MODFLOW 6 model. The last two also give the flow, the "
       "dimension and the walls, and mfsim.nam gives the transport model.",
       Pattern::file_name()},
      {"Mesh/Split", "auto",
       "If `true`, the polygons or polyhedra of File are split into quadrilaterals or hexahedra. "
       "`auto` splits them only for refinements, adaptivity or a stream function, which need that.",
       Pattern::one_of({"auto", "true", "false"})},
      {"Mesh/Trim", "false",
       "If `true`, the case runs on those cells of a box that the cells of File fill. The corners "
       "then default to the file's, and Cells to about as many as it has.",
       Pattern::flag()},
      {"Mesh/Repeated points", "auto",
       "What it means if cells of a VTK file touch, and each has its own points there: `merge` "
       "joins the cells, and `walls` keeps them apart. `auto` decides by the file, and warns if it "
       "cannot tell.",
       Pattern::one_of({"auto", "merge", "walls"})},
      {"Mesh/Generator", "",
       "The name of a function of deal.II's GridGenerator, in place of the box, as in "
       "`hyper_shell`."},
      {"Mesh/Generator arguments", "",
       "All its arguments, separated by `:`, as in `0,0 : 0.5 : 1 : 8 : true`."},
      {"Mesh/Refinements", "0",
       "How many times every cell of the box, the file or the generator is halved along each of "
       "its axes.",
       Pattern::whole_number(0, 30)},
      {"Mesh/Lower corner", "0",
       "The lower corner of the box: one number for each axis, separated by `,`, or one for all.",
       Pattern::any_number().list(1, 3)},
      {"Mesh/Upper corner", "1", "The upper corner of the box, in the same form.",
       Pattern::any_number().list(1, 3)},
      {"Mesh/Cells", "16",
       "The number of cells: one count for each axis, or one for all. Large meshes are set up "
       "fastest when all counts share a high power of 2 as a factor.",
       Pattern::whole_number(1, INT_MAX - 1).list(1, 3)},
      {"Mesh/Periodic", "",
       "The periodic axes, as in `x, z`. Along each, the two ends of the bounding box are joined.",
       Pattern::one_of({"x", "y", "z", "none"}).list(0)},
      {"Mesh/Axisymmetric", "false",
       "If `true`, a 2D mesh is turned about the x axis, and y is the radius. Flows and masses are "
       "those of the whole circle, and a stream function is Stokes'.",
       Pattern::flag()},
      {"Mesh/Grading", "",
       "For each axis, an increasing map of [0, 1] onto itself that places the cell edges, as in "
       "`x^2; y`. Empty, or `uniform`, gives equal cells."},
      {"Adaptivity/Levels", "0",
       "How many times a cell may be refined beyond the starting mesh. The mesh then follows the "
       "solution.",
       Pattern::whole_number(0, 29)},
      {"Adaptivity/Tolerance", "2e-3",
       "A cell is refined if its estimated error, relative to the range of the solution, is above "
       "this. `inf` refines only Region.",
       Pattern::positive_number()},
      {"Adaptivity/Region", "",
       "An expression: cells are fully refined where it is not 0 at their centre."},
      {"Adaptivity/Maximum cells", "",
       "The finest levels are left out while the mesh would have more cells than this. Empty means "
       "as many as the memory holds.",
       Pattern::whole_number(1).list(0, 1)},
      {"Discretization/Degree", "auto",
       "The polynomial degree p in space, from 1 to 8. Smooth solutions converge at order p + 1. "
       "`auto` is 3. On the cells of an OpenFOAM, MODFLOW or VTK file, it is the highest degree "
       "from 1 to 3 that has at most 150,000 DoFs, and at most 2 on polyhedra, or with diffusion "
       "or changing pores in 3D.",
       Pattern::whole_number(1, max_degree)},
      {"Discretization/Time degree", "auto",
       "The polynomial degree q in time, from 0 to 3. Degree 0 is backward Euler, of order 1; the "
       "others are Lobatto IIIC, of order 2q. `auto` is 2, or 3 from degree 5 in space, or 0 with "
       "the paper's limiters. Only transient mode uses it.",
       Pattern::whole_number(0, max_time_degree)},
      {"Discretization/Sampling", "auto",
       "`one-sided`: data that jump on a cell's face, or at the end of a step, take their limit "
       "from inside it. `nodal`: they take the value at the point, as in the paper. `auto` is "
       "`one-sided`, and unless a limiter of the paper is chosen, it also gives thin features "
       "their true totals and splits given steps at jumps and pulses.",
       Pattern::one_of({"one-sided", "nodal", "auto"})},
      {"Time/Mode", "transient",
       "`transient` runs to the end time. `pseudo-time` marches until the state is steady. "
       "`steady` solves for the steady state directly.",
       Pattern::one_of({"transient", "pseudo-time", "steady"})},
      {"Time/Tolerance", "",
       "Chooses the steps of a transient run, so that the error of each is about this share of its "
       "change. Empty means 1e-4, unless Time step or CFL is given. If it is given with one of "
       "those, they set the longest step.",
       Pattern::positive_number().list(0, 1)},
      {"Time/CFL", "",
       "If given, sets the step so that the flow at t = 0 crosses at most this many cells in it. "
       "On a box that is `CFL / max(abs(c_a) / h_a)`, over all nodes and axes, and the paper's "
       "lambda. In a mesh that follows the solution, they are the finest cells allowed. With a "
       "Storage or a Flux, the fastest wave takes the place of the flow. In pseudo-time, empty "
       "means 1.",
       Pattern::positive_number().list(0, 1)},
      {"Time/Follow CFL", "false",
       "If `true`, each step is chosen so that CFL holds throughout it, for the flow and the mesh "
       "of that time. Time step, if given too, is the longest.",
       Pattern::flag()},
      {"Time/Time step", "",
       "If given, the length of a step. It replaces CFL, unless Follow CFL is set.",
       Pattern::positive_number().list(0, 1)},
      {"Time/End time", "auto",
       "The end of a transient run. The last step is shortened to meet it. `auto` is the end of a "
       "flow solver's series or periods. In a flow solver's steady flow that has an outflow, it is "
       "three times the pore volume over that outflow. Otherwise it is 1.",
       Pattern::positive_number()},
      {"Time/Maximum steps", "",
       "A transient run ends normally after this many steps, and a pseudo-time run as not "
       "converged. Empty, or `none`, means no limit in transient mode and 100000 in pseudo-time.",
       Pattern::whole_number(1).list(0, 1)},
      {"Time/Steady tolerance", "1e-14",
       "A pseudo-time run has converged when the root mean square of the change in one step, "
       "relative to the size of the data, falls below this, or stagnates at round-off.",
       Pattern::number_from_zero()},
      {"Limiter/Type", "sweep",
       "`sweep` keeps every node within the bounds at any time step. `scaling` and `fct` are the "
       "paper's limiters: `scaling` is safe only in 1D above lambda_min, and `fct` needs Cartesian "
       "cells, constant coefficients and time degree 0. `none` does not limit.",
       Pattern::one_of({"none", "scaling", "fct", "sweep"})},
      {"Limiter/Lower bound", "auto",
       "A number, `-inf` or `auto`. With `auto` the bounds are the smallest interval that holds "
       "the initial state, the inflow so far, and s / beta so far. A system takes one value for "
       "all characteristic variables, or one for each, separated by `;`."},
      {"Limiter/Upper bound", "auto", "A number, `inf` or `auto`, like Lower bound."},
      {"Limiter/Local bounds", "auto",
       "If `true`, the limiter `sweep` also keeps each cell within the range of its own data, "
       "except at smooth extremes. A front between two values inside the bounds then does not "
       "ring. `auto` is `true` in a transient run from degree 2, where it does not cost the order.",
       Pattern::flag_or_auto()},
      {"Solver/Method", "auto",
       "`auto` sweeps the cells in upwind order, and iterates only where the flow has cycles; with "
       "diffusion it runs GMRES on Leeward's own kernels. `gmres` runs GMRES on deal.II's "
       "matrix-free operator, and `trilinos` on the assembled matrix. The last two are slower, and "
       "serve as checks.",
       Pattern::one_of({"auto", "gmres", "trilinos"})},
      {"Solver/Block inverse", "auto",
       "How cell blocks are inverted: `auto`, `diagonalization`, `woodbury` (the paper's form for "
       "the graph viscosity of `fct`) or `dense`. All give the same result to round-off. A solve "
       "with diffusion ignores this entry.",
       Pattern::one_of({"auto", "diagonalization", "woodbury", "dense"})},
      {"Solver/Tolerance", "auto",
       "The relative tolerance wherever a solve iterates. Species that depend on each other count "
       "as diffusing here. With diffusion it is relative to the "
       "change in a step. The bounds and the mass are exact at any tolerance. With chosen steps, "
       "`auto` is Time/Tolerance over 100 with diffusion, and over 1000 without. Otherwise it is "
       "1e-8 with diffusion, and 1e-13 without, where 1e-6 is ample for most work and faster.",
       Pattern::positive_number()},
      {"Solver/Maximum iterations", "5000",
       "A solve that needs more sweeps or Krylov iterations than this has failed. A transient run "
       "then tries shorter steps, and any other run ends as not converged.",
       Pattern::whole_number(1, 1000000000)},
      {"Solver/Instruction set", "auto",
       "The SIMD kernels: `portable`, `avx2`, `avx512`, or `auto` for the widest that the "
       "processor has and the mesh can fill.",
       Pattern::one_of({"auto", "portable", "avx2", "avx512"})},
      {"Convergence/Refinements", "0",
       "Repeats the run this many times with the mesh refined once more, and reports errors and "
       "orders. Without an exact solution, it reports each run's difference from the finest. "
       "Chosen steps and CFL refine in time too, and a given Time step stays as it is.",
       Pattern::whole_number(0, 30)},
      {"Convergence/Degrees", "",
       "Repeats the run, or the refinements, for each of these degrees, as in `1, 2, 3`.",
       Pattern::whole_number(1, max_degree).list(0)},
      {"Output/Directory", "",
       "Where the results go. Empty means `output/` followed by the name of the case file without "
       "its extension."},
      {"Output/Formats", "auto",
       "Any of `vtu`, `csv`, `cells`, `ucn` and `foam`, separated by `,`, or `none`. `ucn` stands "
       "for MODFLOW's own files, `foam` for an OpenFOAM case, and `auto` for `vtu` and the flow "
       "solver's own. The summary and the history are always written.",
       Pattern::one_of({"vtu", "csv", "cells", "none", "ucn", "foam", "auto"}).list(0)},
      {"Output/Compress", "false",
       "If `true`, VTU frames are compressed, and hold single precision where that resolves the "
       "mesh and the values. Those stay within the bounds.",
       Pattern::flag()},
      {"Output/Interval", "0",
       "The simulated time between VTU frames; 0 writes the first and the last. Chosen steps end "
       "at these times. Given steps stay as they are, and a frame follows the first step that "
       "reaches its time.",
       Pattern::number_from_zero()},
      {"Output/Times", "",
       "Times, separated by `,`, at which a step of a transient run ends and a VTU frame is "
       "written.",
       Pattern::number_from_zero().list(0)},
      {"Output/Probes", "",
       "Points at which probes.csv gives the solution after each step, separated by `;`, with "
       "coordinates separated by `,`."},
      {"Checkpoint/Interval", "0",
       "The number of steps between checkpoints. One more is written when the run ends. With 0, "
       "one is written only when the run is told to stop by a signal.",
       Pattern::whole_number(0)}};
    return entries;
  }

  Entry
  entry_at(const std::string &path)
  {
    const auto found = std::find_if(all_entries().begin(), all_entries().end(),
                                    [&](const Entry &entry) { return entry.path == path; });
    if (found != all_entries().end())
      return *found;
    const std::string prefix = prefix_of(path);
    const std::string sample = prefix + (prefix.rfind("Wells", 0) == 0 ? "NAME" : "x min");
    return {path, "", "As " + sample.substr(sample.find('/') + 1) + "."};
  }

  std::string
  prefix_of(const std::string &path)
  {
    for (const auto *group : {&boundary_prefixes, &well_prefixes})
      for (const std::string &prefix : *group)
        if (strncasecmp(path.c_str(), prefix.c_str(), prefix.size()) == 0)
          return prefix;
    return "";
  }

  std::string
  parameter_reference()
  {
    const std::string table_head = "\n| entry | default | meaning |\n|---|---|---|\n";
    std::string       text       = "# Parameter reference\n\n"
                                   "Generated by `leeward --print-reference`. See [Input](input.md) for the "
                                   "syntax of files and\nexpressions.\n" +
                       table_head;
    std::string section;
    for (const Entry &entry : all_entries())
      {
        const std::size_t name_start = entry.path.find('/') + 1;
        if (entry.path.substr(0, name_start) != section)
          {
            section = entry.path.substr(0, name_start);
            text += "\n## " + section.substr(0, name_start - 1) + "\n" + table_head;
          }
        text += "| `" + entry.path.substr(name_start) + "` | " +
                (entry.default_value.empty() ? "" : "`" + entry.default_value + "`") + " | " +
                entry.description + " |\n";
      }
    return text;
  }
} // namespace leeward
