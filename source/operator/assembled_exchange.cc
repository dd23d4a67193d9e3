#include <leeward/operator/assembled_exchange.h>

namespace leeward
{
  namespace
  {
    /// The trace at node k of a face, of the cell whose first row and depths are at `index`.
    Stencil
    global_trace(const Element                          &element,
                 const std::vector<std::vector<double>> &columns,
                 const std::size_t                       index,
                 const int                               layer,
                 const int                               face,
                 const int                               k)
    {
      Point depths = {};
      for (int axis = 0; axis < element.dim; ++axis)
        depths[axis] = columns[1 + layer * element.dim + axis][index];
      Stencil stencil = trace_stencil(element, face, k, depths.data());
      for (auto &[node, weight] : stencil)
        node += static_cast<int>(columns[0][index]) + layer * element.n_nodes;
      return stencil;
    }
  } // namespace

  AssembledExchange::AssembledExchange(const Diffusion        &diffusion,
                                       const int               layers,
                                       const std::vector<int> &first_rows)
    : diffusion(diffusion)
    , mesh(diffusion.mesh)
    , layers(layers)
  {
    const int                        dim = mesh.element.dim;
    const int                        n   = mesh.element.n_face_nodes;
    std::vector<std::vector<double>> own(1 + layers * dim);
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      {
        own[0].insert(own[0].end(), 2 * dim * n, first_rows[cell]);
        for (int layer = 0; layer < layers; ++layer)
          {
            const CellDiffusion within(diffusion, layer, cell);
            for (std::size_t i = 0; i < within.depths.size(); ++i)
              own[1 + layer * dim + i % dim].push_back(within.depths[i]);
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

  Stencil
  AssembledExchange::from_hanging_face(const int layer, const Neighbor &own, const int k) const
  {
    const Element            &element = mesh.element;
    const int                 n       = element.n_face_nodes;
    const std::size_t         first   = std::size_t(own.index) * junction->size;
    const double             *rates   = &diffusion.hanging_exchanges(layer)[first];
    const std::vector<double> matrix  = junction->matrix(rates, rates);
    const double             *row =
      &matrix[std::size_t(own.face * n + element.node_across(own.orientation, k)) * junction->size];

    std::map<int, double> terms;
    for (int i = 0; i < junction->size; ++i)
      {
        const HangingFace::Side &side = mesh.hanging[own.index].sides[i / n];
        for (const auto &[column, weight] :
             global_trace(element, on_sides, first + i, layer, side.face, i % n))
          terms[column] += weight * row[i / n * n + element.node_across(side.orientation, i % n)];
      }
    return {terms.begin(), terms.end()};
  }

  Stencil
  AssembledExchange::incoming(const int layer, const int cell, const int face, const int k) const
  {
    const Element  &element = mesh.element;
    const Neighbor &other   = mesh.across(cell, face);
    if (other.is_boundary() || diffusion.exchanges(layer, cell, face)[k] == 0)
      return {};
    if (other.is_hanging())
      return from_hanging_face(layer, other, k);
    return global_trace(element, across,
                        (std::size_t(cell) * element.n_faces() + face) * element.n_face_nodes + k,
                        layer, other.face, element.node_across(other.orientation, k));
  }

  void
  AssembledExchange::for_each_entry(const int                                    cell,
                                    const std::function<void(int, int, double)> &add) const
  {
    const Element &element = mesh.element;
    for (int layer = 0; layer < layers; ++layer)
      {
        const CellDiffusion within(diffusion, layer, cell);
        for (int face = 0; face < element.n_faces(); ++face)
          for (int k = 0; k < element.n_face_nodes; ++k)
            {
              const Stencil other = incoming(layer, cell, face, k);
              for (const auto &[node, weight] : within.trace(face, k))
                for (const auto &[column, other_weight] : other)
                  add(layer * element.n_nodes + node, column,
                      -diffusion.exchanges(layer, cell, face)[k] * weight * other_weight /
                        mesh.pores.mass(cell, node));
            }
      }
  }
} // namespace leeward
