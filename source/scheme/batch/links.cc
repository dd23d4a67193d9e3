#include "scheme/batch/links.h"

#include <numeric>

namespace leeward
{
  namespace
  {
    /// Adds the cell to the batch's last link if that serves it too.
    void
    link_lane(
      const Layout &layout, const int cell, const int face, const Neighbor &other, Links &links)
    {
      const int  lane       = layout.lane_of(cell);
      const bool is_aligned = other.face == opposite(face) && other.orientation == 0;
      const Link link       = {std::uint32_t(layout.batch_of(other.index)),
                               std::int8_t(layout.lane_of(other.index) - lane),
                               std::uint8_t(1U << lane),
                               std::uint8_t(face),
                               std::uint8_t(other.face * Element::n_orientations + other.orientation),
                         is_aligned ? LinkKind::aligned : LinkKind::turned};
      if (Link *last = links.list.size() > links.first.back() ? &links.list.back() : nullptr;
          last != nullptr && last->source == link.source && last->shift == link.shift &&
          last->face == face && last->node_map == link.node_map)
        last->lanes |= link.lanes;
      else
        links.list.push_back(link);
    }
  } // namespace

  Links::Links(const Layout                        &layout,
               const Connectivity                  &cells,
               const std::vector<CellFace>         &inlets,
               const std::function<bool(int, int)> &is_linked)
    : first(1)
  {
    std::vector<std::uint32_t> by_batch(inlets.size());
    std::iota(by_batch.begin(), by_batch.end(), 0);
    std::stable_sort(by_batch.begin(), by_batch.end(),
                     [&](const std::uint32_t a, const std::uint32_t b) {
                       return layout.batch_of(inlets[a].cell) < layout.batch_of(inlets[b].cell);
                     });

    std::vector<int> swept_in_slot = layout.cell_in_slot;
    for (int ghost = layout.mesh.n_cells(); ghost < cells.n_cells(); ++ghost)
      swept_in_slot[layout.slot_of_cell[ghost]] = ghost;

    auto inlet = by_batch.begin();
    for (int batch = 0; batch < layout.n_batches(); ++batch)
      {
        const int *swept = &swept_in_slot[std::size_t(batch) * layout.lanes];
        for (int face = 0; face < layout.mesh.element.n_faces(); ++face)
          for (int lane = 0; lane < layout.lanes && swept[lane] != Layout::empty; ++lane)
            if (const Neighbor &other = cells.across(swept[lane], face);
                other.is_local() && is_linked(swept[lane], face))
              link_lane(layout, swept[lane], face, other, *this);
        for (; inlet != by_batch.end() && layout.batch_of(inlets[*inlet].cell) == batch; ++inlet)
          list.push_back(Link{*inlet, 0, std::uint8_t(1U << layout.lane_of(inlets[*inlet].cell)),
                              std::uint8_t(inlets[*inlet].face), 0, LinkKind::inlet});
        first.push_back(list.size());
      }

    const Element &element    = layout.mesh.element;
    const int      n_possible = element.dim == 3 ? Element::n_orientations : element.dim;
    for (int face = 0; face < element.n_faces(); ++face)
      for (int orientation = 0; orientation < Element::n_orientations; ++orientation)
        for (int k = 0; k < element.n_face_nodes; ++k)
          node_maps.push_back(
            element.face_node(face, element.node_across(orientation % n_possible, k)));
  }

  Dependents::Dependents(const Links &links, const std::vector<std::pair<int, Dependent>> &others)
    : first(links.first.size())
  {
    const auto for_each_pair = [&](const auto &work) {
      for (std::size_t batch = 0; batch + 1 < links.first.size(); ++batch)
        for (std::uint32_t l = links.first[batch]; l < links.first[batch + 1]; ++l)
          if (const Link &link = links.list[l]; link.kind != LinkKind::inlet)
            work(link.source, Dependent{std::uint32_t(batch),
                                        std::uint8_t(link.shift >= 0 ? link.lanes << link.shift :
                                                                       link.lanes >> -link.shift)});
      for (const auto &[source, dependent] : others)
        work(source, dependent);
    };
    for_each_pair([&](const std::size_t source, const Dependent &) { ++first[source]; });
    std::partial_sum(first.begin(), first.end(), first.begin());
    list.resize(first.back());
    for_each_pair([&](const std::size_t source, const Dependent &dependent) {
      list[--first[source]] = dependent;
    });
  }
} // namespace leeward
