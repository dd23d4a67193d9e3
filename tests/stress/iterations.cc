// Usage: [mpirun -n RANKS] count_iterations DIMENSION CELLS [PART OF A NAME]
//
// Prints the iterations of one solve with diffusion, for the cases of doc/performance.md, on a mesh
// with so many cells along each axis.

#include "../unit/support.h"

#include <leeward/run/environment.h>

#include <iostream>

int
main(int argc, char **argv)
try
  {
    using namespace leeward;
    const Environment  environment;
    const Communicator world;
    if (argc < 3)
      throw bad_input("usage: count_iterations DIMENSION CELLS [PART OF A NAME]");

    const test::ScratchDirectory scratch;
    for (const auto &[name, settings] :
         test::solver_cases(std::stoi(argv[1]), std::stoi(argv[2]), scratch))
      if (argc == 3 || name.find(argv[3]) != std::string::npos)
        {
          const Summary summary = test::simulate(settings, "", world).summary;
          if (world.is_root())
            std::cout << name << ": " << summary.state.iterations
                      << (summary.converged ? "" : ", not converged") << std::endl;
        }
    return 0;
  }
catch (const std::exception &error)
  {
    std::cerr << error.what() << std::endl;
    return 2;
  }
