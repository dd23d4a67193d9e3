#include "solve/krylov/coarse_matrix.h"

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
        , kernels(system.workspace.kernels)
        , add(add)
        , rows(mesh.element.n_nodes)
        , tested(mesh.element.n_nodes + pack_padding)
      {
      }

      /// The terms of a cell's functions with each other. On a continuous face, what is left of the
      /// face terms cancels against the neighbour's.
      void
      add_cell(const int cell, const double largest_peclet)
      {
        const int           size  = space.basis(cell).size();
        const int           count = system.n_components();
        std::vector<double> in_space(std::size_t(size) * size);
        std::vector<double> masses(in_space.size());

        const int *unknowns = space.unknowns(cell);
        for (int i = 0; i < count; ++i)
          {
            if (i == 0 || system.masses_in(i, cell) != system.masses_in(i - 1, cell))
              for (int column = 0; column < size; ++column)
                {
                  std::transform(function(cell, column), function(cell, column) + rows.size(),
                                 system.masses_in(i, cell), rows.begin(), std::multiplies<>());
                  std::copy_n(test_rows(cell), size, &masses[column * size]);
                }
            if (i == 0 || system.terms[i] != system.terms[i - 1])
              {
                for (int column = 0; column < size; ++column)
                  {
                    system.apply_in_cell(i, cell, space.continuous_faces[cell],
                                         function(cell, column), rows.data());
                    std::copy_n(test_rows(cell), size, &in_space[column * size]);
                  }
                if (space.continuous_faces[cell] !=
                    0) // otherwise it has the upwinding of the scheme
                  stabilize(largest_peclet, size, in_space);
              }
            for (int j = 0; j < count; ++j)
              for (int entry = 0; entry < size * size; ++entry)
                add(unknowns[entry % size] * count + j, unknowns[entry / size] * count + i,
                    system.coupling_in(cell)[j * count + i] * masses[entry] +
                      (i == j ? in_space[entry] : 0));
          }
      }

      /// The terms by which function number `column` of each cell reaches its neighbours, across
      /// the faces where it jumps. Collective.
      void
      add_couplings(const int component, const int column)
      {
        const Element    &element    = mesh.element;
        const std::size_t per_cell   = element.n_faces() * element.n_face_nodes;
        FaceTraces       &traces     = system.workspace.traces(0);
        const auto        unknown_of = [&](const int cell) {
          return column < space.basis(cell).size() ? space.unknowns(cell)[column] : -1;
        };
        std::vector<double> unknowns;
        std::vector<double> field(mesh.n_cells() * rows.size());
        for (int cell = 0; cell < mesh.n_cells(); ++cell)
          {
            unknowns.insert(unknowns.end(), per_cell, unknown_of(cell));
            if (unknown_of(cell) >= 0)
              std::copy_n(function(cell, column), rows.size(), &field[cell * rows.size()]);
          }
        traces.attach(*system.terms[component], field.data(), rows.size());
        traces.share();

        unknowns = mesh.swap_across_faces(unknowns);
        for (int cell = 0; cell < mesh.n_cells(); ++cell)
          for (int face = 0; face < element.n_faces(); ++face)
            if (const Neighbor &other = mesh.across(cell, face);
                (other.is_local() || other.is_remote()) &&
                !contains(space.continuous_faces[cell], face))
              add_coupling(component, {cell, face},
                           unknowns[cell * per_cell + face * element.n_face_nodes]);

        unknowns = mesh.hanging.gather(1, [&](const HangingFace::Side &side, double *unknown) {
          *unknown = unknown_of(side.cell);
        });
        for (int index = 0; index < mesh.hanging.size(); ++index)
          for (int source = 0; source < mesh.hanging.n_sides; ++source)
            {
              traces.cross_hanging_face(index, 1U << source);
              mesh.hanging.for_each_local_side(
                index, [&](const HangingFace::Side &side, std::size_t) {
                  add_coupling(component, {side.cell, side.face},
                               unknowns[std::size_t(index) * mesh.hanging.n_sides + source]);
                });
            }
      }

    private:
      const double *
      function(const int cell, const int number) const
      {
        return &space.basis(cell).by_function[number * rows.size()];
      }

      /// The products of `rows` with the functions of a cell.
      const double *
      test_rows(const int cell)
      {
        const CoarseSpace::Basis &basis = space.basis(cell);
        if (basis.size() == mesh.element.n_nodes) // each function is 1 at its own node alone
          return rows.data();
        kernels.multiply(basis.by_node.data(), basis.size(), mesh.element.n_nodes, rows.data(),
                         tested.data());
        return tested.data();
      }

      /// For the traces that lie across a face now. They belong to `unknown`, unless that is
      /// negative.
      void
      add_coupling(const int component, const CellFace &at, const double unknown)
      {
        if (unknown < 0)
          return;
        std::fill(rows.begin(), rows.end(), 0.);
        kernels.add_face_terms(system.terms[component]->of_cell(at.cell), 1U << at.face, nullptr,
                               system.workspace.traces(0).across(at.cell, 1U << at.face), 1,
                               rows.data());
        const double *entries = test_rows(at.cell);
        const int     count   = system.n_components();
        for (int row = 0; row < space.basis(at.cell).size(); ++row)
          add(space.unknowns(at.cell)[row] * count + component,
              static_cast<int>(unknown) * count + component, entries[row]);
      }

      const CoupledSystem &system;
      const CoarseSpace   &space;
      const Mesh          &mesh;
      const CellKernels   &kernels;
      const AddEntry      &add;
      std::vector<double>  rows;
      std::vector<double>  tested;
    };
  } // namespace

  void
  assemble_coarse_matrix(const CoupledSystem &system,
                         const CoarseSpace   &space,
                         const double         largest_peclet,
                         const AddEntry      &add)
  {
    const Mesh     &mesh = system.workspace.mesh;
    CoarseAssembler assembler(system, space, add);
    int             most_that_jump = 0;
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      {
        assembler.add_cell(cell, largest_peclet);
        for (int face = 0; face < mesh.element.n_faces(); ++face)
          if (!mesh.across(cell, face).is_boundary() &&
              !contains(space.continuous_faces[cell], face))
            most_that_jump = std::max(most_that_jump, space.basis(cell).size());
      }
    most_that_jump = static_cast<int>(mesh.communicator.max(most_that_jump));
    for (int component = 0; component < system.n_components(); ++component)
      for (int column = 0; column < most_that_jump; ++column)
        assembler.add_couplings(component, column);
  }
} // namespace leeward
