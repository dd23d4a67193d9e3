#pragma once

#include "import/modflow/modflow_budget.h"
#include "import/modflow/stress_lists.h"

namespace leeward
{
  /// The boundnames of a flow model's wells.
  class WellNames
  {
  public:
    WellNames() = default;
    WellNames(const ModelFiles &model, std::size_t n_periods);

    bool
    has_any(const std::string &package) const
    {
      return by_package.count(package) > 0;
    }

    /// Of an entry of a package in a period, which both count from 1. It is empty for one without a
    /// name.
    std::string
    of(const std::string &package, int period, int entry) const;

    /// Whether two periods have the same names.
    bool
    are_alike(int period, int other) const;

  private:
    /// The periods stand for the times.
    std::map<std::string, ByPeriod<std::vector<std::string>>> by_package;
  };

  /// Where the flow of a simulation is, and what its input adds to its budget.
  struct FlowInput
  {
    /// The flow is that which the FMI of `transport` names, if it has one, and else that of the
    /// simulation's flow model. `name` is that of `transport`.
    FlowInput(const SimulationFiles &simulation,
              const ModelFiles      *transport,
              const std::string     &name);

    std::string                budget;
    std::optional<std::string> heads;

    /// With FMI it is that of the simulation beside the budget, if that has written the budget.
    std::optional<ModelFiles> model;
    WellNames                 well_names;
    bool                      is_from_interface = false;

    /// Gives the budget the times of the simulation, and the saturations that it lacks. Steps in
    /// which nothing changes become one.
    void
    complete(const SimulationFiles &simulation,
             ModflowBudget         &flows,
             bool                   closes_gaps,
             Log                   &log) const;

  private:
    void
    read_interface(const InputFile &file);
    void
    find_own_model(const SimulationFiles &simulation, const std::string &name);
    void
    take_saturations_from_heads(ModflowBudget &flows) const;

    /// Whether the flow has stood still since the saved step before. It may have, although the
    /// period is transient, if the heads show that the storage has taken next to nothing.
    bool
    has_stood_still(const ModflowBudget &flows, std::size_t index, Log &log) const;
  };
} // namespace leeward
