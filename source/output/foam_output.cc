#include "base/text.h"
#include "expression/spelling.h"
#include "model/foam_results.h"
#include "output/cell_means.h"
#include "output/foam_output.h"

#include <fstream>

namespace leeward
{
  namespace
  {
    /// Enough to tell the frames apart, and few enough to hide the round-off of their times.
    constexpr int digits_of_time = 12;

    std::string
    foam_header(const std::string &kind, const std::string &object)
    {
      return "FoamFile\n{\n    version 2.0;\n    format ascii;\n    class " + kind +
             ";\n    object " + object + ";\n}\n\n";
    }

    const std::map<std::string, std::string> foam_dictionaries = {
      {"controlDict", "startFrom latestTime;\nstopAt writeNow;\ndeltaT 1;\nwriteControl timeStep;\n"
                      "writeInterval 1;\ntimePrecision " +
                        std::to_string(digits_of_time) + ";\n"},
      {"fvSchemes",
       "ddtSchemes { default steadyState; }\ngradSchemes { default Gauss linear; }\n"
       "divSchemes { default Gauss linear; }\n"
       "laplacianSchemes { default Gauss linear corrected; }\n"
       "interpolationSchemes { default linear; }\nsnGradSchemes { default corrected; }\n"},
      {"fvSolution", ""}};

    /// OpenFOAM wants the field of a constraining patch to have the type of the patch.
    std::string
    boundary_field(const FoamResults::Part &part)
    {
      std::string text = "boundaryField\n{\n";
      for (const auto &[name, type] : part.patches)
        {
          bool constrains = false;
          for (const char *start : {"empty", "wedge", "symmetry", "cyclic", "processor"})
            constrains = constrains || type.rfind(start, 0) == 0;
          text += "    " + name + " { type " + (constrains ? type : "zeroGradient") + "; }\n";
        }
      return text + "}\n";
    }

    /// As formulas spell them, and distinct.
    std::vector<std::string>
    names_of_fields(const ProblemData &problem)
    {
      std::vector<std::string> names;
      std::set<std::string>    taken;
      for (int i = 0; i < problem.n_components(); ++i)
        for (names.push_back(as_identifier(problem.component_name(i)));
             !taken.insert(names.back()).second;)
          names.back() += '_';
      return names;
    }

    void
    copy_mesh(OutputDirectory &directory, const FoamResults &results, const FoamResults::Part &part)
    {
      for (const std::string file : {"points", "faces", "owner", "neighbour", "boundary",
                                     "cellZones", "faceZones", "pointZones"})
        for (const char *ending : {"", ".gz"})
          {
            const auto name =
              std::filesystem::path(part.name) / "constant/polyMesh" / (file + ending);
            const auto source = results.case_directory / name;
            if (std::error_code unknown;
                !directory.communicator.any(std::filesystem::exists(source, unknown)))
              continue;
            directory.write_through_draft(name, [&](const std::filesystem::path &draft) {
              directory.communicator.on_root([&] {
                std::ofstream copy(draft, std::ios::binary);
                if (!(copy << std::ifstream(source, std::ios::binary).rdbuf()).flush())
                  throw Error("cannot copy '" + source.string() + "' to '" + draft.string() + "'");
              });
            });
          }
    }
  } // namespace

  void
  start_foam_case(OutputDirectory   &directory,
                  const FoamResults &results,
                  const double       last_kept_time)
  {
    directory.remove_if("", [&](const std::string &name) {
      return to_number(std::filesystem::path(name).parent_path().filename()) >
             to_number(rounded(last_kept_time, digits_of_time));
    });
    directory.write(foam_marker, "");
    for (const auto &[name, entries] : foam_dictionaries)
      directory.write("system/" + name, foam_header("dictionary", name) + entries);
    if (!results.parts[0].name.empty())
      directory.write("system/decomposeParDict",
                      foam_header("dictionary", "decomposeParDict") + "numberOfSubdomains " +
                        std::to_string(results.parts.size()) + ";\nmethod scotch;\n");
    for (const FoamResults::Part &part : results.parts)
      copy_mesh(directory, results, part);
  }

  void
  write_foam_fields(OutputDirectory &directory, const Snapshot &snapshot)
  {
    const FoamResults &results = *snapshot.problem.output.foam;
    const CellMeans    means(snapshot);

    // OpenFOAM's tools pass over the time 0 unless they are asked for it.
    const std::string              time  = snapshot.problem.time.mode == Mode::steady ?
                                             "1" :
                                             rounded(snapshot.step.time, digits_of_time);
    const std::vector<std::string> names = names_of_fields(snapshot.problem);
    for (int i = 0; i < snapshot.problem.n_components(); ++i)
      {
        std::size_t first = 0;
        for (const FoamResults::Part &part : results.parts)
          {
            std::string text =
              foam_header("volScalarField", names[i]) +
              "dimensions [0 0 0 0 0 0 0];\n\ninternalField nonuniform List<scalar>\n" +
              std::to_string(part.n_cells) + "\n(\n";
            for (std::size_t cell = first; cell < first + part.n_cells && means.size() > 0; ++cell)
              {
                // OpenFOAM's reader refuses a denormal number.
                const double mean =
                  *means.means(results.numbers.empty() ? cell : results.numbers[cell], i);
                text += exactly(std::isnormal(mean) ? mean : 0) + '\n';
              }
            first += part.n_cells;
            directory.write(std::filesystem::path(part.name) / time / names[i],
                            text + ");\n\n" + boundary_field(part));
          }
      }
  }
} // namespace leeward
