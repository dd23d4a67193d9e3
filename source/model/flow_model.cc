#include "base/index.h"
#include "base/recently_used.h"
#include "base/selection.h"
#include "base/text.h"
#include "mesh/polyhedra/faceted_cells.h"
#include "mesh/polyhedra/flow_case.h"
#include "mesh/polyhedra/subdivision.h"
#include "model/flow_model.h"

#include <numeric>

namespace leeward
{
  namespace
  {
    /// The case on some of its cells, of which `mesh` is made. The result still reads whole frames,
    /// but returns only the values of those cells and, unless there are none, of these faces.
    FlowCase
    restricted(const FlowCase         &whole,
               PolyMesh                mesh,
               const std::vector<int> &cells,
               const std::vector<int> &faces)
    {
      FlowCase result = {whole.format, whole.origin, std::move(mesh), {},
                         whole.series, nullptr,      nullptr};
      if (whole.rates)
        result.rates = [read = whole.rates, faces](const int frame) {
          FlowRates rates = read(frame);
          if (!faces.empty())
            rates.of_faces = rows_of(rates.of_faces, 1, faces);
          return rates;
        };
      result.array = [read = whole.array, cells, faces](const int frame, const std::string &name) {
        CellArray array = read(frame, name);
        array.values    = rows_of(array.values, array.n_components, cells);
        if (faces.empty())
          return array;
        std::vector<int> kept;
        for (int i = 0; i < static_cast<int>(array.faces.size()); ++i)
          if (std::binary_search(faces.begin(), faces.end(), array.faces[i]))
            {
              array.faces[kept.size()] = place_in(faces, array.faces[i]);
              kept.push_back(i);
            }
        array.faces.resize(kept.size());
        array.on_faces = rows_of(array.on_faces, array.n_components, kept);
        return array;
      };
      if (whole.water)
        result.water = [read = whole.water, cells](const int frame) {
          return rows_of(read(frame), 1, cells);
        };
      return result;
    }

    /// What a FlowModel needs of a mesh whose faces a polyhedral domain has taken over.
    PolyMesh
    without_faces(const PolyMesh &whole, const std::vector<int> &cells)
    {
      PolyMesh mesh;
      mesh.dim     = whole.dim;
      mesh.volumes = rows_of(whole.volumes, 1, cells);
      if (!whole.layers.heights.empty())
        mesh.layers.heights = rows_of(whole.layers.heights, 1, cells);
      return mesh;
    }
  } // namespace

  struct FlowModel::Contents
  {
    explicit Contents(FlowCase given)
      : flow_case(std::move(given))
    {
    }

    /// With the arrays of `whole`.
    Contents(const Contents &whole, FlowCase part)
      : flow_case(std::move(part))
      , array_names(whole.array_names)
      , fields(whole.fields)
      , fields_of_groups(whole.fields_of_groups)
    {
    }

    std::size_t
    piece_of(const std::size_t coarse) const
    {
      return kept_pieces.empty() ? coarse : place_in(kept_pieces, static_cast<int>(coarse));
    }

    std::size_t
    cell_of(const std::size_t coarse) const
    {
      return pieces ? pieces->cells[piece_of(coarse)] : piece_of(coarse);
    }

    std::vector<double>
    on_facets(const std::vector<double> &of_faces) const
    {
      std::vector<double> outflows;
      outflows.reserve(polyhedra->sides.size());
      for (const FacetedCells::Side &side : polyhedra->sides)
        outflows.push_back((side.is_owner ? side.share : -side.share) * of_faces[side.face]);
      return outflows;
    }

    /// The number that a face of a piece had before the domain turned the piece.
    int
    given_face(const std::size_t piece, const int face) const
    {
      const std::uint8_t *corners = &given_corners[piece << flow_case.mesh.dim];
      const int           axis    = __builtin_ctz(corners[0] ^ corners[1 << face / 2]);
      return 2 * axis + (((corners[0] >> axis) ^ face) & 1);
    }

    /// From rates through the mesh's faces to those by piece and face.
    std::vector<double>
    on_pieces(const std::vector<double> &of_faces) const
    {
      const int                 dim       = flow_case.mesh.dim;
      const std::vector<double> of_pieces = pieces->outflows(flow_case.mesh, of_faces);
      std::vector<double>       turned;
      turned.reserve(of_pieces.size());
      for (std::size_t piece = 0; piece < pieces->cells.size(); ++piece)
        for (int face = 0; face < 2 * dim; ++face)
          turned.push_back(of_pieces[2 * piece * dim + given_face(piece, face)]);
      return turned;
    }

    const FlowRates &
    rates_in(const int frame)
    {
      return rates.get(frame, [&] {
        FlowRates given = flow_case.rates(frame);
        return FlowRates{pieces ? on_pieces(given.of_faces) : on_facets(given.of_faces),
                         std::move(given.of_packages)};
      });
    }

    /// A trimmed mesh has one piece for each cell.
    void
    find_stretches()
    {
      const PolyMesh     &mesh = flow_case.mesh;
      std::vector<double> of_faces(mesh.faces.size(), 1.);
      for (std::size_t i = 0; i < mesh.real_areas.size(); ++i)
        if (const PolyMesh::Face &face = mesh.faces[i]; mesh.real_areas[i] > 0 && face.n_points > 0)
          of_faces[i] = mesh.real_areas[i] / mesh.swept_area(face) * pieces->volumes[face.owner] /
                        mesh.volumes[face.owner];
      stretches = on_pieces(of_faces);
    }

    const std::vector<CellArray> &
    arrays_in(const int frame)
    {
      return arrays.get(frame, [&] {
        std::vector<CellArray> all;
        for (const auto &[name, n_components] : array_names)
          if (all.emplace_back(flow_case.array(frame, name)).n_components != n_components)
            throw bad_input(flow_case.origin + ": the field " + in_quotes(name) +
                            " has another number of components than in the first frame");
        return all;
      });
    }

    FlowCase flow_case;

    /// One of the two is there. A polyhedron counts as one piece.
    std::optional<Subdivision>          pieces;
    std::shared_ptr<const FacetedCells> polyhedra;

    RecentlyUsed<FlowRates>              rates{2};
    RecentlyUsed<std::vector<CellWater>> water{3};

    /// See Domain.
    std::vector<std::uint8_t> given_corners;

    /// By piece and face, or empty.
    std::vector<double> stretches;

    /// For a share, the indices that its pieces and cells have in the whole. Otherwise empty.
    std::vector<int> kept_pieces;
    std::vector<int> kept_cells;

    /// Each array with its number of components, and for each field its array and its component.
    std::vector<std::pair<std::string, int>> array_names;
    std::vector<std::pair<std::size_t, int>> fields;
    RecentlyUsed<std::vector<CellArray>>     arrays{3};

    /// By part of the boundary its patch, and by array the patches that have a wall function.
    std::vector<int>           patches_of_parts;
    std::vector<std::set<int>> wall_functions;

    /// For each field that is an auxiliary variable, its version in each package that has it.
    std::map<int, std::map<std::string, int>> fields_of_groups;
  };

  FlowModel::FlowModel(FlowCase              flow_case,
                       const DomainSettings &settings,
                       const bool            splits,
                       Log                  &log)
    : series(flow_case.series)
    , packages(flow_case.packages)
    , has_rates(flow_case.rates)
    , has_mass_rates(flow_case.has_mass_rates)
    , has_water(flow_case.water)
    , is_layered(!flow_case.mesh.layers.heights.empty())
    , water_stands_until(flow_case.water_stands_until)
    , contents(std::make_unique<Contents>(std::move(flow_case)))
  {
    PolyMesh                   &mesh   = contents->flow_case.mesh;
    const std::string          &format = contents->flow_case.format;
    std::optional<Subdivision> &pieces = contents->pieces;
    pieces =
      splits ? Subdivision(mesh, contents->flow_case.origin) : Subdivision::without_splitting(mesh);
    if (pieces)
      {
        ElementMesh elements    = std::move(pieces->elements);
        elements.format         = format + (pieces->cells.size() > mesh.volumes.size() ?
                                              ", " + counted(mesh.n_cells(), "cell") + " that are split" :
                                              "");
        domain                  = element_domain(std::move(elements), settings, log);
        contents->given_corners = domain->given_corners;
        assert(domain->given_corners.size() == pieces->cells.size() << mesh.dim);
        if (!mesh.real_areas.empty())
          contents->find_stretches();
      }
    else
      domain = polyhedral_domain(mesh, format, settings);
    contents->polyhedra = domain->polyhedra;

    is_wall.resize(domain->boundaries.n_parts());
    takes_back.resize(is_wall.size());
    contents->patches_of_parts.resize(is_wall.size(), PolyMesh::none);
    for (const Boundary &boundary : domain->boundaries.list())
      for (const int part : boundary.parts)
        if (!boundary.is_periodic)
          {
            const PolyMesh::Patch *patch =
              boundary.number ? &mesh.patches[*boundary.number - 1] : nullptr;
            is_wall[part] =
              patch != nullptr ? patch->kind != PolyMesh::Patch::Kind::open : mesh.is_closed;
            takes_back[part]                 = patch != nullptr && patch->takes_back;
            contents->patches_of_parts[part] = static_cast<int>(boundary.number.value_or(0)) - 1;
          }
    if (!pieces)
      {
        std::vector<int> all(mesh.n_cells());
        std::iota(all.begin(), all.end(), 0);
        mesh = without_faces(mesh, all);
      }
  }

  FlowModel::FlowModel(const FlowModel &whole, std::shared_ptr<const Domain> share)
    : domain(std::move(share))
    , series(whole.series)
    , packages(whole.packages)
    , has_rates(whole.has_rates)
    , has_mass_rates(whole.has_mass_rates)
    , has_water(whole.has_water)
    , is_layered(whole.is_layered)
    , water_stands_until(whole.water_stands_until)
    , is_wall(whole.is_wall)
    , takes_back(whole.takes_back)
  {
    const Contents &all  = *whole.contents;
    const PolyMesh &mesh = all.flow_case.mesh;
    if (!all.pieces)
      {
        const std::vector<int> cells(domain->own_coarse_cells.begin(),
                                     domain->own_coarse_cells.end());
        contents = std::make_unique<Contents>(
          all, restricted(all.flow_case, without_faces(mesh, cells), cells, {}));
        contents->polyhedra   = domain->polyhedra;
        contents->kept_pieces = contents->kept_cells = cells;
        return;
      }

    // The pieces of a cell are balanced together, so all of them stay.
    const std::vector<int> &cell_of_piece = all.pieces->cells;
    PolyMeshPart     part(mesh, distinct(rows_of(cell_of_piece, 1, domain->own_coarse_cells)));
    std::vector<int> kept;
    for (int piece = 0; piece < static_cast<int>(cell_of_piece.size()); ++piece)
      if (std::binary_search(part.cells.begin(), part.cells.end(), cell_of_piece[piece]))
        kept.push_back(piece);
    contents = std::make_unique<Contents>(
      all, restricted(all.flow_case, std::move(part.mesh), part.cells, part.faces));
    contents->pieces.emplace(*all.pieces, kept, part);
    contents->given_corners = rows_of(all.given_corners, 1 << mesh.dim, kept);
    if (!all.stretches.empty())
      contents->stretches = rows_of(all.stretches, 2 * mesh.dim, kept);
    contents->kept_pieces = std::move(kept);
    contents->kept_cells  = std::move(part.cells);
  }

  FlowModel::~FlowModel() = default;

  FlowModel::Part
  FlowModel::part_of(const std::size_t coarse) const
  {
    const std::optional<Subdivision> &pieces = contents->pieces;
    const int                         cell   = static_cast<int>(contents->cell_of(coarse));
    const double                      volume = contents->flow_case.mesh.volumes[cell];
    return {contents->kept_cells.empty() ? cell : contents->kept_cells[cell],
            pieces ? pieces->shares[contents->piece_of(coarse)] : 1, volume,
            pieces ? volume / pieces->volumes[cell] : 0};
  }

  const CellWater &
  FlowModel::water_before(const int frame, const std::size_t coarse) const
  {
    return contents->water.get(
      frame, [&] { return contents->flow_case.water(frame); })[contents->cell_of(coarse)];
  }

  CellWater
  FlowModel::water_at(const Series::Progress &progress, const std::size_t coarse) const
  {
    const auto [frame, fraction] = progress;
    const CellWater end          = water_before(frame + 1, coarse);
    const CellWater start        = fraction < 1 ? water_before(frame, coarse) : end;
    const auto      blend        = [&, share = fraction](const auto member) {
      return (1 - share) * start.*member + share * end.*member;
    };
    return {blend(&CellWater::saturation), blend(&CellWater::fill), blend(&CellWater::stored)};
  }

  const Range &
  FlowModel::heights_of(const std::size_t coarse) const
  {
    return contents->flow_case.mesh.layers.heights[contents->cell_of(coarse)];
  }

  double
  FlowModel::stretch_of(const std::size_t coarse, const int face) const
  {
    return contents->stretches.empty() ?
             1 :
             contents
               ->stretches[contents->piece_of(coarse) * 2 * contents->flow_case.mesh.dim + face];
  }

  double
  FlowModel::radius_at(const std::size_t coarse, const int corner) const
  {
    const std::size_t piece = contents->piece_of(coarse);
    return contents->pieces->corner(
      piece, contents->given_corners[(piece << contents->flow_case.mesh.dim) + corner])[1];
  }

  const double *
  FlowModel::outflows(const int frame, const std::size_t coarse) const
  {
    const std::size_t piece = contents->piece_of(coarse);
    return &contents->rates_in(frame)
              .of_faces[contents->pieces ? piece * 2 * contents->flow_case.mesh.dim :
                                           contents->polyhedra->first_sides[piece]];
  }

  const std::vector<double> &
  FlowModel::package_rates(const int frame, const std::size_t package) const
  {
    return contents->rates_in(frame).of_packages[package];
  }

  int
  FlowModel::add_array(const std::string &name)
  {
    const CellArray array = contents->flow_case.array(series->frames_at(0)[0].frame, name);
    for (int i = 0; i < array.n_components; ++i)
      contents->fields.emplace_back(contents->array_names.size(), i);
    contents->array_names.emplace_back(name, array.n_components);
    contents->wall_functions.push_back(array.wall_functions);
    return array.n_components;
  }

  int
  FlowModel::n_fields() const
  {
    return static_cast<int>(contents->fields.size());
  }

  std::set<int>
  FlowModel::parts_with_wall_function(const int index) const
  {
    std::set<int> parts;
    for (int part = 0; part < static_cast<int>(is_wall.size()) && index < n_fields(); ++part)
      if (contents->wall_functions[contents->fields[index].first].count(
            contents->patches_of_parts[part]) > 0)
        parts.insert(part);
    return parts;
  }

  void
  FlowModel::add_arrays_of_packages()
  {
    // The wells of a group share one array, unless they share a cell.
    std::map<std::pair<std::string, int>, std::size_t> first_in_cell;
    std::vector<std::string>                           owners;
    for (const Package &package : packages)
      {
        std::string &owner = owners.emplace_back(package.group);
        for (const int cell : package.group != package.name ? package.cells : std::vector<int>())
          if (const std::size_t first =
                first_in_cell.try_emplace({package.group, cell}, owners.size() - 1).first->second;
              first + 1 < owners.size())
            std::tie(owner, owners[first]) = std::pair(package.name, packages[first].name);
      }

    for (int index = 0, end = static_cast<int>(contents->fields.size()); index < end; ++index)
      for (std::size_t i = 0; i < packages.size(); ++i)
        if (const std::string name = contents->array_names[contents->fields[index].first].first;
            packages[i].variables.count(normalized(name)) > 0 &&
            contents->fields_of_groups[index]
              .try_emplace(owners[i], contents->fields.size())
              .second)
          add_array(owners[i] + " " + name);
  }

  std::optional<int>
  FlowModel::field_in_package(const int index, const std::size_t package) const
  {
    const auto versions = contents->fields_of_groups.find(index);
    if (versions == contents->fields_of_groups.end())
      return index;
    for (const std::string &owner : {packages[package].name, packages[package].group})
      if (const auto own = versions->second.find(owner); own != versions->second.end())
        return own->second;
    return std::nullopt;
  }

  double
  FlowModel::field(const int index, const std::size_t coarse, const double time) const
  {
    const auto [array, component] = contents->fields[index];
    const std::size_t cell        = contents->cell_of(coarse);
    double            sum         = 0;
    for (const auto &[frame, weight] : series->frames_at(time))
      {
        const CellArray &values = contents->arrays_in(frame)[array];
        sum += weight * values.values[cell * values.n_components + component];
      }
    return sum;
  }

  std::optional<double>
  FlowModel::field_on_face(const int         index,
                           const std::size_t coarse,
                           const int         face,
                           const double      time) const
  {
    if (!is_index(index, n_fields()))
      return std::nullopt;
    const auto [array, component] = contents->fields[index];
    const std::size_t piece       = contents->piece_of(coarse);
    const int         given =
      contents->pieces ?
                contents->pieces->face_under(piece, contents->given_face(piece, face)) :
                static_cast<int>(
          contents->polyhedra->sides[contents->polyhedra->first_sides[piece] + face].face);
    double sum = 0;
    for (const auto &[frame, weight] : series->frames_at(time))
      {
        const CellArray &values = contents->arrays_in(frame)[array];
        const auto       found  = std::lower_bound(values.faces.begin(), values.faces.end(), given);
        if (found == values.faces.end() || *found != given)
          return std::nullopt;
        sum += weight *
               values.on_faces[(found - values.faces.begin()) * values.n_components + component];
      }
    return sum;
  }

  std::string
  FlowModel::describe(const bool with_rates) const
  {
    std::vector<std::string> names;
    if (with_rates)
      names.emplace_back(has_mass_rates ? "the mass flux through the faces" :
                                          "the rates through the faces");
    std::size_t n_chosen = contents->array_names.size();
    for (const auto &[index, versions] : contents->fields_of_groups)
      n_chosen -= versions.size();
    for (std::size_t i = 0; i < n_chosen; ++i)
      names.push_back(contents->array_names[i].first == wall_distance_array ?
                        "the wall functions" :
                        in_quotes(contents->array_names[i].first));
    return names.empty() ? "" : join(names, ", ") + series->describe();
  }
} // namespace leeward
