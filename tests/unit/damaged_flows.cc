#include "base/file_contents.h"

#include <cstdlib>
#include <fstream>

#include "support.h"

namespace leeward::test
{
  namespace
  {
    /// Overwrites, repeats or drops a few bytes, or cuts the file short.
    std::string
    damaged(std::string bytes, Dice &dice)
    {
      for (int change = 1 + dice.below(3); change > 0 && !bytes.empty(); --change)
        {
          const auto at   = static_cast<std::size_t>(dice.below(static_cast<int>(bytes.size())));
          const int  kind = dice.below(12);
          if (kind < 4)
            bytes[at] = static_cast<char>(dice.below(kind < 2 ? 256 : 8));
          else if (kind < 8)
            bytes[at] = "0123456789-(){};"[dice.below(16)];
          else if (kind < 10)
            bytes.insert(at, dice.pick({"99999999", "e300", "nan", "#", "/*", "\"", "{",
                                        bytes.substr(at, 8)}));
          else
            bytes.erase(at, kind == 10 ? 1 + dice.below(8) : bytes.size());
        }
      return bytes;
    }
  } // namespace

  /// Each damage must give a problem or bad input. LEEWARD_FUZZ_ROUNDS makes the test longer.
  TEST(DamagedFlows, AreReadOrRefused)
  {
    const char *asked  = std::getenv("LEEWARD_FUZZ_ROUNDS");
    const long  rounds = asked != nullptr ? std::strtol(asked, nullptr, 10) : 300;
    Dice        dice(24);
    for (const std::string sample :
         {"foam-text", "foam-binary", "foam-parts", "modflow-dis/flow.dis.grb",
          "modflow-disv/flow.dis.grb", "modflow-transport/mfsim.nam"})
      {
        const ScratchDirectory scratch;
        const std::string      folder = sample.substr(0, sample.find('/'));
        std::filesystem::copy(SOURCE_DIR "/tests/data/flows/" + folder, scratch.path / folder,
                              std::filesystem::copy_options::recursive);
        std::map<std::string, std::string> files;
        for (const auto &entry : std::filesystem::recursive_directory_iterator(scratch.path))
          if (entry.is_regular_file())
            files[entry.path()] = file_contents(entry.path(), "", "", 1);
        const auto outcome = [&](const bool trims) {
          return refusal([&] {
            problem_of({{"Mesh/File", scratch.path / sample},
                        {"Equation/Porosity", "0.3"},
                        {"Data/Fields", folder == "foam-parts" ? "nut" : ""},
                        {"Mesh/Trim", trims ? "true" : "false"}});
          });
        };
        ASSERT_EQ(outcome(false), "no error");

        long n_refused = 0;
        for (long round = 0; round < rounds; ++round)
          {
            const auto &[path, bytes] =
              *std::next(files.begin(), dice.below(static_cast<int>(files.size())));
            std::ofstream(path, std::ios::binary) << damaged(bytes, dice);
            n_refused += outcome(round % 4 == 0 && folder != "modflow-transport" &&
                                 folder != "foam-parts") != "no error" ?
                           1 :
                           0;
            std::ofstream(path, std::ios::binary) << bytes;
          }
        EXPECT_GT(n_refused, rounds / 4) << sample;
      }
  }
} // namespace leeward::test
