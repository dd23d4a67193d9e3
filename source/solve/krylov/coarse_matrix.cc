#include "mesh/polyhedra/polyhedra.h"
#include "solve/krylov/batch_rows.h"
#include "solve/krylov/coarse_matrix.h"

#include <numeric>

namespace leeward
{
  namespace
  {
    /// Adds diffusion between two unknowns where their skew part exceeds `largest_peclet` times the
    /// diffusion that they have. The sums of rows and columns stay as they are.
    void
    stabilize(const double largest_peclet, const int size, std::vector<double> &matrix)
    {
      for (int i = 0; i < size; ++i)
        for (int j = 0; j < i; ++j)
          {
            double      &lower     = matrix[i * size + j];
            double      &upper     = matrix[j * size + i];
            const double diffusion = std::max(-(lower + upper) / 2, 0.);
            const double added =
              std::max(std::abs(lower - upper) / 2 / largest_peclet - diffusion, 0.);
            lower -= added;
            upper -= added;
            matrix[i * size + i] += added;
            matrix[j * size + j] += added;
          }
    }

    class CoarseAssembler
    {
    public:
      CoarseAssembler(const CoupledSystem &system, const CoarseSpace &space, const AddEntry &add)
        : system(system)
        , space(space)
        , mesh(system.workspace.mesh)
        , batches(system.batches())
        , n_nodes(mesh.element.n_nodes)
        , add(add)
        , tested(n_nodes + most_lanes)
      {
      }

      /// The terms of each cell's functions with each other. On a continuous face, what is left of
      /// the face terms cancels against the neighbour's.
      void
      add_cells(const int component, const double largest_peclet)
      {
        CellProbe           probe(system.workspace, *system.terms[component]);
        std::vector<double> rows;
        for (int batch = 0; batch < batches.size(); ++batch)
          {
            const int *cells   = batches.cells_of(batch);
            int        largest = 0;
            for (int lane = 0; lane < batches.lanes; ++lane)
              largest = std::max(largest, space.basis(cells[lane]).size());
            rows.resize(std::size_t(batches.lanes) * largest * n_nodes);
            probe.move_to(batch, space.continuous_faces.data());
            for (int column = 0; column < largest; ++column)
              {
                std::array<const double *, most_lanes> functions;
                for (int lane = 0; lane < batches.lanes; ++lane)
                  functions[lane] =
                    function(cells[lane], std::min(column, space.basis(cells[lane]).size() - 1));
                probe.apply(functions.data(), &rows[column * n_nodes], largest * n_nodes);
              }
            for (int lane = 0; lane < batches.batches[batch].n_cells; ++lane)
              add_cell(component, cells[lane], &rows[std::size_t(lane) * largest * n_nodes],
                       largest_peclet);
          }
      }

      /// The terms by which function number `column` of each cell reaches its neighbours, across
      /// the faces where it jumps. Collective.
      void
      add_couplings(const int component, const int column)
      {
        const Element    &element    = mesh.element;
        const std::size_t on_faces   = element.n_faces() * element.n_face_nodes;
        const auto        unknown_of = [&](const int cell) {
          return column < space.basis(cell).size() ? space.unknowns(cell)[column] : -1;
        };
        std::vector<double> unknowns;
        std::vector<double> field(mesh.nodes().size());
        for (int cell = 0; cell < mesh.n_cells(); ++cell)
          {
            unknowns.insert(unknowns.end(), on_faces, unknown_of(cell));
            if (unknown_of(cell) >= 0)
              std::copy_n(function(cell, column), n_nodes, &field[std::size_t(cell) * n_nodes]);
          }
        const CoupledSystem alone = {system.workspace, {system.terms[component]}, {}};
        BatchRows           terms(alone, field.data());
        terms.share();

        unknowns = mesh.swap_across_faces(unknowns);
        for (int batch = 0; batch < batches.size(); ++batch)
          for (int face = 0; face < element.n_faces(); ++face)
            {
              const double *rows = nullptr;
              for (int lane = 0; lane < batches.lanes; ++lane)
                if (const int cell = batches.cells_of(batch)[lane];
                    batches.links_of(batch, face)[lane].among != 0 &&
                    !contains(space.continuous_faces[cell], face))
                  {
                    rows = rows != nullptr ? rows : terms.across_face(batch, face);
                    add_coupling(component, cell, rows + lane * n_nodes,
                                 unknowns[cell * on_faces + face * element.n_face_nodes]);
                  }
            }

        unknowns = mesh.hanging.gather(1, [&](const HangingFace::Side &side, double *unknown) {
          *unknown = unknown_of(side.cell);
        });
        for (int index = 0; index < mesh.hanging.size(); ++index)
          for (int source = 0; source < mesh.hanging.n_sides; ++source)
            mesh.hanging.for_each_local_side(
              index, [&](const HangingFace::Side &side, std::size_t) {
                weighted.assign(n_nodes, 0.);
                terms.hanging[0].add({side.cell, side.face}, 1U << source, weighted.data());
                add_coupling(component, side.cell, weighted.data(),
                             unknowns[std::size_t(index) * mesh.hanging.n_sides + source]);
              });
      }

    private:
      const double *
      function(const int cell, const int number) const
      {
        return &space.basis(cell).by_function[number * n_nodes];
      }

      /// The products of a cell's rows with its functions.
      const double *
      test(const int cell, const double *rows)
      {
        const CoarseSpace::Basis &basis = space.basis(cell);
        if (basis.size() == n_nodes) // each function is 1 at its own node alone
          return rows;
        system.workspace.kernels.multiply(basis.by_node.data(), basis.size(), n_nodes, rows,
                                          tested.data());
        return tested.data();
      }

      /// The columns of one component. `rows` has the terms in space for each function.
      void
      add_cell(const int component, const int cell, const double *rows, const double largest_peclet)
      {
        const int size = space.basis(cell).size();
        in_space.resize(std::size_t(size) * size);
        masses.resize(in_space.size());
        weighted.resize(n_nodes);
        const bool has_masses = system.coupling_in(cell)[0] != 0;
        for (int column = 0; column < size; ++column)
          {
            std::copy_n(test(cell, rows + column * n_nodes), size, &in_space[column * size]);
            if (!has_masses)
              continue;
            std::transform(function(cell, column), function(cell, column) + n_nodes,
                           system.masses_in(component, cell), weighted.begin(),
                           std::multiplies<>());
            std::copy_n(test(cell, weighted.data()), size, &masses[column * size]);
          }

        // A cell without continuous faces has the upwinding of the scheme.
        if (space.continuous_faces[cell] != 0 && largest_peclet < infinity)
          stabilize(largest_peclet, size, in_space);

        const int  count    = system.n_components();
        const int *unknowns = space.unknowns(cell);
        for (int i = 0; i < count; ++i)
          for (int column = 0, entry = 0; column < size; ++column)
            for (int row = 0; row < size; ++row, ++entry)
              if (const double value =
                    system.coupling_in(cell)[i * count + component] * masses[entry] +
                    (i == component ? in_space[entry] : 0);
                  value != 0 || row == column)
                add(unknowns[row] * count + i, unknowns[column] * count + component, value);
      }

      /// The rows belong to the column of `unknown`, unless that is negative.
      void
      add_coupling(const int component, const int cell, const double *rows, const double unknown)
      {
        const double *entries = test(cell, rows);
        const int     count   = system.n_components();
        for (int row = 0; row < space.basis(cell).size() && unknown >= 0; ++row)
          add(space.unknowns(cell)[row] * count + component,
              static_cast<int>(unknown) * count + component, entries[row]);
      }

      const CoupledSystem &system;
      const CoarseSpace   &space;
      const Mesh          &mesh;
      const CellBatches   &batches;
      const int            n_nodes;
      const AddEntry      &add;

      /// Scratch space.
      std::vector<double> tested;
      std::vector<double> weighted;
      std::vector<double> in_space;
      std::vector<double> masses;
    };

    /// The first entries of the blocks are the terms between the constants.
    void
    assemble_on_polyhedra(const CoupledSystem &system,
                          const CoarseSpace   &space,
                          const AddEntry      &add)
    {
      const Mesh        &mesh    = system.workspace.mesh;
      const CellBatches &batches = system.batches();
      const int          n       = mesh.element.n_nodes;
      const int          count   = system.n_components();

      // By column of the blocks.
      const auto by_column = [&](const auto &of_cell) {
        std::vector<double> values(batches.block_rows.size());
        std::transform(batches.cells_of(0), batches.cells_of(0) + values.size(), values.begin(),
                       of_cell);
        std::vector<double> remote;
        for (const CellFace &at : mesh.remote_faces)
          remote.push_back(values[batches.slots[at.cell]]);
        remote = mesh.exchange(remote, 1);
        values.insert(values.end(), remote.begin(), remote.end());
        return values;
      };
      const std::vector<double> unknowns =
        by_column([&](const int cell) { return *space.unknowns(cell); });
      const int       size  = space.has_weak_axes ? mesh.polyhedra->basis.size : 1;
      const auto      modes = mesh.polyhedra->basis.to_nodes.leftCols(size);
      Eigen::MatrixXd block(size, size);
      Eigen::MatrixXd rows(n, size);
      const auto add_block = [&](const int cell, const int i, const int first_column, const int j) {
        for (int row = 0; row < size; ++row)
          for (int column = 0; column < size; ++column)
            add(space.unknowns(cell)[row] * count + i, (first_column + column) * count + j,
                block(row, column));
      };
      for (int j = 0; j < count; ++j)
        {
          const SpatialTerms &terms = *system.terms[j];
          for (const ModalLayer &layer : terms.layers)
            {
              const std::vector<double> factors = by_column([&](const std::size_t cell) {
                return layer.factors.empty() ? 1 :
                                               std::inner_product(mesh.element.weights.begin(),
                                                                  mesh.element.weights.end(),
                                                                  &layer.factors[cell * n], 0.);
              });
              const int                 all     = layer.blocks->size;
              for (int cell = 0; cell < mesh.n_cells(); ++cell)
                for (int slot = batches.slots[cell], index = batches.block_rows[slot].first;
                     index < batches.block_rows[slot].end; ++index)
                  if (const int column = batches.columns[index];
                      column == slot || *layer.blocks->block(index) != 0)
                    {
                      block = Eigen::MatrixXd::Map(layer.blocks->block(index), all, all)
                                .topLeftCorner(size, size);
                      block.diagonal().array() += column == slot ? layer.blocks->dampings[slot] : 0;
                      block *= factors[column];
                      add_block(cell, j, static_cast<int>(unknowns[column]), j);
                    }
            }
          for (int cell = 0; cell < mesh.n_cells(); ++cell)
            for (int i = 0; i < count; ++i)
              {
                rows.noalias() = system.coupling_in(cell)[i * count + j] *
                                 Eigen::VectorXd::Map(system.masses_in(j, cell), n).asDiagonal() *
                                 modes;
                if (i == j && !terms.diagonal.empty())
                  rows.noalias() +=
                    Eigen::VectorXd::Map(&terms.diagonal[std::size_t(cell) * n], n).asDiagonal() *
                    modes;
                for (int mode = 0; mode < size && i == j; ++mode)
                  terms.add_dense_terms(cell, modes.col(mode).data(), rows.col(mode).data());
                block.noalias() = modes.transpose().lazyProduct(rows);
                add_block(cell, i, *space.unknowns(cell), j);
              }
        }
    }
  } // namespace

  void
  assemble_coarse_matrix(const CoupledSystem &system,
                         const CoarseSpace   &space,
                         const double         largest_peclet,
                         const AddEntry      &add)
  {
    const Mesh &mesh = system.workspace.mesh;
    if (mesh.is_polyhedral())
      return assemble_on_polyhedra(system, space, add);

    int most_that_jump = 0;
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      for (int face = 0; face < mesh.element.n_faces(); ++face)
        if (!mesh.across(cell, face).is_boundary() && !contains(space.continuous_faces[cell], face))
          most_that_jump = std::max(most_that_jump, space.basis(cell).size());
    most_that_jump = static_cast<int>(mesh.communicator.max(most_that_jump));

    CoarseAssembler assembler(system, space, add);
    for (int component = 0; component < system.n_components(); ++component)
      {
        assembler.add_cells(component, largest_peclet);
        for (int column = 0; column < most_that_jump; ++column)
          assembler.add_couplings(component, column);
      }
  }
} // namespace leeward
