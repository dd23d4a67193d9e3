// A program as a user of release 1.0 or 1.1 could have written it, with the members of Problem and
// Mesh. It prints figures that are known exactly.

#include <leeward/problem/prm_reader.h>
#include <leeward/run/environment.h>
#include <leeward/run/run_case.h>
#include <leeward/run/simulation.h>

#include <cmath>
#include <cstdio>

int
main()
try
  {
    using namespace leeward;
    const Environment  environment;
    const Communicator world;
    Log                log;
    Parameters         parameters;
    parameters.set("Mesh/Cells", "4, 2");
    parameters.set("Equation/Velocity", "0");
    parameters.set("Equation/Diffusivity", "1");
    parameters.set("Boundary/Value at x max", "1");
    parameters.set("Time/Mode", "steady");

    // Fixing u = 3 at x = 0 as well makes the solution 3 - 2 x.
    Problem problem                  = make_problem(parameters, world, log);
    problem.equations[0].inflow[0]   = Expression(3., "the program");
    problem.equations[0].is_fixed[0] = true;
    problem.solver.tolerance         = 1e-12;
    problem.solver.block_inverse     = InverseKind::dense;
    Simulation  simulation(problem, world, log);
    const Mesh &mesh = simulation.mesh;
    simulation.finish();

    const std::vector<double> values = simulation.solution()[0];
    double                    error  = 0;
    double                    wall   = 0;
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      {
        for (int node = 0; node < mesh.element.n_nodes; ++node)
          error = std::max(error, std::abs(values[cell * mesh.element.n_nodes + node] -
                                           (3 - 2 * mesh.coordinate(cell, 0, node))));
        if (mesh.is_on_side(cell, 2) && mesh.neighbor(cell, 2) == Mesh::boundary)
          wall += mesh.width(cell, 0);
      }
    const VariableRecord record = simulation.checkpoint().state.variables[0];
    const MassBooks     &books  = record.books;
    std::printf("cells %d, wall %g, error %.9f, mass %.9f, outflow %.9f\n", mesh.grid.cells[0],
                wall, error, record.mass, books.outflows[1]);
    return 0;
  }
catch (const std::exception &error)
  {
    std::puts(error.what());
    return 1;
  }
