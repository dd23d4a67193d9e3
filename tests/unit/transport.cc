#include "base/text.h"

#include <leeward/input/prm_reader.h>
#include <leeward/transport.h>

#include <deal.II/base/function_parser.h>
#include <deal.II/base/parameter_handler.h>
#include <deal.II/base/quadrature_lib.h>
#include <deal.II/distributed/shared_tria.h>
#include <deal.II/distributed/tria.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_raviart_thomas.h>
#include <deal.II/fe/fe_system.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/fe/mapping_q.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/grid/grid_tools.h>
#include <deal.II/numerics/vector_tools_interpolate.h>

#include <csignal>

#include "support.h"

namespace leeward::test
{
  namespace
  {
    namespace GridGenerator = dealii::GridGenerator;
    using Place             = dealii::Point<2>;
    using Scalar            = dealii::ScalarFunctionFromFunctionObject<2>;
    using Ghosted           = Transport<2>::VectorType;

    const Communicator &
    world()
    {
      static const Communicator all;
      return all;
    }

    template <int dim>
    std::unique_ptr<dealii::Triangulation<dim>>
    on_all_ranks()
    {
      if constexpr (dim == 1)
        return std::make_unique<dealii::parallel::shared::Triangulation<1>>(
          MPI_COMM_WORLD, dealii::Triangulation<1>::none, false,
          dealii::parallel::shared::Triangulation<1>::partition_zorder);
      else
        return std::make_unique<dealii::parallel::distributed::Triangulation<dim>>(MPI_COMM_WORLD);
    }

    Parameters
    parameters_of(const Settings &settings)
    {
      Parameters parameters;
      for (const auto &[path, value] : settings)
        parameters.set(path, value);
      return with_plain_scheme(parameters);
    }

    template <int dim>
    std::unique_ptr<dealii::FunctionParser<dim>>
    parsed(const std::string &text)
    {
      auto function = std::make_unique<dealii::FunctionParser<dim>>(
        std::count(text.begin(), text.end(), ';') + 1);
      function->initialize(dealii::FunctionParser<dim>::default_variable_names() + ",t", text, {},
                           true);
      return function;
    }

    /// Calls visit(cell, node, place, value, weight) at each node of the owned cells, by deal.II's
    /// own means.
    template <int dim, typename Visit>
    void
    for_each_node(const Transport<dim>       &transport,
                  const dealii::Mapping<dim> &mapping,
                  const Visit                &visit,
                  const int                   species = 0)
    {
      const dealii::FiniteElement<dim> &fe = transport.dof_handler().get_fe();
      dealii::FEValues<dim>  values(mapping, fe, dealii::QGaussLobatto<dim>(fe.degree + 1),
                                    dealii::update_quadrature_points | dealii::update_JxW_values);
      dealii::Vector<double> u(fe.n_dofs_per_cell());
      for (const auto &cell : transport.dof_handler().active_cell_iterators())
        if (cell->is_locally_owned())
          {
            values.reinit(cell);
            cell->get_dof_values(transport.solution(species), u);
            for (unsigned int node = 0; node < u.size(); ++node)
              visit(cell, node, values.quadrature_point(node), u[node], values.JxW(node));
          }
    }

    template <int dim>
    std::pair<Range, double>
    range_and_mass(const Transport<dim> &transport, const dealii::Mapping<dim> &mapping)
    {
      Range  range;
      double mass = 0;
      for_each_node(transport, mapping,
                    [&](const auto &, int, const auto &, const double u, const double weight) {
                      range.include(u);
                      mass += weight * u;
                    });
      return {world().hull(range), world().sum(mass)};
    }

    template <typename Exact>
    double
    largest_error(const Transport<2>       &transport,
                  const dealii::Mapping<2> &mapping,
                  const Exact              &exact,
                  const int                 species = 0)
    {
      double largest = 0;
      for_each_node(
        transport, mapping,
        [&](const auto &, int, const Place &x, const double u, double) {
          largest = std::max(largest, std::abs(u - exact(x)));
        },
        species);
      return world().max(largest);
    }

    /// A velocity as a flow solver has it.
    struct FlowField
    {
      FlowField(const dealii::Triangulation<2> &triangulation, const dealii::FiniteElement<2> &fe)
        : dofs(triangulation)
      {
        dofs.distribute_dofs(fe);
        vector.reinit(dofs.locally_owned_dofs(), dealii::complete_index_set(dofs.n_dofs()),
                      triangulation.get_communicator());
      }

      void
      interpolate(const dealii::Mapping<2> &mapping, const std::string &formula)
      {
        vector.zero_out_ghost_values();
        dealii::VectorTools::interpolate(mapping, dofs, *parsed<2>(formula), vector);
        vector.update_ghost_values();
      }

      dealii::DoFHandler<2> dofs;
      Ghosted               vector;
    };

    /// The unit square, with the boundary ids 0 to 3.
    struct Square
    {
      explicit Square(const int refinements)
      {
        GridGenerator::hyper_cube(cells, 0, 1, true);
        cells.refine_global(refinements);
      }

      dealii::parallel::distributed::Triangulation<2> cells{MPI_COMM_WORLD};
      const dealii::MappingQ<2>                       mapping{1};
    };

    /// Every datum varies, and most of them jump on a face or at the end of a step.
    template <int dim>
    void
    expect_the_result_of_the_program(dealii::Triangulation<dim> &cells, const std::string &velocity)
    {
      const Settings scheme = {{"Discretization/Degree", "2"},
                               {"Discretization/Time degree", "1"},
                               {"Solver/Tolerance", "1e-13"}};
      const Settings data   = {{"Equation/Velocity", velocity},
                               {"Equation/Initial condition", "if(x < 0.5, 1, 0.25)"},
                               {"Equation/Porosity", "if(x <= 0.25, 0.5, 1)"},
                               {"Equation/Reaction", "x*t"},
                               {"Equation/Source", "if(t < 0.125, x, 0)"},
                               {"Equation/Diffusivity", "0.01*(1 + x)"},
                               {"Boundary/Inflow at 0", "if(x > 0, 9, cos(t))"},
                               {"Boundary/Value at 1", "0.5"}};
      const Outcome  expected =
        simulate(with(with(scheme, data), {{"Dimension", std::to_string(dim)},
                                           {"Mesh/Cells", "4"},
                                           {"Time/Time step", "0.125"},
                                           {"Time/End time", "0.375"}}));

      GridGenerator::hyper_cube(cells, 0, 1, true);
      cells.refine_global(2);
      std::map<std::string, std::unique_ptr<dealii::FunctionParser<dim>>> functions;
      for (const auto &[path, text] : data)
        functions[path] = parsed<dim>(text);
      const dealii::MappingQ<dim> mapping(1);
      Transport<dim>              transport(cells, mapping, parameters_of(scheme));
      transport.set_velocity(*functions["Equation/Velocity"]);
      transport.set_solution(*functions["Equation/Initial condition"]);
      transport.set_porosity(*functions["Equation/Porosity"]);
      transport.set_reaction(*functions["Equation/Reaction"]);
      transport.set_source(*functions["Equation/Source"]);
      transport.set_diffusivity(Datum<dim>(*functions["Equation/Diffusivity"]).fixed());
      transport.set_inflow(0, *functions["Boundary/Inflow at 0"]);
      transport.set_boundary_value(1, 0.5);
      for (int step = 0; step < 3; ++step)
        transport.step(0.125);

      for_each_node(transport, mapping,
                    [&](const auto &cell, const int node, const auto &, const double u, double) {
                      std::size_t index = 0;
                      for (int axis = dim - 1; axis >= 0; --axis)
                        index = 4 * index + static_cast<int>(4 * cell->center()[axis]);
                      EXPECT_NEAR(u, expected.values[index * expected.nodes_per_cell + node], 1e-10)
                        << dim;
                    });
      EXPECT_NEAR(transport.mass(), expected.summary.state.last.mass, 1e-11);
      EXPECT_NEAR(transport.outflow(1), expected.summary.state.last.discharges[1].totals[0], 1e-11);
      EXPECT_EQ(transport.time(), 0.375);
      EXPECT_EQ(functions["Equation/Source"]->get_time(), 0);
    }

    template <int dim>
    void
    expect_bounds_and_mass_under_refinement(dealii::Triangulation<dim> &cells,
                                            const int                   mapping_degree,
                                            const Settings             &settings,
                                            const std::string          &velocity)
    {
      const dealii::MappingQ<dim> mapping(mapping_degree);
      Transport<dim>              transport(
                     cells, mapping,
                     parameters_of(
                       with({{"Equation/Incompressible", "true"}, {"Boundary/Walls", "all"}}, settings)));
      const auto flow = parsed<dim>(velocity);
      transport.set_velocity(*flow);
      transport.set_solution(*parsed<dim>("if(sin(40*x) + sin(7*x*x) > 0.1, 3, 2)"));
      const double mass = range_and_mass(transport, mapping).second;

      Dice dice(1);
      for (const double cfl : {0.01, 1., 100., 3.})
        {
          // A shared line needs the same flags on all ranks.
          for (const auto &cell : cells.active_cell_iterators())
            if (dim == 1 || cell->is_locally_owned())
              dice.below(4) == 0 && cell->level() < 3 ? cell->set_refine_flag() :
                                                        cell->set_coarsen_flag();
          cells.execute_coarsening_and_refinement();
          for (const bool has_stepped : {false, true})
            {
              if (has_stepped)
                transport.step(transport.time_step_for(cfl));
              const auto [range, found] = range_and_mass(transport, mapping);
              EXPECT_GE(range.lower, 2);
              EXPECT_LE(range.upper, 3);
              EXPECT_EQ(range.upper, transport.range().upper);
              EXPECT_NEAR(found, mass, 1e-12 * mass * std::max(1., cfl))
                << velocity << ", CFL " << cfl;
              EXPECT_NEAR(transport.mass(), found, 1e-13 * mass);
            }
        }
    }

    template <int dim>
    void
    make_periodic_box(dealii::Triangulation<dim> &cells)
    {
      GridGenerator::subdivided_hyper_cube(cells, 3, 0, 1, true);
      std::vector<
        dealii::GridTools::PeriodicFacePair<typename dealii::Triangulation<dim>::cell_iterator>>
        seams;
      for (int axis = 0; axis < dim; ++axis)
        dealii::GridTools::collect_periodic_faces(cells, 2 * axis, 2 * axis + 1, axis, seams);
      cells.add_periodicity(seams);
    }
  } // namespace

  TEST(Transport, FunctionsGiveTheResultOfTheProgramsFormulas)
  {
    dealii::Triangulation<2> serial;
    expect_the_result_of_the_program(serial, "1 + y*t; 0.5 - x");
    expect_the_result_of_the_program(*on_all_ranks<1>(), "1 + t");
    expect_the_result_of_the_program(*on_all_ranks<2>(), "1; if(x < 0.5, 1, -1)");
    if (!has_assertions)
      expect_the_result_of_the_program(*on_all_ranks<3>(), "1 + z; 0.5 - x; -t");
  }

  TEST(Transport, ConvergesOnACurvedMeshInAFiniteElementFlowInAnyUnits)
  {
    const auto error = [](const int refinements, const std::string &limiter, const double length,
                          const double speed) {
      const auto cells = on_all_ranks<2>();
      GridGenerator::hyper_shell(*cells, {0, 0}, length, 2 * length, 8);
      cells->refine_global(refinements);
      const dealii::MappingQ<2> mapping(3);

      // The velocity follows a pressure, as it may in a flow solver's system.
      FlowField flow(*cells, dealii::FESystem<2>(dealii::FE_Q<2>(1), 1, dealii::FE_Q<2>(3), 2));
      const std::string rate = exactly(speed / length);
      flow.interpolate(mapping, "7; -y*" + rate + "; x*" + rate);
      const auto wave = [&](const double angle) {
        return [=](const Place &x) {
          return std::sin((x[0] * std::cos(angle) + x[1] * std::sin(angle)) / length);
        };
      };

      Transport<2> transport(*cells, mapping,
                             parameters_of({{"Discretization/Time degree", "3"},
                                            {"Boundary/Walls", "0"},
                                            {"Equation/Incompressible", "true"},
                                            {"Limiter/Type", limiter},
                                            {"Limiter/Lower bound", "-1"},
                                            {"Limiter/Upper bound", "1"}}));
      transport.set_solution(Scalar(wave(0)));
      transport.set_velocity({flow.dofs, flow.vector, 1});
      for (int step = 0; step < 4; ++step)
        transport.step(0.1 * length / speed);
      return largest_error(transport, mapping, wave(0.4));
    };
    const double coarse = error(1, "none", 1, 1);
    EXPECT_NEAR(error(1, "none", 1e-6, 1e9), coarse, 1e-10);
    for (const std::string limiter : {"none", "sweep"})
      EXPECT_GT(std::log2(coarse / error(has_assertions ? 2 : 3, limiter, 1, 1)) /
                  (has_assertions ? 1 : 2),
                3)
        << limiter;
  }

  TEST(Transport, ReadsAVectorAgainInEachStepUnlessItIsFixed)
  {
    const Square square(2);
    FlowField    flow(square.cells, dealii::FE_RaviartThomas<2>(0));
    for (const bool is_fixed : {false, true})
      {
        // With the source 1 + c . grad u, the solution is x + 2y + t in any flow.
        double       speed = 1;
        const Scalar source([&](const Place &) { return 1 + (is_fixed ? 1 : speed) * 3; });
        const auto   exact = parsed<2>("x + 2*y + t");
        Transport<2> transport(square.cells, square.mapping);
        flow.interpolate(square.mapping, "1; 1");
        const Datum<2> velocity(flow.dofs, flow.vector);
        transport.set_velocity(is_fixed ? velocity.fixed() : velocity);
        transport.set_solution(*exact);
        transport.set_source(source);
        for (const unsigned int side : {0, 1, 2, 3})
          transport.set_inflow(side, *exact);
        for (const double next : {1., -2., -2., 0.5, 0.})
          {
            transport.step(0.25);
            flow.interpolate(square.mapping, exactly(next) + "; " + exactly(next));
            speed = next;
          }
        EXPECT_LT(largest_error(transport, square.mapping,
                                [](const Place &x) { return x[0] + 2 * x[1] + 1.25; }),
                  1e-11);
        EXPECT_NEAR(1 / transport.time_step_for(1), is_fixed ? 4 : 0, 1e-12);
      }
  }

  TEST(Transport, KeepsBoundsAndMassUnderTheHostsRefinement)
  {
    const auto line = on_all_ranks<1>();
    make_periodic_box(*line);
    expect_bounds_and_mass_under_refinement(*line, 1, {}, "-1");

    const auto torus = on_all_ranks<2>();
    make_periodic_box(*torus);
    expect_bounds_and_mass_under_refinement(*torus, 1, {}, "1 + sin(6*y); -0.5");

    // Here the children of a cell have another volume than their parent.
    for (const int mapping_degree : {1, 2})
      {
        const auto disc = on_all_ranks<2>();
        GridGenerator::hyper_ball(*disc);
        disc->refine_global(1);
        expect_bounds_and_mass_under_refinement(
          *disc, mapping_degree, {{"Discretization/Time degree", "1"}}, "-y*(1 + t); x");
      }

    const auto cube = on_all_ranks<3>();
    make_periodic_box(*cube);
    if (!has_assertions)
      expect_bounds_and_mass_under_refinement(*cube, 1, {{"Discretization/Degree", "2"}},
                                              "1; -x; 0.3");
  }

  TEST(Transport, SorbingSpeciesReactAndKeepTheirMassUnderRefinement)
  {
    Square       square(2);
    Transport<2> transport(square.cells, square.mapping,
                           parameters_of({{"Equation/Species", "a, b"},
                                          {"Equation/Storage", "u + sqrt(u); u"},
                                          {"Equation/Flux", "u; 0"},
                                          {"Equation/Reaction", "2; 1"},
                                          {"Equation/Source", "b; 2*a"},
                                          {"Equation/Stream function", "sin(pi*x)*sin(pi*y)"},
                                          {"Equation/Initial condition", "4*(x < 0.5); 0"}}));
    EXPECT_NEAR(transport.mass(0), (4 + 2) / 2., 1e-13);
    for (int step = 0; step < 4; ++step)
      {
        if (step == 2)
          square.cells.refine_global(1);
        transport.step(0.05);
        EXPECT_NEAR(transport.mass(0) + transport.mass(1), 3, 1e-11);
        EXPECT_GE(transport.range(0).lower, 0);
      }
    EXPECT_GT(transport.mass(1), 0.4);
  }

  TEST(Transport, AllMethodsAgreeOnTheHostsHangingFaces)
  {
    const auto expect_agreement = [](auto &cells, const std::string &velocity) {
      constexpr int dim = std::decay_t<decltype(cells)>::dimension;
      make_periodic_box(cells);
      if (dim == 1 || cells.begin_active()->is_locally_owned())
        cells.begin_active()->set_refine_flag();
      cells.execute_coarsening_and_refinement();
      const dealii::MappingQ<dim> mapping(1);
      std::vector<double>         norms;
      for (const std::string method : {"auto", "gmres", "trilinos"})
        {
          Transport<dim> transport(cells, mapping,
                                   parameters_of({{"Solver/Method", method},
                                                  {"Limiter/Type", "none"},
                                                  {"Equation/Initial condition", "x < 0.4"},
                                                  {"Equation/Velocity", velocity}}));
          transport.step(0.2);
          norms.push_back(transport.solution().l2_norm());
          EXPECT_NEAR(norms.back(), norms[0], 1e-10) << method << " in dimension " << dim;
        }
    };
    expect_agreement(*on_all_ranks<1>(), "1");
    expect_agreement(*on_all_ranks<2>(), "1; -0.3");
  }

  TEST(Transport, RefinementKeepsAPolynomialAndNeedsNoVelocityUntilTheNextStep)
  {
    Square       square(1);
    Transport<2> transport(square.cells, square.mapping, parameters_of({{"Limiter/Type", "none"}}));
    const auto   cubic = [](const Place &x) { return x[0] * x[0] * x[0] - x[1]; };
    FlowField    flow(square.cells, dealii::FESystem<2>(dealii::FE_Q<2>(1), 2));
    flow.interpolate(square.mapping, "0; 0");
    transport.set_solution(Scalar(cubic));
    transport.set_velocity({flow.dofs, flow.vector});
    transport.step(1);

    const Ghosted &solution = transport.solution();
    square.cells.refine_global(2);
    EXPECT_LT(largest_error(transport, square.mapping, cubic), 1e-14);
    EXPECT_EQ(&transport.solution(), &solution);
    for (const auto &cell : transport.dof_handler().active_cell_iterators())
      if (dealii::Vector<double> u(16); cell->is_ghost())
        {
          cell->get_dof_values(solution, u);
          EXPECT_NEAR(u[0], cubic(cell->vertex(0)), 1e-14);
        }

    flow.dofs.distribute_dofs(dealii::FESystem<2>(dealii::FE_Q<2>(1), 2));
    EXPECT_PRED_FORMAT2(::testing::IsSubstring, "set_velocity(): the vector has the size 18",
                        refusal([&] { transport.step(1); }));
  }

  TEST(Transport, SpeciesHaveTheirOwnDataOnAnyBoundaryIds)
  {
    Square square(2);
    for (const auto &face : square.cells.active_face_iterators())
      if (face->at_boundary())
        face->set_boundary_id(1000 * (face->boundary_id() + 1));
    Transport<2> transport(square.cells, square.mapping,
                           parameters_of({{"Equation/Species", "a, b"},
                                          {"Boundary/Inflow", "0; 5"},
                                          {"Equation/Reaction", "0; 0"}}));
    transport.set_velocity(dealii::Tensor<1, 2>({2, 0}));
    transport.set_inflow(1000, 3., 0);
    transport.set_reaction(0.2, 1);
    transport.step(1e12);
    EXPECT_LT(largest_error(
                transport, square.mapping, [](const Place &) { return 3; }, 0),
              1e-11);
    EXPECT_LT(
      largest_error(
        transport, square.mapping, [](const Place &x) { return 5 * std::exp(-0.1 * x[0]); }, 1),
      1e-7);
    EXPECT_NEAR(transport.outflow(1000, 1) / 1e12, -10, 1e-12);
    EXPECT_EQ(transport.bounds(0).upper, 3);
    EXPECT_EQ(transport.bounds(1).upper, 5);
  }

  TEST(Transport, ABoundaryIsFixedOnlyForTheSpeciesThatIsNamed)
  {
    Square       square(2);
    Transport<2> transport(square.cells, square.mapping,
                           parameters_of({{"Equation/Species", "a, b"},
                                          {"Equation/Velocity", "1; 0"},
                                          {"Equation/Diffusivity", "1"},
                                          {"Boundary/Inflow at 0", "0; 2"},
                                          {"Solver/Tolerance", "1e-13"}}));

    // Between two fixed values the steady state is an exponential. Behind an inlet, and before an
    // outlet through which nothing diffuses, it is the inflow value.
    const auto expect_steady_state = [&](const int layered, const double inflow) {
      transport.step(1e12);
      EXPECT_LT(largest_error(
                  transport, square.mapping,
                  [](const Place &x) { return 3 - 2 * std::expm1(x[0]) / std::expm1(1.); },
                  layered),
                1e-4);
      EXPECT_LT(largest_error(
                  transport, square.mapping, [&](const Place &) { return inflow; }, 1 - layered),
                1e-9);
    };
    transport.set_boundary_value(0, 3., 0);
    transport.set_boundary_value(1, 1., 0);
    expect_steady_state(0, 2);

    // The other way round. At the outlet, the same number takes the other role.
    transport.set_boundary_value(0, 3.);
    transport.set_boundary_value(1, 1.);
    transport.set_boundary_value(1, 1., 0);
    transport.set_inflow(0, 4., 0);
    transport.set_inflow(1, 1., 0);
    expect_steady_state(1, 4);
  }

  TEST(Transport, WellsFluxesAndDispersionGiveTheResultOfTheProgram)
  {
    const Settings declared = {{"Mesh/Axisymmetric", "true"},
                               {"Equation/Species", "a, b"},
                               {"Wells/Position of w", "0.3, 0.6"},
                               {"Wells/Rate of w", "0"},
                               {"Solver/Tolerance", "1e-13"}};
    const Summary  expected = simulate(with(declared, {{"Mesh/Cells", "4"},
                                                       {"Equation/Velocity", "1; 0"},
                                                       {"Equation/Porosity", "1; 0.5"},
                                                       {"Equation/Longitudinal dispersivity", "0.1"},
                                                       {"Equation/Transverse dispersivity", "0.01"},
                                                       {"Equation/Fluid source", "0.5"},
                                                       {"Wells/Rate of w", "t < 0.25 ? 2 : -1"},
                                                       {"Boundary/Inflow at w", "3"},
                                                       {"Boundary/Inflow at fluid source", "1"},
                                                       {"Boundary/Flux at y max", "0.5; none"},
                                                       {"Boundary/Transfer at y max", "none; 2"},
                                                       {"Boundary/Ambient at y max", "4"},
                                                       {"Time/Time step", "0.25"},
                                                       {"Time/End time", "0.5"}}))
                               .summary;

    Square       square(2);
    Transport<2> transport(square.cells, square.mapping, parameters_of(declared));
    const auto   velocity = parsed<2>("1; 0");
    transport.set_velocity(*velocity);
    transport.set_porosity(0.5, 1);
    transport.set_dispersivities(0.1, 0.01);
    transport.set_fluid_source(0.5);
    transport.set_injected_value("w", 3.);
    transport.set_injected_value("fluid source", 1.);
    transport.set_flux(3, 0.5, 0);
    transport.set_transfer(3, 2., 4., 1);
    for (const double rate : {2, -1})
      {
        transport.set_well_rate("w", rate);
        transport.step(0.25);
      }
    for (int species = 0; species < 2; ++species)
      {
        EXPECT_NEAR(transport.mass(species), expected.components[species].mass, 1e-10);
        EXPECT_NEAR(transport.well_outflow("w", species),
                    expected.state.last.discharges.end()[-2].totals[species], 1e-10);
      }
  }

  /// The fluxes are those of the stream function y + x / 2, through the faces of skewed cells.
  TEST(Transport, TakesTheFluxesThroughFaces)
  {
    Square square(2);
    dealii::GridTools::transform(
      [](const Place &x) { return Place(x[0] + 0.2 * x[0] * x[1], x[1]); }, square.cells);
    std::vector<double> outflows(4 * square.cells.n_active_cells());
    for (const auto &cell : square.cells.active_cell_iterators())
      for (int face = 0; face < 4; ++face)
        {
          const dealii::Tensor<1, 2> edge =
            cell->face(face)->vertex(1) - cell->face(face)->vertex(0);
          outflows[4 * cell->active_cell_index() + face] =
            (face == 1 || face == 2 ? 1 : -1) * (edge[1] + edge[0] / 2);
        }
    Transport<2> transport(
      square.cells, square.mapping,
      parameters_of({{"Equation/Initial condition", "x + y"}, {"Boundary/Inflow", "x + y - t/2"}}));
    transport.set_velocity(Datum<2>::from_face_fluxes(outflows));
    transport.step(1);
    EXPECT_LT(
      largest_error(transport, square.mapping, [](const Place &x) { return x[0] + x[1] - 0.5; }),
      1e-12);

    outflows.pop_back();
    EXPECT_NE(refusal([&] { transport.step(1); }).find("one for each face"), std::string::npos);
  }

  TEST(Transport, BadInputIsNamedOnAllRanksAndLosesNothing)
  {
    Square       square(2);
    const Square other(2);
    Transport<2> transport(square.cells, square.mapping,
                           parameters_of({{"Limiter/Upper bound", "2"}, {"Time/CFL", "3"}}));
    EXPECT_EQ(transport.warnings(),
              std::vector<std::string>{"case: Time/CFL: is not used by a Transport"});
    transport.set_solution(1.);
    FlowField  foreign(other.cells, dealii::FESystem<2>(dealii::FE_Q<2>(1), 2));
    FlowField  scalar(square.cells, dealii::FE_Q<2>(1));
    const auto step_in = [&](const Datum<2> &velocity) {
      transport.set_velocity(velocity);
      transport.step(0.1);
    };
    Scalar throwing(
      [](const Place &x) { return x[0] + x[1] == 2 ? throw std::range_error("no data here") : 0; });
    throwing.set_time(7);

    const std::vector<std::pair<std::string, std::function<void()>>> causes = {
      {"there is no velocity", [&] { transport.step(1); }},
      {"must be positive", [&] { transport.step(0); }},
      {"must be positive", [&] { transport.step(world().is_root() ? NAN : 1); }},
      {"set_velocity(): expected 2 components, not 1", [&] { step_in(1.); }},
      {"another triangulation",
       [&] {
         step_in({foreign.dofs, foreign.vector});
       }},
      {"but the element has 1",
       [&] {
         step_in({scalar.dofs, scalar.vector});
       }},
      {"Equation/Velocity: is not finite at x = 1, y = 1",
       [&] { step_in(*parsed<2>("1/(2 - x - y)*0; 0")); }},
      {"no boundary '7'; it has 0, 1, 2, 3", [&] { transport.set_inflow(7, 1.); }},
      {"no boundary 7", [&] { transport.outflow(7); }},
      {"there is no species 1", [&] { transport.solution(1); }},
      {"must not be negative", [&] { transport.set_reaction(-1.); }},
      {"but must be positive", [&] { transport.set_porosity(*parsed<2>("x - 0.5")); }},
      {"above Limiter/Upper bound", [&] { transport.set_solution(3.); }},
      {"set_solution(): no data here", [&] { transport.set_solution(throwing); }}};
    for (const auto &[cause, call] : causes)
      EXPECT_PRED_FORMAT2(::testing::IsSubstring, cause, refusal(call));

    EXPECT_EQ(throwing.get_time(), 7);
    EXPECT_EQ(transport.time(), 0);
    transport.set_inflow(0, 1.);
    step_in(dealii::Tensor<1, 2>({1, 0}));
    EXPECT_NEAR(transport.mass(), 1, 1e-14);

    square.cells.clear();
    EXPECT_PRED_FORMAT2(::testing::IsSubstring, "make a new Transport",
                        refusal([&] { transport.mass(); }));
  }

  TEST(Transport, AStepThatDoesNotConvergeCanBeTakenShorter)
  {
    const auto cells = on_all_ranks<2>();
    make_periodic_box(*cells);
    const dealii::MappingQ<2> mapping(1);
    Transport<2>              transport(*cells, mapping,
                                        parameters_of({{"Equation/Velocity", "1; 0.7"},
                                                       {"Equation/Initial condition", "x < 0.5"},
                                                       {"Solver/Maximum iterations", "8"}}));
    const auto [range, mass] = range_and_mass(transport, mapping);
    EXPECT_THROW(transport.step(100), Error);
    EXPECT_EQ(range_and_mass(transport, mapping).second, mass);
    transport.step(1e-3);
    EXPECT_EQ(transport.time(), 1e-3);
    EXPECT_NEAR(transport.mass(), mass, 1e-13);
  }

  TEST(Transport, RefusesCellsThatItCannotSolveOn)
  {
    const auto refusal_of = [](const std::function<void(dealii::Triangulation<2> &)> &make) {
      dealii::Triangulation<2>  cells;
      const dealii::MappingQ<2> mapping(1);
      make(cells);
      return refusal([&] { Transport<2>(cells, mapping).time(); });
    };
    EXPECT_PRED_FORMAT2(::testing::IsSubstring, "no cells", refusal_of([](auto &) {}));
    EXPECT_PRED_FORMAT2(::testing::IsSubstring, "quadrilaterals", refusal_of([](auto &cells) {
                          GridGenerator::subdivided_hyper_cube_with_simplices(cells, 1);
                        }));
    EXPECT_PRED_FORMAT2(::testing::IsSubstring, "anisotropically", refusal_of([](auto &cells) {
                          GridGenerator::hyper_cube(cells);
                          cells.begin_active()->set_refine_flag(dealii::RefinementCase<2>::cut_x);
                          cells.execute_coarsening_and_refinement();
                        }));
  }

  TEST(Transport, LeavesTheHostsMessagesSignalsAndTerminalAlone)
  {
    const Square     square(3);
    struct sigaction before = {};
    struct sigaction after  = {};
    sigaction(SIGTERM, nullptr, &before);
    ::testing::internal::CaptureStdout();
    ::testing::internal::CaptureStderr();
    Transport<2> transport(
      square.cells, square.mapping,
      parameters_of({{"Equation/Velocity", "1 + x; 1"}, {"Boundary/Inflow", "1"}}));

    // This would take any message of the step, if they went through the host's communicator.
    std::vector<char> buffer(1 << 16);
    MPI_Request       request;
    MPI_Irecv(buffer.data(), 1 << 16, MPI_BYTE, MPI_ANY_SOURCE, MPI_ANY_TAG, MPI_COMM_WORLD,
              &request);
    transport.step(0.5);
    int has_arrived = 0;
    MPI_Test(&request, &has_arrived, MPI_STATUS_IGNORE);
    ASSERT_EQ(has_arrived, 0);
    MPI_Cancel(&request);
    MPI_Wait(&request, MPI_STATUS_IGNORE);
    MPI_Barrier(MPI_COMM_WORLD);

    EXPECT_EQ(::testing::internal::GetCapturedStdout() + ::testing::internal::GetCapturedStderr(),
              "");
    EXPECT_PRED_FORMAT2(::testing::IsSubstring, "has a divergence", transport.warnings().at(0));
    sigaction(SIGTERM, nullptr, &after);
    EXPECT_EQ(after.sa_handler, before.sa_handler);
  }

  TEST(Transport, AdvancesToATimeByChosenSteps)
  {
    const Square        square(4);
    const std::string   blob  = "exp(-80*((x - 0.3 - t)^2 + (y - 0.5)^2))";
    const auto          exact = parsed<2>(blob);
    std::vector<double> errors;
    for (const std::string tolerance : {"", "0.1"})
      {
        Parameters parameters;
        for (const auto &[path, value] : Settings{{"Equation/Initial condition", blob},
                                                  {"Boundary/Inflow", blob},
                                                  {"Time/Tolerance", tolerance}})
          parameters.set(path, value);
        Transport<2> transport(square.cells, square.mapping, parameters);
        transport.set_velocity(dealii::Tensor<1, 2>({1, 0}));
        long steps = transport.advance_to(0.1).steps;
        steps += transport.advance_to(0.4).steps;
        EXPECT_EQ(transport.time(), 0.4);
        EXPECT_LT(steps, 30);
        EXPECT_TRUE(transport.warnings().empty());
        exact->set_time(0.4);
        errors.push_back(largest_error(transport, square.mapping,
                                       [&](const Place &x) { return exact->value(x); }));

        EXPECT_EQ(transport.advance_to(0.4).steps, 0);
        EXPECT_PRED_FORMAT2(::testing::IsSubstring, "not before t = 0.4",
                            refusal([&] { transport.advance_to(0.3); }));
      }
    EXPECT_LT(errors[0], 0.005);
    EXPECT_LT(errors[0], errors[1]);
  }

  TEST(Transport, ItsEntriesAreASubsectionOfTheHostsFile)
  {
    Parameters parameters("my subsection");
    parameters.set("Discretization/Time degree", "2");
    dealii::ParameterHandler handler;
    handler.enter_subsection("Tracer");
    Transport<2>::add_parameters(parameters, handler, {3});
    handler.leave_subsection();
    const auto parse = [&](const std::string &section, const std::string &line) {
      handler.parse_input_from_string("subsection Tracer\nsubsection " + section + "\nset " + line +
                                      "\nend\nend");
    };
    parse("Discretization", "Degree = 10/2");
    parse("Limiter", "Type = NONE");
    parse("Boundary", "Inflow at 3 = 4");
    EXPECT_THROW(parse("Discretization", "Degree = 9"), dealii::ExceptionBase);
    EXPECT_THROW(parse("Limiter", "Type = minmod"), dealii::ExceptionBase);
    EXPECT_THROW(parse("Mesh", "Cells = 3"), dealii::ExceptionBase);
    EXPECT_EQ(handler.get({"Tracer", "Discretization"}, "Time degree"), "2");
    EXPECT_FALSE(parameters.is_given("Boundary/Inflow"));

    const Square square(1);
    Transport<2> transport(square.cells, square.mapping, parameters);
    transport.set_velocity(dealii::Tensor<1, 2>({0, -1}));
    transport.step(0.5);
    EXPECT_EQ(transport.dof_handler().get_fe().degree, 5);
    EXPECT_NEAR(transport.outflow(3), -2, 1e-14);
  }

  TEST(Transport, WhatAParameterHandlerWritesIsReadBack)
  {
    using Handler      = dealii::ParameterHandler;
    Parameters written = parameters_of({{"Time/End time", "1/3"},
                                        {"Boundary/Value", "2"},
                                        {"Dimension", "3"},
                                        {"Boundary/Inflow at pipe_1a (left)", "x > 0"}});
    Handler    handler;
    written.add_parameters(handler);
    for (const Handler::OutputStyle style : {Handler::JSON, Handler::ShortJSON, Handler::PRM})
      {
        std::ostringstream text;
        handler.print_parameters(text, style);
        Log              log;
        const Parameters read = parse_prm(text.str(), "case", log);
        EXPECT_EQ(read.as_prm(), written.as_prm());
        EXPECT_TRUE(log.warnings().empty());
      }
  }
} // namespace leeward::test
