#include "base/text.h"
#include "import/vtk/nodal_data.h"

#include <numeric>

namespace leeward
{
  namespace
  {
    /// Tells the meshes of two frames apart, so that neither frame need be kept.
    std::size_t
    fingerprint_of_cells(const Dataset &data)
    {
      const auto hash_of = [](const auto &items) {
        return std::hash<std::string_view>()(
          {reinterpret_cast<const char *>(items.data()), items.size() * sizeof(items[0])});
      };
      std::vector<std::size_t> of_kinds;
      of_kinds.reserve(data.kinds.size());
      for (const Dataset::Kind &kind : data.kinds)
        of_kinds.push_back(hash_of(kind.name));

      std::vector<std::size_t> parts = {hash_of(data.points), hash_of(data.cell_points)};
      for (const Dataset::Cell &cell : data.cells)
        parts.push_back(of_kinds[cell.kind] ^ cell.first_point);
      return hash_of(parts);
    }

    /// What a field cannot leave: the range of its values, or only their sign if the cells are of
    /// higher order. That takes back round-off, which could make a reaction negative.
    Range
    limits_of(const Dataset &data, const Dataset::Array &array, const int component)
    {
      Range range;
      for (std::size_t i = component; i < array.values.size(); i += array.n_components)
        range.include(array.values[i]);
      if (std::all_of(data.kinds.begin(), data.kinds.end(),
                      [](const Dataset::Kind &kind) { return kind.degree == 1; }))
        return range;
      return {range.lower >= 0 ? 0 : -infinity, range.upper <= 0 ? 0 : infinity};
    }

    /// The values of arrays at locations.
    class Interpolator
    {
    public:
      explicit Interpolator(const Dataset &data)
        : data(data)
        , maps(maps_of(data))
      {
      }

      void
      move_to(const Location &location)
      {
        cell                      = &data.cells[location.cell];
        const Dataset::Kind &kind = data.kinds[cell->kind];
        on_grid.resize(maps[cell->kind].points.size());
        weights.resize(kind.n_points);
        maps[cell->kind].shape_values(location.unit, on_grid.data());
        for (std::size_t i = 0; i < weights.size(); ++i)
          {
            // Without round-off, a node on a wall has the wall's values.
            const double weight = std::transform_reduce(on_grid.begin(), on_grid.end(),
                                                        &kind.shape_values[i * on_grid.size()], 0.);
            weights[i]          = std::abs(weight) < same_unit_place ? 0 : weight;
          }
        heaviest =
          data.points_of(*cell)[std::max_element(weights.begin(), weights.end()) - weights.begin()];
      }

      double
      value(const Dataset::Array &array, const int component) const
      {
        const auto at = [&](const std::size_t index) {
          return array.values[index * array.n_components + component];
        };
        if (array.is_on_cells)
          return at(cell->number);
        double change = 0;
        for (std::size_t i = 0; i < weights.size(); ++i)
          if (weights[i] != 0) // a point without weight may hold a NaN
            change += weights[i] * (at(data.points_of(*cell)[i]) - at(heaviest));
        return at(heaviest) + change;
      }

    private:
      const Dataset       &data;
      std::vector<CellMap> maps;
      const Dataset::Cell *cell = nullptr;
      std::vector<double>  on_grid;

      /// The weights of the cell's points. Values count from the heaviest point, so that a constant
      /// stays exact.
      std::vector<double> weights;
      std::uint32_t       heaviest = 0;
    };
  } // namespace

  NodalData::NodalData(std::shared_ptr<const DataFile> file,
                       const int                       n_kept,
                       const Topology                 &topology,
                       const Geometry                 &geometry)
    : NodalData(std::move(file), std::vector<int>(topology.n_cells()), topology, geometry, n_kept)
  {
    std::iota(cells.begin(), cells.end(), 0);
    std::array<double, max_nodes> unused;
    topology.communicator.together([&] {
      if (topology.n_cells() > 0)
        values_in(0, 0, 0, unused.data());
    });
  }

  NodalData::NodalData(std::shared_ptr<const DataFile> file,
                       std::vector<int>                cells,
                       const Topology                 &topology,
                       const Geometry                 &geometry,
                       const int                       n_kept)
    : file(std::move(file))
    , topology(topology)
    , geometry(geometry)
    , cells(std::move(cells))
    , frames(n_kept)
  {
  }

  NodalData::Fields
  NodalData::sample(const int frame)
  {
    const std::shared_ptr<const Dataset> data        = file->frame(frame);
    const std::size_t                    fingerprint = fingerprint_of_cells(*data);
    if (locations.empty() || fingerprint != located_in)
      locations = locate_nodes(*data, cells, topology.element, geometry, file->origin);
    located_in = fingerprint;

    std::vector<Range> limits;
    for (const Dataset::Array &array : data->arrays)
      for (int component = 0; component < array.n_components; ++component)
        limits.push_back(limits_of(*data, array, component));

    Fields       fields(limits.size(), std::vector<double>(locations.size()));
    Interpolator interpolator(*data);
    const int    n_nodes = topology.element.n_nodes;
    for (std::size_t node = 0; node < locations.size(); ++node)
      {
        interpolator.move_to(locations[node]);
        std::size_t field = 0;
        for (const Dataset::Array &array : data->arrays)
          for (int component = 0; component < array.n_components; ++component, ++field)
            {
              const double value = interpolator.value(array, component);
              if (!std::isfinite(value))
                throw bad_input(file->origin_of_frame(frame) + ": the array " +
                                in_quotes(array.name) + " is not finite at " +
                                describe(geometry.position(cells[node / n_nodes],
                                                           static_cast<int>(node % n_nodes)),
                                         topology.element.dim) +
                                ", where the mesh has a node; if that marks an inactive cell, use "
                                "a mesh of the active cells only");
              fields[field][node] = std::clamp(value, limits[field].lower, limits[field].upper);
            }
      }
    if (!file->series.changes())
      locations = std::vector<Location>();
    return fields;
  }

  void
  NodalData::values_in(const int cell, const int field, const double time, double *values)
  {
    if (latest_time != time)
      {
        shares      = file->series.frames_at(time);
        latest_time = time;
      }
    const int  n_nodes = topology.element.n_nodes;
    const auto in      = [&](const int frame) {
      return &frames.get(frame, [&] { return sample(frame); })[field][std::size_t(cell) * n_nodes];
    };
    std::copy_n(in(shares[0].frame), n_nodes, values);
    if (shares.size() > 1)
      std::transform(values, values + n_nodes, in(shares[1].frame), values,
                     [weight = shares[1].weight](const double earlier, const double later) {
                       return earlier + weight * (later - earlier);
                     });
  }
} // namespace leeward
