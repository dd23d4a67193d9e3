#include "base/file_contents.h"
#include "base/text.h"
#include "base/thresholds.h"
#include "case/sections.h"
#include "import/openfoam/foam_file.h"
#include "model/foam_results.h"
#include "model/modflow_results.h"

#include <filesystem>

namespace leeward
{
  namespace
  {
    /// Each frame ends a chosen step.
    constexpr double most_frames = 1e6;

    std::vector<double>
    read_output_times(const EntryValues &values)
    {
      const std::string path = "Output/Times";
      std::string       text = values.parameters.get(path);
      std::replace(text.begin(), text.end(), ';', ',');
      std::set<double> times;
      for (const std::string &item : split(text, ','))
        times.insert(values.number(path, item));
      return {times.begin(), times.end()};
    }

    /// Whether a directory holds an OpenFOAM case that must not be written to.
    bool
    is_users_foam_case(const std::filesystem::path &directory, const FoamResults &results)
    {
      std::error_code unknown;
      const auto has = [&](const std::string &name) { return FoamFile::exists(directory / name); };
      return std::filesystem::equivalent(directory, results.case_directory, unknown) ||
             (!has(foam_marker) && (has("system/controlDict") || has("constant/polyMesh/faces") ||
                                    has("processor0/constant/polyMesh/faces")));
    }
  } // namespace

  OutputSettings
  read_output(const EntryValues &values, const TimeSettings &time, const ImportedCase &imported)
  {
    const std::shared_ptr<ModflowResults> &modflow    = imported.results;
    const Parameters                      &parameters = values.parameters;
    OutputSettings                         output;
    output.directory = output_directory(parameters);

    const std::vector<std::string> formats = split(parameters.get("Output/Formats"), ',');
    for (const std::string &format : formats)
      {
        values.choice("Output/Formats", format);
        const std::string name = normalized(format);
        output.vtu             = output.vtu || name == "vtu" || name == "auto";
        output.csv             = output.csv || name == "csv";
        output.cells           = output.cells || name == "cells";
        if (name == "ucn" || name == "auto")
          output.modflow = modflow;
        if (name == "ucn" && !modflow)
          throw parameters.error("Output/Formats",
                                 "'ucn' needs a MODFLOW grid that is not trimmed");
        if ((name == "foam" || name == "auto") && imported.foam &&
            !is_users_foam_case(output.directory, *imported.foam))
          output.foam = imported.foam;
        if (name == "foam" && !output.foam)
          throw parameters.error("Output/Formats",
                                 imported.foam ?
                                   "'foam' would write into the OpenFOAM case in '" +
                                     output.directory + "'; choose another with --output-dir" :
                                   "'foam' needs an OpenFOAM case that is not trimmed");
        if (name == "none" && formats.size() > 1)
          throw parameters.error("Output/Formats", "'none' cannot stand beside another format");
      }
    if (modflow && time.mode != Mode::transient)
      modflow->steps.clear();
    output.compress = values.flag("Output/Compress");
    output.interval = values.number("Output/Interval");
    if (time.mode == Mode::transient && time.tolerance && output.interval > 0 &&
        !time.maximum_steps && time.end / output.interval > most_frames)
      throw parameters.error("Output/Interval",
                             "asks for " + rounded(time.end / output.interval, 3) +
                               " frames, beyond the limit of " + rounded(most_frames, 9));
    output.checkpoint_interval = values.integer("Checkpoint/Interval");
    for (const std::string &point : split(parameters.get("Output/Probes"), ';'))
      output.probes.push_back(values.point("Output/Probes", point));
    if (time.mode == Mode::transient)
      output.times = read_output_times(values);
    else
      values.warn_of_unused({"Output/Times"}, "Time/Mode is not 'transient'");
    return output;
  }

  std::string
  output_directory(const Parameters &parameters)
  {
    const std::string given = path_on_disk(parameters.get("Output/Directory"));
    return given.empty() ? "output/" + std::filesystem::path(parameters.name()).stem().string() :
                           given;
  }

  double
  OutputSettings::given_time_after(const double time) const
  {
    const auto next =
      std::upper_bound(times.begin(), times.end(), time * (1 + threshold::same_time));
    return next != times.end() ? *next : infinity;
  }

  bool
  OutputSettings::looks_into_steps() const
  {
    return modflow && !modflow->steps.empty();
  }
} // namespace leeward
