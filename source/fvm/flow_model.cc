#include <leeward/base/recently_used.h>
#include <leeward/base/text.h>
#include <leeward/fvm/flow_case.h>
#include <leeward/fvm/flow_model.h>
#include <leeward/fvm/subdivision.h>

namespace leeward
{
  namespace
  {
    std::string
    advice_to_trim(const PolyMesh &mesh)
    {
      const Lattice            lattice = lattice_around(mesh);
      std::vector<std::string> counts(mesh.dim);
      std::transform(lattice.cells.begin(), lattice.cells.begin() + mesh.dim, counts.begin(),
                     [](const int count) { return std::to_string(count); });
      return "; run it on a box that is trimmed to the flow, with Mesh/Trim = true and Mesh/Cells "
             "= " +
             join(counts, ", ");
    }
  } // namespace

  struct FlowModel::Contents
  {
    explicit Contents(FlowCase given)
      : flow_case(std::move(given))
      , pieces(flow_case.mesh, flow_case.origin, advice_to_trim(flow_case.mesh))
    {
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

    const FlowCase      flow_case;
    Subdivision         pieces;
    RecentlyUsed<Rates> rates{2};

    /// Each array with its number of components, and for each field its array and its component.
    std::vector<std::pair<std::string, int>> array_names;
    std::vector<std::pair<std::size_t, int>> fields;
    RecentlyUsed<std::vector<CellArray>>     arrays{3};
  };

  FlowModel::FlowModel(FlowCase flow_case, const DomainSettings &settings, Log &log)
    : series(flow_case.series)
    , packages(flow_case.packages)
    , has_rates(flow_case.rates)
    , contents(std::make_unique<Contents>(std::move(flow_case)))
  {
    const PolyMesh &mesh     = contents->flow_case.mesh;
    ElementMesh     elements = std::move(contents->pieces.elements);
    elements.format =
      contents->flow_case.format + (contents->pieces.cells.size() > mesh.volumes.size() ?
                                      ", " + counted(mesh.n_cells(), "cell") + " that are split" :
                                      "");
    domain = element_domain(std::move(elements), settings, log);
    assert(domain->given_corners.size() == contents->pieces.cells.size() << mesh.dim);

    is_wall.resize(domain->boundaries.n_parts());
    for (const Boundary &boundary : domain->boundaries.list())
      for (const int part : boundary.parts)
        is_wall[part] = !boundary.is_periodic &&
                        (boundary.number ?
                           mesh.patches[*boundary.number - 1].kind != PolyMesh::Patch::Kind::open :
                           mesh.is_closed);
  }

  FlowModel::~FlowModel() = default;

  FlowModel::Part
  FlowModel::part_of(const std::size_t coarse) const
  {
    const int cell = contents->pieces.cells[coarse];
    return {cell, contents->pieces.shares[coarse],
            contents->flow_case.mesh.volumes[cell] / contents->pieces.volumes[cell]};
  }

  double
  FlowModel::radius_at(const std::size_t coarse, const int corner) const
  {
    return contents->pieces.corner(
      coarse, domain->given_corners[(coarse << contents->flow_case.mesh.dim) + corner])[1];
  }

  const FlowModel::Rates &
  FlowModel::rates(const int frame) const
  {
    return contents->rates.get(frame, [&] {
      const PolyMesh           &mesh      = contents->flow_case.mesh;
      FlowRates                 given     = contents->flow_case.rates(frame);
      const std::vector<double> of_pieces = contents->pieces.outflows(mesh, given.of_faces);

      // The domain has turned the pieces.
      Rates turned = {{}, std::move(given.of_packages)};
      turned.outflows.reserve(of_pieces.size());
      for (std::size_t piece = 0; piece < contents->pieces.cells.size(); ++piece)
        for (int face = 0; face < 2 * mesh.dim; ++face)
          {
            const std::uint8_t *corners = &domain->given_corners[piece << mesh.dim];
            const int           axis    = __builtin_ctz(corners[0] ^ corners[1 << face / 2]);
            turned.outflows.push_back(
              of_pieces[2 * (piece * mesh.dim + axis) + (((corners[0] >> axis) ^ face) & 1)]);
          }
      return turned;
    });
  }

  int
  FlowModel::add_array(const std::string &name)
  {
    const int n_components =
      contents->flow_case.array(series->frames_at(0)[0].frame, name).n_components;
    for (int i = 0; i < n_components; ++i)
      contents->fields.emplace_back(contents->array_names.size(), i);
    contents->array_names.emplace_back(name, n_components);
    return n_components;
  }

  double
  FlowModel::field(const int index, const std::size_t coarse, const double time) const
  {
    const auto [array, component] = contents->fields[index];
    double sum                    = 0;
    for (const auto &[frame, weight] : series->frames_at(time))
      {
        const CellArray &values = contents->arrays_in(frame)[array];
        sum +=
          weight *
          values
            .values[std::size_t(contents->pieces.cells[coarse]) * values.n_components + component];
      }
    return sum;
  }

  std::string
  FlowModel::describe(const bool with_rates) const
  {
    std::vector<std::string> names;
    if (with_rates)
      names.emplace_back("the rates through the faces");
    for (const auto &[name, n_components] : contents->array_names)
      names.push_back(in_quotes(name));
    return names.empty() ? "" : join(names, ", ") + series->describe();
  }
} // namespace leeward
