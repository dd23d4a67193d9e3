#include "base/text.h"
#include "import/modflow/modflow_water.h"

#include <limits>

namespace leeward
{
  namespace
  {
    /// Rows are divided by the masses, so a dry cell keeps this saturation.
    constexpr double residual_saturation = 1e-9;

    /// A trimmed mesh cannot follow a water table that moves more than this part of the water.
    constexpr double moving_water_table = 0.01;

    double
    length_of(const ModflowBudget &budget, const int frame)
    {
      return budget.steps[frame].time - (frame > 0 ? budget.steps[frame - 1].time : 0);
    }
  } // namespace

  ModflowWater::ModflowWater(const ModflowBudget    &budget,
                             const Series           &series,
                             const std::vector<int> &frames,
                             const CellUse           use,
                             const bool              lacks_saturations,
                             Log                    &log)
    : budget(budget)
    , grid(budget.grid)
    , is_frozen(!series.changes())
  {
    average(frames, lacks_saturations);
    if (use == CellUse::trimmed)
      refuse_moving_table(frames, log);
    else
      {
        const auto [frame, fraction]    = series.progress_at(0, 0);
        const std::vector<double> start = saturations_in(std::max(frame - 1, 0));
        const std::vector<double> end   = saturations_in(frame);
        for (int source = 0; source < grid.n_cells(); ++source)
          if (saturations[source] >= 0)
            saturations[source] = (1 - fraction) * start[source] + fraction * end[source];
      }

    // A conforming mesh needs a cell in the gap between two cells that are connected.
    if (use != CellUse::kept)
      grid.for_each_connection([&](const int source, const int place) {
        if (const int other = grid.connected[place]; saturations[source] >= 0 &&
                                                     saturations[other] >= 0 &&
                                                     (other - source) % grid.n_columns() == 0)
          for (int gap = source + grid.n_columns(); gap < other; gap += grid.n_columns())
            saturations[gap] = use == CellUse::split ? 1 : 0;
      });
  }

  std::vector<double>
  ModflowWater::saturations_in(const int frame) const
  {
    std::vector<double> found = budget.saturations(budget.steps[frame]);
    for (double &saturation : found)
      saturation = std::fmin(std::fmax(saturation, residual_saturation), 1);
    return found;
  }

  void
  ModflowWater::average(const std::vector<int> &frames, const bool lacks_saturations)
  {
    saturations.resize(grid.n_cells());
    std::vector<bool> has_flow(grid.n_cells());
    std::vector<bool> is_wet(grid.n_cells());
    double            duration = 0;
    for (const int frame : frames)
      {
        const double length =
          std::max(length_of(budget, frame), std::numeric_limits<double>::min());
        duration += length;
        const std::vector<double> now = saturations_in(frame);
        moves                         = moves || (frame != frames[0] && now != saturations);
        for (int source = 0; source < grid.n_cells(); ++source)
          {
            saturations[source] += (now[source] - saturations[source]) * (length / duration);
            is_wet[source] = is_wet[source] || now[source] > residual_saturation;
          }
        if (lacks_saturations || std::count(now.begin(), now.end(), residual_saturation) > 0)
          grid.for_each_connection(
            [&, flows = budget.face_flows(budget.steps[frame])](const int source, const int place) {
              has_flow[source] = has_flow[source] || flows[place] != 0;
            });
      }
    for (int source = 0; source < grid.n_cells(); ++source)
      if (grid.domain[source] <= 0 ||
          ((!is_wet[source] || (lacks_saturations && grid.is_convertible[source])) &&
           !has_flow[source]))
        saturations[source] = -1;
  }

  void
  ModflowWater::refuse_moving_table(const std::vector<int> &frames, Log &log) const
  {
    double largest = 0;
    for (std::size_t i = 0; i < frames.size() && moves; ++i)
      {
        const std::vector<double> now   = saturations_in(frames[i]);
        double                    moved = 0;
        double                    held  = 0;
        for (int source = 0; source < grid.n_cells(); ++source)
          if (saturations[source] >= 0)
            {
              moved += grid.thickness(source) * std::abs(now[source] - saturations[source]);
              held += grid.thickness(source) * saturations[source];
            }
        largest = std::max(largest, held > 0 ? moved / held : 0);
      }
    if (largest > moving_water_table)
      log.refuse_new_run(budget.origin + ": the water table moves " + rounded(100 * largest, 2) +
                         "% of the water, which a trimmed box cannot follow; leave Mesh/Trim out");
  }

  void
  ModflowWater::add_stored(const int            frame,
                           const std::string   &kind,
                           const double         factor,
                           std::vector<double> &volumes) const
  {
    if (const ModflowBudget::Record *record = budget.steps[frame].find(kind); record != nullptr)
      {
        const ModflowBudget::Rows rows = budget.read(*record);
        for (std::size_t row = 0; row < rows.items.size(); ++row)
          volumes[rows.items[row]] -= factor * length_of(budget, frame) * rows.rate(row);
      }
  }

  int
  ModflowWater::first_change() const
  {
    const std::vector<double> none(grid.n_cells());
    const std::vector<double> first = saturations_in(0);
    int                       frame = 0;
    for (std::vector<double> stored = none; frame < static_cast<int>(budget.steps.size()); ++frame)
      {
        add_stored(frame, "STO-SS", 1, stored);
        add_stored(frame, "STO-SY", 1, stored);
        if (stored != none || saturations_in(frame) != first)
          break;
      }
    return frame;
  }

  /// The budget has no saturations from before its first step. As in GWT, the yield of that step
  /// tells the water that was there.
  std::vector<CellWater>
  ModflowWater::before(const int frame, const ModflowMesh &cells)
  {
    if (frame < n_summed || compressed.empty())
      {
        compressed.assign(grid.n_cells(), 0.);
        n_summed = 0;
      }
    for (; n_summed < frame && !is_frozen; ++n_summed)
      add_stored(n_summed, "STO-SS", 1, compressed);
    std::vector<double> stored = compressed;
    if (frame == 0)
      add_stored(0, "STO-SY", -1, stored);

    const std::vector<double> now = saturations_in(std::max(frame - 1, 0));
    std::vector<CellWater>    water;
    water.reserve(cells.sources.size());
    for (std::size_t cell = 0; cell < cells.sources.size(); ++cell)
      {
        const int source = cells.sources[cell];
        water.push_back(
          {now[source], now[source] / saturations[source], cells.shares[cell] * stored[source]});
      }
    return water;
  }
} // namespace leeward
