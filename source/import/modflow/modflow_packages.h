#pragma once

#include "import/modflow/flow_input.h"
#include "import/modflow/modflow_mesh.h"
#include "mesh/polyhedra/flow_case.h"

#include <unordered_map>

namespace leeward
{
  /// The sources and sinks of a MODFLOW budget, on the cells of its mesh.
  class ModflowPackages
  {
  public:
    /// Finds the packages of these frames. The budget, the cells and the names must outlive this
    /// object.
    ModflowPackages(const ModflowBudget    &budget,
                    const ModflowMesh      &cells,
                    const std::vector<int> &frames,
                    const WellNames        &well_names);

    /// A package that never moves any water is listed too, so that a case may name it.
    std::vector<Package> list;

    /// The name in `list` to which a row of a record belongs.
    std::string
    name_of(const ModflowBudget::Step   &step,
            const ModflowBudget::Record &record,
            int                          feature) const;

    /// For each name of a package in the flow model, its type, as in "WEL".
    std::map<std::string, std::string> types;

    /// Gives the package "storage" all cells, and adds that package if it is missing.
    void
    store_in_all_cells();

    /// As FlowRates::of_packages.
    std::vector<std::vector<double>>
    rates(int frame) const;

    /// "WEL-1 CONC" is a variable of one package, and "CONC" the mean over all packages that have
    /// it. The mean in a cell is weighted by what they inject there, if they inject anything.
    CellArray
    variable(int frame, const std::string &name) const;

  private:
    /// What one package injects into one of MODFLOW's cells, and what it pumps. Neither is
    /// negative.
    struct Exchange
    {
      double injected = 0;
      double pumped   = 0;
    };
    using Exchanges = std::unordered_map<int, Exchange>;

    std::map<std::string, Exchanges>
    exchanges_in(int frame) const;

    const ModflowBudget &budget;
    const ModflowMesh   &cells;
    const WellNames     &well_names;

    /// The packages that are divided into wells: by boundnames, or as a MAW with more than one.
    std::set<std::string> with_several_wells;

    /// By the normalized name of one well's variable: the package's variable, and that well.
    std::map<std::string, std::pair<std::string, std::string>> variables_of_wells;

    /// The names that variable() takes.
    std::set<std::string> variable_names;
  };
} // namespace leeward
