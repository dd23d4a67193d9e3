#include "base/text.h"

#include "cases.h"

namespace leeward::test
{
  namespace
  {
    std::string
    number(const double value)
    {
      return "(" + exactly(value) + ")";
    }

    /// Draws the parts of a case one after another. The domain is the unit box, squeezed along its
    /// last axis.
    class CaseDrawer
    {
    public:
      explicit CaseDrawer(const unsigned int seed)
        : dice(seed)
        , dim(one_of({1, 2, 2, 2, 3}))
        , degree(dim == 3 ? one_of({1, 2, 2, 3}) : one_of({1, 2, 3, 3, 4, 6}))
        , is_large(seed % 23 == 0 && dim > 1)
        , has_changing_pores(seed % 7 == 5)
      {
        drawn.has_polyhedra = seed % 4 == 3 && dim > 1;
        drawn.solution =
          one_of({Solution::rough, Solution::rough, Solution::wave, Solution::linear});
        drawn.diffuses   = !is_rough() || dice.below(6) > 0;
        lengths[dim - 1] = dim == 1 ? 1 : one_of({1., 1., 1., 0.1, 0.01, 0.001});
        set("Dimension", std::to_string(dim));
        draw_mesh();
        set("Discretization/Degree", std::to_string(degree));
        draw_time();
        draw_adaptivity();
        is_rough() ? draw_rough_data() : manufacture();
        if (is_rough())
          draw_further_terms();
        set("Solver/Instruction set", dice.pick({"auto", "auto", "portable"}));
        set("Solver/Method", dice.below(12) == 0 && drawn.cfl <= 100 ? "gmres" : "auto");
        if (is_large)
          return;
        if (is_rough() && dice.below(2) == 0)
          draw_nonlinear_terms();
        if (dice.below(2) == 0 && !is_steady)
          leave_scheme_open();
        if (is_rough() && seed % 11 == 3)
          draw_held_cells();
        if (is_rough() && seed % 13 == 4)
          set("Equation/Backward", "true");
        if (is_rough() && seed % 9 == 2)
          draw_density();
        if (is_rough() && seed % 2 == 0 && drawn.settings.erase("Wells/Position of two") > 0)
          set("Wells/Zone of two", unit(0) + " > 0.2");
      }

      StressCase drawn;

    private:
      using Solution = StressCase::Solution;

      template <typename Choice>
      Choice
      one_of(const std::initializer_list<Choice> choices)
      {
        return choices.begin()[dice.below(static_cast<int>(choices.size()))];
      }

      void
      set(const std::string &path, const std::string &value)
      {
        drawn.settings[path] = value;
      }

      bool
      is_rough() const
      {
        return drawn.solution == Solution::rough;
      }

      /// A coordinate that runs from 0 to 1.
      std::string
      unit(const int axis) const
      {
        return "(" + std::string(1, "xyz"[axis]) + "/" + exactly(lengths[axis]) + ")";
      }

      /// The sum of factors[axis] * unit(axis).
      std::string
      phase(const Point &factors) const
      {
        std::string sum = "0.3";
        for (int axis = 0; axis < dim; ++axis)
          sum += " + " + number(factors[axis]) + "*" + unit(axis);
        return "(" + sum + ")";
      }

      Point
      random_factors(const double largest)
      {
        Point factors = {};
        for (int axis = 0; axis < dim; ++axis)
          factors[axis] = largest * (2 * dice.fraction() - 1);
        return factors;
      }

      void
      draw_mesh()
      {
        const int kind  = dim == 1 ? 0 : drawn.has_polyhedra ? 1 : one_of({0, 0, 1, 2});
        const int most  = dim == 1  ? 40 :
                          dim == 2  ? (kind == 2 || degree > 3 ? 6 : 14) :
                          kind == 2 ? 2 :
                                      4;
        const int least = !is_large ? 1 : dim == 2 ? (kind == 2 ? 27 : 64) : kind == 2 ? 4 : 12;
        degree          = is_large ? std::min(degree, 4 - dim) : degree;
        std::vector<int>         cells;
        std::vector<std::string> counts, corner, grading, periodic;
        for (int axis = 0; axis < dim; ++axis)
          {
            const std::string name(1, "xyz"[axis]);
            counts.push_back(std::to_string(cells.emplace_back(least + dice.below(most))));
            corner.push_back(exactly(lengths[axis]));
            grading.push_back(name + dice.pick({"", "^1.7", "^0.8"}));
            if (is_rough() && kind < 2 && axis > 0 && dice.below(4) == 0)
              periodic.push_back(name);
          }
        width = 1. / cells[0];
        set("Mesh/Periodic", join(periodic, ","));
        const auto map = [&](const Point &x) {
          Point place = warp(x, dim);
          for (int axis = 0; axis < dim; ++axis)
            place[axis] *= lengths[axis];
          return place;
        };
        if (drawn.has_polyhedra)
          drawn.mesh = vtk_polyhedra(cells, map, one_of({0.1, 1.}),
                                     lengths[dim - 1] < 1 && dice.below(4) > 0, dice);
        else if (kind > 0)
          {
            drawn.mesh = kind == 1 ?
                           gmsh_box(cells, is_rough() ? 1 + dice.below(2) : 1, map, dice) :
                           gmsh_simplices(cells, map);

            // Below this degree, the quadrature on a skewed cell is not exact for a linear
            // function.
            degree = drawn.solution == Solution::linear ? std::max(degree, dim) : degree;
          }
        if (kind > 0)
          return;
        set("Mesh/Cells", join(counts, ","));
        set("Mesh/Upper corner", join(corner, ","));
        set("Mesh/Grading", dice.below(2) == 0 ? join(grading, ";") : "");
      }

      void
      draw_time()
      {
        const std::string mode =
          one_of({"transient", "transient", "transient", "steady", "pseudo-time"});
        is_steady = mode != "transient" && drawn.diffuses;
        drawn.cfl = is_steady ? 100 : one_of({0.01, 0.3, 1., 5., 30., 1000.});
        set("Time/Mode", is_steady ? mode : "transient");
        set("Time/Time step", exactly(drawn.cfl * width));
        set("Time/End time", "1e9");
        if (is_steady)
          return;
        set("Time/Maximum steps", dice.pick({"1", "2", "4"}));
        set("Discretization/Time degree", dice.pick({"0", "0", "1", "2", dim == 3 ? "1" : "3"}));
        drawn.shows_all_values = drawn.settings["Discretization/Time degree"] == "0";
      }

      void
      draw_adaptivity()
      {
        // Adaptivity and a stream function need cells that can be split into hexahedra.
        if (dice.below(3) > 0 || drawn.has_polyhedra ||
            (dim == 3 && !drawn.mesh.empty() && degree > 2))
          return;
        drawn.has_fixed_meshes = dice.below(3) > 0 && drawn.settings["Time/Mode"] != "pseudo-time";
        drawn.shows_all_values = is_steady;
        set("Adaptivity/Levels", dim == 3 ? "1" : dice.pick({"1", "1", "2"}));
        set("Adaptivity/Tolerance", drawn.has_fixed_meshes ? "inf" : "0.02");
        if (drawn.has_fixed_meshes)
          set("Adaptivity/Region",
              "sin(1e4*sin(" + phase({37, 23, 51}) + (is_steady ? "" : " + 7*t") + ")) > 0.8");
      }

      double
      draw_diffusivity()
      {
        return width / one_of({0.01, 0.1, 1., 10., 100., 1e4});
      }

      void
      draw_flow()
      {
        const auto along = [&](const int axis, const std::string &speed) {
          return number(lengths[axis]) + "*(" + speed + ")";
        };
        const auto        turn = [&](const int axis) { return "(2*pi*" + unit(axis) + " + 0.3)"; };
        const std::string in_time = is_steady ? "" : dice.pick({"", "", "*cos(4*t)"});
        const int         kind    = one_of({0, 1, 1, 2, 2});
        is_at_rest                = kind == 0 && drawn.diffuses;
        if (kind == 2 && dim == 2 && !drawn.has_polyhedra)
          return set("Equation/Stream function",
                     along(1, "sin" + turn(0) + "*cos" + turn(1) + "/6 + 0.11*" + unit(1)) +
                       in_time);

        std::vector<std::string> velocity;
        velocity.reserve(dim);
        for (int axis = 0; axis < dim; ++axis)
          velocity.push_back(is_at_rest ? "0" :
                                          along(axis, kind == 2 && dim > 1 ?
                                                        "sin" + turn((axis + 1) % dim) :
                                                        dice.pick({"1", "-0.6", "0.37"})) +
                                            in_time);
        set("Equation/Velocity", join(velocity, ";"));
        if (kind == 2 && dim > 1 && !drawn.mesh.empty())
          set("Equation/Incompressible", "true");
      }

      void
      draw_rough_data()
      {
        draw_flow();
        const std::string pattern = phase(random_factors(25));
        const std::string outside =
          "cos(" + pattern + (is_steady ? "" : " + 9*t") + ") > 0 ? 1.5 : 0.25";
        set("Equation/Initial condition", "sin" + pattern + " > 0.2 ? 1.5 : 0.25");
        set("Boundary/Inflow", outside);
        set("Equation/Porosity", dice.pick({"1", "1", "0.3", "x < 0.4 ? 0.1 : 0.35"}));
        if (has_changing_pores && !is_steady)
          {
            set("Equation/Porosity", "(" + drawn.settings["Equation/Porosity"] +
                                       ")*(1 + sin(3*x + t/" + exactly(drawn.cfl * width) + ")/2)");
            set("Equation/Incompressible", "true");
          }
        set("Equation/Reaction", dice.pick({"0", "0", "0", "2", "30*(x > 0.6)"}));
        if (!drawn.diffuses)
          return;

        // Without a flow, the way to a steady state takes the time of diffusion across the domain.
        const double largest = draw_diffusivity();
        if (drawn.settings["Time/Mode"] == "pseudo-time" && is_at_rest)
          set("Time/Time step", exactly(std::max(drawn.cfl * width, 10 / largest)));

        const std::string kappa =
          exactly(largest) +
          dice.pick({"", "", "*(x < 0.5 ? 1 : 1e-3)",
                     "*(sin" + phase(random_factors(9)) + " > 0 ? 1 : 0.01)",
                     is_steady ? "" : "*(x > 0.43)", is_steady ? "" : "*(1 + sin(5*x + 3*t)/2)"});
        const bool has_species = !is_steady && dice.below(8) == 0;
        set("Equation/Species", has_species ? "a, b" : "");
        set("Equation/Diffusivity", has_species ? kappa + "; 0" : kappa);
        if (is_steady || dice.below(2) == 0)
          set(dice.pick({"Boundary/Value at x min", "Boundary/Value at x max"}), outside);
      }

      /// A symmetric tensor with one strong direction, and kappa times a share in all others.
      std::array<Point, 3>
      draw_tensor(const double kappa)
      {
        const Point              along  = random_factors(1);
        const double             share  = one_of({0.1, 0.01});
        std::array<Point, 3>     tensor = {};
        std::vector<std::string> rows;
        for (int a = 0; a < dim; ++a)
          {
            std::vector<std::string> row;
            row.reserve(dim);
            for (int b = 0; b < dim; ++b)
              row.push_back(
                exactly(tensor[a][b] = kappa * (along[a] * along[b] + (a == b ? share : 0))));
            rows.push_back(join(row, ","));
          }
        set("Equation/Diffusion tensor", join(rows, ";"));
        return tensor;
      }

      std::string
      random_point()
      {
        std::vector<std::string> coordinates(dim);
        for (int axis = 0; axis < dim; ++axis)
          coordinates[axis] =
            exactly(lengths[axis] * one_of({dice.fraction(), dice.fraction(), 0.5, 0.}));
        return join(coordinates, ",");
      }

      void
      draw_density()
      {
        set("Equation/Density", dice.pick({"1.2", "2 - " + unit(0), "x < 0.3 ? 1 : 3"}));
        set("Equation/Incompressible", "true");
      }

      /// Two wells that balance, so that any boundary suits them.
      void
      draw_wells()
      {
        const std::string rate = exactly(lengths[dim - 1] * dice.fraction()) +
                                 (is_steady ? "" : dice.pick({"", "*cos(5*t)"}));
        set("Wells/Position of one", random_point());
        set("Wells/Position of two", random_point() + dice.pick({"", ";" + random_point()}));
        set("Wells/Rate of one", rate);
        set("Wells/Rate of two", "-" + rate);
        set("Wells/Mass rate of two", dice.pick({"", "", exactly(0.1 * lengths[dim - 1])}));

        // A steady loop needs a loss.
        set("Boundary/Inflow at one", Dice(Dice(dice).below(1000000))
                                        .pick({"1.5", "1.5", "0.75 + mixed(two)/2",
                                               is_steady ? "mixed(two)/2" : "mixed(two)"}));
        set("Equation/Fluid source", dice.pick({"0", "0", "0.3"}));
      }

      void
      draw_further_terms()
      {
        Settings &settings = drawn.settings;
        if (dice.below(4) == 0)
          draw_wells();
        if (dim == 2 && settings["Mesh/Periodic"].empty() && dice.below(4) == 0)
          {
            set("Mesh/Axisymmetric", "true");
            if (const std::string psi = settings["Equation/Stream function"]; !psi.empty())
              set("Equation/Stream function", unit(1) + "^2*" + number(lengths[1]) + "*" + psi);
            else
              set("Equation/Velocity", split(settings["Equation/Velocity"], ';')[0] + "; 0");
            set("Equation/Incompressible", "true");
          }
        if (!drawn.diffuses)
          return;
        if (!settings["Equation/Species"].empty() && dice.below(2) == 0)
          set("Equation/Porosity", settings["Equation/Porosity"] + "; 2");
        const int kind = dice.below(6);
        if (kind == 0)
          draw_tensor(draw_diffusivity());
        if (kind == 1)
          {
            set("Equation/Longitudinal dispersivity", exactly(draw_diffusivity()));
            set("Equation/Transverse dispersivity", settings["Equation/Longitudinal dispersivity"] +
                                                      dice.pick({"*0.1", "*0.01", "*0"}));
          }
        const std::string side = settings["Boundary/Value at x min"].empty() ? "x min" : "x max";
        const int         condition = dice.below(5);
        if (condition == 0)
          set("Boundary/Flux at " + side, exactly(0.1 * draw_diffusivity()));
        if (condition == 1)
          {
            set("Boundary/Transfer at " + side, dice.pick({"0.01", "1", "1e6"}));
            set("Boundary/Ambient at " + side, settings["Boundary/Inflow"]);
          }
      }

      void
      draw_nonlinear_terms()
      {
        Settings &settings = drawn.settings;
        drawn.is_linear    = false;
        set("Solver/Method", "auto");

        // Local bounds can make the way to a steady state very long.
        const bool marches = settings["Time/Mode"] == "pseudo-time";
        set("Limiter/Local bounds", dice.below(3) == 0 && !marches ? "true" : "false");
        if (!is_steady && dice.below(2) == 0)
          for (const std::string path :
               {"Equation/Diffusivity", "Equation/Diffusion tensor",
                "Equation/Longitudinal dispersivity", "Equation/Transverse dispersivity",
                "Boundary/Transfer at x min", "Boundary/Transfer at x max",
                "Boundary/Ambient at x min", "Boundary/Ambient at x max"})
            settings.erase(path);

        // The data lie between 0.25 and 1.5, and a reaction takes them to 0.
        const int kind = dice.below(4);
        if (kind < 2)
          {
            set("Equation/Storage",
                dice.pick({"u", "(1 + 2*(x > 0.45))*u", "u + (x < 0.55 ? 3 : x)*u/(1 + 4*u)",
                           "u + sqrt(u)"}));
            set("Equation/Flux", dice.pick({"u", "u^2/2", "u^2/(u^2 + max(1.5 - u, 0)^2/2)",
                                            "max(u - 0.5, 0)^2 + u/100"}));
          }
        if (kind == 0)
          return;

        if (!settings["Equation/Species"].empty())
          return;
        draw_reactions(kind < 2 ? settings["Equation/Flux"] : "u");
      }

      /// The first species has the mass that the checks look at. Each network has a steady state.
      void
      draw_reactions(const std::string &flux)
      {
        struct Network
        {
          std::string species;
          std::string reaction;
          std::string source;
          bool        may_rest;
        };
        const std::vector<Network> networks = {
          {"a, b", "k; 1", "0; k*a", false},
          {"a, b, c", "k*b; k*a; 0", "0; 0; k*a*b", false},
          {"a, b", "k*b; k*a", "0", true},
          {"a, b", "k/(0.1 + a); 0", "0; k*a/(0.1 + a)", false},
          {"a, b", "k; k/3", "k*b/3; k*a", true},
          {"a, b", "0", "-k*(a*(2 - b) - b); k*(a*(2 - b) - b)", true},
          {"a, b", "0", "-k*(a > 0.2); k*(a > 0.2)", false},
          {"a, b", "k*b/(0.5 + a); k/10", "0; k*a*b/(0.5 + a)/2", true}};
        const Network &network = networks[dice.below(static_cast<int>(networks.size()))];
        set("Equation/Species", network.species);
        set("Equation/Constants",
            "k=" + exactly(one_of({0.01, 1., 100., 1e6}) / (drawn.cfl * width)));
        set("Equation/Reaction", network.reaction);
        set("Equation/Source", network.source);
        if (network.may_rest && dice.below(2) == 0)
          set("Equation/Flux", flux + "; 0");
        if (network.species == "a, b" && dice.below(6) == 0)
          set("Equation/Storage", "u + 3*u/(1 + 4*a + b)");
      }

      void
      draw_held_cells()
      {
        const std::string until = exactly(0.6 * drawn.cfl * width);
        set("Equation/Held where",
            "sin" + phase(random_factors(12)) + " > 0.7" +
              (is_steady ? "" : dice.pick({"", " && t < " + until, " && t > " + until})));
        set("Equation/Held value",
            dice.pick({"1.5", "0.25", "0.9 + sin" + phase(random_factors(3)) + "/2",
                       is_steady ? "1" : "t < " + until + " ? 1 : 0.5"}));
      }

      /// The run lasts as long as its given steps would, up to a passage of eight cells. Rough data
      /// get a spill that is thinner than a cell, and a pulse that is shorter than a step.
      void
      leave_scheme_open()
      {
        Settings &settings     = drawn.settings;
        drawn.has_chosen_steps = true;
        drawn.cfl        = std::min(drawn.cfl * std::stod(settings["Time/Maximum steps"]), 8.);
        const double end = drawn.cfl * width;
        for (const std::string path : {"Time/Time step", "Time/Maximum steps",
                                       "Discretization/Time degree", "Limiter/Local bounds"})
          settings.erase(path);
        settings = with_default_scheme(settings);
        set("Time/End time", exactly(end));
        set("Output/Times", join({exactly(end / 16), exactly(end / 4)}, ","));
        if (!is_rough() || dice.below(2) == 0)
          return;
        set("Equation/Initial condition", "abs(" + phase(random_factors(1)) + " - 0.4) < " +
                                            exactly(width / 50) + " ? 1.5 : 0.25");
        set("Boundary/Inflow", "abs(t/" + exactly(end) + " - 0.4) < 0.02 ? 1.5 : 0.25");
      }

      /// For u = f(phase + rate t), in a constant flow. The diffusivity has no part in a linear u.
      void
      manufacture()
      {
        const bool   is_wave = drawn.solution == Solution::wave;
        const Point  factors = random_factors(4);
        const Point  speeds  = random_factors(one_of({0., 1., 1.}));
        const double rate    = is_steady ? 0 : 0.1 / (drawn.cfl * width);
        const double kappa   = draw_diffusivity();
        const double beta    = one_of({0., 0., 3.});

        std::array<Point, 3> tensor =
          dice.below(4) == 0 ? draw_tensor(kappa) : std::array<Point, 3>();
        Point                    flux      = {};
        double                   drift     = rate;
        double                   curvature = 0;
        std::vector<std::string> velocity;
        for (int axis = 0; axis < dim; ++axis)
          {
            drift += speeds[axis] * factors[axis];
            tensor[axis][axis] += kappa;
            for (int other = 0; other < dim; ++other)
              flux[axis] += tensor[axis][other] * factors[other] / lengths[other];
            curvature += flux[axis] * factors[axis] / lengths[axis];
            velocity.push_back(exactly(speeds[axis] * lengths[axis]));
          }
        const std::string angle =
          "(" + phase(factors) + (is_steady ? "" : " + " + number(rate) + "*t") + ")";
        const std::string exact = is_wave ? "sin" + angle : angle;
        set("Equation/Velocity", join(velocity, ";"));
        set("Equation/Diffusivity", exactly(kappa));
        set("Equation/Reaction", exactly(beta));
        set("Equation/Source", number(drift) + (is_wave ? "*cos" + angle : "") + " + " +
                                 number(beta + (is_wave ? curvature : 0)) + "*" + exact);
        set("Equation/Initial condition", is_steady ? "0" : exact);
        set("Equation/Exact solution", exact);
        set("Boundary/Value", exact);
        if (const int condition = dice.below(5); condition < 2)
          {
            const std::string entering = number(flux[0]) + (is_wave ? "*cos" + angle : "");
            set("Boundary/Inflow at x max", exact);
            if (condition == 0)
              set("Boundary/Flux at x max", entering);
            else
              {
                set("Boundary/Transfer at x max", exactly(kappa));
                set("Boundary/Ambient at x max", exact + " + " + entering + "/" + number(kappa));
              }
          }
        set("Limiter/Lower bound", is_wave ? "-1" : "auto");
        set("Limiter/Upper bound", is_wave ? "1" : "auto");
      }

      Dice      dice;
      const int dim;
      int       degree;

      /// Whether the mesh has so many vertices that its coarse solve takes multigrid.
      const bool is_large;

      const bool has_changing_pores;

      Point  lengths    = {1, 1, 1};
      double width      = 1;
      bool   is_steady  = false;
      bool   is_at_rest = false;
    };
  } // namespace

  int
  ranks_of_case(const unsigned int seed)
  {
    return seed % 10 < 7 ? 1 : seed % 10 < 9 ? 2 : 3;
  }

  StressCase
  draw_case(const unsigned int seed)
  {
    return CaseDrawer(seed).drawn;
  }
} // namespace leeward::test
