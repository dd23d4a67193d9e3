#include "base/thresholds.h"
#include "scheme/singular_block.h"
#include "solve/krylov/block_ilu.h"

#include <map>

namespace leeward
{
  namespace
  {
    /// Each repetition carries the solution across one more border between ranks. An even number
    /// also damps the errors that alternate across a border, which an odd number does not.
    constexpr int repeats_among_ranks = 2;

    OtherSides
    on_one_face(const int face, const double *traces)
    {
      OtherSides others;
      others.upwind[face] = others.traces[face] = traces;
      return others;
    }
  } // namespace

  BlockIlu::BlockIlu(const CoupledSystem &system, const std::vector<int> &position)
    : system(system)
    , mesh(system.workspace.mesh)
    , kernels(system.workspace.kernels)
    , n_column_components(system.is_complex ? 1 : system.n_components())
    , position(position)
    , pivots(position.size())
    , inverses(kernels, n_column_components * mesh.element.n_nodes, system.is_complex)
  {
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      {
        Pivot &pivot = pivots[position[cell]];
        pivot.cell   = cell;
        for (int face = 0; face < mesh.element.n_faces(); ++face)
          {
            const auto meet = [&](const int other) {
              if (other != cell)
                (position[other] < position[cell] ? pivot.earlier : pivot.later) |= 1 << face;
            };
            if (const Neighbor &other = mesh.across(cell, face); other.is_local())
              meet(other.index);
            else if (other.is_hanging())
              mesh.hanging.for_each_local_side(
                other.index, [&](const HangingFace::Side &side, std::size_t) { meet(side.cell); });
          }
      }
    outer_faces = mesh.remote_faces;
    for (int index = 0; index < mesh.hanging.size(); ++index)
      if (!mesh.hanging[index].is_local)
        mesh.hanging.for_each_local_side(index, [&](const HangingFace::Side &side, std::size_t) {
          outer_faces.push_back({side.cell, side.face});
        });
    factorize();
  }

  void
  BlockIlu::factorize()
  {
    const int                               size = system.per_cell();
    std::map<std::pair<int, int>, Response> responses;
    std::vector<double>                     block;
    for (Pivot &pivot : pivots)
      {
        assemble_block(pivot.cell, block);
        for (int face = 0; face < mesh.element.n_faces(); ++face)
          if (contains(pivot.earlier, face) && mesh.across(pivot.cell, face).is_local())
            subtract_response(pivot.cell, face, responses.extract({pivot.cell, face}).mapped(),
                              block);
        if (may_be_singular(pivot.cell))
          block = transposed(completed_block(transposed(block, size), mesh.element), size);

        const BlockStore::Inverse &inverse = inverses.add(block);
        pivot.inverse                      = inverse.number;
        for (int face = 0; face < mesh.element.n_faces(); ++face)
          if (const Neighbor &other = mesh.across(pivot.cell, face);
              contains(pivot.later, face) && other.is_local())
            responses[{other.index, other.face}] = response_of(pivot.cell, face, inverse.entries);
      }
    assert(responses.empty());
    inverses.close();
  }

  void
  BlockIlu::assemble_block(const int cell, std::vector<double> &block) const
  {
    const int           n_nodes = mesh.element.n_nodes;
    const int           count   = system.n_components();
    std::vector<double> unit(n_nodes);
    block.assign(std::size_t(system.per_cell()) * n_column_components * n_nodes, 0.);
    double *column = block.data();
    for (int j = 0; j < n_column_components; ++j)
      for (int node = 0; node < n_nodes; ++node, column += system.per_cell())
        {
          unit[node] = 1;
          system.apply_in_cell(j, cell, 0, unit.data(), column + j * n_nodes);
          unit[node] = 0;
          column[j * n_nodes + node] *= 1 + threshold::regularizing_shift;
          for (int i = 0; i < count; ++i)
            column[i * n_nodes + node] +=
              system.coupling_in(cell)[i * count + j] * system.masses_in(j, cell)[node];
        }
  }

  /// Only a steady block can be singular, and only if diffusion misses some node.
  bool
  BlockIlu::may_be_singular(const int cell) const
  {
    const double *conductances = system.terms[0]->of_cell(cell).conductances;
    return system.n_components() == 1 && system.coupling[0] == 0 &&
           std::count(conductances, conductances + mesh.element.dim * mesh.element.n_nodes, 0.) > 0;
  }

  BlockIlu::Response
  BlockIlu::response_of(const int cell, const int face, const std::vector<double> &inverse) const
  {
    const int           n_nodes  = mesh.element.n_nodes;
    const int           per_face = 2 * mesh.element.n_face_nodes;
    std::vector<double> shown(per_face);
    std::vector<double> rows(n_nodes);
    std::vector<double> values(system.per_cell());
    double              returned[max_traces];
    Response            response;
    response.reserve(std::size_t(n_column_components) * per_face * system.n_components() *
                     per_face);
    for (int j = 0; j < n_column_components; ++j)
      for (int k = 0; k < per_face; ++k)
        {
          std::fill(rows.begin(), rows.end(), 0.);
          std::fill(values.begin(), values.end(), 0.);
          shown[k] = 1;
          kernels.add_face_terms(system.terms[j]->of_cell(cell), 1U << face, nullptr,
                                 on_one_face(face, shown.data()), 1, rows.data());
          shown[k] = 0;
          add_columns(&inverse[std::size_t(j) * n_nodes * system.per_cell()], rows.data(), n_nodes,
                      system.per_cell(), values.data());
          for (int i = 0; i < system.n_components(); ++i)
            {
              kernels.take_traces(system.terms[i]->of_cell(cell), 1U << face, &values[i * n_nodes],
                                  returned);
              response.insert(response.end(), returned + face * per_face,
                              returned + (face + 1) * per_face);
            }
        }
    return response;
  }

  void
  BlockIlu::subtract_response(const int            cell,
                              const int            face,
                              const Response      &response,
                              std::vector<double> &block) const
  {
    const Element   &element  = mesh.element;
    const int        n        = element.n_face_nodes;
    const int        per_face = 2 * n;
    const int        n_rows   = system.n_components() * per_face;
    std::vector<int> theirs(per_face);
    for (int k = 0; k < per_face; ++k)
      theirs[k] = k / n * n + element.node_across(mesh.across(cell, face).orientation, k % n);

    std::vector<double> unit(element.n_nodes);
    std::vector<double> turned(per_face);
    std::vector<double> returned(n_rows);
    double              shown[max_traces];
    double             *column = block.data();
    for (int j = 0; j < n_column_components; ++j)
      for (int node = 0; node < element.n_nodes; ++node, column += system.per_cell())
        {
          unit[node] = 1;
          kernels.take_traces(system.terms[j]->of_cell(cell), 1U << face, unit.data(), shown);
          unit[node] = 0;
          for (int k = 0; k < per_face; ++k)
            turned[theirs[k]] = shown[face * per_face + k];
          std::fill(returned.begin(), returned.end(), 0.);
          add_columns(&response[std::size_t(j) * per_face * n_rows], turned.data(), per_face,
                      n_rows, returned.data());
          for (int i = 0; i < system.n_components(); ++i)
            {
              for (int k = 0; k < per_face; ++k)
                turned[k] = returned[i * per_face + theirs[k]];
              kernels.add_face_terms(system.terms[i]->of_cell(cell), 1U << face, nullptr,
                                     on_one_face(face, turned.data()), -1,
                                     column + i * element.n_nodes);
            }
        }
  }

  void
  BlockIlu::subtract_neighbors(const int cell, const FaceSet faces, const Among among, double *rows)
  {
    const auto counts = [&](const int other) {
      if (other == HangingFace::remote)
        return among == Among::other_ranks;
      return other != cell &&
             among == (position[other] < position[cell] ? Among::earlier : Among::later);
    };
    for (int face = 0; face < mesh.element.n_faces() && mesh.hanging.exist; ++face)
      if (const Neighbor &other = mesh.across(cell, face);
          contains(faces, face) && other.is_hanging())
        {
          unsigned int sides = 0;
          for (int side = 0; side < mesh.hanging.n_sides; ++side)
            if (counts(mesh.hanging[other.index].sides[side].cell))
              sides |= 1U << side;
          for (int i = 0; i < system.n_components(); ++i)
            traces[i]->cross_hanging_face(other.index, sides);
        }
    for (int i = 0; i < system.n_components(); ++i)
      kernels.add_face_terms(system.terms[i]->of_cell(cell), faces, nullptr,
                             traces[i]->across(cell, faces), -1, rows + i * mesh.element.n_nodes);
  }

  void
  BlockIlu::prefetch(const Pivot &current, const int direction, const double *vector) const
  {
    const std::ptrdiff_t place   = &current - pivots.data() + direction * cells_ahead;
    const std::ptrdiff_t further = place + direction * cells_ahead;
    if (further < 0 || further >= static_cast<std::ptrdiff_t>(pivots.size()))
      return;
    const std::size_t cell = pivots[place].cell;
    const std::size_t on_faces =
      sizeof(double) * mesh.element.n_faces() * mesh.element.n_face_nodes;
    inverses.prefetch(pivots[place].inverse);
    prefetch_bytes(vector + cell * system.per_cell(), sizeof(double) * system.per_cell());
    prefetch_bytes(&mesh.across(pivots[place].cell, 0), sizeof(Neighbor) * mesh.element.n_faces());
    for (int i = 0; i < n_column_components; ++i)
      {
        prefetch_bytes(&system.terms[i]->of_cell(pivots[further].cell), 2 * sizeof(CellTerms));
        const CellTerms &terms = system.terms[i]->of_cell(cell);
        prefetch_bytes(terms.inflows, on_faces);
        prefetch_bytes(terms.exchanges, on_faces);
        prefetch_bytes(terms.depths, on_faces * (terms.is_orthogonal ? 1 : mesh.element.dim));
      }
  }

  void
  BlockIlu::solve(double *vector)
  {
    traces = system.traces_of(vector);
    if (mesh.communicator.size == 1)
      return sweep_both_ways(vector);

    kept_rhs.assign(vector, vector + system.size());
    sweep_both_ways(vector);
    std::vector<double> rhs;
    for (int repeat = 0; repeat < repeats_among_ranks; ++repeat)
      {
        rhs = kept_rhs;
        for (FaceTraces *of_component : traces)
          of_component->share();
        for (const auto &[cell, face] : outer_faces)
          subtract_neighbors(cell, 1 << face, Among::other_ranks,
                             &rhs[std::size_t(cell) * system.per_cell()]);
        std::copy(rhs.begin(), rhs.end(), vector);
        sweep_both_ways(vector);
      }
  }

  void
  BlockIlu::sweep_both_ways(double *vector)
  {
    const std::size_t   size = system.per_cell();
    std::vector<double> rows(size);
    for (const Pivot &pivot : pivots)
      {
        prefetch(pivot, 1, vector);
        double *values = vector + pivot.cell * size;
        std::copy_n(values, size, rows.data());
        std::fill_n(values, size, 0.);
        subtract_neighbors(pivot.cell, pivot.earlier, Among::earlier, rows.data());
        inverses.add_solution(pivot.inverse, rows.data(), values);
      }
    for (auto pivot = pivots.rbegin(); pivot != pivots.rend(); ++pivot)
      {
        prefetch(*pivot, -1, vector);
        double *values = vector + pivot->cell * size;
        if (pivot->later != 0)
          {
            std::fill(rows.begin(), rows.end(), 0.);
            subtract_neighbors(pivot->cell, pivot->later, Among::later, rows.data());
            inverses.add_solution(pivot->inverse, rows.data(), values);
          }
      }
  }
} // namespace leeward
