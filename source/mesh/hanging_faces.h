#pragma once

#include "base/index.h"

#include <leeward/base/communicator.h>

#include <algorithm>
#include <array>
#include <map>

namespace leeward
{
  /// The face of a coarse cell, and the 2 or 4 faces of finer cells that lie on it.
  struct HangingFace
  {
    static constexpr int most_sides = 5;
    static constexpr int remote     = -1;

    struct Side
    {
      int rank;

      /// A local cell, or `remote`.
      int cell;

      /// The cell's number for the face, and how its axes become the coarse cell's: see
      /// Element::node_across().
      std::uint8_t face;
      std::uint8_t orientation;
    };

    /// The coarse side, and then the fine ones as the children of its face.
    std::array<Side, most_sides> sides;

    bool is_seam;

    /// Whether this rank has all sides.
    bool is_local;
  };

  /// The hanging faces that touch this rank's cells. Every rank that has a side of one works on all
  /// its sides. Values on them are stored by face, and then by side.
  class HangingFaces
  {
  public:
    HangingFaces() = default;

    /// Any two ranks list their common faces in the same order. Collective.
    HangingFaces(std::vector<HangingFace> faces, int dim, const Communicator &communicator);

    /// Other faces of the same mesh, for which nothing can be shared.
    HangingFaces
    unshared(std::vector<HangingFace> others) const;

    int n_sides = 0;

    /// Whether any rank has one.
    bool exist = false;

    int
    size() const
    {
      return static_cast<int>(faces.size());
    }

    const HangingFace &
    operator[](const int index) const
    {
      assert(is_index(index, size()));
      return faces[index];
    }

    /// Calls work(side, place) for the local sides of a face. The place counts all sides of all
    /// faces.
    template <typename Work>
    void
    for_each_local_side(const int index, const Work &work) const
    {
      for (int side = 0; side < n_sides; ++side)
        if (faces[index].sides[side].cell != HangingFace::remote)
          work(faces[index].sides[side], std::size_t(index) * n_sides + side);
    }

    /// The values of all sides, where write(side, values) gives those of a local one. Collective.
    template <typename Write>
    std::vector<double>
    gather(const int per_side, const Write &write) const
    {
      std::vector<double> values(faces.size() * n_sides * per_side);
      for (int index = 0; index < size(); ++index)
        for_each_local_side(index, [&](const HangingFace::Side &side, const std::size_t place) {
          write(side, &values[place * per_side]);
        });
      share(values, per_side);
      return values;
    }

    /// For each face, the mean over its sides, where of_side(side) gives the weight and the value
    /// of a local one. It is 0 without any weight. Collective.
    std::vector<double>
    weighted_means(
      const std::function<std::pair<double, double>(const HangingFace::Side &)> &of_side) const;

    /// Fills in the sides of other ranks. Collective.
    void
    share(std::vector<double> &values, int per_side) const;

  private:
    /// The places of the sides that go to a rank, and of those that come from it.
    struct Route
    {
      std::vector<std::size_t> sent;
      std::vector<std::size_t> received;
    };

    std::vector<HangingFace> faces;
    std::map<int, Route>     routes;
    MPI_Comm                 handle = MPI_COMM_NULL;
  };
} // namespace leeward
