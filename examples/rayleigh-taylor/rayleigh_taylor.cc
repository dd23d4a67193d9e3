// A Rayleigh-Taylor instability: a light fluid lies under a heavy one, and rises through it.
//
// deal.II solves for the creeping flow that the buoyancy drives,
//   -div(2 eps(u)) + grad p = c e_y,   div u = 0,
// and Leeward moves the share c of the light fluid with that flow. Both use one triangulation,
// which this program refines along the interface.
//
// Usage: [mpirun -n N] rayleigh_taylor [FILE.prm]

#include <leeward/transport.h>

#include <deal.II/base/conditional_ostream.h>
#include <deal.II/base/parameter_handler.h>
#include <deal.II/distributed/tria.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_system.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/fe/mapping_q.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/lac/affine_constraints.h>
#include <deal.II/lac/trilinos_solver.h>
#include <deal.II/lac/trilinos_sparse_matrix.h>
#include <deal.II/lac/trilinos_sparsity_pattern.h>
#include <deal.II/lac/trilinos_vector.h>
#include <deal.II/numerics/data_out.h>
#include <deal.II/numerics/vector_tools_boundary.h>

#include <fstream>
#include <iomanip>
#include <iostream>
#include <optional>

namespace rayleigh_taylor
{
  using namespace dealii;

  constexpr int    dim   = 2;
  constexpr double width = 0.9142;

  using Tracer = leeward::Transport<dim>::VectorType;

  const FEValuesExtractors::Vector velocities(0);
  const FEValuesExtractors::Scalar pressure(dim);

  // @sect3{Parameters}
  //
  // Leeward's entries become a subsection of this program's own file. What is set before they are
  // added is their default there.
  struct Settings
  {
    explicit Settings(const std::string &file)
    {
      transport.set("Discretization/Time degree", "2");
      transport.set("Boundary/Walls", "all");

      // Taylor-Hood velocities are free of divergence only weakly. This removes the rest, and so
      // keeps c within [0, 1].
      transport.set("Equation/Incompressible", "true");

      ParameterHandler handler;
      handler.add_parameter("Coarsest level", coarsest_level, "", Patterns::Integer(1));
      handler.add_parameter("Finest level", finest_level, "", Patterns::Integer(1));
      handler.add_parameter("Time step", time_step, "", Patterns::Double(0));
      handler.add_parameter("Steps on a mesh", steps_on_a_mesh, "", Patterns::Integer(1));
      handler.add_parameter("End time", end_time, "", Patterns::Double(0));
      handler.enter_subsection("Leeward");
      leeward::Transport<dim>::add_parameters(transport, handler);
      handler.leave_subsection();
      if (!file.empty())
        handler.parse_input(file);
    }

    int                 coarsest_level  = 3;
    int                 finest_level    = 6;
    double              time_step       = 4;
    int                 steps_on_a_mesh = 5;
    double              end_time        = 800;
    leeward::Parameters transport{"subsection Leeward"};
  };

  // @sect3{The Stokes solver}
  //
  // This is plain deal.II. The viscosity is constant, so one factorisation serves for as long as
  // the mesh lasts.
  class Stokes
  {
  public:
    Stokes(const Triangulation<dim> &triangulation, const Mapping<dim> &mapping)
      : dof_handler(triangulation)
      , mapping(mapping)
      , fe(FE_Q<dim>(2), dim, FE_Q<dim>(1), 1)
      , communicator(triangulation.get_communicator())
    {
    }

    void
    set_up();
    void
    solve(const DoFHandler<dim> &tracer_dofs, const Tracer &tracer);
    double
    rms_velocity() const;

    DoFHandler<dim> dof_handler;

    // With ghost values.
    TrilinosWrappers::MPI::Vector solution;

  private:
    void
    constrain(const IndexSet &relevant);
    void
    assemble_matrix();

    const Mapping<dim>                           &mapping;
    const FESystem<dim>                           fe;
    const QGauss<dim>                             quadrature{3};
    MPI_Comm                                      communicator;
    AffineConstraints<double>                     constraints;
    TrilinosWrappers::SparseMatrix                matrix;
    SolverControl                                 control;
    std::optional<TrilinosWrappers::SolverDirect> factors;
  };

  void
  Stokes::set_up()
  {
    dof_handler.distribute_dofs(fe);
    const IndexSet &owned    = dof_handler.locally_owned_dofs();
    const IndexSet  relevant = DoFTools::extract_locally_relevant_dofs(dof_handler);
    constrain(relevant);

    TrilinosWrappers::SparsityPattern pattern(owned, owned, relevant, communicator);
    DoFTools::make_sparsity_pattern(dof_handler, pattern, constraints, false);
    pattern.compress();
    factors.reset();
    matrix.reinit(pattern);
    assemble_matrix();
    factors.emplace(control).initialize(matrix);
    solution.reinit(owned, relevant, communicator);
  }

  // The fluid slips along the sides, and sticks to the bottom and the top.
  void
  Stokes::constrain(const IndexSet &relevant)
  {
    constraints.reinit(relevant);
    DoFTools::make_hanging_node_constraints(dof_handler, constraints);
    for (const types::boundary_id side : {0, 1, 2, 3})
      VectorTools::interpolate_boundary_values(
        mapping, dof_handler, side, Functions::ZeroFunction<dim>(dim + 1), constraints,
        side < 2 ? fe.component_mask(FEValuesExtractors::Scalar(0)) :
                   fe.component_mask(velocities));
    constraints.close();
  }

  void
  Stokes::assemble_matrix()
  {
    // Only the pressure's gradient counts, and this fixes its constant.
    constexpr double compressibility = 1e-9;

    FEValues<dim>                        values(mapping, fe, quadrature,
                                                update_values | update_gradients | update_JxW_values);
    FullMatrix<double>                   cell_matrix(fe.n_dofs_per_cell());
    std::vector<types::global_dof_index> indices(fe.n_dofs_per_cell());
    std::vector<SymmetricTensor<2, dim>> strain(indices.size());
    std::vector<double>                  p(indices.size());
    for (const auto &cell : dof_handler.active_cell_iterators())
      if (cell->is_locally_owned())
        {
          values.reinit(cell);
          cell_matrix = 0;
          for (const unsigned int q : values.quadrature_point_indices())
            {
              for (const unsigned int i : values.dof_indices())
                {
                  strain[i] = values[velocities].symmetric_gradient(i, q);
                  p[i]      = values[pressure].value(i, q);
                }
              for (const unsigned int i : values.dof_indices())
                for (const unsigned int j : values.dof_indices())
                  cell_matrix(i, j) += (2 * (strain[i] * strain[j]) - trace(strain[i]) * p[j] -
                                        p[i] * trace(strain[j]) - compressibility * p[i] * p[j]) *
                                       values.JxW(q);
            }
          cell->get_dof_indices(indices);
          constraints.distribute_local_to_global(cell_matrix, indices, matrix);
        }
    matrix.compress(VectorOperation::add);
  }

  // The first half of the coupling: the tracer drives the flow. Leeward's solution is a finite
  // element field like any other.
  void
  Stokes::solve(const DoFHandler<dim> &tracer_dofs, const Tracer &tracer)
  {
    const QGauss<dim> rule(tracer_dofs.get_fe().degree + 1);
    FEValues<dim>     values(mapping, fe, rule, update_values | update_JxW_values);
    FEValues<dim>     tracer_values(mapping, tracer_dofs.get_fe(), rule, update_values);

    TrilinosWrappers::MPI::Vector        rhs(dof_handler.locally_owned_dofs(), communicator);
    Vector<double>                       cell_rhs(fe.n_dofs_per_cell());
    std::vector<types::global_dof_index> indices(fe.n_dofs_per_cell());
    std::vector<double>                  c(rule.size());
    auto                                 tracer_cell = tracer_dofs.begin_active();
    for (const auto &cell : dof_handler.active_cell_iterators())
      {
        if (cell->is_locally_owned())
          {
            values.reinit(cell);
            tracer_values.reinit(tracer_cell);
            tracer_values.get_function_values(tracer, c);
            cell_rhs = 0;
            for (const unsigned int q : values.quadrature_point_indices())
              for (const unsigned int i : values.dof_indices())
                cell_rhs(i) += c[q] * values[velocities].value(i, q)[1] * values.JxW(q);
            cell->get_dof_indices(indices);
            constraints.distribute_local_to_global(cell_rhs, indices, rhs);
          }
        ++tracer_cell;
      }
    rhs.compress(VectorOperation::add);

    TrilinosWrappers::MPI::Vector owned(dof_handler.locally_owned_dofs(), communicator);
    factors->solve(owned, rhs);
    constraints.distribute(owned);
    solution = owned;
  }

  double
  Stokes::rms_velocity() const
  {
    FEValues<dim>               values(mapping, fe, quadrature, update_values | update_JxW_values);
    std::vector<Tensor<1, dim>> u(quadrature.size());
    double                      integral = 0;
    for (const auto &cell : dof_handler.active_cell_iterators())
      if (cell->is_locally_owned())
        {
          values.reinit(cell);
          values[velocities].get_function_values(solution, u);
          for (const unsigned int q : values.quadrature_point_indices())
            integral += u[q].norm_square() * values.JxW(q);
        }
    return std::sqrt(Utilities::MPI::sum(integral, communicator) / width);
  }

  // @sect3{The coupled problem}
  class Problem
  {
  public:
    explicit Problem(const Settings &settings);

    void
    run();

  private:
    Tracer
    preview(double duration);
    void
    refine_along_interface(const Tracer &later);
    void
    take_step();
    void
    output(unsigned int frame);

    const Settings                           &settings;
    parallel::distributed::Triangulation<dim> triangulation{MPI_COMM_WORLD};
    const MappingQ<dim>                       mapping{1};
    Stokes                                    stokes;
    std::optional<leeward::Transport<dim>>    transport;
    ConditionalOStream                        out;

    std::vector<std::pair<double, std::string>> frames;
  };

  Problem::Problem(const Settings &settings)
    : settings(settings)
    , stokes(triangulation, mapping)
    , out(std::cout, Utilities::MPI::this_mpi_process(MPI_COMM_WORLD) == 0)
  {
    GridGenerator::hyper_rectangle(triangulation, {0, 0}, {width, 1}, true);
    triangulation.refine_global(settings.coarsest_level);
    transport.emplace(triangulation, mapping, settings.transport);

    // The interface is half a wave, and about as thick as the nodes of the finest cells allow.
    const ScalarFunctionFromFunctionObject<dim> light_layer([&](const Point<dim> &x) {
      const double height = 0.2 + 0.02 * std::cos(numbers::PI * x[0] / width);
      return (1 + std::tanh(std::ldexp(height - x[1], settings.finest_level + 2))) / 2;
    });
    transport->set_solution(light_layer);
    for (int level = settings.coarsest_level; level < settings.finest_level; ++level)
      {
        refine_along_interface(transport->solution());
        transport->set_solution(light_layer);
      }

    // The second half of the coupling: the flow moves the tracer. Leeward keeps a reference to the
    // vector, and reads its first dim components in each step.
    transport->set_velocity({stokes.dof_handler, stokes.solution});
  }

  // The tracer after that time in the present flow. One step does, however long, and is then taken
  // back.
  Tracer
  Problem::preview(const double duration)
  {
    const double start = transport->time();
    const Tracer now   = transport->solution();
    transport->step(duration);
    Tracer later = transport->solution();
    transport->set_solution({transport->dof_handler(), now});
    transport->set_time(start);
    return later;
  }

  // The cells are fine where the interface is, and on its way to where it will be. Leeward needs no
  // preparation and no SolutionTransfer. It notices the new cells, and moves its solution there
  // within the bounds and with the same mass.
  void
  Problem::refine_along_interface(const Tracer &later)
  {
    constexpr double noticeable_change = 0.05;

    Vector<double> c(transport->dof_handler().get_fe().n_dofs_per_cell());
    for (const auto &cell : transport->dof_handler().active_cell_iterators())
      if (cell->is_locally_owned())
        {
          leeward::Range range;
          for (const Tracer *tracer : {&transport->solution(), &later})
            {
              cell->get_dof_values(*tracer, c);
              for (const double value : c)
                range.include(value);
            }
          const double change = range.upper - range.lower;
          if (change > noticeable_change && cell->level() < settings.finest_level)
            cell->set_refine_flag();
          if (change < noticeable_change / 4 && cell->level() > settings.coarsest_level)
            cell->set_coarsen_flag();
        }
    triangulation.execute_coarsening_and_refinement();
  }

  // The midpoint rule: the flow in the middle of a step serves for all of it.
  void
  Problem::take_step()
  {
    stokes.solve(transport->dof_handler(), preview(settings.time_step / 2));
    transport->step(settings.time_step);
    stokes.solve(transport->dof_handler(), transport->solution());
  }

  void
  Problem::output(const unsigned int frame)
  {
    const leeward::Range range = transport->range();
    out << std::setw(8) << transport->time() << std::setw(8)
        << triangulation.n_global_active_cells() << std::setw(15) << stokes.rms_velocity()
        << std::setw(15) << range.lower << std::setw(15) << range.upper << std::setw(20)
        << std::setprecision(15) << transport->mass() << std::setprecision(6) << std::endl;

    // DataOut samples between the nodes, where the polynomials may overshoot the bounds a little.
    DataOut<dim> data;
    data.add_data_vector(transport->dof_handler(), transport->solution(), "c");
    std::vector<DataComponentInterpretation::DataComponentInterpretation> kinds(
      dim, DataComponentInterpretation::component_is_part_of_vector);
    kinds.push_back(DataComponentInterpretation::component_is_scalar);
    data.add_data_vector(stokes.dof_handler, stokes.solution, {"u", "u", "p"}, kinds);
    data.build_patches(mapping, transport->dof_handler().get_fe().degree);

    DataOutBase::VtkFlags flags;
    flags.compression_level = DataOutBase::VtkFlags::best_speed;
    data.set_flags(flags);
    frames.emplace_back(transport->time(), data.write_vtu_with_pvtu_record("./", "solution", frame,
                                                                           MPI_COMM_WORLD, 3));
    if (out.is_active())
      {
        std::ofstream file("solution.pvd");
        DataOutBase::write_pvd_record(file, frames);
      }
  }

  void
  Problem::run()
  {
    out << "    time   cells   rms velocity       lowest c      highest c                mass\n";
    const auto is_done = [&] {
      return transport->time() > settings.end_time - settings.time_step / 2;
    };
    for (unsigned int frame = 0;; ++frame)
      {
        stokes.set_up();
        stokes.solve(transport->dof_handler(), transport->solution());
        output(frame);
        if (is_done())
          break;
        for (int step = 0; step < settings.steps_on_a_mesh && !is_done(); ++step)
          take_step();

        // A cell gains one level at a time, so look several meshes ahead.
        refine_along_interface(preview(3 * settings.steps_on_a_mesh * settings.time_step));
      }
    for (const std::string &warning : transport->warnings())
      out << "warning: " << warning << '\n';
  }
} // namespace rayleigh_taylor

int
main(int argc, char **argv)
{
  const dealii::Utilities::MPI::MPI_InitFinalize mpi(argc, argv, 1);
  try
    {
      const rayleigh_taylor::Settings settings(argc > 1 ? argv[1] : "");
      rayleigh_taylor::Problem(settings).run();
      return 0;
    }
  catch (const std::exception &error)
    {
      std::cerr << error.what() << '\n';
      return 1;
    }
}
