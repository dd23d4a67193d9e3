#pragma once

#include "import/modflow/modflow_grid.h"

#include <leeward/base/log.h>

#include <array>
#include <cstdint>
#include <functional>
#include <optional>
#include <set>
#include <string>
#include <vector>

// The budget file of MODFLOW 6 (its "Description of Input and Output", "Model Budget File"). All
// numbers of cells count from 0 here. Any fault is bad input.
namespace leeward
{
  /// The index of a budget file, whose records are read on demand.
  class ModflowBudget
  {
  public:
    /// The grid must outlive the budget.
    ModflowBudget(const ModflowGrid &grid, std::string path, const std::string &origin);

    struct Record
    {
      /// As in "FLOW-JA-FACE" or "WEL"; and for a list, its package and its auxiliary variables.
      std::string              text;
      std::string              package;
      std::vector<std::string> auxiliary_names;
      bool                     is_list;

      std::uint64_t first_byte;
      std::uint64_t count;

      bool
      is_for_faces() const
      {
        return !is_list && text == "FLOW-JA-FACE";
      }

      /// Whether it has the rates of storage or of a package.
      bool
      is_source() const
      {
        return !is_for_faces() && text.rfind("DATA-", 0) != 0;
      }
    };

    /// A time step of MODFLOW, whose flows hold for the time that ends at `time`.
    struct Step
    {
      double time;
      double start_of_period;

      /// As MODFLOW counts them, from 1.
      int period;
      int number;

      std::vector<Record> records;

      /// The first record with this text, or null.
      const Record *
      find(const std::string &text) const;
    };
    std::vector<Step> steps;

    /// An array has all its items, and a list those that it names, perhaps twice.
    struct Rows
    {
      std::vector<int> items;

      /// For each row of a list, the number of its entry or its well in the package, from 1.
      std::vector<int> features;

      /// For each row, the flow into its cell, and then the auxiliary variables.
      std::vector<double> values;
      std::size_t         width;

      double
      rate(const std::size_t row) const
      {
        return values[row * width];
      }

      double
      auxiliary(const std::size_t row, const std::size_t variable) const
      {
        return values[row * width + 1 + variable];
      }
    };

    Rows
    read(const Record &record) const;

    /// FLOW-JA-FACE, by the place in JA. The first place of a row holds MODFLOW's own residual, and
    /// is no flow.
    std::vector<double>
    face_flows(const Step &step) const;

    bool
    stores_water(const Step &step) const;

    /// The sum of the magnitudes of what the packages and the storage move in unit time.
    double
    turnover(const Step &step) const;

    /// Makes the steps cover the time without gaps. A period needs only one saved step, which then
    /// holds to the period's end, if the flow `stands_still` up to the step of that index. Any
    /// other gap is refused.
    void
    close_gaps_in_time(const std::function<bool(std::size_t)> &stands_still, Log &log);

    /// Drops the records of storage from each step in which they are only round-off.
    void
    drop_settled_storage();

    /// Makes one step of any that follow each other, store no water and have the same flows, if
    /// their periods `are_alike`.
    void
    join_equal_steps(const std::function<bool(int, int)> &are_alike);

    /// For each cell at the end of a step. They may lie beyond 0 and 1.
    std::vector<double>
    saturations(const Step &step) const;

    /// Stands in for DATA-SAT, unless it is null.
    std::function<std::vector<double>(const Step &)> saturations_from_heads;

    /// Refuses a budget in which a cell's flows do not add up. Returns the `frames` in which
    /// the flow is only what MODFLOW's solver has left of a period of rest.
    std::set<int>
    check_balances(const std::vector<int> &frames, Log &log) const;

    /// Refuses a step without saturations if cells may be partly full. Returns whether it is such a
    /// step, which only a resumed run can have.
    bool
    check_saturations(const std::string &grid_path, const Step &step, Log &log) const;

    const ModflowGrid &grid;
    const std::string  path;

    /// Messages start with this, which ends with the path.
    const std::string origin;
  };
} // namespace leeward
