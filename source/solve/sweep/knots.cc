#include "solve/sweep/components.h"
#include "solve/sweep/upwind_order.h"

#include <algorithm>

namespace leeward
{
  namespace
  {
    // Knots get wavefronts of their own only if that solves fewer batches in a step. The two counts
    // are estimated as
    //
    //     with knots:    all batches + (rounds - 1) * the batches of the knots,
    //     without them:  all batches + (rounds - 1) * min(all batches, reach * tied cells).
    //
    // Knots split wavefronts, so the first "all batches" is the larger. The two constants below are
    // rough guesses. They decide only the cost of a step, and never its result.

    /// How often a grazing face is solved until it has settled, whether within a knot or by sweeps.
    constexpr long usual_rounds = 4;

    /// How many batches a sweep repeats downwind of a grazing face.
    constexpr long usual_reach = 30;

    /// Cells further apart than this part of all wavefronts lie on the two sides of a cut. Tying
    /// them would close the loop that was cut.
    constexpr int parts_of_a_loop = 4;

    /// The batches that these wavefronts fill, with those in the `repeated` ranges once for each
    /// round.
    long
    count_batches(const std::vector<int>                 &wavefront,
                  const int                               lanes,
                  const std::vector<std::pair<int, int>> &repeated = {})
    {
      std::vector<long> cells(*std::max_element(wavefront.begin(), wavefront.end()) + 1);
      for (const int number : wavefront)
        ++cells[number];
      const auto in_wavefronts = [&](const std::size_t first, const std::size_t end) {
        long batches = 0;
        for (std::size_t i = first; i < end; ++i)
          batches += (cells[i] + lanes - 1) / lanes;
        return batches;
      };
      long batches = in_wavefronts(0, cells.size());
      for (const auto &[first, end] : repeated)
        batches += (usual_rounds - 1) * in_wavefronts(first, end);
      return batches;
    }

    /// The faces through which a cell waits for the cells of earlier wavefronts.
    FaceSet
    awaited_faces(const Overlap &overlap, const UpwindOrder &order, const int cell)
    {
      return overlap.flows[cell].enters & ~order.lagged[cell];
    }

    /// A lagged face is tied if the cell across it waits for this cell in turn.
    std::vector<FaceSet>
    find_tied_faces(const Overlap &overlap, const UpwindOrder &order)
    {
      const Connectivity     &cells     = overlap.cells();
      const std::vector<int> &wavefront = order.wavefront;
      const int reach = 1 + *std::max_element(wavefront.begin(), wavefront.end()) / parts_of_a_loop;
      std::vector<FaceSet> tied(overlap.flows.size());
      for (int cell = 0; cell < cells.n_cells(); ++cell)
        for_each_neighbor(cells, cell, order.lagged[cell],
                          [&](const int face, const CellFace &other) {
                            if (cells.across(cell, face).is_local() &&
                                contains(awaited_faces(overlap, order, other.cell), other.face) &&
                                wavefront[other.cell] - wavefront[cell] <= reach)
                              tied[cell] |= 1 << face;
                          });

      // A hanging face that feeds both its coarse side and a fine one lags on all sides. Tying
      // them puts all that it feeds into one knot.
      const auto is_fed = [&](const HangingFace::Side &side) {
        return contains(overlap.flows[side.cell].enters, side.face);
      };
      for (int index = 0; index < cells.hanging.size(); ++index)
        {
          const HangingFace &hanging = cells.hanging[index];
          const auto *const  coarse  = hanging.sides.data();
          const auto *const  end     = coarse + cells.hanging.n_sides;
          const auto         is_far  = [&](const HangingFace::Side &side) {
            return std::abs(wavefront[side.cell] - wavefront[coarse->cell]) > reach;
          };
          if (!hanging.is_local || hanging.is_seam || !is_fed(*coarse) ||
              std::none_of(coarse + 1, end, is_fed) || std::any_of(coarse + 1, end, is_far))
            continue;
          for (const auto *side = coarse; side < end; ++side)
            if (is_fed(*side))
              {
                assert(contains(order.lagged[side->cell], side->face));
                tied[side->cell] |= 1 << side->face;
              }
        }
      return tied;
    }

    /// The longest path to each cell, with a knot taken as one.
    std::vector<int>
    find_stages(const Connectivity         &cells,
                const Components           &knots,
                const std::vector<FaceSet> &edges)
    {
      std::vector<int> stage(edges.size(), -1);
      for (auto first = knots.order.begin(), end = first; first != knots.order.end(); first = end)
        {
          const int knot = knots.of_cell[*first];
          end            = std::find_if(first + 1, knots.order.end(), [&](const int cell) {
            return knot == Components::none || knots.of_cell[cell] != knot;
          });
          int latest     = -1;
          for (auto cell = first; cell != end; ++cell)
            for_each_neighbor(cells, *cell, edges[*cell], [&](int, const CellFace &other) {
              latest = std::max(latest, stage[other.cell]);
            });
          std::for_each(first, end, [&](const int cell) { stage[cell] = latest + 1; });
        }
      return stage;
    }
  } // namespace

  void
  tie_knots(const Overlap          &overlap,
            const std::vector<int> &sorted,
            const int               lanes,
            UpwindOrder            &order)
  {
    const std::vector<CellFlow> &flows = overlap.flows;
    if (std::none_of(flows.begin(), flows.end(),
                     [](const CellFlow &flow) { return (flow.enters & flow.leaves) != 0; }))
      return;

    // With the tied faces as edges too, the strongly connected components are the knots.
    const Connectivity  &cells = overlap.cells();
    std::vector<FaceSet> tied  = find_tied_faces(overlap, order);
    std::vector<FaceSet> edges = tied;
    for (int cell = 0; cell < cells.n_cells(); ++cell)
      edges[cell] |= awaited_faces(overlap, order, cell);
    const Components       knots(cells, sorted, edges);
    const std::vector<int> stage = find_stages(cells, knots, edges);

    // A stage has one wavefront for the cells outside knots, and then as many as its deepest knot
    // needs.
    std::vector<int> wavefront(flows.size());
    std::vector<int> depths(*std::max_element(stage.begin(), stage.end()) + 1);
    for (const int cell : sorted)
      if (knots.of_cell[cell] != Components::none)
        {
          wavefront[cell] = 1;
          for_each_neighbor(
            cells, cell, awaited_faces(overlap, order, cell), [&](int, const CellFace &other) {
              if (knots.of_cell[other.cell] == knots.of_cell[cell])
                wavefront[cell] = std::max(wavefront[cell], wavefront[other.cell] + 1);
            });
          depths[stage[cell]] = std::max(depths[stage[cell]], wavefront[cell]);
        }

    std::vector<std::pair<int, int>> knot_wavefronts;
    std::vector<int>                 starts = {0};
    for (const int depth : depths)
      {
        if (depth > 0)
          knot_wavefronts.emplace_back(starts.back() + 1, starts.back() + 1 + depth);
        starts.push_back(starts.back() + 1 + depth);
      }
    for (const int cell : sorted)
      wavefront[cell] += starts[stage[cell]];

    const long plain = count_batches(order.wavefront, lanes);
    const auto n_tied =
      std::count_if(tied.begin(), tied.end(), [](const FaceSet faces) { return faces != 0; });
    if (count_batches(wavefront, lanes, knot_wavefronts) <
        plain + (usual_rounds - 1) * std::min(plain, usual_reach * n_tied))
      {
        order.wavefront       = std::move(wavefront);
        order.knot_wavefronts = std::move(knot_wavefronts);
        order.tied            = std::move(tied);
      }
  }
} // namespace leeward
