#include <leeward/run/environment.h>

#include <deal.II/base/mpi.h>

#include <array>
#include <cstdlib>

namespace leeward
{
  Environment::Environment()
  {
    // A lone process needs neither Open MPI's daemon nor its search for a network: half a second.
    const std::array<const char *, 4> launcher_variables = {"OMPI_COMM_WORLD_SIZE", "PMIX_RANK",
                                                            "PMI_RANK", "SLURM_PROCID"};
    if (std::none_of(launcher_variables.begin(), launcher_variables.end(), std::getenv))
      {
        setenv("OMPI_MCA_ess_singleton_isolated", "1", 0);
        setenv("OMPI_MCA_pml", "ob1", 0);
      }

    // Not the real arguments: PETSc would act on some of them.
    static std::string           name      = "leeward";
    static std::array<char *, 2> arguments = {name.data(), nullptr};
    static char                **argv      = arguments.data();
    static int                   argc      = 1;
    libraries = std::make_shared<dealii::Utilities::MPI::MPI_InitFinalize>(argc, argv, 1);
  }

  const char *
  version()
  {
    return LEEWARD_VERSION;
  }
} // namespace leeward
