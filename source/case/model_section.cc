// The entries for an OpenFOAM case, a MODFLOW model, and a file that is trimmed.

#include "base/memory.h"
#include "base/text.h"
#include "case/sections.h"
#include "import/import.h"
#include "model/flow_model.h"

#include <filesystem>
#include <numeric>

namespace leeward
{
  namespace
  {
    const std::string trim_entry  = "Mesh/Trim";
    const std::string model_entry = "Data/Transport model";

    /// The boxes of a lattice all have their places in a few arrays, filled or not.
    constexpr double most_boxes = 4. * most_coarse_cells;

    /// check_size() could tell only after the trimming, which takes long and much memory itself.
    void
    check_memory_for(const Lattice     &lattice,
                     const double       n_boxes,
                     const PolyMesh    &mesh,
                     const EntryValues &values)
    {
      constexpr double                bytes_per_box      = 60;
      constexpr std::array<double, 2> bytes_per_kept_box = {2000, 4000};

      const std::vector<double> volumes = mesh.enclosed_volumes();
      double                    filled  = std::accumulate(volumes.begin(), volumes.end(), 0.);
      for (int axis = 0; axis < mesh.dim; ++axis)
        filled /= lattice.box.length(axis);
      const double needed =
        n_boxes * (bytes_per_box + std::min(filled, 1.) * bytes_per_kept_box[mesh.dim - 2]);
      if (const double available = available_memory(1); needed > available)
        throw values.parameters.error("Mesh/Cells", "the trimmed box " +
                                                      describe_lack_of_memory(needed, available));
    }

    Lattice
    read_lattice(const EntryValues &values, const PolyMesh &mesh)
    {
      const Parameters &parameters = values.parameters;
      Lattice           lattice    = lattice_around(mesh);
      double            n_boxes    = 1;
      for (int axis = 0; axis < mesh.dim; ++axis)
        {
          Range &along = lattice.box.along[axis];
          if (axis >= values.dim)
            lattice.cells[axis] = 1;
          else if (parameters.is_given("Mesh/Cells"))
            lattice.cells[axis] = static_cast<int>(
              std::min<long>(values.integer("Mesh/Cells", values.per_axis("Mesh/Cells")[axis]),
                             most_coarse_cells));
          for (const auto &[path, end] : {std::pair("Mesh/Lower corner", &along.lower),
                                          std::pair("Mesh/Upper corner", &along.upper)})
            if (parameters.is_given(path) && axis < values.dim)
              *end = read_corner(values, path)[axis];
          if (!(along.upper > along.lower))
            throw parameters.error("Mesh/Upper corner", "must lie above the lower corner");
          n_boxes *= lattice.cells[axis] + 1;
        }
      if (n_boxes > most_boxes)
        throw parameters.error("Mesh/Cells", "a box that is trimmed may have at most " +
                                               rounded(most_boxes, 9) +
                                               " cells; use fewer, and Mesh/Refinements");
      check_memory_for(lattice, n_boxes, mesh, values);
      return lattice;
    }

    FlowCase
    read_modflow_case(const EntryValues &values, const FlowFiles &files, ImportedCase &imported)
    {
      const Parameters &parameters = values.parameters;
      if (is_modflow_simulation(files.mesh) && files.use == CellUse::trimmed)
        throw parameters.error(
          trim_entry,
          "cannot be used with a simulation's name file; give the .grb file of its flow model");
      ModflowCase found = read_modflow_model(files, parameters.get(model_entry), values.log);
      if (!found.transport && !parameters.is_given("Equation/Porosity"))
        values.log.refuse_new_run(
          files.origin +
          ": a MODFLOW flow model does not hold its porosity; give Equation/Porosity");
      if (found.transport && !files.series.is_backward && files.series.offset.value_or(0) != 0)
        throw parameters.error(
          "Data/Time offset",
          "cannot be used with a transport model, whose periods start at t = 0");
      if (found.transport && files.series.after == SeriesSettings::After::repeat)
        throw parameters.error("Data/After the series",
                               "cannot repeat the periods of a transport model");
      if (files.use != CellUse::trimmed)
        imported.results = std::make_shared<ModflowResults>(std::move(found.results));
      imported.transport = std::move(found.transport);
      return std::move(found.flow);
    }

    FlowCase
    read_case(const EntryValues &values, Parameters &parameters, ImportedCase &imported)
    {
      const std::string path = parameters.file(mesh_file_entry);
      const std::string results =
        is_vtk_file(parameters.file(data_file_entry)) ? "" : parameters.file(data_file_entry);
      const FlowFiles files = {
        path, results,
        read_series_settings(values, is_openfoam_case(path) ||
                                       values.choice<Mode>("Time/Mode") == Mode::steady),
        parameters.name() == path ? path : parameters.origin(mesh_file_entry) + ": " + path,
        values.flag(trim_entry) ? CellUse::trimmed :
        splits_cells(values)    ? CellUse::split :
                                  CellUse::kept};
      if (is_openfoam_case(path))
        {
          FoamCase foam = read_openfoam_case(files, values.log);
          if (!gives_flow(values))
            classify_patches(foam.flow);
          if (foam.flow.has_mass_rates)
            decide_density(parameters, foam.has_rho);
          if (!foam.flow.mesh.couplings.empty() && files.use != CellUse::kept)
            throw bad_input(
              files.origin + ": the patch " +
              in_quotes(foam.flow.mesh.patches[foam.flow.mesh.couplings[0].patch].name) +
              " is coupled by a turn or an AMI, so the cells cannot be refined, split or trimmed");
          if (files.use != CellUse::trimmed)
            imported.foam = std::make_shared<FoamResults>(std::move(foam.results));
          return std::move(foam.flow);
        }
      if (is_modflow_model(path))
        return read_modflow_case(values, files, imported);
      if (values.dim == 1)
        throw parameters.error(trim_entry, "needs Dimension = 2 or 3");
      std::vector<std::string> arrays;
      for (const ChosenArray &chosen : read_chosen_arrays(parameters))
        if (values.is_empty(data_file_entry))
          arrays.push_back(chosen.array);
      return read_vtk_cells(files, arrays, values.dim, values.log);
    }

    /// Sets an entry unless the case gives it.
    void
    decide(Parameters &parameters, const std::string &path, const std::string &value)
    {
      if (!parameters.is_given(path))
        parameters.set(path, value, parameters.origin(mesh_file_entry));
    }

    void
    fit_dimension(Parameters &parameters, FlowCase &flow_case, const int given_dim)
    {
      const bool is_flat = is_layer(flow_case.mesh);
      const int  dim     = parameters.is_given("Dimension") ? given_dim : is_flat ? 2 : 3;
      if (dim < (is_flat ? 2 : 3))
        throw parameters.error("Dimension", "is " + std::to_string(dim) + ", but " +
                                              parameters.file(mesh_file_entry) + " has " +
                                              (is_flat ? "one layer of cells" : "a 3D mesh") +
                                              "; leave this entry out");
      decide(parameters, "Dimension", std::to_string(dim));
      if (dim == 2)
        flow_case = flattened(std::move(flow_case));
    }

    void
    decide_entries(Parameters &parameters, const FlowCase &flow_case)
    {
      std::vector<std::string> periodic;
      for (int axis = 0; axis < 3; ++axis)
        if (flow_case.mesh.periodic[axis])
          periodic.emplace_back(1, "xyz"[axis]);
      if (!periodic.empty() && parameters.get("Mesh/Periodic").empty())
        parameters.set("Mesh/Periodic", join(periodic, ", "), parameters.origin(mesh_file_entry));
      if (flow_case.mesh.is_axisymmetric)
        decide(parameters, "Mesh/Axisymmetric", "true");
      if (flow_case.rates)
        decide(parameters, "Equation/Incompressible", "true");

      // MODFLOW needs a length for a steady period too, and its tools write 1 unless they are told.
      const Series &series = *flow_case.series;
      const double  end    = series.time_of(static_cast<int>(series.frames.size()) - 1);
      if (flow_case.rates && end > 0 && normalized(parameters.get("Time/End time")) == "auto" &&
          (series.changes() || (series.is_stepwise && series.frames.size() == 1 && end != 1)))
        parameters.set("Time/End time", exactly(end), parameters.origin(mesh_file_entry));
    }
  } // namespace

  ImportedCase
  read_flow_model(Parameters &parameters, Log &log)
  {
    const std::vector<HostEntry> no_host;
    EntryValues                  values(parameters, no_host, log);
    const std::string            path      = parameters.file(mesh_file_entry);
    const bool                   has_faces = is_openfoam_case(path) || is_modflow_model(path);
    const bool                   trims     = values.flag(trim_entry);
    if (!has_faces && !values.is_empty(data_file_entry) &&
        (is_openfoam_case(parameters.file(data_file_entry)) ||
         normalized(std::filesystem::path(parameters.file(data_file_entry)).extension()) == ".cbc"))
      throw parameters.error(
        data_file_entry, "the rates through faces need their own mesh; give the OpenFOAM case or "
                         "MODFLOW's .grb file as Mesh/File");
    if (normalized(std::filesystem::path(path).extension()) == ".cbc")
      throw parameters.error(
        mesh_file_entry,
        "for a MODFLOW model, give its mfsim.nam or its binary grid, which is a .grb file");
    if (!is_modflow_simulation(path))
      values.warn_of_unused({model_entry}, mesh_file_entry + " is not a simulation's name file");
    if (is_vtk_file(path) && !parameters.is_given("Dimension") && !trims &&
        has_solid_cells(path, parameters.origin(mesh_file_entry) + ": " + path))
      decide(parameters, "Dimension", "3");
    if (!has_faces && !trims)
      return {};
    if (!has_faces && !is_vtk_file(path))
      throw parameters.error(trim_entry,
                             "needs an OpenFOAM case, a MODFLOW grid or a VTK file in Mesh/File");
    if (!values.is_empty("Mesh/Generator"))
      throw parameters.error("Mesh/Generator",
                             "replaces " + mesh_file_entry + "; give only one of them");

    ImportedCase imported;
    FlowCase     flow_case = read_case(values, parameters, imported);
    if (values.flag(backward_entry))
      flow_case = reversed(std::move(flow_case));
    if (imported.transport && values.is_auto("Time/End time") &&
        !(values.flag(backward_entry) && flow_case.series->changes()))
      parameters.set("Time/End time", exactly(imported.transport->end),
                     parameters.origin(mesh_file_entry));
    if (has_faces)
      {
        fit_dimension(parameters, flow_case, values.dim);
        values.dim = flow_case.mesh.dim;
        flow_case  = stitched(std::move(flow_case));
      }
    decide_entries(parameters, flow_case);
    flow_case.mesh.is_axisymmetric = values.dim == 2 && values.flag("Mesh/Axisymmetric");
    if (flow_case.mesh.is_axisymmetric && !has_faces)
      log.refuse_new_run(parameters.origin(trim_entry) +
                         ": a trimmed VTK file cannot be axisymmetric; give a Gmsh mesh, and the "
                         "file as Data/File");
    if (trims)
      {
        const Lattice lattice = read_lattice(values, flow_case.mesh);
        flow_case             = trimmed(std::move(flow_case), lattice, log);
        if (flow_case.mesh.dim > values.dim)
          {
            close_top_and_bottom(flow_case.mesh);
            flow_case = flattened(std::move(flow_case));
          }
      }
    else
      values.warn_of_unused({"Mesh/Lower corner", "Mesh/Upper corner", "Mesh/Cells"},
                            trim_entry + " is false");
    values.warn_of_unused({"Mesh/Grading"}, mesh_file_entry + " gives the mesh");
    DomainSettings settings = read_domain_settings(values, mesh_file_entry);
    for (std::size_t i = 0;
         i < flow_case.mesh.patches.size() && settings.periodic == flow_case.mesh.periodic; ++i)
      if (!flow_case.mesh.patches[i].is_periodic)
        settings.unjoined_groups.insert(static_cast<int>(i) + 1);
    imported.flow = std::make_shared<FlowModel>(std::move(flow_case), settings,
                                                trims || splits_cells(values), log);
    return imported;
  }
} // namespace leeward
