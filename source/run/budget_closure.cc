#include "base/reduction.h"
#include "base/thresholds.h"
#include "limit/bounds.h"
#include "limit/mass_restoration.h"
#include "limit/scaling.h"
#include "limit/spread.h"
#include "run/budget_closure.h"

#include <numeric>

namespace leeward
{
  namespace
  {
    /// What the budget of a step lacks goes to as few cells as can take it, if that changes none by
    /// more than this part of Solver/Tolerance.
    constexpr double restoring_change = 0.5;
  } // namespace

  double
  BudgetClosure::close(const double tolerance)
  {
    const bool   is_linear = system.laws == nullptr;
    Range        range     = range_of_batches(solution.summaries);
    double       stored    = is_linear ? mass_of_batches(solution.summaries) :
                                         stored_mass(system.layout.to_cell_order(at_end));
    const double mass      = share_with_outlets(stored);
    if (system.inverse_dt == 0)
      return lacking;
    Reduction reduction;
    reduction.hull(range);
    reduction.sum(stored);
    reduction.run(mesh.communicator);
    double missing =
      std::abs(mass - stored) > threshold::epsilon * std::abs(mass) ? mass - stored : 0;

    // A pass over all cells would cost a good part of the step, and a few usually have the room.
    const double small_change = restoring_change * tolerance * (range.upper - range.lower);
    for (const long stride : {64, 8, 1})
      if (missing != 0 && is_linear && range.lower < range.upper)
        missing = add_to_fronts(missing, range, stride, stride > 1 ? small_change : infinity);
    if (missing != 0)
      store_with_mass(mass);
    return lacking;
  }

  double
  BudgetClosure::share_with_outlets(const double stored_now)
  {
    const std::vector<double> outlets = carried_masses();
    // Over all ranks: the surplus in unit time, and what the outlets and the storage take of the
    // species. In a steady state, the reaction stands for the storage.
    const bool          is_steady = system.inverse_dt == 0;
    std::vector<double> sums      = {rates.gain() + system.inverse_dt * (old_mass - stored_now),
                                     std::reduce(outlets.begin(), outlets.end()),
                                is_steady ? rates.reaction + rates.turnover :
                                                 system.inverse_dt * stored_now};
    mesh.communicator.reduce(sums, MPI_SUM);
    lacking               = std::abs(sums[0]);
    const double capacity = sums[1] + std::abs(sums[2]);
    for (std::size_t part = 0; part < outlets.size() && capacity > 0; ++part)
      rates.outflows[part] += sums[0] * outlets[part] / capacity;
    if (is_steady && capacity > 0 && mesh.communicator.is_root())
      rates.reaction += sums[0] * std::abs(sums[2]) / capacity;
    return is_steady ? 0 : mesh.communicator.sum(old_mass + rates.gain() / system.inverse_dt);
  }

  double
  BudgetClosure::add_to_fronts(const double missing,
                               const Range &range,
                               const long   stride,
                               const double largest_change)
  {
    // A batch that rests at an end of the range has no room worth a visit.
    const Layout     &layout     = system.layout;
    const double      least_room = std::isfinite(largest_change) ? largest_change : 0;
    std::vector<long> batches;
    for (long batch = 0, n_fronts = 0; batch < layout.n_batches(); ++batch)
      if (const BatchSummary &summary = solution.summaries[batch];
          summary.max - range.lower > least_room && range.upper - summary.min > least_room &&
          n_fronts++ % stride == 0)
        batches.push_back(batch);

    // The kernel that summarizes a batch finds the mass of any field on it.
    const auto summary_of = [&](const long batch, double *values) {
      BatchSummary summary = {};
      kernels.finish(
        {layout.tables_of(batch), values, &summary, bound_tables(bounds), false, nullptr});
      return summary;
    };
    const std::size_t size = std::size_t(mesh.element.n_nodes) * layout.lanes;
    Field             rooms(size);
    return spread(
      mesh.communicator, missing, static_cast<long>(batches.size()),
      [&](const long i) {
        const double *values = &at_end[batches[i] * size];
        std::transform(values, values + size, rooms.data(),
                       [range](const double u) { return room_in_front(range, u); });
        return summary_of(batches[i], rooms.data()).mass;
      },
      [&](const long i, const double share, double) {
        double *values = &at_end[batches[i] * size];
        std::transform(values, values + size, values, [range, share](const double u) {
          return std::min(std::max(u + share * room_in_front(range, u), range.lower), range.upper);
        });
        BatchSummary &summary                              = solution.summaries[batches[i]];
        const auto    limited                              = summary.limited;
        (summary = summary_of(batches[i], values)).limited = limited;
      },
      std::min(1., 4 * largest_change / (range.upper - range.lower)));
  }

  void
  BudgetClosure::store_with_mass(const double mass)
  {
    std::vector<double> values = system.layout.to_cell_order(at_end);
    restore_mass(mesh, pores, mass, values, std::nullopt, system.laws);

    // A loop has no outlet that could take what an even solution leaves no room for.
    if (std::any_of(lost_shares.begin(), lost_shares.end(),
                    [](const double share) { return share < 1; }))
      restore_mass(mesh, pores, mass, values, bounds, system.laws);
    system.layout.from_cell_order(values.data(), at_end);
    summarize_again(kernels, system.layout, bounds, at_end, solution.summaries);
  }

  std::vector<double>
  BudgetClosure::carried_masses() const
  {
    std::vector<double> sizes = rates.carried_masses;
    for (std::size_t part = 0; part < sizes.size(); ++part)
      sizes[part] = lost_shares[part] * std::abs(sizes[part]);
    return sizes;
  }

  double
  BudgetClosure::stored_mass(const std::vector<double> &values) const
  {
    return local_mass(pores, system.laws != nullptr ? system.laws->to_storage(values) : values);
  }
} // namespace leeward
