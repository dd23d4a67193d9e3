#pragma once

#include <optional>
#include <set>
#include <string>
#include <vector>

namespace leeward
{
  /// What the water of a well does with the tracer.
  enum class WaterKind
  {
    /// The water brings a given value, and takes the value that it finds.
    plain,
    /// The water comes from the pores or goes there, and so has the cell's own value both ways.
    stored,
    /// The water leaves the tracer behind.
    evaporated
  };

  /// Sources and sinks of fluid within the cells of a flow solver, under one name.
  struct Package
  {
    /// The name of the package that holds the storage of an aquifer.
    static constexpr const char *storage = "storage";
    std::string                  name;
    WaterKind                    kind;

    /// The cells in which it has a rate at any time, in increasing order. One in which it injects
    /// and pumps at once stands twice, first for the injection.
    std::vector<int> cells;

    /// The name in the flow solver. It differs from `name` for one of several wells with screens.
    std::string group = {};

    /// The package's auxiliary variables, normalized.
    std::set<std::string> variables = {};

    /// What becomes of the water that it takes.
    enum class Fate
    {
      lost,
      evapotranspired,

      /// The water comes back at once, mixed, as in a well with several screens.
      mixed,

      /// As `mixed`, and some well of the group injects more than it takes.
      mixed_with_injection,

      /// The water may come back from a body that has a state of its own, such as a lake.
      unknown
    };
    Fate fate = Fate::lost;

    /// The CellVariables of a transport model that give the value which it injects, and the mass
    /// that it adds to a cell in unit time. A package with a mass rate moves no water.
    std::optional<int> inflow    = {};
    std::optional<int> mass_rate = {};
  };
} // namespace leeward
