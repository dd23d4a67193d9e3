#include "base/text.h"
#include "base/thresholds.h"
#include "import/vtk/dataset.h"

#include <boost/pending/disjoint_sets.hpp>

#include <numeric>
#include <utility>

namespace leeward
{
  namespace
  {
    /// Two copies of a point are merged only if they are closer than this part of the shortest
    /// edge.
    constexpr double merged_part_of_edge = 0.01;

    /// The distance within which two points are one: their rounding, if the cells are wider.
    double
    merging_distance(const ElementMesh &mesh, const Extent &extent)
    {
      double shortest_edge = infinity;
      for (const ElementMesh::Element &element : mesh.elements)
        for (const std::vector<int> &edge : table_of(element.type->shape).edges)
          {
            const Point &a = mesh.nodes[mesh.element_nodes[element.first_node + edge[0]]];
            const Point &b = mesh.nodes[mesh.element_nodes[element.first_node + edge[1]]];
            shortest_edge  = std::min(shortest_edge, distance(a, b));
          }
      return std::min(merged_part_of_edge * shortest_edge,
                      threshold::printed_position *
                        std::max({extent.along[0].magnitude(), extent.along[1].magnitude(),
                                  extent.along[2].magnitude()}));
    }

    /// Parts the nodes wherever they leave a gap along an axis, until no axis has one. Nodes that
    /// stay together are given their lowest index.
    void
    merge_nodes(const std::vector<Point>                  &nodes,
                const std::vector<std::uint32_t>::iterator first,
                const std::vector<std::uint32_t>::iterator end,
                const double                               gap,
                const int                                  axis,
                const int                                  axes_without_gap,
                std::vector<std::uint32_t>                &merged)
    {
      if (end - first == 1 || axes_without_gap == 3)
        {
          const std::uint32_t lowest = *std::min_element(first, end);
          std::for_each(first, end, [&](const std::uint32_t node) { merged[node] = lowest; });
          return;
        }
      std::sort(first, end, [&](const std::uint32_t a, const std::uint32_t b) {
        return nodes[a][axis] < nodes[b][axis];
      });
      for (auto start = first, stop = first; start != end; start = stop)
        {
          for (++stop; stop != end && nodes[*stop][axis] - nodes[stop[-1]][axis] <= gap;)
            ++stop;
          merge_nodes(nodes, start, stop, gap, (axis + 1) % 3,
                      start == first && stop == end ? axes_without_gap + 1 : 1, merged);
        }
    }

    /// For each node of an element, and each from `first_extra` on, the lowest such node that lies
    /// in the same place, as far as a file can tell. Any other node keeps its own index. `extent`
    /// is that of the nodes.
    std::vector<std::uint32_t>
    find_places(const ElementMesh &mesh, const std::size_t first_extra, const Extent &extent)
    {
      std::vector<bool> is_used(mesh.nodes.size());
      for (const std::uint32_t node : mesh.element_nodes)
        is_used[node] = true;
      std::vector<std::uint32_t> used;
      for (std::uint32_t node = 0; node < is_used.size(); ++node)
        if (is_used[node] || node >= first_extra)
          used.push_back(node);

      std::vector<std::uint32_t> places(mesh.nodes.size());
      std::iota(places.begin(), places.end(), 0);
      merge_nodes(mesh.nodes, used.begin(), used.end(), merging_distance(mesh, extent), 0, 0,
                  places);
      return places;
    }

    using DisjointSets = boost::disjoint_sets_with_storage<>;

    /// The places of the corners of a face, sorted and padded.
    using FacePlaces               = std::array<std::uint32_t, 4>;
    constexpr FacePlaces no_places = {UINT32_MAX, UINT32_MAX, UINT32_MAX, UINT32_MAX};

    /// A face of one cell.
    struct Side
    {
      FacePlaces    places;
      std::uint32_t cell;
      std::uint8_t  face;

      bool is_named = false;
      bool is_wall  = false;
    };

    class Joiner
    {
    public:
      Joiner(const Dataset       &data,
             const RepeatedPoints repeated_points,
             const std::string   &origin,
             Log                 &log,
             ElementMesh         &mesh)
        : data(data)
        , mesh(mesh)
        , origin(origin)
        , log(log)
      {
        for (const Dataset::Piece &piece : data.pieces)
          meanings.push_back(repeated_points == RepeatedPoints::automatic ? piece.repeated_points :
                                                                            repeated_points);
        for (const Dataset::Patch &patch : data.patches)
          for (const std::vector<Point> &corners : patch.faces)
            mesh.nodes.insert(mesh.nodes.end(), corners.begin(), corners.end());
        places = find_places(mesh, data.points.size(), data.extent);
      }

      void
      join()
      {
        const bool has_open_question = settle_plain_repeats();
        if (has_open_question || !data.patches.empty())
          list_sides();
        const std::vector<std::pair<const Side *, int>> named = match_patches();
        find_walls();
        for (std::uint32_t &node : mesh.element_nodes)
          node = places[node];
        if (std::any_of(sides.begin(), sides.end(), std::mem_fn(&Side::is_wall)))
          part_at_walls();
        for (const auto &[side, group] : named)
          add_face(*side, group);
      }

    private:
      std::size_t
      piece_of(const std::uint32_t node) const
      {
        return std::partition_point(
                 data.pieces.begin(), data.pieces.end(),
                 [&](const Dataset::Piece &piece) { return piece.first_point <= node; }) -
               data.pieces.begin() - 1;
      }

      /// Whether the cells come in many small blocks with their own points, as deal.II, Leeward and
      /// other discontinuous codes write them. Each block is a cell, or the lattice within one.
      bool
      comes_cell_by_cell() const
      {
        DisjointSets blocks(mesh.nodes.size());
        for (const ElementMesh::Element &cell : mesh.elements)
          for (int i = 1; i < cell.type->n_nodes; ++i)
            blocks.union_set(mesh.element_nodes[cell.first_node],
                             mesh.element_nodes[cell.first_node + i]);
        std::map<std::size_t, std::size_t> n_cells_in_block;
        for (const ElementMesh::Element &cell : mesh.elements)
          ++n_cells_in_block[blocks.find_set(mesh.element_nodes[cell.first_node])];
        return n_cells_in_block.size() > 2 &&
               std::all_of(n_cells_in_block.begin(), n_cells_in_block.end(),
                           [&](const auto &block) {
                             const auto n_cells = static_cast<double>(block.second);
                             return std::pow(std::round(std::pow(n_cells, 1. / data.dim)),
                                             data.dim) == n_cells;
                           });
      }

      /// Returns whether some piece still has repeated points that may be those of a wall.
      bool
      settle_plain_repeats()
      {
        std::vector<std::uint32_t> latest_in_place = places;
        bool                       has_repeats     = false;
        for (std::uint32_t node = 0; node < data.points.size() && !has_repeats; ++node)
          if (places[node] != node)
            {
              const std::size_t piece = piece_of(node);
              has_repeats             = meanings[piece] != RepeatedPoints::merge &&
                            std::exchange(latest_in_place[places[node]], node) >=
                              data.pieces[piece].first_point;
            }
        if (has_repeats && comes_cell_by_cell())
          std::replace(meanings.begin(), meanings.end(), RepeatedPoints::automatic,
                       RepeatedPoints::merge);
        return has_repeats &&
               std::any_of(meanings.begin(), meanings.end(), [](const RepeatedPoints meaning) {
                 return meaning != RepeatedPoints::merge;
               });
      }

      /// The corners of a side, as indices of `element_nodes`.
      std::vector<std::size_t>
      slots_of(const Side &side) const
      {
        const ElementMesh::Element &cell = mesh.elements[side.cell];
        std::vector<std::size_t>    slots;
        for (const int corner : table_of(cell.type->shape).sides()[side.face])
          slots.push_back(cell.first_node + corner);
        return slots;
      }

      /// Sorted by their places, so that the two sides of a face follow each other.
      void
      list_sides()
      {
        for (std::uint32_t cell = 0; cell < mesh.elements.size(); ++cell)
          for (std::size_t face = 0;
               face < table_of(mesh.elements[cell].type->shape).sides().size(); ++face)
            {
              Side &side =
                sides.emplace_back(Side{no_places, cell, static_cast<std::uint8_t>(face)});
              const std::vector<std::size_t> slots = slots_of(side);
              std::transform(
                slots.begin(), slots.end(), side.places.begin(),
                [&](const std::size_t slot) { return places[mesh.element_nodes[slot]]; });
              std::sort(side.places.begin(), side.places.end());
            }
        std::sort(sides.begin(), sides.end(), [](const Side &a, const Side &b) {
          return std::tie(a.places, a.cell) < std::tie(b.places, b.cell);
        });
      }

      /// Calls visit() with the two sides of each face that lies between cells.
      template <typename Visit>
      void
      for_each_inner_face(const Visit &visit)
      {
        for (std::size_t i = 1; i < sides.size(); ++i)
          if (sides[i - 1].places == sides[i].places)
            visit(sides[i - 1], sides[i]);
      }

      /// Whether the normal of a patch's face points away from a cell.
      bool
      points_out_of(const std::vector<Point> &corners, const ElementMesh::Element &cell) const
      {
        Point along  = {};
        Point across = {0, 0, 1};
        for (int axis = 0; axis < 3; ++axis)
          {
            along[axis]  = corners[1][axis] - corners[0][axis];
            across[axis] = data.dim == 3 ? corners[2][axis] - corners[0][axis] : across[axis];
          }
        double height = 0;
        for (int i = 0; i < cell.type->n_nodes; ++i)
          for (int a = 0, b = 1, c = 2; a < 3; ++a, b = c, c = (c + 1) % 3)
            height += (along[b] * across[c] - along[c] * across[b]) *
                      (mesh.nodes[mesh.element_nodes[cell.first_node + i]][a] - corners[0][a]);
        return height < 0;
      }

      /// The sides that the patches name, each with its group. Groups count from 1.
      std::vector<std::pair<const Side *, int>>
      match_patches()
      {
        std::vector<std::pair<const Side *, int>> named;
        std::map<std::string, int>                groups;
        auto place = places.begin() + static_cast<std::ptrdiff_t>(data.points.size());
        for (const Dataset::Patch &patch : data.patches)
          {
            const int group = groups.try_emplace(patch.name, groups.size() + 1).first->second;
            mesh.group_names[{data.dim - 1, group}] = patch.name;
            const std::size_t n_before              = named.size();
            for (const std::vector<Point> &corners : patch.faces)
              {
                FacePlaces key = no_places;
                for (std::size_t i = 0; i < corners.size(); ++i)
                  key[i] = *place++;
                std::sort(key.begin(), key.end());
                auto side =
                  std::partition_point(sides.begin(), sides.end(),
                                       [&](const Side &other) { return other.places < key; });
                if (side == sides.end() || side->places != key)
                  continue;
                if (side + 1 != sides.end() && side[1].places == key &&
                    !points_out_of(corners, mesh.elements[side->cell]))
                  ++side;
                side->is_named = true;
                named.emplace_back(&*side, group);
              }
            if (const std::size_t n_lost = patch.faces.size() - (named.size() - n_before);
                n_lost > 0)
              log.warn(origin + ": the block " + in_quotes(patch.name) + " has " +
                       counted(n_lost, "face") +
                       " that no cell has; only the others bear its name");
          }
        return named;
      }

      /// How many corners two sides have in common, with the nodes that they have now.
      std::size_t
      count_shared_corners(const Side &one, const Side &other) const
      {
        std::size_t count = 0;
        for (const std::size_t a : slots_of(one))
          for (const std::size_t b : slots_of(other))
            count += mesh.element_nodes[a] == mesh.element_nodes[b] ? 1 : 0;
        return count;
      }

      /// A face is a wall if patches name both its sides, or if a piece repeats its points and
      /// means a wall by that. A wall that ends within the cells shows that meaning: the faces at
      /// its tip have both shared and repeated points. Any other repeat may as well be a seam of
      /// two blocks.
      void
      find_walls()
      {
        std::vector<std::pair<Side *, std::size_t>> repeated;
        for_each_inner_face([&](Side &one, Side &other) {
          one.is_wall = one.is_named && other.is_named;
          const std::size_t piece =
            piece_of(mesh.element_nodes[mesh.elements[one.cell].first_node]);
          if (one.is_wall ||
              piece != piece_of(mesh.element_nodes[mesh.elements[other.cell].first_node]))
            return;
          const std::size_t n_shared = count_shared_corners(one, other);
          if (n_shared < slots_of(one).size())
            repeated.emplace_back(&one, piece);
          if (n_shared > 0 && n_shared < slots_of(one).size() &&
              meanings[piece] == RepeatedPoints::automatic)
            meanings[piece] = RepeatedPoints::walls;
        });

        const Side *doubtful = nullptr;
        for (const auto &[side, piece] : repeated)
          {
            side->is_wall = meanings[piece] == RepeatedPoints::walls;
            doubtful      = meanings[piece] == RepeatedPoints::automatic ? side : doubtful;
          }
        if (doubtful != nullptr)
          log.warn(origin + ": cells that touch each have their own points there, as at " +
                   describe(mesh.nodes[doubtful->places[0]], data.dim) +
                   ", and are joined; set Mesh/Repeated points to 'walls' if a wall stands between "
                   "them, and to 'merge' if not");
      }

      /// Gives each corner on a wall one node for each side from which it is reached.
      void
      part_at_walls()
      {
        DisjointSets      joined(mesh.element_nodes.size());
        std::vector<bool> is_on_wall(mesh.nodes.size());
        for_each_inner_face([&](const Side &one, const Side &other) {
          for (const std::size_t a : slots_of(one))
            for (const std::size_t b : slots_of(other))
              if (mesh.element_nodes[a] == mesh.element_nodes[b] && one.is_wall)
                is_on_wall[mesh.element_nodes[a]] = true;
              else if (mesh.element_nodes[a] == mesh.element_nodes[b])
                joined.union_set(a, b);
        });

        std::map<std::size_t, std::uint32_t> copies;
        for (std::size_t slot = 0; slot < mesh.element_nodes.size(); ++slot)
          if (std::uint32_t &node = mesh.element_nodes[slot]; is_on_wall[node])
            {
              const auto [copy, is_new] =
                copies.try_emplace(joined.find_set(slot), mesh.nodes.size());
              if (is_new)
                mesh.nodes.push_back(mesh.nodes[node]);
              node = copy->second;
            }

        const Side *open = nullptr;
        for_each_inner_face([&](const Side &one, const Side &other) {
          open =
            one.is_wall && count_shared_corners(one, other) == slots_of(one).size() ? &one : open;
        });
        if (open != nullptr)
          log.refuse_new_run(origin + ": the wall at " +
                             describe(mesh.nodes[open->places[0]], data.dim) +
                             " has a face whose corners all lie on its rim, and two cells that "
                             "share all its corners are neighbours; mesh more finely there, or "
                             "open the whole wall with Mesh/Repeated points = merge");
      }

      void
      add_face(const Side &side, const int group)
      {
        const std::vector<std::size_t> slots = slots_of(side);
        mesh.elements.push_back({&linear_type(static_cast<int>(slots.size())),
                                 mesh.elements[side.cell].tag, group, mesh.element_nodes.size()});
        for (const std::size_t slot : slots)
          mesh.element_nodes.push_back(std::uint32_t(mesh.element_nodes[slot]));
      }

      const Dataset     &data;
      ElementMesh       &mesh;
      const std::string &origin;
      Log               &log;

      /// For each piece.
      std::vector<RepeatedPoints> meanings;

      /// For each node, and then for each corner of the patches.
      std::vector<std::uint32_t> places;

      /// Empty if nothing depends on them. The first of two sides says whether they are a wall.
      std::vector<Side> sides;
    };
  } // namespace

  void
  join_cells(const Dataset       &data,
             const RepeatedPoints repeated_points,
             const std::string   &origin,
             Log                 &log,
             ElementMesh         &mesh)
  {
    Joiner(data, repeated_points, origin, log, mesh).join();
  }
} // namespace leeward
