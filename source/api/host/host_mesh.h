#pragma once

#include "case/problem_data.h"

namespace leeward
{
  /// The cells of a host program as they are now. Each boundary id is one part of the boundary. A
  /// mesh that the solver cannot use is bad input. Collective.
  template <int dim>
  Host
  describe_host_mesh(const dealii::Triangulation<dim, dim> &triangulation,
                     const dealii::Mapping<dim, dim>       &mapping,
                     const Communicator                    &communicator);
} // namespace leeward
