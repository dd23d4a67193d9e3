#include "element/tensor_index.h"
#include "mesh/domain/coarse_mesh.h"

#include <algorithm>
#include <cassert>
#include <utility>

// deal.II's consistently_order_cells() takes a tenth of a run's set-up, and gives up altogether if
// one sheet of cells is twisted.
namespace leeward
{
  namespace
  {
    /// An edge of the mesh, and whether it is taken from its higher vertex to its lower.
    struct Arrow
    {
      std::uint32_t edge;
      bool          is_reversed;
    };

    /// Sets of edges that must point the same way: a union-find that keeps track of directions.
    class ParallelEdges
    {
    public:
      explicit ParallelEdges(const std::size_t n_vertices)
        : latest_at(n_vertices, none)
      {
      }

      /// The arrow that stands for the set of the one between these vertices.
      Arrow
      leader(const std::uint32_t from, const std::uint32_t to)
      {
        Arrow arrow = {find_or_add(std::min(from, to), std::max(from, to)), from > to};
        while (edges[arrow.edge].parent.edge != arrow.edge)
          {
            Arrow      &parent      = edges[arrow.edge].parent;
            const Arrow grandparent = edges[parent.edge].parent;
            parent = {grandparent.edge, parent.is_reversed != grandparent.is_reversed};
            arrow  = {parent.edge, arrow.is_reversed != parent.is_reversed};
          }
        return arrow;
      }

      /// Takes two leaders. Those of one set stay as they are, even if they disagree.
      void
      join(const Arrow a, const Arrow b)
      {
        assert(edges[a.edge].parent.edge == a.edge && edges[b.edge].parent.edge == b.edge);
        if (a.edge != b.edge)
          edges[std::max(a.edge, b.edge)].parent = {std::min(a.edge, b.edge),
                                                    a.is_reversed != b.is_reversed};
      }

    private:
      static constexpr std::uint32_t none = UINT32_MAX;

      /// The edges at one lower vertex form a list.
      struct Edge
      {
        std::uint32_t higher_vertex;
        std::uint32_t earlier;
        Arrow         parent;
      };

      std::uint32_t
      find_or_add(const std::uint32_t lower, const std::uint32_t higher)
      {
        for (std::uint32_t edge = latest_at[lower]; edge != none; edge = edges[edge].earlier)
          if (edges[edge].higher_vertex == higher)
            return edge;
        const auto edge = static_cast<std::uint32_t>(edges.size());
        edges.push_back({higher, std::exchange(latest_at[lower], edge), {edge, false}});
        return edge;
      }

      std::vector<std::uint32_t> latest_at;
      std::vector<Edge>          edges;
    };
  } // namespace

  void
  orient_edges(CoarseMesh &mesh)
  {
    ParallelEdges edges(mesh.vertices.size());
    const auto    leader = [&](const std::size_t cell, const int axis, const int k) {
      const std::uint32_t *corners = &mesh.corners[cell << mesh.dim];
      return edges.leader(corners[face_node(2, 2 * axis, k)],
                             corners[face_node(2, 2 * axis + 1, k)]);
    };
    for (std::size_t cell = 0; cell < mesh.n_cells(); ++cell)
      for (int axis = 0; axis < mesh.dim; ++axis)
        for (int k = 1; k < 1 << (mesh.dim - 1); ++k)
          edges.join(leader(cell, axis, 0), leader(cell, axis, k));

    for (std::size_t cell = 0; cell < mesh.n_cells(); ++cell)
      {
        int origin = 0;
        for (int axis = 0; axis < mesh.dim; ++axis)
          origin |= leader(cell, axis, 0).is_reversed ? 1 << axis : 0;
        if (origin == 0)
          continue;

        // An odd number of reversed axes would mirror the cell, unless two axes swap as well.
        constexpr std::array<int, 8> swapped    = {0, 2, 1, 3, 4, 6, 5, 7};
        std::array<int, 8>           old_corner = {};
        for (int corner = 0; corner < 1 << mesh.dim; ++corner)
          old_corner[corner] = origin ^ (__builtin_parity(origin) != 0 ? swapped[corner] : corner);
        mesh.turn(cell, old_corner);
      }
  }
} // namespace leeward
