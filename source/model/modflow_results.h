#pragma once

#include <map>
#include <string>
#include <vector>

namespace leeward
{
  /// What a run on a MODFLOW grid writes in MODFLOW's own formats.
  struct ModflowResults
  {
    int n_layers = 0;

    /// 1 for DISV, whose cells are all in one row.
    int               n_rows    = 0;
    int               n_columns = 0;
    std::vector<bool> is_active = {};

    /// A time step of the transport model. Both numbers count from 1.
    struct Step
    {
      int    period;
      int    number;
      double time_in_period;
      double time;

      /// Whether the output control saves the concentrations.
      bool is_saved = false;
    };

    /// If there are none, the files follow the frames.
    std::vector<Step> steps = {};

    /// For each of the first species, the name of its file or nothing. Any other species has
    /// NAME.ucn.
    std::vector<std::string> concentration_files = {};

    struct Observations
    {
      std::string              file;
      bool                     is_binary;
      std::vector<std::string> names = {};

      /// From 0.
      std::vector<int> cells = {};
    };
    std::vector<Observations> observations = {};

    /// The budget is that of the species which have `concentration_files`.
    std::string budget_file      = {};
    std::string label_of_storage = {};
    std::string label_of_decay   = {};

    /// By the name of a package, the label of its columns.
    std::map<std::string, std::string> labels_of_wells = {};
  };
} // namespace leeward
