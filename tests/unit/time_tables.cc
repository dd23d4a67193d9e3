#include "base/text.h"
#include "import/csv_reader.h"

#include "support.h"

namespace leeward::test
{
  TEST(TimeTables, FilesAreReadAsSpreadsheetsSaveThem)
  {
    std::string wide = "\xFF\xFE";
    for (const char letter : std::string("t\tQ\r\n0\t1,5\r\n2\t-30\r\n"))
      wide += std::string{letter, '\0'};
    for (const std::string &text : std::vector<std::string>{
           "t,Q\n0,1.5\n2,-30", "\xEF\xBB\xBFt, Q\r\n0, 1.5\r\n2, -3E+1\r\n,\r\n\r\n",
           "t;Q;;\n0;1,5;;\n2;-30;;\n", "sep=;\nt;Q\n0;1.5\n2;-30\n",
           "\"t, in\ndays\",\"Q\"\n\"0\",\"1,5\"\n\"+2\",\"-30\"\n",
           "# pumping\n\nt,Q\r0,1.5\r1,\r2,-30\r", ",Q\n0,1.5\n2,-30\n",
           "t,note,Q\n0,checked,1.5\n2,2 pumps,-30\n", wide})
      {
        const std::vector<CsvColumn> columns = read_csv(text, "file");
        ASSERT_EQ(columns.size(), 1) << text;
        EXPECT_EQ(columns[0].name, "Q") << text;
        EXPECT_EQ(columns[0].times, (std::vector{0., 2.})) << text;
        EXPECT_EQ(columns[0].values, (std::vector{1.5, -30.})) << text;
      }
  }

  TEST(TimeTables, ADoubtfulFileIsRefusedWithItsLine)
  {
    for (const auto &[text, words] : std::vector<std::pair<std::string, std::string>>{
           {"", "file: the file is empty"},
           {"t Q\n0 1\n", "file:1: the first row must name the time"},
           {"0,1\n1,2\n", "file:1: the first row must name the columns"},
           {"t,Q\n", "the column 'Q' has no values"},
           {"t,Q\n0,1,5\n", "file:2: has 3 cells"},
           {"t,Q\n0,\"1,250\"\n", "file:2: the comma in '1,250' may mark decimals or thousands"},
           {"t;Q\n0;1,5\n1;1.250\n", "file:3: '1.250' has another mark"},
           {"t,Q\n0,1\n0,2\n", "file:3: the time '0' does not come after"},
           {"t,Q\n2024-01-01,1\n", "file:2: the time '2024-01-01' is not a number"},
           {"t,Q\n0,1\n#N/A,2\n", "file:3: the time '#N/A'"},
           {"t,Q\n0,nan\n", "file:2: the value 'nan'"},
           {"t,Q,C\n0,n/a,1\n1,2,1\n", "file:2: the value 'n/a'"},
           {"t,Q\n,1\n", "file:2: the time is missing"},
           {"t,,Q\n0,1,2\n", "file:2: column 2 has a value, but no name"},
           {"t,Q\n0,\"1\n", "file:2: a quote is never closed"}})
      EXPECT_PRED_FORMAT2(::testing::IsSubstring, words,
                          refusal([bytes = text] { read_csv(bytes, "file"); }));
  }

  TEST(TimeTables, DamagedTextIsReadOrRefused)
  {
    const std::string clean = "t;\"a\";b\n0;1,5;2\n1;;3\n";
    const std::string marks = "\",;\n\t#+-.0 ";
    Dice              dice(1);
    for (int trial = 0; trial < 3000; ++trial)
      {
        std::string text = clean.substr(0, 1 + dice.below(static_cast<int>(clean.size())));
        for (int change = dice.below(4); change > 0; --change)
          text[dice.below(static_cast<int>(text.size()))] =
            marks[dice.below(static_cast<int>(marks.size()))];
        EXPECT_NE(refusal([&] { read_csv(text, "file"); }), "an error of another kind") << text;
      }
  }

  TEST(TimeTables, WellsAndInletsBringTheTotalsOfTheirTables)
  {
    const ScratchDirectory scratch;
    const Settings         settings = with_default_scheme(
              {{"Dimension", "1"},
               {"Mesh/Cells", "4"},
               {"Mesh/Upper corner", "100"},
               {"Equation/Velocity", "1"},
               {"Time/End time", "10"},
               {"Data/Tables", scratch.write("inlet.csv", "day,c (mg/l)\n0,0\n3,4\n3.25,0\n") + "; " +
                                 scratch.write("leak.csv", "day,leak\n-1,2\n1,0\n9,6\n")},
               {"Boundary/Inflow", "c__mg_l_"},
               {"Wells/Position of tank", "40"},
               {"Wells/Mass rate of tank", "leak"}});
    for (const std::string step : {"", "4"})
      for (const auto &[between, of_inlet, of_tank] :
           {std::tuple("hold", 1., 8.), std::tuple("linear", 6.5, 30.5)})
        {
          const StepRecord last =
            simulate(with(settings, {{"Data/Between rows", between}, {"Time/Time step", step}}))
              .steps.back();
          EXPECT_NEAR(-last.discharges[0].totals[0], of_inlet, 1e-9) << between;
          EXPECT_NEAR(-last.discharges.back().totals[0], of_tank, 1e-9) << between;
        }

    const auto refused = [&](const Settings &changes) {
      return refusal([&] { problem_of(with(settings, changes)); });
    };
    EXPECT_PRED_FORMAT2(::testing::IsSubstring, "are written c__mg_l_, leak",
                        refused({{"Boundary/Inflow", "c"}}));
    EXPECT_PRED_FORMAT2(::testing::IsSubstring, "'leak' is taken",
                        refused({{"Equation/Constants", "leak=1"}}));
    EXPECT_PRED_FORMAT2(::testing::IsSubstring, "cannot be used here",
                        refused({{"Mesh/Grading", "x*leak"}}));
    EXPECT_PRED_FORMAT2(::testing::IsSubstring, "starts at t = 5",
                        refused({{"Data/Tables", scratch.write("late.csv", "t,a\n5,1\n")}}));
  }

  TEST(TimeTables, ASmoothTableOfManyRowsNeedsNoStepForEach)
  {
    const ScratchDirectory scratch;
    std::string            text = "t,c\n";
    for (int row = 0; row <= 100000; ++row)
      text += exactly(row / 1e5) + "," + exactly(row == 70000 ? 1e4 : std::sin(row / 1e5)) + "\n";
    const Outcome outcome =
      simulate(with_default_scheme({{"Dimension", "1"},
                                    {"Mesh/Cells", "4"},
                                    {"Data/Tables", scratch.write("c.csv", text)},
                                    {"Data/Between rows", "linear"},
                                    {"Boundary/Inflow", "c"}}));
    EXPECT_NEAR(-outcome.steps.back().discharges[0].totals[0], 1 - std::cos(1.) + 0.1, 1e-4);
    EXPECT_LT(outcome.steps.size(), 100);
  }
} // namespace leeward::test
