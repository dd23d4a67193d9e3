#include <leeward/scheme/assembled_exchange.h>

namespace leeward
{
  AssembledExchange::AssembledExchange(const Diffusion        &diffusion,
                                       const int               n_time_nodes,
                                       const std::vector<int> &first_rows)
    : diffusion(diffusion)
    , mesh(diffusion.mesh)
    , n_time_nodes(n_time_nodes)
  {
    const int                        dim = mesh.element.dim;
    const int                        n   = mesh.element.n_face_nodes;
    std::vector<std::vector<double>> own(1 + n_time_nodes * dim);
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      {
        own[0].insert(own[0].end(), 2 * dim * n, first_rows[cell]);
        for (int time_node = 0; time_node < n_time_nodes; ++time_node)
          {
            const CellDiffusion within(diffusion, time_node, cell);
            for (int i = 0; i < 2 * dim * n; ++i)
              for (int axis = 0; axis < dim; ++axis)
                own[1 + time_node * dim + axis].push_back(within.depths(i / n, i % n)[axis]);
          }
      }
    for (const std::vector<double> &column : own)
      {
        across.push_back(mesh.swap_across_faces(column));
        on_sides.push_back(
          mesh.hanging.gather(n, [&](const HangingFace::Side &side, double *values) {
            std::copy_n(&column[(std::size_t(side.cell) * 2 * dim + side.face) * n], n, values);
          }));
      }
    if (mesh.hanging.exist)
      junction.emplace(mesh.element);
  }

  void
  AssembledExchange::add_face_node(const std::vector<std::vector<double>> &columns,
                                   const std::size_t                       index,
                                   const int                               time_node,
                                   const int                               face,
                                   const int                               k,
                                   const double                            weight,
                                   OtherSide                              &sum) const
  {
    const Element &element = mesh.element;
    const int      first   = static_cast<int>(columns[0][index]) + time_node * element.n_nodes;
    Point          depths  = {};
    for (int axis = 0; axis < element.dim; ++axis)
      depths[axis] = weight * columns[1 + time_node * element.dim + axis][index];
    sum.value.emplace_back(first + element.face_node(face, k), weight);
    for (const auto &[node, entry] : drop_stencil(element, face, k, depths))
      sum.drop.emplace_back(first + node, entry);
  }

  AssembledExchange::OtherSide
  AssembledExchange::across_hanging_face(const int       time_node,
                                         const Neighbor &own,
                                         const int       k) const
  {
    const Element            &element = mesh.element;
    const int                 n       = element.n_face_nodes;
    const std::size_t         first   = std::size_t(own.index) * junction->size;
    const double             *rates   = &diffusion.rates(time_node)->on_hanging_faces[first];
    const std::vector<double> matrix  = junction->matrix(rates, rates);
    const double             *row =
      &matrix[std::size_t(own.face * n + element.node_across(own.orientation, k)) * junction->size];

    OtherSide sum;
    for (int i = 0; i < junction->size; ++i)
      {
        const HangingFace::Side &side = mesh.hanging[own.index].sides[i / n];
        add_face_node(on_sides, first + i, time_node, side.face, i % n,
                      row[i / n * n + element.node_across(side.orientation, i % n)], sum);
      }
    return sum;
  }

  AssembledExchange::OtherSide
  AssembledExchange::other_side(const int time_node,
                                const int cell,
                                const int face,
                                const int k) const
  {
    const Element  &element = mesh.element;
    const Neighbor &other   = mesh.across(cell, face);
    if (other.is_boundary() || diffusion.exchanges(time_node, cell, face)[k] == 0)
      return {};
    if (other.is_hanging())
      return across_hanging_face(time_node, other, k);
    OtherSide sum;
    add_face_node(across, (std::size_t(cell) * element.n_faces() + face) * element.n_face_nodes + k,
                  time_node, other.face, element.node_across(other.orientation, k), 1, sum);
    return sum;
  }

  void
  AssembledExchange::for_each_entry(const int                                    cell,
                                    const std::function<void(int, int, double)> &add) const
  {
    const Element &element = mesh.element;
    for (int time_node = 0; time_node < n_time_nodes; ++time_node)
      for (int face = 0; face < element.n_faces(); ++face)
        for (int k = 0; k < element.n_face_nodes; ++k)
          {
            const auto add_to_row = [&](const int node, const double factor,
                                        const Stencil &columns) {
              for (const auto &[column, weight] : columns)
                add(time_node * element.n_nodes + node, column,
                    factor * weight / mesh.pores.mass(cell, node));
            };
            const double    exchange = diffusion.exchanges(time_node, cell, face)[k];
            const OtherSide other    = other_side(time_node, cell, face, k);
            add_to_row(element.face_node(face, k), exchange, other.drop);
            for (const auto &[node, weight] :
                 CellDiffusion(diffusion, time_node, cell).robin_value(face, k))
              add_to_row(node, -exchange * weight, other.value);
          }
  }
} // namespace leeward
