#include "support.h"

namespace leeward::test
{
  namespace
  {
    const Scope scope = {2, true, {{"a", 3}, {"k1d2", 7}}};

    double
    value_of(const std::string &text, const double x = 0.5, const double y = -2, const double t = 4)
    {
      return Expression(text, scope, "entry").formula->evaluate({{0, &x}, {1, &y}}, 1, t)[0];
    }
  } // namespace

  TEST(Expression, APlusSignChangesNothing)
  {
    EXPECT_TRUE(are_equal(Expression("+exp(+x)", scope, "entry").formula,
                          Expression("exp(x)", scope, "entry").formula));
  }

  TEST(Expression, HasTheUsualMeaning)
  {
    const std::map<std::string, double> expected = {{"-x^2", -0.25},
                                                    {"2^3^2", 512},
                                                    {"x - y - t", -1.5},
                                                    {"t/y/x", -4},
                                                    {"a*x + k1d2", 8.5},
                                                    {"1d-3 + 2.D1", 20.001},
                                                    {"x > y", 1},
                                                    {"x >= t", 0},
                                                    {"x <= 0.5 && y != 1", 1},
                                                    {"x == 1 || y < -3", 0},
                                                    {"x > 0 ? (y > 0 ? 1 : 2) : 3", 2},
                                                    {"if(0.1, x, y)", 0.5},
                                                    {"min(x, y, t)", -2},
                                                    {"max(x, y, t)", 4},
                                                    {"sum(x, y, t)", 2.5},
                                                    {"avg(y, t)", 1},
                                                    {"abs (y)", 2},
                                                    {"pow(y, 3)", -8},
                                                    {"atan2(x, x)", M_PI / 4},
                                                    {"log(exp(t))", 4},
                                                    {"floor(-x) + ceil(x)", 0},
                                                    {"pi", M_PI},
                                                    {"Pi", M_PI},
                                                    {"x > 1 & y < 0 | t == 4", 1},
                                                    {"x > 1 | y < 0 & t == 3", 0},
                                                    {"max(0,1-x,x)", 0.5},
                                                    {"if(min(0,1,2) < x, 1, 0)", 1},
                                                    {"_pi", M_PI},
                                                    {"+x", 0.5}};
    for (const auto &[text, value] : expected)
      EXPECT_DOUBLE_EQ(value_of(text), value) << text;
  }

  TEST(Expression, OnlyTheChosenBranchCounts)
  {
    EXPECT_EQ(value_of("if(x>0, 1/x, 0)", 0), 0);
    EXPECT_EQ(value_of("if(x>0, 1/x, 0)", 0.25), 4);
    EXPECT_TRUE(std::isnan(value_of("max(sqrt(y), 0)")));
    EXPECT_TRUE(std::isnan(value_of("min(1, sqrt(y))")));
  }

  TEST(Expression, MistakesAreNamed)
  {
    const std::map<std::string, std::string> causes = {
      {"0,5", "not with a comma"},
      {"sin(0,5*x)", "not with a comma"},
      {"(x - 0,5)^2", "not with a comma"},
      {"max(x, 0,5)", "not with a comma"},
      {"max(x,0,5)", "not with a comma"},
      {"min(0,5*x, y)", "not with a comma"},
      {"if(x<0,5, 1, 0)", "not with a comma"},
      {"x = 3", "compare with '=='"},
      {"z + 1", "'z' does not exist in dimension 2"},
      {"sine(x)", "nearest known one is 'sin"},
      {"(x + 1", "parenthes"},
      {"1/0", "not finite"},
      {" ", "missing"},
      {"sin x", "parentheses"}};
    for (const auto &cause : causes)
      EXPECT_PRED_FORMAT2(::testing::IsSubstring, cause.second,
                          refusal([&] { value_of(cause.first); }));
  }

  TEST(Expression, ConditionsThatDealIIWouldRoundAreDoubted)
  {
    for (const std::string text : {"if(0.3, x, y)", "if(x, 1, 0)", "x & y > 0"})
      EXPECT_NE(Expression(text, scope, "entry").doubt, "") << text;
    for (const std::string text : {"if(x > 0, x, y)", "if(1, x, y)", "if((x > 0)*(y > 0), 1, 0)",
                                   "x ? 1 : 0", "x > 0 | y > 0"})
      EXPECT_EQ(Expression(text, scope, "entry").doubt, "") << text;
  }

  TEST(Expression, OneSidedSamplesAreLimitsFromInside)
  {
    // The nodes are -1, 0; 0, 1; 1, 2.
    const ProblemData problem = problem_of({{"Dimension", "1"},
                                            {"Mesh/Cells", "3"},
                                            {"Mesh/Lower corner", "-1"},
                                            {"Mesh/Upper corner", "2"}});
    const Mesh        mesh(problem.grid, 1, Communicator(MPI_COMM_SELF));
    const std::map<std::string, std::vector<double>> expected = {
      {"x < 1 ? x : 5*x", {-1, 0, 0, 1, 5, 10}},
      {"x <= 1 ? x : 5*x", {-1, 0, 0, 1, 5, 10}},
      {"floor(x) + x", {-2, -1, 0, 1, 2, 3}},
      {"fmod(x + 1, 1)", {0, 1, 0, 1, 0, 1}},
      {"atan2(x, -1)/pi*4 * (x < 1)", {-3, -4, 4, 3, 0, 0}},
      {"if(x > 0, sin(x)/x, 1)", {1, 1, 1, std::sin(1), std::sin(1), std::sin(2) / 2}},
      {"exp(x)", {std::exp(-1), 1, 1, M_E, M_E, std::exp(2)}}};
    for (const auto &[text, values] : expected)
      EXPECT_LT(
        largest_difference(
          Sampler(Expression(text, {1, true, {}}, "entry"), mesh.nodes()).finite_values(0), values),
        1e-15)
        << text;
  }

  TEST(Expression, SamplerShortcutsChangeNoValue)
  {
    const ProblemData problem = problem_of({{"Mesh/Cells", "13, 6"}, {"Mesh/Grading", "x^2; y"}});
    const Mesh        mesh(problem.grid, 3, Communicator(MPI_COMM_SELF));
    Sampler sampler(Expression("sin(x-t)*cos(y) + exp(x*y)*t^2 + tanh(x+y*t)", scope, "entry"),
                    mesh.nodes());
    for (const double t : {0., 0.7, 0.2})
      {
        std::vector<double> expected;
        for (int cell = 0; cell < mesh.n_cells(); ++cell)
          for (int node = 0; node < mesh.element.n_nodes; ++node)
            {
              const double x = mesh.coordinate(cell, 0, node);
              const double y = mesh.coordinate(cell, 1, node);
              expected.push_back(std::sin(x - t) * std::cos(y) + std::exp(x * y) * t * t +
                                 std::tanh(x + y * t));
            }
        EXPECT_LT(largest_difference(sampler.finite_values(t), expected), 1e-15);
      }
  }
} // namespace leeward::test
