#pragma once

#include "case/problem_data.h"
#include "model/modflow_results.h"

#include <leeward/output/records.h>

#include <deque>

namespace leeward
{
  /// The mass budget of a transport model, as the rows of MODFLOW's BUDGETCSV: the mean rates in
  /// and out during each of the model's steps.
  class ModflowBudgetTable
  {
  public:
    explicit ModflowBudgetTable(const ProblemData &problem);

    std::string
    header() const;

    /// `reacted` has, for each species, what its source and its reaction have added so far.
    void
    start(double time, const std::vector<double> &reacted);
    void
    add(const std::vector<StepRecord> &steps, const std::vector<double> &reacted);

    /// Since the row before. The steps must have reached this time.
    std::string
    row_until(double time);

  private:
    /// A time of constant rates. Those into the water come first, and then those out of it.
    struct Stretch
    {
      double              end;
      std::vector<double> rates;
    };

    /// The model's own species.
    const std::size_t n_species;

    /// The storage comes first, and then the decay if there is any.
    std::vector<std::string> labels;
    bool                     has_decay;

    /// By part. It is 0 for one that counts as storage.
    std::vector<std::size_t> columns;

    std::deque<Stretch> stretches;
    double              time_of_last_row = 0;
    double              reached          = 0;
    double              reacted_so_far   = 0;
  };
} // namespace leeward
