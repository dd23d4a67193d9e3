#include "output/cell_means.h"

namespace leeward
{
  CellMeans::CellMeans(const Snapshot &snapshot)
    : n_time_nodes(snapshot.earlier_means.empty() ? 1 : snapshot.problem.time_degree + 1)
    , width(first_of(snapshot.values.size()))
  {
    const Communicator              &ranks = snapshot.mesh.communicator;
    std::vector<std::vector<double>> to_root(ranks.size);
    to_root[0]                         = own_rows(snapshot);
    const std::vector<double>   pieces = ranks.deliver(std::move(to_root));
    std::vector<const double *> sorted;
    for (std::size_t first = 0; first < pieces.size(); first += width)
      sorted.push_back(&pieces[first]);
    std::stable_sort(sorted.begin(), sorted.end(),
                     [](const double *a, const double *b) { return a[0] < b[0]; });

    // The pieces of one cell join the first.
    for (const double *piece : sorted)
      if (rows.empty() || rows[rows.size() - width] != piece[0])
        rows.insert(rows.end(), piece, piece + width);
      else
        {
          double *const whole = &rows[rows.size() - width];
          whole[1] += piece[1];
          for (std::size_t pores = first_of(0); pores < width; pores += 1 + n_time_nodes)
            {
              whole[pores] += piece[pores];
              for (std::size_t i = pores + 1; i <= pores + n_time_nodes; ++i)
                whole[i] += piece[pores] / whole[pores] * (piece[i] - whole[i]);
            }
        }
  }

  std::vector<double>
  CellMeans::own_rows(const Snapshot &snapshot) const
  {
    const Mesh         &mesh = snapshot.mesh;
    std::vector<double> own;
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      {
        double volume = 0;
        for (int node = 0; node < mesh.element.n_nodes; ++node)
          volume += mesh.geometry.mass(cell, node) * mesh.thickness.volume_factor(cell, node);
        const bool has_water = !snapshot.water.empty();
        own.insert(own.end(),
                   {static_cast<double>(snapshot.number_of(cell)),
                    volume * (has_water ? snapshot.water[cell].fill : 1),
                    has_water && snapshot.water[cell].saturation < dry_saturation ? 1. : 0.});
        for (int i = 0; i < snapshot.problem.n_components(); ++i)
          {
            own.push_back(snapshot.pores[i]->volume(cell));
            for (int time_node = 0; time_node + 1 < n_time_nodes; ++time_node)
              own.push_back(
                snapshot.earlier_means[i][std::size_t(time_node) * mesh.n_cells() + cell]);
            own.push_back(snapshot.mean_of(i, cell));
          }
      }
    return own;
  }

  std::optional<std::size_t>
  CellMeans::find(const long wanted) const
  {
    std::size_t first = 0;
    for (std::size_t end = size(); first < end;)
      if (const std::size_t middle = (first + end) / 2; number(middle) < wanted)
        first = middle + 1;
      else
        end = middle;
    return first < size() && number(first) == wanted ? std::optional(first) : std::nullopt;
  }
} // namespace leeward
