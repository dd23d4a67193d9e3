#include "import/gmsh/gmsh_reader.h"

#include <cstring>

#include "support.h"

// Mesh files and names, good and bad. tests/program/test_meshes.py reads what Gmsh itself writes.
namespace leeward::test
{
  namespace
  {
    /// Two unit squares side by side. The left side is in two groups, and the bottom in one of
    /// them.
    const std::string two_squares = R"($MeshFormat
2.2 0 8
$EndMeshFormat
$PhysicalNames
3
1 7 "Main inlet"
1 8 "rim"
2 9 "wet clay"
$EndPhysicalNames
$Nodes
6
1 0 0 0
2 1 0 0
3 2 0 0
4 0 1 0
5 1 1 0
6 2 1 0
$EndNodes
$Elements
6
1 1 2 7 1 1 4
2 1 2 8 1 1 4
3 1 2 8 2 1 2
4 1 2 8 2 2 3
11 3 2 9 1 1 2 5 4
12 3 2 4 2 2 5 6 3
$EndElements
)";

    std::string
    changed(const std::string &from, const std::string &to, std::string text = two_squares)
    {
      return text.replace(text.find(from), from.size(), to);
    }

    Summary
    run(const std::string &file, const Settings &settings = {})
    {
      const ScratchDirectory scratch;
      return simulate(with({{"Mesh/File", scratch.write("mesh.msh", file)},
                            {"Time/Mode", "steady"},
                            {"Equation/Velocity", "1; 0"}},
                           settings))
        .summary;
    }

    std::string
    refusal_of(const std::string &file, const Settings &settings = {})
    {
      return refusal([&] { run(file, settings); });
    }
  } // namespace

  TEST(MeshInput, BoundariesGoByNameOrNumber)
  {
    const auto mass = [](const Settings &settings) {
      return run(two_squares, settings).state.last.mass;
    };
    EXPECT_NEAR(mass({{"Boundary/Inflow at main  INLET", "3"}}), 6, 1e-12);
    EXPECT_NEAR(mass({{"Boundary/Inflow at 7", "3"}}), 6, 1e-12);
    EXPECT_NEAR(mass({{"Boundary/Inflow at rim", "5"}}), 10, 1e-12);
    EXPECT_NEAR(mass({{"Boundary/Inflow at rim", "5"}, {"Boundary/Inflow at Main inlet", "3"}}), 6,
                1e-12);
    EXPECT_NEAR(mass({{"Boundary/Inflow at x max", "4"}, {"Equation/Velocity", "-1; 0"}}), 8,
                1e-12);
    EXPECT_NEAR(mass({{"Equation/Source", "region == wet_clay"}, {"Boundary/Walls", "y max"}}), 1.5,
                1e-12);
  }

  TEST(MeshInput, AWrongNameListsTheRightOnes)
  {
    for (const Settings &settings : {Settings{{"Boundary/Inflow at outlet", "1"}},
                                     {{"Boundary/Inflow at x min", "1"}},
                                     {{"Boundary/Walls", "rim, side"}}})
      EXPECT_PRED_FORMAT2(::testing::IsSubstring, "; it has Main inlet (7), rim (8), x max, y max",
                          refusal_of(two_squares, settings));
    EXPECT_PRED_FORMAT2(::testing::IsSubstring, "wet_clay",
                        refusal_of(two_squares, {{"Equation/Source", "region == clay"}}));
    EXPECT_PRED_FORMAT2(
      ::testing::IsSubstring, "belong to Boundary/Inflow at",
      refusal_of(two_squares, {{"Boundary/Inflow at 8", "1"}, {"Boundary/Inflow at rim", "2"}}));
    EXPECT_PRED_FORMAT2(::testing::IsSubstring, "no boundary 'z min'; it has x min (0), x max (1)",
                        refusal([] {
                          simulate({{"Boundary/Inflow at z min", "1"}});
                        }));
  }

  TEST(MeshInput, BadFilesNameTheCause)
  {
    const std::vector<std::pair<std::string, std::string>> causes = {
      {"", "the file is empty"},
      {"SystemCall \"touch x\";", "not a Gmsh mesh"},
      {changed("2.2 0", "5.0 0"), "the format '5.0 0 8' is unknown"},
      {changed("5 1 1 0", "5 1 1,0 0"), "line 16, in '$Nodes': expected a number, not '1,0'"},
      {changed("5 1 1 0", "5 nan 1 0"), "node 5 is not finite"},
      {changed("5 1 1 0", "4 1 1 0"), "node 4 is defined twice"},
      {changed("$Nodes\n6", "$Nodes\n999999999999"), "truncated"},
      {changed("2 5 6 3", "2 5 60 3"), "element 12 has the node 60, which is not defined"},
      {changed("12 3 2", "12 38 2"), "element type 38 is not supported"},
      {changed("2 5 6 3", "2 5 5 3"), "element 12, at x = 1.25, y = 0.5, is degenerate"},
      {changed("6 2 1 0", "6 1.2 0.2 0"),
       "element 12 is inverted or degenerate at x = 1.2, y = 0.2"},
      {changed("3 2 0 0", "3 0.5 0 0", changed("6 2 1 0", "6 0.5 1 0")),
       "a cell is inverted, or cells overlap: element 12"},
      {changed("6 2 1 0", "6 2 1 0.3"), "does not lie in a plane"},
      {changed("12 3 2 4 2 2 5 6 3", "12 4 2 4 2 2 5 6 3"),
       "Dimension is 2, but the mesh has dimension 3: it holds tetrahedra"}};
    for (const auto &[file, cause] : causes)
      EXPECT_PRED_FORMAT2(::testing::IsSubstring, cause, refusal_of(file));

    const Settings in_3d = {{"Dimension", "3"}, {"Equation/Velocity", ""}};
    EXPECT_PRED_FORMAT2(::testing::IsSubstring, "it holds only quadrilaterals",
                        refusal_of(two_squares, in_3d));
    EXPECT_PRED_FORMAT2(::testing::IsSubstring, "element 12, at x = 1, y = 0, z = 0, is a pyramid",
                        refusal_of(changed("12 3 2 4 2 2 5 6 3", "12 7 2 4 2 2 5 6 3 1"), in_3d));
    EXPECT_PRED_FORMAT2(::testing::IsSubstring,
                        "Mesh/Periodic: the two ends of the mesh along y do not match",
                        refusal_of(changed("5 1 1 0", "5 1.1 1 0"), {{"Mesh/Periodic", "y"}}));
    EXPECT_PRED_FORMAT2(::testing::IsSubstring, "Mesh/Refinements: the mesh has 3.52e+13 DoFs",
                        refusal_of(two_squares, {{"Mesh/Refinements", "20"}}));
    EXPECT_PRED_FORMAT2(::testing::IsSubstring, "cannot open the file", refusal([] {
                          simulate({{"Mesh/File", "absent.msh"}});
                        }));
  }

  TEST(MeshInput, EveryTruncationIsRefused)
  {
    for (std::size_t length = 1; length + 1 < two_squares.size(); ++length)
      EXPECT_PRED_FORMAT2(::testing::IsSubstring, "truncated",
                          refusal([&] { parse_gmsh(two_squares.substr(0, length), "mesh"); }))
        << length;
  }

  TEST(MeshInput, BinaryFormat4IsReadInEitherByteOrder)
  {
    for (const bool is_reversed : {false, true})
      {
        std::string file = "$MeshFormat\n4 1 8\n";
        const auto  put  = [&](const auto... numbers) {
          const auto put_one = [&](const auto number) {
            std::string bytes(sizeof(number), '\0');
            std::memcpy(bytes.data(), &number, sizeof(number));
            file += is_reversed ? std::string(bytes.rbegin(), bytes.rend()) : bytes;
          };
          (put_one(numbers), ...);
        };
        put(1);
        file += "\n$EndMeshFormat\n$Nodes\n";
        put(1L, 3L, 1, 2, 0, 3L, 1, 0., 0., 0., 2, 3., 0., 0., 3, 0., 2., 0.);
        file += "\n$EndNodes\n$Elements\n";
        put(1L, 1L, 1, 2, 2, 1L, 1, 1, 2, 3);
        EXPECT_NEAR(run(file + "\n$EndElements\n").volume, 3, 1e-14);
      }
  }

  TEST(MeshInput, DoubtfulMeshesAreWarnedOf)
  {
    const std::string cracked =
      changed("2 5 6 3", "7 8 6 3", changed("$Nodes\n6\n", "$Nodes\n8\n7 1 0 0\n8 1 1 0\n"));
    EXPECT_EQ(count_warnings(run(cracked), "shares no nodes"), 1);
    EXPECT_EQ(count_warnings(run(two_squares, {{"Mesh/Cells", "4"}}), "Mesh/Cells: is not used"),
              1);
    EXPECT_EQ(count_warnings(run(changed("wet clay", "t")), "use its number"), 1);

    // Upright, as a section in x and z.
    const Summary upright = run(changed("4 0 1 0\n5 1 1 0\n6 2 1 0", "4 0 0 3\n5 1 0 3\n6 2 0 3"),
                                {{"Boundary/Inflow", "y"}});
    EXPECT_EQ(count_warnings(upright, "turned by 90 degrees"), 1);
    EXPECT_NEAR(upright.state.last.mass, 9, 1e-12);
  }

  TEST(MeshInput, GeneratorsTakeAllTheirValidArguments)
  {
    const std::vector<std::tuple<std::string, std::string, double>> areas = {
      {"eccentric_hyper_shell", "0,0 : 1e6,0 : 5e6 : 2e7 : 8", M_PI * (4e14 - 25e12)},
      {"plate_with_a_hole", "0.4 : 1 : 2 : 2 : 1 : 1 : 0,0 : 0 : 1 : 1 : 2 : true",
       24 - M_PI * 0.16},
      {"subdivided_hyper_rectangle", "0.5,0.5; 0.5,1.5 : 0,0 : 1,2 : false", 2}};
    for (const auto &[name, arguments, area] : areas)
      EXPECT_NEAR(simulate({{"Mesh/Generator", name},
                            {"Mesh/Generator arguments", arguments},
                            {"Time/Maximum steps", "1"}})
                    .summary.volume,
                  area, 1e-4 * area)
        << name;
  }

  TEST(MeshInput, BadGeneratorsAreRefused)
  {
    if (has_assertions)
      GTEST_SKIP() << "deal.II's own assertions abort first";
    const std::vector<std::array<std::string, 3>> causes = {
      {"hyper_donut", "1", "cannot make 'hyper_donut'"},
      {"hyper_shell", "0.5 : 1", "give all its arguments"},
      {"subdivided_hyper_cube", "100000 : 0 : 1 : false", "beyond the limit"},
      {"subdivided_hyper_cube", "0 : 0 : 1 : false", "not a count of cells"},
      {"general_cell", "0,0; 1,0; 0,1 : false", "not a list of 4 points"},
      {"channel_with_cylinder", "0.1 : 2 : 2 : true", "not a width of the shell"},
      {"hyper_shell", "0,0 : 1 : 0.5 : 8 : true", "not an outer radius"},
      {"subdivided_hyper_rectangle", "0.5,0.4; 1 : 0,0 : 1,1 : false", "add up to 1 along x"},
      {"torus", "2 : 0.5 : 0 : 6.28", "no such mesh in dimension 2"},
      {"hyper_cube", "1 : 1 : false", "Mesh/Generator"}};
    for (const auto &cause : causes)
      EXPECT_PRED_FORMAT2(
        ::testing::IsSubstring, cause[2], refusal([&] {
          simulate({{"Mesh/Generator", cause[0]}, {"Mesh/Generator arguments", cause[1]}});
        }));
    EXPECT_PRED_FORMAT2(::testing::IsSubstring, "give only one",
                        refusal_of(two_squares, {{"Mesh/Generator", "hyper_cube"}}));
  }
} // namespace leeward::test
