#pragma once

#include "model/flow/upwind_graph.h"
#include "scheme/batch/batched_flows.h"
#include "scheme/batch/links.h"
#include "solve/sweep/upwind_order.h"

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
    /// `flows` is flow.cell_flows(). The ghosts come from `halo`, and UpwindOrder explains
    /// `pipelined`. Collective.
    Schedule(
      const Flow &flow, std::vector<CellFlow> flows, const Halo &halo, bool pipelined, int lanes);

    const bool           is_pipelined;
    const Mesh          &mesh;
    const Overlap        overlap;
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

    /// The lagged inlets that read a cell of this sweep, and the cuts that lie within knots.
    FaceRange cuts;
    FaceRange tied;

    /// The lagged inlets that read another rank's cell, even if this rank has a ghost of it.
    FaceRange from_other_ranks;

    /// The upwind faces of `from_other_ranks`, and then the `remote_sides` of the lagged mortars. A
    /// side is given by its place among all sides of all hanging faces.
    Imports                  lagged_imports;
    std::vector<std::size_t> remote_sides;

    /// All sides of hanging faces that are not this rank's own, ghosts included.
    Imports                  side_imports;
    std::vector<std::size_t> foreign_sides;

    /// An outlet is a conforming face whose values go down the pipeline.
    std::vector<CellFace> outlets;

    /// The values of some inlets or outlets, as one MPI message.
    struct Message
    {
      int       rank;
      FaceRange faces;
    };

    /// The sender and the receiver list the messages by the stage of the sender.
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

    /// The batches that hold the knots of one stage, with the tied cuts and the lagged mortars
    /// within them: see UpwindOrder.
    struct Knots
    {
      int                       first_batch;
      int                       end_batch;
      FaceRange                 inlets;
      std::vector<MortarInlets> mortars;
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
    Schedule(Overlap swept, bool pipelined, int lanes);
    Schedule(Overlap &swept, const UpwindOrder &order, int lanes);

    void
    list_lagged_faces(const UpwindOrder &order);
    void
    list_tied_mortars(const UpwindOrder &order);
    void
    list_imports();
    void
    list_pipelined_messages(const UpwindOrder &order);
    std::vector<MortarInlets>
    list_mortars(const UpwindOrder &order, bool that_lag);
    void
    link_batches(const UpwindOrder &order);
  };
} // namespace leeward
