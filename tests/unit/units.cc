#include "base/text.h"

#include <regex>

#include "support.h"

namespace leeward::test
{
  namespace
  {
    /// What 1 becomes in other units, and where the origin moves.
    struct Units
    {
      double u      = 1;
      double time   = 1;
      Point  length = {1, 1, 1};
      Point  origin = {};
    };

    std::string
    in_parentheses(const double number)
    {
      return "(" + exactly(number) + ")";
    }

    /// A warning may quote a value of u, which has a unit.
    std::vector<std::string>
    without_values(std::vector<std::string> warnings)
    {
      for (std::string &warning : warnings)
        warning = std::regex_replace(warning, std::regex("background of [^;]*"), "background");
      return warnings;
    }

    /// A case on the unit box, as its user would write it in `units`.
    Settings
    converted(Settings settings, const Units &units)
    {
      const int  dim     = std::stoi(settings["Dimension"]);
      const auto convert = [&](std::string text, const double factor) {
        text = std::regex_replace(text, std::regex("\\bt\\b"), "(t/" + exactly(units.time) + ")");
        for (int axis = 0; axis < dim; ++axis)
          text = std::regex_replace(text, std::regex(std::string("\\b") + "xyz"[axis] + "\\b"),
                                    "(($& - " + exactly(units.origin[axis]) + ")/" +
                                      exactly(units.length[axis]) + ")");
        return text.empty() || text == "auto" ? text : in_parentheses(factor) + "*(" + text + ")";
      };

      const Point &length = units.length;
      for (const auto &[path, factor] : std::map<std::string, double>{
             {"Equation/Stream function", length[0] * length[1] / units.time},
             {"Equation/Reaction", 1 / units.time},
             {"Equation/Source", units.u / units.time},
             {"Equation/Initial condition", units.u},
             {"Boundary/Inflow", units.u},
             {"Limiter/Lower bound", units.u},
             {"Limiter/Upper bound", units.u},
             {"Time/End time", units.time}})
        if (settings.count(path) > 0)
          settings[path] = convert(settings[path], factor);

      std::vector<std::string> velocity = split(settings["Equation/Velocity"], ';');
      std::vector<std::string> lower(dim), upper(dim);
      for (int axis = 0; axis < dim; ++axis)
        {
          if (!velocity.empty())
            velocity[axis] = convert(velocity[axis], length[axis] / units.time);
          lower[axis] = exactly(units.origin[axis]);
          upper[axis] = exactly(units.origin[axis] + length[axis]);
        }
      return with(settings, {{"Equation/Velocity", join(velocity, ";")},
                             {"Mesh/Lower corner", join(lower, ", ")},
                             {"Mesh/Upper corner", join(upper, ", ")}});
    }

    void
    expect_same_in_any_units(const Settings &settings, Dice &dice)
    {
      const auto huge_or_tiny = [&] {
        return std::stod(dice.pick({"1e-20", "3e-11", "7e9", "1e20"}));
      };
      std::vector<Units> systems(5);
      systems[0].u                                                       = huge_or_tiny();
      systems[1].time                                                    = huge_or_tiny();
      systems[2].length[dice.below(std::stoi(settings.at("Dimension")))] = huge_or_tiny();
      systems[3].origin                                                  = {5e5, 5e6, 0};
      systems[4]                                                         = {
                                                                huge_or_tiny(), huge_or_tiny(), {huge_or_tiny(), huge_or_tiny(), huge_or_tiny()}, {}};

      const Outcome plain = simulate(settings);
      const double  size  = plain.values_over_run.magnitude();
      EXPECT_TRUE(plain.summary.converged) << describe(settings);
      for (const Units &units : systems)
        {
          SCOPED_TRACE(describe(converted(settings, units)));
          Outcome other = simulate(converted(settings, units));
          for (double &value : other.values)
            value /= units.u;
          EXPECT_TRUE(other.summary.converged) << other.summary.ending;
          EXPECT_LE(largest_difference(other.values, plain.values), 1e-10 * size);
          EXPECT_EQ(other.steps.size(), plain.steps.size());
          EXPECT_EQ(without_values(other.summary.warnings), without_values(plain.summary.warnings));
          for (const auto end : {&Range::lower, &Range::upper})
            EXPECT_FLOAT_EQ(other.summary.bounds[0].*end / units.u, plain.summary.bounds[0].*end);
        }
    }

    Settings
    small_case(Dice &dice)
    {
      return with(dice.rough_case(-1, 1), {{"Discretization/Degree", dice.pick({"1", "2", "3"})},
                                           {"Limiter/Lower bound", "auto"},
                                           {"Limiter/Upper bound", "auto"}});
    }
  } // namespace

  TEST(Units, ChangeNoTransientRun)
  {
    Dice dice(30);
    for (int trial = 0; trial < 60; ++trial)
      {
        Settings settings =
          trial % 3 == 0 ? small_case(dice) : dice.with_vortices(small_case(dice));
        settings["Limiter/Type"] =
          trial % 3 == 0 ? dice.pick({"fct", "scaling", "sweep"}) : "sweep";
        settings["Discretization/Time degree"] = trial % 3 == 0 ? "0" : dice.pick({"0", "1", "2"});
        settings["Equation/Reaction"]          = dice.pick({"0", "2"});
        settings["Equation/Source"]            = dice.pick({"0", "0", "1 + x"});
        settings["Time/Follow CFL"]            = dice.pick({"true", "false"});
        settings["Time/End time"]              = "50";
        if (trial % 6 == 1 && settings["Dimension"] == "2")
          settings = with(settings, {{"Equation/Stream function", ""},
                                     {"Equation/Velocity", "1 + x*y/3; sin(pi*y)"}});
        expect_same_in_any_units(settings, dice);
      }
  }

  TEST(Units, ChangeNoKrylovSolve)
  {
    Dice dice(31);
    for (int trial = 0; trial < 12; ++trial)
      expect_same_in_any_units(
        with(dice.with_vortices(small_case(dice)),
             {{"Limiter/Type", "none"}, {"Solver/Method", trial % 2 == 0 ? "gmres" : "trilinos"}}),
        dice);
  }

  TEST(Units, ChangeNothingOnAMeshFromAFile)
  {
    const ScratchDirectory scratch;
    for (const Settings &solver :
         {Settings{}, {{"Limiter/Type", "none"}, {"Solver/Method", "gmres"}}})
      {
        // The nodes are multiples of 2^-10, which map coordinates hold exactly.
        const auto outcome_in = [&](const Units &units) {
          Dice       dice(34);
          const auto map = [&](const Point &x) {
            const Point warped = {x[0] + x[0] * (1 - x[0]) * x[1] / 2,
                                  x[1] - x[1] * (1 - x[1]) * x[0] / 2};
            return Point{units.origin[0] + units.length[0] * warped[0],
                         units.origin[1] + units.length[1] * warped[1]};
          };
          const Settings settings = {{"Dimension", "2"},
                                     {"Equation/Stream function", "sin(3*x)*cos(2*y)"},
                                     {"Equation/Initial condition", "sin(7*x + y) > 0.1 ? 20 : 10"},
                                     {"Boundary/Inflow", "10"},
                                     {"Time/End time", "0.2"}};
          return simulate(with(
            converted(settings, units),
            with(solver, {{"Mesh/File", scratch.write("box.msh", gmsh_box({4, 4}, 2, map, dice))},
                          {"Mesh/Lower corner", "0"},
                          {"Mesh/Upper corner", "1"}})));
        };
        const Outcome plain = outcome_in({});
        for (const Units &units : {Units{1, 1e20, {1e-20, 1, 1}, {}},
                                   {1, 1, {1e20, 1e-20, 1}, {}},
                                   {1, 1, {1, 1, 1}, {5e5, 5e6, 0}}})
          {
            const Outcome other = outcome_in(units);
            EXPECT_LT(largest_difference(other.values, plain.values), 1e-10 * 20);
            EXPECT_EQ(other.summary.warnings, std::vector<std::string>());
          }
      }
  }

  TEST(Units, ChangeNoSteadyState)
  {
    Dice dice(32);
    for (const std::string mode : {"steady", "pseudo-time"})
      for (const std::string velocity : {"1; 0.4", "4*y*(1-y); 0", "x-0.5; 0.5-y"})
        expect_same_in_any_units({{"Dimension", "2"},
                                  {"Mesh/Cells", "5"},
                                  {"Time/Mode", mode},
                                  {"Time/CFL", "20"},
                                  {"Time/Steady tolerance", "1e-6"},
                                  {"Equation/Velocity", velocity},
                                  {"Boundary/Inflow", "y < 0.4 ? 1 : 2 + x"}},
                                 dice);
  }

  TEST(Units, ChangeNoJumpOnAFaceOrAStep)
  {
    Dice dice(33);
    for (int trial = 0; trial < 4; ++trial)
      expect_same_in_any_units({{"Dimension", "2"},
                                {"Mesh/Cells", "10"},
                                {"Equation/Velocity", "1; 0.5"},
                                {"Discretization/Time degree", "1"},
                                {"Time/End time", "0.6"},
                                {"Equation/Initial condition", "x > 0.3 && y <= 0.7"},
                                {"Equation/Reaction", "y >= 0.1 ? 0 : 5"},
                                {"Boundary/Inflow", "t < 0.3 && y > 0.6"}},
                               dice);
  }
} // namespace leeward::test
