#pragma once

#include <leeward/batch/batched_flows.h>
#include <leeward/batch/links.h>
#include <leeward/flow/upwind_graph.h>
#include <leeward/sweep/upwind_order.h>

namespace leeward
{
  /// A run of Schedule::inlets or Schedule::outlets.
  struct FaceRange
  {
    int first = 0;
    int count = 0;

    int
    end() const
    {
      return first + count;
    }
  };

  /// The plan of a sweep: the batches in upwind order, where each finds its inflow, and the stops
  /// between them (doc/architecture.md, "One step").
  class Schedule
  {
  public:
    /// `flows` is flow.cell_flows(). It is collective if `pipelined`: see UpwindOrder.
    Schedule(const Flow &flow, std::vector<CellFlow> flows, bool pipelined, int lanes);

    const Mesh          &mesh;
    const UpwindGraph    graph;
    const Layout         layout;
    mutable BatchedFlows batched_flows{layout};
    Links                links;

    /// An inlet is an inflow face whose values do not come straight from an earlier batch. Inlets
    /// are listed in this order:
    ///
    ///     boundary | tied, other cuts, from other ranks, from mortars | pipeline | direct mortars
    ///              |--------------------- lagged --------------------|
    std::vector<CellFace> inlets;

    /// The faces of UpwindGraph::inflow.
    FaceRange boundary;

    /// The inlets that read a guess, because their upwind cell is solved later or elsewhere.
    FaceRange lagged;

    /// The lagged inlets whose upwind cell is on this rank, and the cuts that lie within knots.
    FaceRange cuts;
    FaceRange tied;

    /// An outlet is a conforming face whose values go to an inlet of another rank.
    std::vector<CellFace> outlets;

    /// The values of some inlets or outlets, as one MPI message.
    struct Message
    {
      int       rank;
      FaceRange faces;
    };
    std::vector<Message> lagged_sends;
    std::vector<Message> lagged_receives;

    /// Both ranks list these by the stage of the sender.
    std::vector<Message> pipelined_sends;
    std::vector<Message> pipelined_receives;

    /// A hanging face, and the inlets that its mortar feeds.
    struct MortarInlets
    {
      int       hanging_face;
      FaceRange inlets;
    };
    std::vector<MortarInlets> lagged_mortars;

    /// The mortars whose upwind cells all come earlier in the sweep.
    std::vector<MortarInlets> direct_mortars;

    /// The batches that hold the knots of one stage, and their tied inlets: see UpwindOrder.
    struct Knots
    {
      int       first_batch;
      int       end_batch;
      FaceRange inlets;
    };
    std::vector<Knots> knots;

    /// Work that a sweep does just before it solves `batch`.
    struct Stop
    {
      /// Stops at one batch come in this order.
      enum Kind
      {
        settle_knots,
        send,
        receive,
        cross_mortar
      };
      int  batch;
      Kind kind;

      /// In `knots`, `pipelined_sends`, `pipelined_receives` or `direct_mortars`.
      int index;
    };
    std::vector<Stop> stops;

    /// A correction repeats only the outdated items of work. The items are the batches, and then
    /// the direct mortars.
    Dependents dependents;
    int
    item_of_mortar(const std::size_t index) const
    {
      return layout.n_batches() + static_cast<int>(index);
    }

  private:
    Schedule(const Mesh &mesh, std::vector<CellFlow> &flows, const UpwindOrder &order, int lanes);

    void
    list_cuts(const UpwindOrder &order);
    void
    list_lagged_messages(const UpwindOrder &order);
    void
    list_pipelined_messages(const UpwindOrder &order);
    std::vector<MortarInlets>
    list_mortars(const UpwindOrder &order, bool that_lag);
    void
    link_batches(const UpwindOrder &order);
  };
} // namespace leeward
