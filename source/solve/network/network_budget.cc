#include "base/thresholds.h"
#include "scheme/fixed_values.h"
#include "solve/network/network_budget.h"

#include <Eigen/SparseLU>

#include <numeric>

namespace leeward
{
  namespace
  {
    /// Relative to a species' size: the trial that shows how its budget answers, and the most that
    /// it may be moved. A larger shift would be no error of the solve.
    constexpr double trial_shift   = 1e-5;
    constexpr double largest_shift = 1e-2;

    double
    defect_of(const Member &member, const std::vector<double> &values)
    {
      const std::vector<double> by_body = member.finisher->balance.defects_of_step(
        member.sums, values.data(),
        fluxes_through_fixed_faces(*member.system, values.data(), member.sums.fixed_values));
      return std::reduce(by_body.begin(), by_body.end());
    }

    /// On this rank, the mean over the step of the sum of term(i).
    template <typename Term>
    double
    mean_of(const StepSystem &system, const Term &term)
    {
      long double sum = 0;
      for (int cell = 0; cell < system.mesh().n_cells(); ++cell)
        for (int time_node = 0; time_node < system.n_time_nodes(); ++time_node)
          {
            double of_cell = 0;
            for (std::size_t i   = system.index(cell, time_node),
                             end = i + system.mesh().element.n_nodes;
                 i < end; ++i)
              of_cell += term(i);
            sum += system.time_rule.weights[time_node] * of_cell;
          }
      return static_cast<double>(sum);
    }
  } // namespace

  double
  mean_over_step(const StepSystem &system, const std::vector<double> &vector)
  {
    return mean_of(system, [&](const std::size_t i) { return vector[i]; });
  }

  std::vector<double>
  close_budgets(std::deque<Member> &members, NetworkRates &rates, SpeciesVectors last_changes)
  {
    const int           n            = static_cast<int>(members.size());
    const StepSystem   &system       = *members[0].system;
    const Communicator &communicator = system.mesh().communicator;

    std::vector<double> largest;
    for (int k = 0; k < n; ++k)
      for (const std::vector<double> *vector : {&members[k].values(), &last_changes[k]})
        largest.push_back(largest_magnitude(vector->data(), vector->size()));
    communicator.reduce(largest, MPI_MAX);

    SpeciesVectors     &shapes = last_changes;
    std::vector<double> defects(n);
    std::vector<double> responses(n);
    std::vector<double> sums;
    for (int k = 0; k < n; ++k)
      {
        const Member &member = members[k];
        const double  factor =
          largest[2 * k + 1] > threshold::vanishing_value ? largest[2 * k] / largest[2 * k + 1] : 0;
        std::vector<double> trial = member.values();
        for (std::size_t i = 0; i < trial.size(); ++i)
          {
            shapes[k][i] = (std::abs(trial[i]) + factor * std::abs(shapes[k][i])) /
                           (member.significances.empty() ? 1 : member.significances[i]);
            trial[i] += trial_shift * shapes[k][i];
          }
        defects[k]   = defect_of(member, member.values());
        responses[k] = (defects[k] - defect_of(member, trial)) / trial_shift;
        sums.push_back(mean_over_step(system, rates.gains[k]));
        sums.push_back(member.relaxation * mean_of(system, [&](const std::size_t i) {
                         return member.capacities()[i] * shapes[k][i];
                       }));
      }
    for (std::size_t entry = 0; entry < rates.slopes.size(); ++entry)
      {
        const std::vector<double> &shape = shapes[rates.kinetics.entries[entry].column];
        sums.push_back(
          mean_of(system, [&](const std::size_t i) { return rates.slopes[entry][i] * shape[i]; }));
      }
    communicator.reduce(sums, MPI_SUM);

    // Each row is divided by the sum of its magnitudes, since the species have their own units.
    std::vector<double>                 row_sizes(n, threshold::vanishing_value);
    std::vector<Eigen::Triplet<double>> entries;
    for (int entry = 0; entry < static_cast<int>(rates.slopes.size()); ++entry)
      {
        const auto [row, column] = rates.kinetics.entries[entry];
        const double value =
          (entry < n ? responses[row] + sums[2 * row + 1] : 0) - sums[2 * n + entry];
        entries.emplace_back(row, column,
                             entry < n && value == 0 ? threshold::vanishing_value : value);
        row_sizes[row] += std::abs(value);
      }
    for (Eigen::Triplet<double> &entry : entries)
      entry = {entry.row(), entry.col(), entry.value() / row_sizes[entry.row()]};
    Eigen::SparseMatrix<double> matrix(n, n);
    matrix.setFromTriplets(entries.begin(), entries.end());
    Eigen::VectorXd missing(n);
    for (int k = 0; k < n; ++k)
      missing[k] = (defects[k] + sums[2 * k]) / row_sizes[k];

    const Eigen::SparseLU<Eigen::SparseMatrix<double>> lu(matrix);
    std::vector<double>                                lacking(n);
    if (lu.info() != Eigen::Success)
      return lacking;
    const Eigen::VectorXd shifts = lu.solve(missing);
    if (!(shifts.cwiseAbs().maxCoeff<Eigen::PropagateNaN>() <= largest_shift))
      return lacking;

    for (int k = 0; k < n; ++k)
      {
        for (std::size_t i = 0; i < shapes[k].size(); ++i)
          members[k].values()[i] += shapes[k][i] *= shifts[k];
        lacking[k] = std::abs(shifts[k] * responses[k]);
      }
    rates.extrapolate(shapes);
    return lacking;
  }
} // namespace leeward
