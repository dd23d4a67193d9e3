#pragma once

#include <leeward/element/junction.h>
#include <leeward/operator/diffusive_tables.h>
#include <leeward/operator/step_system.h>
#include <leeward/solver/step_solver.h>

namespace leeward
{
  /// The traces that cells exchange by diffusion, and the ways that they take. Within a rank, a
  /// batch reads its neighbours' directly. The other faces have inlets, which lag: first the fixed
  /// faces, then the remote ones, then the sides of the hanging ones.
  class ExchangeTraces
  {
  public:
    ExchangeTraces(const StepSystem &system, SweepCounters &counters);
    ExchangeTraces(const ExchangeTraces &) = delete;
    ExchangeTraces &
    operator=(const ExchangeTraces &) = delete;

    /// As in ExchangeTables.
    Field               traces;
    std::vector<double> inlet_values;
    double              largest_change = 0;

    std::vector<CellFace> inlets;

    /// They include all that the schedule has.
    Dependents dependents;

    ExchangeTables
    tables();

    /// Where `traces` has a node of a face. The next nodes follow at a distance of one pack.
    std::size_t
    index(const int cell, const int layer, const int face) const
    {
      return layout.start(cell, layers * on_faces) +
             std::size_t(layer * on_faces + face * n_lines) * layout.lanes;
    }

    void
    clear();

    /// Takes the values of a state on its faces as a first guess, and those of the fixed faces.
    void
    start_from(const Field &state, const std::vector<double> &fixed_values);

    /// Brings the inlets up to date with `traces`. One that changes by more than `threshold` marks
    /// its batch, and the others stay. Returns the largest change. Collective.
    double
    refresh_inlets(const Range &bounds, double threshold, std::vector<std::uint8_t> &is_outdated);

    std::vector<double>
    on_fixed_faces() const;

  private:
    /// By layer and node, in the order of a cell with this orientation against ours.
    void
    read(const CellFace &at, int orientation, double *values) const;
    void
    append_from_hanging_faces(const Range &bounds, std::vector<double> &values) const;

    const Diffusion           &diffusion;
    const Layout              &layout;
    SweepCounters             &counters;
    const int                  layers;
    const int                  n_lines;
    const int                  on_faces;
    Links                      links;
    std::vector<std::uint16_t> node_maps;
    std::optional<Junction>    junction;
  };
} // namespace leeward
