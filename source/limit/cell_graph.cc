#include "limit/cell_graph.h"

#include <numeric>

namespace leeward
{
  CellGraph::CellGraph(const Topology &topology, const std::function<bool(int, int)> &is_open)
    : topology(topology)
  {
    const HangingFaces &hanging = topology.hanging;
    const int first_side = topology.n_cells() + static_cast<int>(topology.remote_faces.size());

    std::vector<std::pair<int, int>> pairs;
    for (int cell = 0; cell < topology.n_cells(); ++cell)
      for (int face = 0; face < topology.n_faces(cell); ++face)
        if (const Neighbor &other = topology.across(cell, face);
            other.is_local() && other.index > cell && is_open(cell, face) &&
            is_open(other.index, other.face))
          pairs.emplace_back(cell, other.index);

    std::vector<double> own;
    for (const auto &[cell, face] : topology.remote_faces)
      own.push_back(is_open(cell, face) ? 1 : 0);
    const std::vector<double> across = topology.exchange(own, 1);
    for (int i = 0; i < static_cast<int>(own.size()); ++i)
      if (own[i] > 0 && across[i] > 0)
        pairs.emplace_back(topology.remote_faces[i].cell, topology.n_cells() + i);

    const std::vector<double> on_sides =
      hanging.gather(1, [&](const HangingFace::Side &side, double *flag) {
        *flag = is_open(side.cell, side.face) ? 1 : 0;
      });
    for (int index = 0; index < hanging.size(); ++index)
      for (int fine = 1, first = index * hanging.n_sides; fine < hanging.n_sides; ++fine)
        {
          const auto number = [&](const int side) {
            const int cell = hanging[index].sides[side].cell;
            return cell != HangingFace::remote ? cell : first_side + first + side;
          };
          if (on_sides[first] > 0 && on_sides[first + fine] > 0 &&
              std::min(number(0), number(fine)) < topology.n_cells())
            pairs.emplace_back(number(0), number(fine));
        }

    first_link.resize(first_side + on_sides.size() + 1);
    for (const auto &[a, b] : pairs)
      {
        ++first_link[a];
        ++first_link[b];
      }
    std::partial_sum(first_link.begin(), first_link.end(), first_link.begin());
    links.resize(2 * pairs.size());
    for (const auto &[a, b] : pairs)
      {
        links[--first_link[a]] = b;
        links[--first_link[b]] = a;
      }
  }

  void
  CellGraph::update_ghosts(std::vector<double> &values) const
  {
    assert(static_cast<int>(values.size()) == size());
    if (topology.communicator.size == 1)
      return;
    std::vector<double> own;
    for (const CellFace &remote : topology.remote_faces)
      own.push_back(values[remote.cell]);
    const std::vector<double> across   = topology.exchange(own, 1);
    const std::vector<double> on_sides = topology.hanging.gather(
      1, [&](const HangingFace::Side &side, double *value) { *value = values[side.cell]; });
    std::copy(on_sides.begin(), on_sides.end(),
              std::copy(across.begin(), across.end(), values.begin() + topology.n_cells()));
  }
} // namespace leeward
