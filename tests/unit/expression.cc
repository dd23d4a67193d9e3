#include "support.h"

namespace leeward::test
{
  namespace
  {
    const Scope scope = {2, true, {{"a", 3}, {"k1d2", 7}}};

    double
    value_of(const std::string &text, const double x = 0.5, const double y = -2, const double t = 4)
    {
      return Expression(text, scope, "entry").formula->evaluate({&x, &y}, 1, t)[0];
    }
  } // namespace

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

  TEST(Expression, SamplerShortcutsChangeNoValue)
  {
    const Problem problem = problem_of({{"Mesh/Cells", "13, 6"}, {"Mesh/Grading", "x^2; y"}});
    const Mesh    mesh(problem.grid, 3, Communicator(MPI_COMM_SELF));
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
