#include <leeward/run/environment.h>

#include <deal.II/base/mpi.h>

#include <array>
#include <cstdlib>
#include <filesystem>

namespace leeward
{
  namespace
  {
    /// Spares a lone process Open MPI's daemon and its search for a network: half a second. Such
    /// processes would share one session directory and delete it under each other, so each gets its
    /// own, which lasts as long as the result.
    std::shared_ptr<void>
    isolate_lone_process()
    {
      const std::array<const char *, 4> launcher_variables = {"OMPI_COMM_WORLD_SIZE", "PMIX_RANK",
                                                              "PMI_RANK", "SLURM_PROCID"};
      if (std::any_of(launcher_variables.begin(), launcher_variables.end(), std::getenv))
        return nullptr;

      std::error_code error;
      std::string     directory = std::filesystem::temp_directory_path(error) / "leeward-XXXXXX";
      if (error || mkdtemp(directory.data()) == nullptr)
        return nullptr;
      setenv("OMPI_MCA_orte_tmpdir_base", directory.c_str(), 1);
      setenv("OMPI_MCA_ess_singleton_isolated", "1", 0);
      setenv("OMPI_MCA_pml", "ob1", 0);
      return {nullptr, [directory](void *) {
                std::error_code ignored;
                std::filesystem::remove_all(directory, ignored);
              }};
    }
  } // namespace

  Environment::Environment()
    : session_directory(isolate_lone_process())
  {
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
