#pragma once

#include <leeward/batch/batch_tables.h>
#include <leeward/batch/batched_flows.h>
#include <leeward/batch/layout.h>
#include <leeward/batch/links.h>
#include <leeward/flow/upwind_graph.h>
#include <leeward/sweep/upwind_order.h>

namespace leeward
{
  /// The plan of a sweep: the batches in order, where each finds its inflow, and what passes
  /// between the ranks.
  ///
  /// An inlet is an inflow face whose values do not come from an earlier batch. They are listed as
  ///
  ///     boundary (by part) | lagged: on this rank, from other ranks, hanging | pipelined |
  ///     hanging.
  ///
  /// An outlet is a conforming face that feeds an inlet. They are listed in the same order.
  class Schedule
  {
  public:
    /// `flows` are those of `flow`. It is collective if `pipelined`: see UpwindOrder.
    Schedule(const Flow &flow, std::vector<CellFlow> flows, bool pipelined, int lanes);

    /// The traces of a run of inlets or outlets, as one MPI message.
    struct Message
    {
      int rank;
      int first;
      int count;

      /// In a pipeline, it is sent or received just before this batch.
      int batch;
    };

    const Mesh       &mesh;
    const UpwindGraph graph;
    const Layout      layout;

    mutable BatchedFlows batched_flows{layout};

    std::vector<CellFace> inlets;
    std::vector<CellFace> outlets;

    int n_local_lagged = 0;
    int n_lagged       = 0;

    int
    n_boundary_inlets() const
    {
      return static_cast<int>(graph.inflow.faces.size());
    }

    /// The batches that hold the knots of one stage, and the lagged inlets within those: see
    /// UpwindOrder. These are the first of the lagged inlets, and `first_inlet` counts from there.
    struct Knots
    {
      int first_batch;
      int end_batch;
      int first_inlet;
      int n_inlets;
    };

    std::vector<Knots> knots;

    int
    n_tied() const
    {
      return knots.empty() ? 0 : knots.back().first_inlet + knots.back().n_inlets;
    }

    /// A hanging face, and the run of inlets that it feeds.
    struct Feed
    {
      int hanging_face;
      int first_inlet;
      int n_inlets;

      /// Unless it lags, all that enters it is known just before this batch.
      int batch;
    };

    /// The second are sorted by batch. A batch that enters one lists it among its dependents, as if
    /// they followed the batches.
    std::vector<Feed> lagged_feeds;
    std::vector<Feed> direct_feeds;

    /// Those pairs of a batch and its dependent.
    std::vector<std::pair<int, int>>
    feed_dependences() const;

    std::vector<Message> lagged_sends;
    std::vector<Message> lagged_receives;

    /// These are sorted by the stage of their sender.
    std::vector<Message> pipelined_sends;
    std::vector<Message> pipelined_receives;

    Links      links;
    Dependents dependents;

  private:
    Schedule(const Mesh &mesh, std::vector<CellFlow> &flows, const UpwindOrder &order, int lanes);

    void
    list_local_inlets(const UpwindOrder &order);

    void
    list_knots(const UpwindOrder &order, std::vector<CellFace> &lagged);
    void
    list_lagged_messages(const UpwindOrder &order);
    void
    list_pipelined_messages(const UpwindOrder &order);
    std::vector<Feed>
    list_feeds(const UpwindOrder &order, bool that_lag);
    void
    link_batches(const UpwindOrder &order);
  };
} // namespace leeward
