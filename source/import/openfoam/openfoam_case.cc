// The directories of an OpenFOAM case.

#include "base/text.h"
#include "import/import.h"
#include "import/openfoam/foam_fields.h"

namespace leeward
{
  namespace
  {
    namespace fs = std::filesystem;

    fs::path
    case_directory(const std::string &path)
    {
      std::error_code unknown;
      return fs::is_directory(path, unknown) ?
               fs::path(path) :
               (fs::path(path).has_parent_path() ? fs::path(path).parent_path() : ".");
    }

    /// The time directories that have `file`, or all if that is empty, by increasing time.
    std::vector<DataFrame>
    time_directories(const fs::path &directory, const std::string &file)
    {
      std::map<double, std::string> by_time;
      for (const std::string &name : foam_names_in(directory))
        if (const double time = to_number(name);
            std::isfinite(time) && FoamFile::exists(directory / name / file))
          by_time[time] = directory / name;
      std::vector<DataFrame> frames;
      frames.reserve(by_time.size());
      for (const auto &[time, path] : by_time)
        frames.push_back({time, {path}});
      return frames;
    }

    /// The processors' directories count if only they have the latest flow. Otherwise they are left
    /// over from a case that has been joined since.
    std::vector<std::string>
    parts_with_latest_flow(const fs::path &results, const std::string &origin)
    {
      const auto latest_in = [&](const std::string &part) {
        const std::vector<DataFrame> frames = time_directories(results / part, "phi");
        return frames.empty() ? -infinity : frames.back().time;
      };
      const std::set<std::string> names = foam_names_in(results);
      for (const std::string &name : names)
        if (name.rfind("processors", 0) == 0 &&
            latest_in(name) > std::max(latest_in(""), latest_in("processor0")))
          throw bad_input(
            origin +
            ": the case has its processors' files collated; join them with 'reconstructPar -case " +
            results.string() + "'");
      if (latest_in("processor0") <= latest_in(""))
        return {""};
      std::vector<std::string> parts;
      while (names.count("processor" + std::to_string(parts.size())) > 0)
        parts.push_back("processor" + std::to_string(parts.size()));
      return parts;
    }

    FoamResults::Part
    part_of_results(const FoamPart &part)
    {
      FoamResults::Part result = {part.name, part.n_cells, {}};
      for (const FoamPart::Patch &patch : part.patches)
        result.patches.emplace_back(patch.entry.key, patch.entry.word("type"));
      return result;
    }

    /// Whether the case itself has the mesh that its processors' cells are numbered in.
    bool
    has_whole_mesh(const fs::path &directory, const PolyMesh &mesh, const std::string &origin)
    {
      int last_cell = -1;
      for (const char *name : {"constant/polyMesh/owner", "constant/polyMesh/neighbour"})
        if (!mesh.numbers.empty() && FoamFile::exists(directory / name))
          for (const int cell : FoamFile(directory / name, origin).labels())
            last_cell = std::max(last_cell, cell);
      return last_cell == mesh.n_cells() - 1;
    }

    FoamResults
    layout_of_results(const fs::path &directory, const FoamMesh &foam, const std::string &origin)
    {
      FoamResults results = {directory, {}, {}};
      if (has_whole_mesh(directory, foam.mesh, origin))
        {
          FoamResults::Part &whole = results.parts.emplace_back(part_of_results(foam.parts[0]));
          whole.name.clear();
          whole.n_cells = foam.mesh.n_cells();
          whole.patches.resize(foam.mesh.patches.size());
          return results;
        }
      for (const FoamPart &part : foam.parts)
        results.parts.push_back(part_of_results(part));
      results.numbers = foam.mesh.numbers;
      return results;
    }
  } // namespace

  bool
  is_openfoam_case(const std::string &path)
  {
    std::error_code   unknown;
    const std::string extension = normalized(fs::path(path).extension());
    return !path.empty() &&
           (extension == ".foam" || extension == ".openfoam" || fs::is_directory(path, unknown));
  }

  FoamCase
  read_openfoam_case(const FlowFiles &files, Log &log)
  {
    const std::string &origin    = files.origin;
    const fs::path     directory = case_directory(files.mesh);
    const fs::path     results = files.results.empty() ? directory : case_directory(files.results);
    const std::vector<std::string> parts = parts_with_latest_flow(results, origin);
    if (const fs::path faces = fs::path(parts[0]) / "constant/polyMesh/faces";
        !FoamFile::exists(directory / faces))
      throw bad_input(origin + ": this is not an OpenFOAM case with one mesh, since it has no " +
                      faces.string() + "; for a MODFLOW model, give its .grb file");
    const fs::path times = results / parts[0];
    if (const std::vector<DataFrame> moved = time_directories(times, "polyMesh/points");
        !moved.empty())
      throw bad_input(origin + ": " + moved.back().files[0] +
                      " has a mesh of its own, and Leeward cannot follow a mesh that moves; if "
                      "that mesh stands still, move it to constant/polyMesh");
    std::vector<DataFrame> frames = time_directories(times, "phi");
    if (frames.empty())
      frames = time_directories(times, "");
    if (frames.empty())
      frames = {{0, {times / "0"}}};

    FoamMesh    foam   = read_foam_mesh(directory, parts, origin, log);
    FoamResults layout = layout_of_results(directory, foam, origin);
    const auto  fields =
      std::make_shared<const FoamFields>(foam, results, origin, log.is_of_resumed_run);
    const auto series  = std::make_shared<const Series>(std::move(frames), files.series, origin);
    const auto time_of = [series](const int frame) {
      return fs::path(series->frames[frame].files[0]).filename().string();
    };
    return {{parts[0].empty() ? "OpenFOAM" : "OpenFOAM, from " + counted(parts.size(), "processor"),
             origin,
             std::move(foam.mesh),
             {},
             series,
             [=](const int frame) { return fields->phi(time_of(frame)); },
             [=](const int frame, const std::string &name) {
               return fields->on_cells(time_of(frame), name);
             }},
            std::move(layout),
            foam_names_in(series->frames.back().files[0]).count("rho") > 0};
  }
} // namespace leeward
