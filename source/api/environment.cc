#include <leeward/run/environment.h>

#include <deal.II/base/mpi.h>

#include <array>
#include <csignal>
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

    /// PETSc resets SIGHUP to its default, which would undo nohup. While this lives, a SIGHUP that
    /// was ignored is held back, and then it is ignored again.
    class KeepHangUpIgnored
    {
    public:
      KeepHangUpIgnored()
      {
        sigaction(SIGHUP, nullptr, &action);
        sigset_t held;
        sigemptyset(&held);
        if (action.sa_handler == SIG_IGN)
          sigaddset(&held, SIGHUP);
        pthread_sigmask(SIG_BLOCK, &held, &mask);
      }

      ~KeepHangUpIgnored()
      {
        if (action.sa_handler == SIG_IGN)
          sigaction(SIGHUP, &action, nullptr);
        pthread_sigmask(SIG_SETMASK, &mask, nullptr);
      }

      KeepHangUpIgnored(const KeepHangUpIgnored &) = delete;
      KeepHangUpIgnored &
      operator=(const KeepHangUpIgnored &) = delete;

    private:
      struct sigaction action = {};
      sigset_t         mask   = {};
    };
  } // namespace

  Environment::Environment()
    : session_directory(isolate_lone_process())
  {
    // Not the real arguments: PETSc would act on some of them.
    static std::string           name      = "leeward";
    static std::array<char *, 2> arguments = {name.data(), nullptr};
    static char                **argv      = arguments.data();
    static int                   argc      = 1;

    using Libraries = dealii::Utilities::MPI::MPI_InitFinalize;
    const KeepHangUpIgnored while_starting;
    libraries = std::shared_ptr<Libraries>(new Libraries(argc, argv, 1), [](Libraries *started) {
      const KeepHangUpIgnored while_ending;
      delete started;
    });
  }

  const char *
  version()
  {
    return LEEWARD_VERSION;
  }
} // namespace leeward
