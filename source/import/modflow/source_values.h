#pragma once

#include "base/recently_used.h"
#include "import/modflow/modflow_packages.h"

namespace leeward
{
  /// What the package SSM lets the flow's packages bring: an auxiliary variable, or the values of
  /// an SPC file.
  class SourceValues
  {
  public:
    /// Without a package SSM, `mixing` is null. The budget, the packages and the series must
    /// outlive this object.
    SourceValues(const PackageLine     *mixing,
                 PackageContext        &context,
                 const ModflowBudget   &budget,
                 const ModflowPackages &packages,
                 const Series          &series);

    struct Source
    {
      std::string origin;

      /// In upper case. It is empty for an SPC file.
      std::string auxiliary;

      /// Of an SPC file, by the entry of the package, its column and the time.
      std::function<double(int, int, double)> given;

      /// Whether water that leaves takes no more than that value along.
      bool is_mixed = false;
      bool is_zero  = true;
    };

    /// By the name of the package in the flow model.
    std::map<std::string, Source> sources;

    /// The mean over what one of ModflowPackages::list injects into a cell.
    double
    value(std::size_t package, int cell, double time);

    /// Whether a package of the flow model takes water at any time, and leaves all the tracer
    /// behind. Anything between that and taking it all is refused.
    bool
    evaporates(const std::string &group) const;

  private:
    struct Injection
    {
      double rate;
      int    entry;
      double auxiliary;
    };

    /// By the package in the list, times the number of cells, plus the cell.
    using Injections = std::unordered_multimap<std::size_t, Injection>;

    Injections
    injections_in(int frame) const;

    const ModflowBudget     &budget;
    const ModflowPackages   &packages;
    const Series            &series;
    RecentlyUsed<Injections> injections{2};
  };
} // namespace leeward
