#pragma once

// The packages of a GWT model.

#include "import/modflow/stress_lists.h"
#include "import/transport_model.h"

#include <leeward/base/log.h>

namespace leeward
{
  /// Refuses the packages and the options of the name file that Leeward cannot honour.
  void
  check_packages(const ModelFiles &files);

  /// The arrays and the options of IC, MST, IST and DSP, and the cells of CNC.
  TransportModel
  read_transport_model(const ModelFiles &files, PackageContext &context);

  /// Makes an array by MODFLOW's cell a variable of the model.
  void
  add_array(const std::string  &name,
            const std::string  &origin,
            std::vector<double> values,
            const ModflowGrid  &grid,
            TransportModel     &model);

  /// Adds what OC, OBS and the packages IST ask for.
  void
  read_output_control(const ModelFiles     &files,
                      const PackageContext &context,
                      ModflowResults       &results,
                      Log                  &log);
} // namespace leeward
