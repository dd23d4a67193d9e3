#pragma once

#include "mesh/halo.h"

namespace leeward
{
  /// A point of the mesh: a cell of some rank, and a place on its unit cell.
  struct Place
  {
    int   rank;
    int   cell;
    Point unit;
  };

  /// Takes points across faces of any kind, so that they can follow a flow through the mesh.
  class Crossings
  {
  public:
    /// Collective.
    explicit Crossings(const Mesh &mesh)
      : halo(mesh, 0)
    {
    }

    /// The place of a point in the cell across a face, unless that is the boundary. `from` is
    /// local.
    std::optional<Place>
    across(const Place &from, int face) const;

    /// Calls follow(traveller) for each of `travellers`, which have a member `place`. It returns
    /// true if it has left one in a cell of another rank, which then goes on with it. Collective.
    template <typename Traveller, typename Follow>
    void
    follow_all(std::vector<Traveller> travellers, const Follow &follow) const
    {
      const Communicator &communicator = halo.mesh.communicator;
      while (communicator.any(!travellers.empty()))
        {
          std::vector<std::vector<Traveller>> leaving(communicator.size);
          for (Traveller &traveller : travellers)
            if (follow(traveller))
              leaving[traveller.place.rank].push_back(traveller);
          travellers = communicator.deliver(std::move(leaving));
        }
    }

  private:
    /// Of depth 0: only the addresses of the cells across the faces.
    Halo halo;
  };
} // namespace leeward
