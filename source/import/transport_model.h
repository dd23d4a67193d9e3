#pragma once

#include "model/cell_variable.h"

#include <leeward/base/range.h>

#include <map>
#include <set>
#include <vector>

namespace leeward
{
  /// What a MODFLOW transport model says of its tracer. Its arrays are variables under MODFLOW's
  /// names.
  struct TransportModel
  {
    /// Its name file.
    std::string origin;

    enum class Isotherm
    {
      none,
      linear,
      freundlich,
      langmuir
    };
    enum class Decay
    {
      none,
      first_order,
      zero_order
    };

    /// The mobile domain of MST, or an immobile one of IST.
    struct Domain
    {
      std::string origin;

      /// In front of the names of its arrays, as in "IST1_".
      std::string prefix;
      Isotherm    isotherm = Isotherm::none;
      Decay       decay    = Decay::none;
    };

    /// The mobile one comes first.
    std::vector<Domain> domains;

    /// Those without a name serve the packages. CNC is 1 in the held cells, and CNC_VALUE is their
    /// value.
    std::vector<CellVariable> variables;
    std::set<double>          breaks;

    /// For each array that the model has, its place in the files and the range of its values in the
    /// active cells.
    struct Array
    {
      std::string origin;
      Range       values;
    };
    std::map<std::string, Array> arrays;

    /// Of TDIS.
    double end = 0;
  };
} // namespace leeward
