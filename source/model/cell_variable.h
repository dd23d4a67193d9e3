#pragma once

#include <functional>
#include <optional>
#include <string>

namespace leeward
{
  /// A variable that has one value in each of the user's cells.
  struct CellVariable
  {
    /// Formulas cannot name a variable whose name is empty.
    std::string name;

    /// By the number that the user's file gives the cell. It may throw on some ranks only.
    std::function<double(long cell, double time)> value;
    bool                                          changes = false;

    /// Its value, if that is the same everywhere and always.
    std::optional<double> uniform = {};
  };
} // namespace leeward
