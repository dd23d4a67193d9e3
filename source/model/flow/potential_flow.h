#pragma once

#include "algebra/multigrid.h"
#include "mesh/bodies.h"
#include "mesh/mesh.h"

namespace leeward
{
  /// One solve can reduce the net outflows of the cells by this factor, so two reach round-off.
  constexpr double projection_pass = 1e-9;

  /// Flows that a potential with one value for each cell drives through the faces. Flows and areas
  /// are totals for a face, by cell and face, and flows count outwards. All functions are
  /// collective.
  class PotentialFlow
  {
  public:
    /// The potential is zero on the faces of the boundary that are open. Nothing crosses the
    /// others.
    PotentialFlow(const Mesh                &mesh,
                  const Bodies              &bodies,
                  const std::vector<double> &areas,
                  std::vector<bool>          open_faces);

    /// The flows by which each cell gives off so much. That must add up to zero in each body
    /// without an open face. On skewed cells, their directions are only rough. The `tolerance` is
    /// relative.
    std::vector<double>
    with_outflows(const std::vector<double> &outflows, double tolerance) const;

    /// Gives flows the least kinetic energy that their outflows and the closed faces allow. That is
    /// the potential flow of the lowest mixed finite elements, which converges on skewed cells too.
    void
    remove_rotation(std::vector<double> &flows) const;

  private:
    SparseMatrix
    conductances_of_cells(const Bodies &bodies) const;

    /// From a potential on each side of each face.
    std::vector<double>
    driven_by(const std::vector<double> &on_sides) const;

    /// The flows that values on the sides drive, after each cell has added the potential that makes
    /// its net outflow zero.
    std::vector<double>
    circulation_by(const std::vector<double> &on_sides) const;

    /// By cell, a matrix from its flows to the drops of the potential from its centre to its faces.
    std::vector<double>
    resistance_matrices() const;

    const Mesh             &mesh;
    const std::vector<bool> is_open;

    /// The flow for a unit difference of the potential.
    std::vector<double> conductances;

    /// A hanging face has one flow, which its fine sides share by their areas, and which the drop
    /// from the coarse side to their mean drives. So a uniform flow along the face does not cross
    /// it. The shares are by face and side: 1 for the coarse side, and negative for the fine ones.
    std::vector<double>              hanging_shares;
    std::vector<double>              hanging_conductances;
    mutable std::optional<Multigrid> laplacian;
  };
} // namespace leeward
