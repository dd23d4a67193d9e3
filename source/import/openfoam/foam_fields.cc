#include "base/text.h"
#include "import/openfoam/foam_fields.h"

namespace leeward
{
  namespace
  {
    /// Whether an entry is `uniform` or `nonuniform` with numbers, and no macro.
    bool
    is_written_out(const FoamEntry *entry)
    {
      return entry != nullptr && !entry->words.empty() &&
             (entry->words[0] == "nonuniform" ?
                entry->n_components > 0 :
                entry->words[0] == "uniform" && entry->words.size() > 1 &&
                  entry->words[1][0] != '$');
    }

    /// Appends the values of an entry for so many faces or cells. They must have `n_components`,
    /// unless that is still 0.
    void
    append_values(const FoamEntry     *entry,
                  const std::size_t    count,
                  const std::string   &subject,
                  int                 &n_components,
                  std::vector<double> &values)
    {
      if (count == 0)
        return;
      if (!is_written_out(entry))
        throw bad_input(subject + " is missing, or is not written out in numbers");
      const bool is_uniform = entry->words[0] == "uniform";
      const int  width      = is_uniform ?
                                static_cast<int>(std::min<std::size_t>(entry->words.size() - 1, 9)) :
                                entry->n_components;
      if (n_components != 0 && n_components != width)
        throw bad_input(subject + " has " + counted(width, "component") + ", and not " +
                        std::to_string(n_components));
      n_components = width;
      if (!is_uniform && entry->numbers.size() != count * width)
        throw bad_input(subject + " has " + counted(entry->numbers.size() / width, "value") +
                        ", but the mesh needs " + std::to_string(count) +
                        "; the file belongs to another mesh");

      const std::size_t first = values.size();
      if (!is_uniform)
        values.insert(values.end(), entry->numbers.begin(), entry->numbers.end());
      for (std::size_t i = 0; is_uniform && i < count * width; ++i)
        values.push_back(i < std::size_t(width) ? to_number(entry->words[i + 1]) :
                                                  values[first + i - width]);
      if (!std::all_of(&values[first], values.data() + values.size(),
                       [](const double value) { return std::isfinite(value); }))
        throw bad_input(subject + " has a value that is not a finite number");
    }

    /// A field's dictionary for a patch, which may be empty.
    const FoamEntry &
    on_patch(const FoamEntry &field, const FoamPart::Patch &patch)
    {
      static const FoamEntry empty;
      const FoamEntry       *boundary = field.find("boundaryField");
      const FoamEntry *entry = boundary != nullptr ? boundary->find(patch.entry.key) : nullptr;
      return entry != nullptr ? *entry : empty;
    }

    /// OpenFOAM writes the exponents of its base units, or since version 12 also their names.
    bool
    is_mass_flux(const FoamEntry &phi, const std::string &file, const bool resumes)
    {
      static const std::set<std::string> volumes = {
        "0 3 -1 0 0 0 0", "0 3 -1 0 0",     "m^3 s^-1",         "m^3/s",      "m^3 / s",
        "volumetricFlux", "volume time^-1", "length^3 time^-1", "volume/time"};
      static const std::set<std::string> masses  = {"1 0 -1 0 0 0 0", "1 0 -1 0 0", "kg s^-1",
                                                    "kg/s",           "kg / s",     "massFlux",
                                                    "mass time^-1",   "mass/time"};
      const FoamEntry                   *entry   = phi.find("dimensions");
      const std::string                  written = entry != nullptr ? join(entry->words, " ") : "";
      if (volumes.count(written) + masses.count(written) == 0 && !resumes)
        throw bad_input(file + ": phi has the dimensions [" + written +
                        "], and Leeward needs volumes or masses in unit time; for a flow in the "
                        "mesh's own volume, set Data/Fields = U and Equation/Velocity = U");
      return masses.count(written) > 0;
    }

    /// From the centroid of its cell, along the normal of each face of a wall.
    CellArray
    distances_of_walls(const PolyMesh &mesh)
    {
      CellArray distances = {1, {}};
      for (int index = 0; index < static_cast<int>(mesh.faces.size()); ++index)
        if (const PolyMesh::Face &face = mesh.faces[index];
            face.patch != PolyMesh::none &&
            mesh.patches[face.patch].kind == PolyMesh::Patch::Kind::wall)
          distances.faces.push_back(index);
      const IndexLists faces = faces_of_cells(mesh);
      for (const int index : distances.faces)
        {
          // The cell is made of pyramids, whose apex is the centre of the wall's face.
          const PolyMesh::Face &wall   = mesh.faces[index];
          const Eigen::Vector3d apex   = mesh.centre_of(wall);
          Eigen::Vector3d       moment = Eigen::Vector3d::Zero();
          for (const int other : faces[wall.owner])
            {
              const PolyMesh::Face &face   = mesh.faces[other];
              const Eigen::Vector3d centre = mesh.centre_of(face) - apex;
              for (int k = 0; k < face.n_points; ++k)
                {
                  const Eigen::Vector3d a = mesh.points[mesh.point_of(face, k)] - apex;
                  const Eigen::Vector3d b = mesh.points[mesh.point_of(face, k + 1)] - apex;
                  moment += (face.owner == wall.owner ? 1 : -1) * a.cross(b).dot(centre) / 6 *
                            (a + b + centre) / 4;
                }
            }
          distances.on_faces.push_back(std::abs(moment.dot(mesh.area_of(wall).normalized())) /
                                       mesh.volumes[wall.owner]);
        }
      return distances;
    }
  } // namespace

  std::set<std::string>
  foam_names_in(const std::filesystem::path &directory)
  {
    std::set<std::string> names;
    std::error_code       unknown;
    for (const auto &entry : std::filesystem::directory_iterator(directory, unknown))
      names.insert(entry.path().extension() == ".gz" ? entry.path().stem() :
                                                       entry.path().filename());
    return names;
  }

  FoamFields::FoamFields(const FoamMesh       &foam,
                         std::filesystem::path results,
                         std::string           origin,
                         const bool            resumes)
    : parts(foam.parts)
    , patches(foam.mesh.patches)
    , results(std::move(results))
    , origin(std::move(origin))
    , resumes(resumes)
    , wall_distances(distances_of_walls(foam.mesh))
  {
  }

  FlowRates
  FoamFields::phi(const std::string &time) const
  {
    using Kind = PolyMesh::Patch::Kind;
    if (!FoamFile::exists(results / parts[0].name / time / "phi"))
      throw bad_input(origin + ": no time directory has the face fluxes 'phi'; run the flow solver "
                               "first, or set Data/Fields = U and Equation/Velocity = U");
    FlowRates rates;
    int       n_components = 1;
    for (const FoamPart &part : parts)
      {
        const std::string path  = results / part.name / time / "phi";
        const std::string file  = origin + ": " + path;
        const FoamEntry   field = FoamFile(path, origin).dictionary();
        rates.are_masses        = is_mass_flux(field, file, resumes);
        append_values(field.find("internalField"), part.n_inner_faces, file + ": internalField",
                      n_components, rates.of_faces);
        for (const FoamPart::Patch &patch : part.patches)
          {
            const FoamEntry *value = on_patch(field, patch).find("value");
            const Kind       kind =
              patch.index == PolyMesh::none ? Kind::open : patches[patch.index].kind;
            if (kind == Kind::open || (kind == Kind::wall && value != nullptr))
              append_values(value, patch.n_faces,
                            file + ": the value on " + in_quotes(patch.entry.key), n_components,
                            rates.of_faces);
            rates.of_faces.resize(patch.first_face + patch.n_faces);
          }
      }
    return rates;
  }

  CellArray
  FoamFields::on_cells(const std::string &time, const std::string &name) const
  {
    if (name == wall_distance_array)
      {
        CellArray distances = wall_distances;
        distances.values.resize(parts.back().first_cell + parts.back().n_cells);
        return distances;
      }
    const std::filesystem::path first = results / parts[0].name / time;
    if (const std::set<std::string> names = foam_names_in(first); names.count(name) == 0)
      throw bad_input(origin + ": there is no field " + in_quotes(name) + " for Data/Fields; " +
                      first.string() + " has " + join({names.begin(), names.end()}, ", "));
    CellArray array = {0, {}};
    for (const FoamPart &part : parts)
      {
        const std::string path = results / part.name / time / name;
        FoamFile          file(path, origin);
        if (file.header.word("class").rfind("vol", 0) != 0)
          throw bad_input(origin + ": " + in_quotes(name) + " is a " + file.header.word("class") +
                          ", and Data/Fields takes only fields on cells");
        const FoamEntry field = file.dictionary();
        append_values(field.find("internalField"), part.n_cells,
                      origin + ": " + path + ": internalField", array.n_components, array.values);
        add_patch_values(field, part, origin + ": " + path, array);
      }
    return array;
  }

  void
  FoamFields::add_patch_values(const FoamEntry   &field,
                               const FoamPart    &part,
                               const std::string &file,
                               CellArray         &array) const
  {
    for (const FoamPart::Patch &patch : part.patches)
      {
        const FoamEntry  &entry = on_patch(field, patch);
        const std::string type  = entry.word("type");
        if (patch.index == PolyMesh::none || patch.n_faces == 0)
          continue;
        if (type == "noSlip")
          array.on_faces.resize(array.on_faces.size() + patch.n_faces * array.n_components);
        else if (is_written_out(entry.find("value")))
          append_values(entry.find("value"), patch.n_faces,
                        file + ": the value on " + in_quotes(patch.entry.key), array.n_components,
                        array.on_faces);
        else
          continue;
        for (std::size_t i = 0; i < patch.n_faces; ++i)
          array.faces.push_back(static_cast<int>(patch.first_face + i));
        if (type.find("WallFunction") != std::string::npos &&
            patches[patch.index].kind == PolyMesh::Patch::Kind::wall)
          array.wall_functions.insert(patch.index);
      }
  }
} // namespace leeward
