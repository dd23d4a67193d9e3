#pragma once

#include "limit/cell_content.h"
#include "limit/cell_graph.h"
#include "scheme/step_balance.h"

namespace leeward
{
  /// The limiter `sweep` after a linear solve (doc/method.md, "The limiter after a solve"). With
  /// the weights w of the mass budget, a cell has the content w . u and the capacity w . 1.
  ///
  /// The **reach** is the most that any node lies beyond the bounds. As long as it can, the limiter
  /// moves no node by more than that, so a cell holds only what its nodes can take within the
  /// reach.
  ///
  /// 1. A cell passes the content that it cannot hold to its neighbours, round after round.
  /// 2. What is left then goes to all cells of its body. If they do not hold it, the
  /// reach doubles until they do.
  /// 3. Each cell is clipped, and balanced to its new content.
  ///
  /// The sum of the contents stays, but for what no cell can hold in a body with fixed values. The
  /// caller adds that to the flux through the fixed faces. In a body without any, the excess stays
  /// where it arose.
  class Redistribution
  {
  public:
    /// Collective.
    explicit Redistribution(const StepBalance &balance);

    /// `unknowns` are in cell order, and `values` is their range over all ranks. `local` is empty,
    /// or has the local bounds of each cell, which stand for the bounds within the reach.
    /// Collective.
    void
    apply(const Range                        &bounds,
          const std::vector<RangeByTimeNode> &local,
          const Range                        &values,
          double                              reach,
          double                             *unknowns);

  private:
    /// Gives `content` the weights of a cell.
    void
    move_to(int cell);

    /// Writes the values of the cell whose weights `content` has, shifted and then clipped.
    double
    content_when_shifted(const double          *values,
                         double                 shift,
                         const RangeByTimeNode &ranges,
                         std::vector<double>   &shifted);

    /// Positive above what the cell holds, and negative below it.
    double
    excess_of(int cell) const;

    /// How much a cell can take of an excess of this sign.
    double
    room_in(int cell, double sign) const;

    void
    pass_to_neighbors(double scale, double reach);

    /// Takes the excess from `givers`, and returns the local cells whose content has changed.
    std::vector<int>
    pass_once(const std::vector<int> &givers);

    /// The two ways to spread return the widest reach that was needed.
    double
    spread_over_bodies(const Range &bounds, double scale, double reach, const double *unknowns);
    double
    spread_beyond_reach(const Range         &bounds,
                        double               reach,
                        const double        *unknowns,
                        std::vector<double> &rests);

    /// spread() over the cells of each body, with the rooms room(cell, rest).
    template <typename Room>
    void
    spread_contents(const Room &room, std::vector<double> &rests);

    const StepBalance &balance;
    const Mesh        &mesh;
    const CellGraph    graph;
    CellContent        content;

    /// By cell of the graph.
    std::vector<double> capacities;
    std::vector<double> contents;

    /// The least and the most content that a cell holds.
    std::vector<double> floors;
    std::vector<double> ceilings;

    /// What a cell gives in this round, for each unit of a neighbour's room and of their capacity.
    std::vector<double> given_by_room;
    std::vector<double> given_by_capacity;

    /// What a local cell gains in this round, and whether it is among the changed ones.
    std::vector<double>       gains;
    std::vector<std::uint8_t> is_listed;
  };
} // namespace leeward
