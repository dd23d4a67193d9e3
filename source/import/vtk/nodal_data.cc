#include "base/text.h"
#include "import/vtk/locator.h"
#include "import/vtk/nodal_data.h"

#include <numeric>

namespace leeward
{
  namespace
  {
    /// Relative to a cell: a node takes its data from the file's cell this far inside. That exceeds
    /// the error of coordinates in single precision.
    constexpr double offset_into_data = 1e-3;

    /// A node is just outside the data if the gap is below this part of their diagonal, and below
    /// this part of a cell's. Two meshes of one curved wall differ by less.
    constexpr double gap_in_domains = 0.05;
    constexpr double gap_in_cells   = 0.5;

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

    double
    diagonal(const Extent &extent, const int dim)
    {
      return std::hypot(extent.length(0), dim > 1 ? extent.length(1) : 0,
                        dim > 2 ? extent.length(2) : 0);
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

    /// The node that lies inwards from one on the surface of a cell, on each axis that it ends.
    int
    inward_from(const Element &element, int node)
    {
      for (int axis = 0, start = node; axis < element.dim; ++axis)
        if (const int index = element.index_along(axis, start); index % element.degree == 0)
          node += (index == 0 ? 1 : -1) * power(element.rule.size, axis);
      return node;
    }
  } // namespace

  NodalData::NodalData(std::shared_ptr<const DataFile> file,
                       const int                       n_kept,
                       const Topology                 &topology,
                       const Geometry                 &geometry)
    : file(std::move(file))
    , topology(topology)
    , geometry(geometry)
    , cells(topology.n_cells())
    , frames(n_kept)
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
                       const Geometry                 &geometry)
    : file(std::move(file))
    , topology(topology)
    , geometry(geometry)
    , cells(std::move(cells))
    , frames(2)
  {
  }

  NodalData::~NodalData() = default;

  std::vector<Location>
  NodalData::locate_nodes(const Dataset &data) const
  {
    const Element &element = topology.element;
    const double   share   = offset_into_data / element.rule.nodes[1];
    Locator        locator(data);

    std::vector<Location> found;
    found.reserve(cells.size() * element.n_nodes);
    std::vector<Point> points(element.n_nodes);
    for (const int cell : cells)
      {
        Extent of_cell;
        for (int node = 0; node < element.n_nodes; ++node)
          {
            of_cell.include(points[node] = geometry.position(cell, node));
            for (int axis = element.dim; axis < data.dim; ++axis) // the middle of a layer
              points[node][axis] = data.extent.along[axis].lower + data.extent.length(axis) / 2;
          }
        for (int node = 0; node < element.n_nodes; ++node)
          {
            Point        inner  = points[node];
            const Point &inward = points[inward_from(element, node)];
            for (int axis = 0; axis < element.dim; ++axis)
              inner[axis] += share * (inward[axis] - inner[axis]);

            const auto [location, gap] = locator.find(points[node], inner);
            if (gap > 0 &&
                gap > std::min(gap_in_domains * diagonal(data.extent, element.dim),
                               gap_in_cells *
                                 std::max(diagonal(locator.extent_of(location.cell), element.dim),
                                          diagonal(of_cell, element.dim))))
              throw bad_input(file->origin + ": the mesh lies outside the data: its node at " +
                              describe(points[node], element.dim) + " is " + rounded(gap, 3) +
                              " from the nearest cell of the file, whose cells lie in " +
                              describe(data.extent, element.dim) +
                              "; check the units and the origin");
            found.push_back(location);
          }
      }
    return found;
  }

  NodalData::Fields
  NodalData::sample(const int frame)
  {
    const std::shared_ptr<const Dataset> data        = file->frame(frame);
    const std::size_t                    fingerprint = fingerprint_of_cells(*data);
    if (locations.empty() || fingerprint != located_in)
      locations = locate_nodes(*data);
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
