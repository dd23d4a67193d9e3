#include "base/memory.h"
#include "case/problem_data.h"
#include "import/vtk/data_file.h"
#include "model/flow_model.h"

#include <leeward/run/run_case.h>

namespace leeward
{
  Problem::Problem(ProblemData data)
    : contents(std::make_unique<ProblemData>(std::move(data)))
  {
  }

  Problem::Problem(const Problem &other)
    : Problem(*other.contents)
  {
  }

  Problem::Problem(Problem &&other) noexcept = default;
  Problem::~Problem()                        = default;

  Problem &
  Problem::operator=(Problem other)
  {
    contents = std::move(other.contents);
    return *this;
  }

  Problem
  make_problem(const Parameters &parameters, const Communicator &communicator, Log &log)
  {
    const Machine machine = {communicator.size, communicator.ranks_on_this_machine()};
    ProblemData   problem;
    communicator.together([&] { problem = validate_case(parameters, machine, log); });
    return problem;
  }

  void
  keep_own_share(Problem &whole, const Communicator &communicator)
  {
    ProblemData &problem = whole.data();
    if (problem.adaptivity.levels > 0 || communicator.size == 1)
      return;
    Medium &medium = problem.medium;
    if (medium.data)
      medium.data = std::make_shared<DataFile>(medium.data->without_memory());
    if (auto share = problem.domain()->share_of(communicator.rank, communicator.size))
      {
        if (medium.model)
          medium.model = std::make_shared<FlowModel>(*medium.model, share);
        problem.unstructured = std::move(share);
      }
    return_free_memory();
  }
} // namespace leeward
