#include "base/memory.h"
#include "case/characteristics.h"

#include <leeward/input/prm_reader.h>

#include <filesystem>
#include <fstream>

#include "support.h"

// libFuzzer fixes this name.
extern "C" int
LLVMFuzzerTestOneInput(const std::uint8_t *data, std::size_t size); // NOLINT(*-identifier-naming)

namespace leeward::test
{
  namespace
  {
    const std::string clean =
      "# comment\nsubsection Time\n  set End time = -0.001 + \\\n    2\nend\n";

    std::string
    replaced(std::string text, const std::string &from, const std::string &to)
    {
      for (std::size_t at = 0; (at = text.find(from, at)) != std::string::npos; at += to.size())
        text.replace(at, from.size(), to);
      return text;
    }

    std::string
    widened(const std::string &text, const int width, const bool big_endian)
    {
      std::string bytes;
      for (const char letter : text)
        bytes += big_endian ? std::string(width - 1, '\0') + letter :
                              letter + std::string(width - 1, '\0');
      return bytes;
    }

    std::string
    refusal_of_file(const std::string &bytes)
    {
      Log log;
      return refusal([&] { parse_prm(bytes, "case.prm", log); });
    }

    bool
    is_warned(const Settings &settings, const std::string &words)
    {
      return count_warnings(
               simulate(with({{"Time/Maximum steps", "1"}, {"Mesh/Cells", "4"}}, settings)).summary,
               words) > 0;
    }
  } // namespace

  TEST(Input, FilesReadAlikeHoweverTheyWereSaved)
  {
    const std::vector<std::string> files = {
      clean,
      "\xEF\xBB\xBF" + clean,
      "\xFF\xFE" + widened(clean, 2, false),
      "\xFE\xFF" + widened(clean, 2, true),
      replaced(clean, "comment", "caf\xE9 \x85 \\"),
      replaced(clean, "\n", "\r\n"),
      replaced(clean, "\n", "\r"),
      replaced(clean, " ", "\t"),
      replaced(clean, " ", "\xC2\xA0"),
      replaced(clean, " ", "\xA0"),
      replaced(clean, " ", "  "),
      replaced(clean, "-", "\xE2\x88\x92"),
      clean.substr(0, clean.size() - 1),
      replaced(replaced(clean, "set End time", "SET end TIME"), "Time", "time"),
      replaced(clean, "0.001", "1d-3"),
      replaced(clean, "\\", "\\ # why"),
      replaced(clean, "0.001", "1/1000"),
      R"({"Time": {"End time": 1.999}})",
      R"({"time": {"END TIME": "2 - 1e-3", "Follow CFL": true, "Time step": null}})",
      R"({"Time": {"End_20time": {"value": "1.999", "default_value": "1", "pattern": "7"}}})",
      "\xFF\xFE" + widened("\r\n{\"Time/End time\": 1999e-3}", 2, false)};
    for (const std::string &bytes : files)
      {
        Log log;
        EXPECT_EQ(validate_case(parse_prm(bytes, "case.prm", log), Machine(), log).time.end, 1.999)
          << bytes;
        EXPECT_TRUE(log.warnings().empty());
      }
    EXPECT_EQ(problem_of({{"limiter / TYPE", "FCT"}}).limiter, LimiterType::fct);
  }

  TEST(Input, BadFilesNameTheLineAndTheCause)
  {
    const std::map<std::string, std::string> causes = {
      {"", "case.prm: the file is empty"},
      {"# only\r# comments\r", "sets no entry"},
      {std::string("\x89PNG\0\0", 6), "not a text file"},
      {widened("set Dimension = 2", 2, false), "UTF-16 or UTF-32 without a byte-order mark"},
      {widened("set Dimension = 2", 2, true), "UTF-16 or UTF-32 without a byte-order mark"},
      {widened("set Dimension = 2", 4, false), "UTF-16 or UTF-32 without a byte-order mark"},
      {"\nset Dimensoin = 2", "case.prm:2: unknown entry 'Dimensoin'; did you mean 'Dimension'"},
      {"set CFL = 2", "did you mean 'Time/CFL'"},
      {"subsection Mseh\nend", "did you mean 'Mesh'"},
      {"subsection Mesh\nset Cells = 2", "case.prm:1: subsection 'Mesh' has no 'end'"},
      {"end", "closes no subsection"},
      {"Dimension = 2", "expected 'set Key = value'"},
      {"set Dimension 2", "no '='"},
      {"{}", "sets no entry"},
      {"{\"Mesh\": {\n\"Cels\": 2}}",
       "case.prm:2: unknown entry 'Mesh/Cels'; did you mean 'Mesh/Cells'"},
      {"{\"Mesh\": {\"Cells\": [2, 3]}}", "case.prm:1: 'Cells' is an array"},
      {"{\"Mesh\": {\"Cells\": {\"valeu\": 2}}}", "expected 'value', not 'valeu'"},
      {"{\"a\": {\"b\": {\"c\": {}}}}", "nested deeper"},
      {"{\n\"Dimension\": 2,\n}", "is not valid JSON: parse error at line 3"}};
    for (const auto &[bytes, cause] : causes)
      EXPECT_PRED_FORMAT2(::testing::IsSubstring, cause, refusal_of_file(bytes));
  }

  TEST(Input, BadValuesNameTheEntryAndTheCause)
  {
    const std::vector<std::pair<Settings, std::string>> causes = {
      {{{"Time/CFL", "0,5"}}, "Time/CFL: a comma"},
      {{{"Time/CFL", "-1"}}, "Time/CFL: must be positive"},
      {{{"Discretization/Degree", "9"}},
       "Discretization/Degree: must be a whole number from 1 to 8"},
      {{{"Discretization/Degree", "5/2"}}, "must be a whole number from 1 to 8, but is 2.5"},
      {{{"Discretization/Degree", "1/0"}}, "Discretization/Degree: "},
      {{{"Limiter/Type", "minmod"}}, "is not one of none, scaling, fct, sweep"},
      {{{"Equation/Velocity", "1"}}, "Equation/Velocity: expected 2 expressions"},
      {{{"Equation/Velocity", "0; 0"}}, "give Time/Time step"},
      {{{"Equation/Constants", "a=0,5"}}, "not with a comma"},
      {{{"Mesh/Cells", "2, 3, 4"}}, "Mesh/Cells: expected one number"},
      {{{"Mesh/Periodic", "z"}}, "Mesh/Periodic: 'z' is not one of x, y"},
      {{{"Mesh/Grading", "x; 4*y^2 - 3*y"}}, "on the y axis must increase"},
      {{{"Mesh/Grading", "2*x; y"}}, "onto itself"},
      {{{"Mesh/Upper corner", "0, 1"}}, "must lie above"},
      {{{"Mesh/Cells", "100000"}}, "beyond the limit of 4294967294"},
      {{{"Mesh/Cells", "8192"}}, "beyond its limit of 8 GB"},
      {{{"Mesh/Cells", "1300"}, {"Solver/Method", "trilinos"}, {"Limiter/Type", "none"}},
       "beyond Trilinos' limit of 2.5e+07"},
      {{{"Time/Follow CFL", "maybe"}}, "is not one of false, true"},
      {{{"Equation/Source", "sin(x)/x"}}, "Equation/Source: is not finite at x = 0"},
      {{{"Equation/Exact solution", "log(y)"}}, "Equation/Exact solution: is not finite"},
      {{{"Equation/Reaction", "x - 0.5"}}, "Equation/Reaction: is -0.5 at x = 0"},
      {{{"Equation/Initial condition", "2*x"}, {"Limiter/Upper bound", "1"}},
       "above Limiter/Upper bound = 1"},
      {{{"Boundary/Inflow", "-1"}, {"Limiter/Lower bound", "0"}}, "Boundary/Inflow: is -1"},
      {{{"Limiter/Type", "fct"}, {"Discretization/Time degree", "1"}}, "use the limiter 'sweep'"},
      {{{"Limiter/Type", "fct"}, {"Equation/Reaction", "x"}}, "use the limiter 'sweep'"},
      {{{"Time/Mode", "steady"}, {"Mesh/Periodic", "x, y"}}, "no unique steady state"},
      {{{"Time/Mode", "steady"}, {"Equation/Velocity", "0; 0"}}, "no flow"},
      {{{"Time/Mode", "steady"}, {"Equation/Velocity", "0.5-y; x-0.5"}}, "closed streamlines"},
      {{{"Time/Mode", "steady"}, {"Equation/Stream function", "sin(pi*x)*sin(pi*y)"}},
       "closed streamlines"},
      {{{"Dimension", "1"}, {"Equation/Flux matrix", "0, 1; -1, 0"}},
       "not diagonalizable over the reals: it has complex"},
      {{{"Dimension", "1"}, {"Equation/Flux matrix", "1, 1; 0, 1"}},
       "not diagonalizable over the reals"},
      {{{"Dimension", "1"}, {"Equation/Flux matrix", "3, 1; -4, -1"}},
       "not diagonalizable over the reals"},
      {{{"Dimension", "1"}, {"Equation/Flux matrix", "0, 1; 1, 0"}, {"Equation/Source", "1"}},
       "Equation/Source: expected 2"}};
    for (const auto &cause : causes)
      EXPECT_PRED_FORMAT2(::testing::IsSubstring, cause.second,
                          refusal([&] { simulate(cause.first); }));
  }

  TEST(Input, OnlyTheValuesThatCountAreChecked)
  {
    Log        log;
    Parameters parameters =
      parse_prm("set Dimension = 7\nsubsection Mesh\nset Cells = 0\nset Generator = hyper_cube\n"
                "set Generator arguments = 0 : 1 : true\nend",
                "case.prm", log);
    parameters.apply_override("Dimension = 1");
    parameters.apply_override("Solver/Maximum iterations = 1e4");
    parameters.apply_override("Time/Maximum steps = 1e11");
    const ProblemData problem = validate_case(parameters, Machine(), log);
    EXPECT_EQ(problem.solver.maximum_iterations, 10000);
    EXPECT_EQ(problem.time.maximum_steps, 100000000000);
    EXPECT_EQ(parse_prm(parameters.as_prm(), "copy.prm", log).get("Mesh/Cells"), "0");
  }

  TEST(Input, DoubtfulCasesAreWarnedOf)
  {
    Log log;
    EXPECT_EQ(parse_prm("set Dimension = 1\nset dimension = 3", "case.prm", log).get("Dimension"),
              "3");
    EXPECT_EQ(log.warnings(),
              std::vector<std::string>{
                "case.prm:2: Dimension is set twice; this value replaces that of line 1"});

    EXPECT_TRUE(is_warned({{"Boundary/Inflow at x max", "1"}}, "Inflow at x max: is never used"));
    EXPECT_FALSE(is_warned({{"Boundary/Inflow at x min", "1"}}, "never used"));
    EXPECT_TRUE(is_warned({{"Equation/Initial condition", "1"}}, "left at its default"));
    EXPECT_FALSE(is_warned({{"Equation/Initial condition", "x*y"}}, "left at its default"));
    EXPECT_FALSE(is_warned(
      {{"Equation/Initial condition", "1"}, {"Equation/Stream function", "sin(pi*x)*sin(pi*y)"}},
      ""));
    EXPECT_TRUE(is_warned({{"Equation/Velocity", "1+x; 0"}}, "keep only the sign"));

    EXPECT_TRUE(is_warned({{"Equation/Source", "if(x, 1, 0)"}}, "not a comparison"));
    EXPECT_TRUE(is_warned({{"Mesh/Upper corner", "1,5"}}, "is read as two numbers"));
    EXPECT_FALSE(is_warned({{"Mesh/Upper corner", "1,1"}}, ""));
    EXPECT_FALSE(is_warned({{"Mesh/Upper corner", "2,1"}}, ""));

    const Settings scaling = {{"Dimension", "1"}, {"Limiter/Type", "scaling"}};
    EXPECT_TRUE(is_warned(with(scaling, {{"Time/CFL", "0.19"}}), "lambda_min = 0.195137"));
    EXPECT_FALSE(is_warned(with(scaling, {{"Time/CFL", "0.2"}}), "lambda_min"));
    EXPECT_TRUE(is_warned(with(scaling, {{"Time/End time", "0.26"}, {"Time/Maximum steps", "9"}}),
                          "shortened last step"));
  }

  TEST(Input, TheMemoryOfABatchJobIsThatOfItsTightestGroup)
  {
    const ScratchDirectory root;
    EXPECT_EQ(control_group_memory(root.path), infinity);
    root.write("proc/self/cgroup", "0::/slurm/job 7/step/task\n");
    root.write("sys/fs/cgroup/slurm/memory.max", "9000\n");
    root.write("sys/fs/cgroup/slurm/job 7/memory.max", "5000\n");
    root.write("sys/fs/cgroup/slurm/job 7/step/task/memory.max", "max\n");
    EXPECT_EQ(control_group_memory(root.path), 5000);
    root.write("proc/self/cgroup", "5:cpu:/other\n4:memory,hugetlb:/job\n");
    root.write("sys/fs/cgroup/memory/job/memory.limit_in_bytes", "3000\n");
    EXPECT_EQ(control_group_memory(root.path), 3000);
  }

  TEST(Input, CharacteristicsRebuildTheirMatrix)
  {
    // Sound in water, in SI units; a repeated speed; and a speed of zero.
    for (const std::vector<double> &matrix : {std::vector<double>{0, 2.2e9, 1e-3, 0},
                                              {3, 1, 1, 1, 3, 1, 1, 1, 3},
                                              {0, 1, 0, 1, 0, 1, 0, 1, 0}})
      {
        const int             n = static_cast<int>(std::sqrt(matrix.size()));
        const Characteristics waves(matrix, n, "entry");
        EXPECT_TRUE(std::is_sorted(waves.speeds.begin(), waves.speeds.end()));
        for (int entry = 0; entry < n * n; ++entry)
          {
            double sum = 0;
            for (int k = 0; k < n; ++k)
              sum +=
                waves.right[entry / n * n + k] * waves.speeds[k] * waves.left[k * n + entry % n];
            EXPECT_NEAR(sum, matrix[entry], 1e-12 * (1 + matrix[entry]));
          }
      }
  }

  TEST(Input, FuzzerFindingsStayHarmless)
  {
    int n_files = 0;
    for (const auto &entry : std::filesystem::directory_iterator(SOURCE_DIR "/tests/fuzz/corpus"))
      {
        std::ifstream                   file(entry.path(), std::ios::binary);
        const std::vector<std::uint8_t> bytes(std::istreambuf_iterator<char>(file), {});
        EXPECT_NO_THROW(LLVMFuzzerTestOneInput(bytes.data(), bytes.size())) << entry.path();
        ++n_files;
      }
    EXPECT_GT(n_files, 0);
  }
} // namespace leeward::test
