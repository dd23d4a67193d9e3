#include "import/modflow/modflow_mesh.h"

#include <leeward/base/errors.h>

#include <numeric>
#include <unordered_map>

namespace leeward
{
  namespace
  {
    /// A polygon that turns by less than this sine at a vertex has a straight edge there.
    constexpr double straight_corner = 0.02;

    /// A layer that pinches out is drawn this thick, relative to the mean of all cells. In a
    /// trimmed mesh, a dry cell holds this part of its volume.
    constexpr double least_thickness  = 1e-3;
    constexpr double least_saturation = 1e-3;

  } // namespace

  class ModflowMesh::Builder
  {
  public:
    Builder(const ModflowGrid         &grid,
            const std::vector<double> &saturations,
            const CellUse              use,
            const std::string         &origin,
            ModflowMesh               &result)
      : grid(grid)
      , saturations(saturations)
      , use(use)
      , origin(origin)
      , result(result)
      , mesh(result.mesh)
    {
      for (const auto &[x, y] : grid.vertices)
        plan.emplace_back(x, y, 0);
      for (int column = 0; column < grid.n_columns(); ++column)
        add_tiles(column);
      add_cells();
      add_points();
      if (grid.n_layers == 1)
        mesh.patches = {{"top and bottom", PolyMesh::Patch::Kind::empty}};
      for (std::size_t tile = 0; tile < tiles.size(); ++tile)
        for (std::size_t k = 0; k < tiles[tile].vertices.size(); ++k)
          left_of[edge_key(tiles[tile], k, false)] = static_cast<int>(tile);
      is_linked.resize(grid.connected.size());
      for (int layer = 0; layer <= grid.n_layers; ++layer)
        for (int tile = 0; tile < static_cast<int>(tiles.size()); ++tile)
          {
            add_lid(layer, tile);
            if (cell_at(layer, tile) != PolyMesh::none)
              add_sides(layer, tile);
          }
      share_connections();
      result.n_faces = mesh.faces.size();
    }

  private:
    /// A polygon of the plan: a column, or a triangle of one.
    struct Tile
    {
      int              column;
      std::vector<int> vertices;
      double           area;
      double           share;
    };

    double
    area_of(const std::vector<int> &vertices) const
    {
      double sum = 0;
      for (std::size_t k = 2; k < vertices.size(); ++k)
        sum += (plan[vertices[k - 1]] - plan[vertices[0]])
                 .cross(plan[vertices[k]] - plan[vertices[0]])[2] /
               2;
      return sum;
    }

    void
    add_tiles(const int column)
    {
      const std::vector<int> &outline = grid.outlines[column];
      const std::size_t       n       = outline.size();
      const auto              edge    = [&](const std::size_t k) -> Eigen::Vector3d {
        return (plan[outline[(k + 1) % n]] - plan[outline[k % n]]).normalized();
      };
      bool            is_cut = false;
      Eigen::Vector3d centre = Eigen::Vector3d::Zero();
      for (std::size_t k = 0; k < n; ++k)
        {
          is_cut =
            is_cut || (use != CellUse::kept && edge(k).cross(edge(k + 1))[2] < straight_corner);
          centre += plan[outline[k]] / static_cast<double>(n);
        }
      const double area = area_of(outline);
      if (is_cut)
        plan.push_back(centre);
      for (std::size_t k = 0; k < (is_cut ? n : 1); ++k)
        {
          const std::vector<int> vertices =
            is_cut ?
              std::vector{outline[k], outline[(k + 1) % n], static_cast<int>(plan.size()) - 1} :
              outline;
          tiles.push_back({column, vertices, area_of(vertices), area_of(vertices) / area});
          if (!(tiles.back().area > 0 && area < infinity))
            throw bad_input(origin + ": cell " + std::to_string(column + 1) +
                            (is_cut ? " of the plan is too far from convex to be split, or its "
                                      "vertices are not clockwise" :
                                      " of the plan is inverted: its vertices are not clockwise"));
        }
    }

    int
    cell_at(const int layer, const int tile) const
    {
      return layer < 0 || layer >= grid.n_layers || tile == PolyMesh::none ?
               PolyMesh::none :
               cells[layer * tiles.size() + tile];
    }

    void
    add_cells()
    {
      double n_active = 0;
      for (int source = 0; source < grid.n_cells(); ++source)
        if (saturations[source] >= 0 && grid.domain[source] > 0)
          mean_thickness += (grid.thickness(source) - mean_thickness) / ++n_active;
      if (!(mean_thickness > 0 && mean_thickness < infinity))
        throw bad_input(origin +
                        ": the model has no cell that is active, wet and of some thickness");

      for (int layer = 0; layer < grid.n_layers; ++layer)
        for (const Tile &tile : tiles)
          {
            const int source = layer * grid.n_columns() + tile.column;
            cells.push_back(saturations[source] < 0 ? PolyMesh::none : mesh.n_cells());
            if (saturations[source] < 0)
              continue;
            add_volume(source, tile.area);
            mesh.numbers.push_back(source + 1);
            mesh.regions.push_back(layer + 1);
            result.sources.push_back(source);
            result.shares.push_back(tile.share);
          }
      result.spokes.assign(mesh.n_cells(), PolyMesh::none);
    }

    bool
    is_layered() const
    {
      return use != CellUse::trimmed && grid.n_layers > 1;
    }

    void
    add_volume(const int source, const double area)
    {
      const double saturation = saturations[source];
      const double thinnest   = least_thickness * mean_thickness;
      if (use == CellUse::trimmed)
        return mesh.volumes.push_back(area * std::max(grid.thickness(source), thinnest) *
                                      std::max(saturation, least_saturation));

      const double thickness =
        grid.domain[source] > 0 && grid.thickness(source) > 0 ? grid.thickness(source) : thinnest;
      mesh.volumes.push_back(area * thickness * saturation);
      if (!is_layered())
        return;
      const double bottom = grid.elevations[source] - thickness;
      mesh.layers.floors.push_back(source / grid.n_columns() + 1);
      mesh.layers.heights.push_back(
        {bottom, bottom + thickness * (saturation < least_drawn_saturation ? 1 : saturation)});
    }

    /// A single layer is flat, since only its volumes matter in 2D.
    void
    add_points()
    {
      std::vector<double> ceiling(plan.size(), infinity);
      for (int layer = 0; layer <= grid.n_layers; ++layer)
        {
          std::vector<double> sums(plan.size());
          std::vector<double> counts(plan.size());
          for (int tile = 0; tile < static_cast<int>(tiles.size()); ++tile)
            if (cell_at(layer, tile) != PolyMesh::none ||
                cell_at(layer - 1, tile) != PolyMesh::none)
              for (const int vertex : tiles[tile].vertices)
                {
                  sums[vertex] += grid.n_layers == 1 ?
                                    (1 - layer) * mean_thickness :
                                    grid.elevations[layer * grid.n_columns() + tiles[tile].column];
                  ++counts[vertex];
                }
          for (std::size_t vertex = 0; vertex < plan.size(); ++vertex)
            {
              if (counts[vertex] > 0)
                ceiling[vertex] = std::min(sums[vertex] / counts[vertex],
                                           ceiling[vertex] - least_thickness * mean_thickness);
              mesh.points.emplace_back(plan[vertex][0], plan[vertex][1],
                                       counts[vertex] > 0 ? ceiling[vertex] : 0);
              if (is_layered())
                mesh.layers.levels.push_back(layer);
            }
        }
    }

    std::uint32_t
    point_at(const int layer, const int vertex) const
    {
      return layer * plan.size() + vertex;
    }

    static std::uint64_t
    edge_key(const Tile &tile, const std::size_t k, const bool is_reversed)
    {
      const std::uint64_t from = tile.vertices[k];
      const std::uint64_t to   = tile.vertices[(k + 1) % tile.vertices.size()];
      return is_reversed ? to << 32 | from : from << 32 | to;
    }

    /// Lets the latest face carry what flows from one of MODFLOW's cells to another.
    void
    link(const int from, const int to, const double size)
    {
      const PolyMesh::Face &face = mesh.faces.back();
      for (int place = grid.row_starts[from]; place < grid.row_starts[from + 1]; ++place)
        if (grid.connected[place] == to)
          {
            result.links.push_back(
              {static_cast<int>(mesh.faces.size()) - 1, face.owner, face.neighbor, place, size});
            is_linked[place] = true;
          }
    }

    /// The face on top of a layer.
    void
    add_lid(const int layer, const int tile)
    {
      // Two cells with only absent ones between them share the face below the upper one.
      const auto first_from = [&](int start, const int step) {
        while (start >= 0 && start < grid.n_layers && cell_at(start, tile) == PolyMesh::none &&
               grid.domain[start * grid.n_columns() + tiles[tile].column] < 0)
          start += step;
        return cell_at(start, tile);
      };
      const int above = cell_at(layer - 1, tile);
      if (above == PolyMesh::none &&
          (cell_at(layer, tile) == PolyMesh::none || first_from(layer - 1, -1) != PolyMesh::none))
        return;
      const int                  below = first_from(layer, 1);
      std::vector<std::uint32_t> corners;
      for (const int vertex : tiles[tile].vertices)
        corners.push_back(point_at(layer, vertex));
      if (above != PolyMesh::none)
        std::reverse(corners.begin(), corners.end());
      if (above == PolyMesh::none || below == PolyMesh::none)
        {
          mesh.add_face(corners, std::max(above, below), PolyMesh::none,
                        grid.n_layers == 1 ? 0 : PolyMesh::none);
          return;
        }
      mesh.add_face(corners, above, below);
      const auto active_from = [&](int source, const int step) {
        while (grid.domain[source] < 0 && source + step >= 0 && source + step < grid.n_cells())
          source += step;
        return source;
      };
      const int from = active_from(result.sources[above], -grid.n_columns());
      link(from, active_from(result.sources[below], grid.n_columns()), tiles[tile].share);
    }

    void
    add_sides(const int layer, const int tile)
    {
      const std::vector<int> &vertices = tiles[tile].vertices;
      const int               cell     = cell_at(layer, tile);
      for (std::size_t k = 0; k < vertices.size(); ++k)
        {
          const auto right = left_of.find(edge_key(tiles[tile], k, true));
          const int other = cell_at(layer, right == left_of.end() ? PolyMesh::none : right->second);
          const bool is_spoke =
            other != PolyMesh::none && result.sources[other] == result.sources[cell];
          if (is_spoke ? k != 1 : other != PolyMesh::none && other < cell)
            continue;
          const int from = vertices[k];
          const int to   = vertices[(k + 1) % vertices.size()];
          mesh.add_face({point_at(layer + 1, from), point_at(layer + 1, to), point_at(layer, to),
                         point_at(layer, from)},
                        cell, other);
          if (is_spoke)
            result.spokes[cell] = static_cast<int>(mesh.faces.size()) - 1;
          else if (other != PolyMesh::none)
            {
              link(result.sources[cell], result.sources[other], 0);
              if (!result.links.empty() && result.links.back().share == 0)
                sideways.emplace_back(result.links.size() - 1,
                                      result.links.back().share = (plan[to] - plan[from]).norm());
            }
        }
    }

    /// Two cells may meet along several edges, which share their connection by their lengths.
    void
    share_connections()
    {
      std::vector<double> lengths(grid.connected.size());
      for (const auto &[index, length] : sideways)
        lengths[result.links[index].connection] += length;
      for (const auto &[index, length] : sideways)
        result.links[index].share =
          length > 0 ? length / lengths[result.links[index].connection] : 0;

      for (int source = 0; source < grid.n_cells(); ++source)
        for (int place = grid.row_starts[source]; place < grid.row_starts[source + 1]; ++place)
          if (const int other = grid.connected[place]; other > source && saturations[source] >= 0 &&
                                                       saturations[other] >= 0 && !is_linked[place])
            throw bad_input(origin + ": the cells " + std::to_string(source + 1) + " and " +
                            std::to_string(other + 1) + " are connected, but share no face");
    }

    const ModflowGrid         &grid;
    const std::vector<double> &saturations;
    const CellUse              use;
    const std::string         &origin;
    ModflowMesh               &result;
    PolyMesh                  &mesh;

    std::vector<Eigen::Vector3d> plan;
    std::vector<Tile>            tiles;

    /// The tile on the left of each edge.
    std::unordered_map<std::uint64_t, int> left_of;

    /// By layer and tile.
    std::vector<int> cells;
    double           mean_thickness = 0;

    /// By the place in JA; and the links within a layer, with the lengths of their edges.
    std::vector<bool>                           is_linked;
    std::vector<std::pair<std::size_t, double>> sideways;
  };

  ModflowMesh::ModflowMesh(const ModflowGrid         &grid,
                           const std::vector<double> &saturations,
                           const CellUse              use,
                           const std::string         &origin)
  {
    const Builder builder(grid, saturations, use, origin, *this);
  }

  std::vector<double>
  ModflowMesh::face_rates(const std::vector<double> &flows) const
  {
    std::vector<double> rates(n_faces);
    std::vector<double> outflows(sources.size());
    for (const auto &[face, owner, neighbor, connection, share] : links)
      {
        rates[face] = -share * flows[connection];
        outflows[owner] += rates[face];
        outflows[neighbor] -= rates[face];
      }

    // The spokes give each triangle its share of the cell's net outflow, with no flow round the
    // centre.
    for (std::size_t first = 0, end = 0; first < sources.size(); first = end)
      {
        for (end = first + 1; end < sources.size() && sources[end] == sources[first];)
          ++end;
        if (spokes[first] == PolyMesh::none)
          continue;
        const double net    = std::accumulate(outflows.data() + first, outflows.data() + end, 0.);
        double       passed = 0;
        double       mean   = 0;
        for (std::size_t cell = first; cell < end; ++cell)
          mean += (rates[spokes[cell]] = passed += shares[cell] * net - outflows[cell]) /
                  static_cast<double>(end - first);
        for (std::size_t cell = first; cell < end; ++cell)
          rates[spokes[cell]] -= mean;
      }
    return rates;
  }
} // namespace leeward
