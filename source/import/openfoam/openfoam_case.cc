// The directories and the fields of an OpenFOAM case.

#include "base/text.h"
#include "import/import.h"
#include "import/openfoam/foam_file.h"
#include "import/openfoam/foam_mesh.h"

#include <filesystem>
#include <set>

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

    std::set<std::string>
    names_in(const fs::path &directory)
    {
      std::set<std::string> names;
      std::error_code       unknown;
      for (const fs::directory_entry &entry : fs::directory_iterator(directory, unknown))
        names.insert(entry.path().extension() == ".gz" ? entry.path().stem() :
                                                         entry.path().filename());
      return names;
    }

    /// The time directories that have `file`, or all if that is empty, by increasing time.
    std::vector<DataFrame>
    time_directories(const fs::path &directory, const std::string &file)
    {
      std::map<double, std::string> by_time;
      for (const std::string &name : names_in(directory))
        if (const double time = to_number(name);
            std::isfinite(time) && FoamFile::exists(directory / name / file))
          by_time[time] = directory / name;
      std::vector<DataFrame> frames;
      frames.reserve(by_time.size());
      for (const auto &[time, path] : by_time)
        frames.push_back({time, {path}});
      return frames;
    }

    /// The ranks' directories may be left over from a case that has been joined since.
    void
    refuse_decomposed_case(const fs::path               &directory,
                           const std::vector<DataFrame> &joined,
                           const std::string            &origin)
    {
      double       latest        = joined.empty() ? -infinity : joined.back().time;
      const double latest_joined = latest;
      for (const std::string &name : names_in(directory))
        if (name == "processor0" || name.rfind("processors", 0) == 0)
          for (const DataFrame &part : time_directories(directory / name, "phi"))
            latest = std::max(latest, part.time);
      if (latest > latest_joined)
        throw bad_input(
          origin + ": the case is decomposed, and only its ranks' directories have the time " +
          rounded(latest) + "; join it with 'reconstructPar -case " + directory.string() + "'" +
          (FoamFile::exists(directory / "constant/polyMesh/faces") ?
             "" :
             ", after 'reconstructParMesh -constant'"));
    }

    /// The values of an entry `uniform` or `nonuniform`, for so many faces or cells.
    CellArray
    values_of(const FoamEntry   *entry,
              const std::size_t  count,
              const std::string &subject,
              const std::string &origin)
    {
      const std::string form  = entry == nullptr || entry->words.empty() ? "" : entry->words[0];
      CellArray         array = {form == "nonuniform" ? entry->n_components : 0,
                         form == "nonuniform" ? entry->numbers : std::vector<double>()};
      for (std::size_t i = 1; form == "uniform" && i < entry->words.size() && i <= 9;
           ++i, ++array.n_components)
        array.values.push_back(to_number(entry->words[i]));
      if (array.n_components == 0)
        throw bad_input(origin + ": " + subject + " is missing, or is not written out in numbers");
      for (std::size_t i = array.n_components; form == "uniform" && i < count * array.n_components;
           ++i)
        array.values.push_back(array.values[i - array.n_components]);
      if (array.values.size() != count * array.n_components)
        throw bad_input(origin + ": " + subject + " has " +
                        counted(array.values.size() / array.n_components, "value") +
                        ", but the mesh needs " + std::to_string(count) +
                        "; the file belongs to another mesh");
      if (!std::all_of(array.values.begin(), array.values.end(),
                       [](const double value) { return std::isfinite(value); }))
        throw bad_input(origin + ": " + subject + " has a value that is not a finite number");
      return array;
    }

    /// OpenFOAM writes the exponents of its base units, or since version 12 also their names.
    void
    check_dimensions_of_phi(const FoamEntry &field, const std::string &origin, const bool resumes)
    {
      const FoamEntry  *entry   = field.find("dimensions");
      const std::string written = entry != nullptr ? join(entry->words, " ") : "";
      for (const char *volumes :
           {"0 3 -1 0 0 0 0", "0 3 -1 0 0", "m^3 s^-1", "m^3/s", "m^3 / s", "volumetricFlux",
            "volume time^-1", "length^3 time^-1", "volume/time"})
        if (written == volumes)
          return;
      const bool has_mass =
        written.rfind("1 ", 0) == 0 || written.rfind("kg", 0) == 0 || written.rfind("mass", 0) == 0;
      if (resumes && !has_mass) // release 1.2 took any other dimensions
        return;
      throw bad_input(origin +
                      (has_mass ? ": phi is a mass flux, and Leeward needs volumes; for a flow of "
                                  "nearly constant density, set " :
                                  ": phi has the dimensions [" + written +
                                    "], and Leeward needs volumes in unit time, [0 3 -1 0 0 0 0]; "
                                    "for a flow in the mesh's own volume, set ") +
                      "Data/Fields = U and Equation/Velocity = U");
    }

    /// What reading a field needs to know of the mesh.
    struct FieldSizes
    {
      std::size_t                                      n_cells;
      std::size_t                                      n_inner_faces;
      std::vector<std::pair<std::size_t, std::size_t>> faces_of_patch;
      std::vector<PolyMesh::Patch>                     patches;
    };

    FlowRates
    read_phi(const std::string &directory,
             const FieldSizes  &sizes,
             const std::string &case_origin,
             const bool         resumes)
    {
      if (!FoamFile::exists(directory + "/phi"))
        throw bad_input(case_origin +
                        ": no time directory has the face fluxes 'phi'; run the flow solver first, "
                        "or set Data/Fields = U and Equation/Velocity = U");
      const std::string origin = case_origin + ": " + directory + "/phi";
      const FoamEntry   field  = FoamFile(directory + "/phi", case_origin).dictionary();
      check_dimensions_of_phi(field, origin, resumes);
      const auto scalars = [&](const FoamEntry *entry, const std::size_t count,
                               const std::string &subject) {
        CellArray array = count > 0 ? values_of(entry, count, subject, origin) : CellArray{1, {}};
        if (array.n_components != 1)
          throw bad_input(origin + ": " + subject + " is not a scalar");
        return std::move(array.values);
      };

      FlowRates rates = {scalars(field.find("internalField"), sizes.n_inner_faces, "internalField"),
                         {}};
      const FoamEntry *boundary = field.find("boundaryField");
      for (std::size_t i = 0; i < sizes.patches.size(); ++i)
        {
          const PolyMesh::Patch &patch = sizes.patches[i];
          const auto [first, count]    = sizes.faces_of_patch[i];
          const FoamEntry *entry       = boundary != nullptr ? boundary->find(patch.name) : nullptr;
          const FoamEntry *value       = entry != nullptr ? entry->find("value") : nullptr;
          if (patch.kind == PolyMesh::Patch::Kind::open ||
              (patch.kind == PolyMesh::Patch::Kind::wall && value != nullptr))
            for (const double rate : scalars(value, count, "the value on " + in_quotes(patch.name)))
              rates.of_faces.push_back(rate);
          rates.of_faces.resize(first + count);
        }
      return rates;
    }

    CellArray
    read_cell_field(const std::string &directory,
                    const std::string &name,
                    const FieldSizes  &sizes,
                    const std::string &origin)
    {
      const std::set<std::string> names = names_in(directory);
      if (names.count(name) == 0)
        throw bad_input(origin + ": there is no field " + in_quotes(name) + " for Data/Fields; " +
                        directory + " has " + join({names.begin(), names.end()}, ", "));
      FoamFile file(directory + "/" + name, origin);
      if (file.header.word("class").rfind("vol", 0) != 0)
        throw bad_input(origin + ": " + in_quotes(name) + " is a " + file.header.word("class") +
                        ", and Data/Fields takes only fields on cells");
      return values_of(file.dictionary().find("internalField"), sizes.n_cells, "internalField",
                       origin + ": " + directory + "/" + name);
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

  FlowCase
  read_openfoam_case(const FlowFiles &files, Log &log)
  {
    const std::string &origin    = files.origin;
    const fs::path     directory = case_directory(files.mesh);
    const fs::path     results = files.results.empty() ? directory : case_directory(files.results);
    std::vector<DataFrame> frames = time_directories(results, "phi");
    refuse_decomposed_case(results, frames, origin);
    if (!FoamFile::exists(directory / "constant/polyMesh/faces"))
      throw bad_input(origin + ": this is not an OpenFOAM case with one mesh, since it has no "
                               "constant/polyMesh/faces; for a MODFLOW model, give its .grb file");
    if (const std::vector<DataFrame> moved = time_directories(results, "polyMesh/points");
        !moved.empty())
      throw bad_input(origin + ": " + moved.back().files[0] +
                      " has a mesh of its own, and Leeward cannot follow a mesh that moves; if "
                      "that mesh stands still, move it to constant/polyMesh");
    if (frames.empty())
      frames = time_directories(results, "");
    if (frames.empty())
      frames = {{0, {results / "0"}}};

    FoamMesh         read  = read_foam_mesh(directory / "constant/polyMesh", origin, log);
    const FieldSizes sizes = {read.mesh.volumes.size(), read.n_inner_faces, read.faces_of_patch,
                              read.mesh.patches};
    const auto series = std::make_shared<const Series>(std::move(frames), files.series, origin);
    return {"OpenFOAM",
            origin,
            std::move(read.mesh),
            {},
            series,
            [=, resumes = log.is_of_resumed_run](const int frame) {
              return read_phi(series->frames[frame].files[0], sizes, origin, resumes);
            },
            [=](const int frame, const std::string &name) {
              return read_cell_field(series->frames[frame].files[0], name, sizes, origin);
            }};
  }
} // namespace leeward
