// Drives Leeward from another program: a tracer enters a channel, and we stop once it is half full.

#include <leeward/run/environment.h>
#include <leeward/run/run_case.h>
#include <leeward/run/simulation.h>

#include <iostream>

int
main()
{
  const leeward::Environment  environment;
  const leeward::Communicator world;
  leeward::Log log = world.is_root() ? leeward::Log(std::cout, std::cerr, false) : leeward::Log();
  try
    {
      leeward::Parameters parameters;
      parameters.set("Equation/Velocity", "2; 0");
      parameters.set("Boundary/Inflow", "1");
      parameters.set("Time/Time step", "0.01");

      leeward::Simulation simulation(leeward::make_problem(parameters, world, log), world, log);
      while (simulation.is_running() && simulation.state().last.mass < 0.499)
        simulation.advance();

      const leeward::RunState &state = simulation.state();
      if (world.is_root())
        std::cout << "half full at t = " << state.last.time << ", with u in ["
                  << state.run_values.lower << ", " << state.run_values.upper << "]\n";
      return 0;
    }
  catch (const leeward::Error &error)
    {
      log.error(error.what());
      return static_cast<int>(error.status);
    }
}
