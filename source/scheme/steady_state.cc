#include "mesh/bodies.h"
#include "model/flow/streamlines.h"
#include "scheme/steady_state.h"

namespace leeward
{
  namespace
  {
    /// Whether a cell has a fixed value, or takes in flow from where nothing diffuses.
    bool
    is_fed(const StepSystem &system, const int cell)
    {
      for (int face = 0; face < system.mesh().n_faces(cell); ++face)
        if (system.diffusion->exchange_through(0, cell, face) > 0 ?
              system.mesh().across(cell, face).is_boundary() :
              system.flow.fluxes_through(cell, face).lower < 0)
          return true;
      return false;
    }
  } // namespace

  std::optional<std::string>
  reason_against_steady_state(const StepSystem &system)
  {
    const auto reacts = [&](const int cell) {
      return system.reaction.of_reaction.acts_in(cell) || system.flow.has_source_in(cell);
    };
    if (system.diffusion == nullptr)
      return reason_against_steady_state(system.flow, reacts);

    const Mesh  &mesh = system.mesh();
    const Bodies bodies(
      mesh, [&](const int cell) { return system.diffusion->diffusivity.acts_in(cell); });
    std::vector<double> is_settled(bodies.first_cells.size());
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      if (bodies.body_of_cell[cell] >= 0 && (reacts(cell) || is_fed(system, cell)))
        is_settled[bodies.body_of_cell[cell]] = 1;
    mesh.communicator.reduce(is_settled, MPI_MAX);
    if (std::count(is_settled.begin(), is_settled.end(), 0) > 0)
      return "diffusion connects cells that have no fixed value, no inflow and no reaction";
    return reason_against_steady_state(
      system.flow, [&](const int cell) { return bodies.body_of_cell[cell] >= 0 || reacts(cell); });
  }
} // namespace leeward
