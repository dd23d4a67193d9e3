#include "api/host/host_mesh.h"
#include "base/thresholds.h"
#include "mesh/domain/distribution.h"
#include "mesh/face_matching.h"

#include <deal.II/distributed/fully_distributed_tria.h>
#include <deal.II/fe/mapping_cartesian.h>

namespace leeward
{
  namespace
  {
    using matching::Cell;

    Error
    unusable(const std::string &cause)
    {
      return bad_input("Transport cannot use this triangulation: " + cause);
    }

    /// How far a seam carries a face. It must not turn it.
    template <int dim>
    dealii::Tensor<1, dim>
    shift_of_seam(const Cell<dim> &cell, const int face)
    {
      const auto ours = cell->face(face);
      const auto theirs =
        cell->periodic_neighbor(face)->face(cell->periodic_neighbor_face_no(face));
      const dealii::Tensor<1, dim> shift = theirs->center() - ours->center();
      for (unsigned int k = 0; k < ours->n_vertices(); ++k)
        {
          double gap = infinity;
          for (unsigned int other = 0; other < theirs->n_vertices(); ++other)
            gap = std::min(gap, (theirs->vertex(other) - ours->vertex(k) - shift).norm());
          if (gap > threshold::same_position * dim * shift.norm())
            throw unusable("its periodic faces must be translates of each other, and not turned");
        }
      return shift;
    }

    template <int dim>
    void
    check_cell(const Cell<dim> &cell)
    {
      if (cell->level() * dim > CellKey::path_bits)
        throw unusable("it has more than " + std::to_string(CellKey::path_bits / dim) + " levels");
      for (Cell<dim> older = cell; older->level() > 0;)
        if ((older = older->parent())->n_children() != 1 << dim)
          throw unusable("it is refined anisotropically");

      for (const int face : cell->face_indices())
        if (const bool is_seam = cell->has_periodic_neighbor(face);
            is_seam || !cell->at_boundary(face))
          {
            const Cell<dim> other = matching::cell_across<dim>(cell, face, is_seam);
            if (other->is_active() && other->is_artificial())
              throw unusable("a neighbour of an owned cell is artificial; make a shared "
                             "triangulation with allow_artificial_cells = false");
            if (dim > 1 && other->level() < cell->level() - 1)
              throw unusable("cells that meet at a periodic face differ by more than one level");
          }
    }

    template <int dim>
    class HostDomain : public Domain
    {
    public:
      HostDomain(const dealii::Triangulation<dim> &triangulation,
                 const dealii::Mapping<dim>       &mapping,
                 const Communicator               &communicator)
        : triangulation(triangulation)
        , mapping(mapping)
      {
        if (triangulation.n_levels() == 0)
          throw unusable("it has no cells yet");
        if (!triangulation.all_reference_cells_are_hyper_cube())
          throw unusable("its cells must be lines, quadrilaterals or hexahedra");
        if (dynamic_cast<const dealii::parallel::fullydistributed::Triangulation<dim> *>(
              &triangulation))
          throw unusable("each rank must hold all coarse cells; use parallel::distributed");

        // Whether a face is a seam, and its id. Parts that have faces sort first, since the solver
        // counts only those.
        std::set<std::array<unsigned int, 2>> own_ids;
        communicator.together([&] {
          for (const auto &cell : triangulation.active_cell_iterators())
            if (cell->is_locally_owned())
              {
                check_cell<dim>(cell);
                for (const int face : cell->face_indices())
                  if (cell->at_boundary(face))
                    own_ids.insert(std::array{cell->has_periodic_neighbor(face) ? 1U : 0U,
                                              cell->face(face)->boundary_id()});
              }
          measure_coarse_cells();
        });

        auto ids = communicator.gather(std::vector(own_ids.begin(), own_ids.end()));
        std::sort(ids.begin(), ids.end());
        for (const auto &[is_seam, id] : ids)
          parts_of_ids[id] = boundaries.add_face({{id, ""}}, is_seam != 0);

        description = "the program's triangulation";
        DomainSettings settings;
        settings.dim = dim;
        count_cells(triangulation.n_global_active_cells(), settings);
        n_coarse_cells = triangulation.n_cells(0);
      }

      std::array<bool, 3> periodic = {};

    private:
      void
      measure_coarse_cells()
      {
        for (const auto &cell : triangulation.cell_iterators_on_level(0))
          {
            for (int axis = 0; axis < dim; ++axis)
              extent.along[axis].include(extent_of(cell).along[axis]);
            for (const int face : cell->face_indices())
              if (cell->has_periodic_neighbor(face))
                {
                  const dealii::Tensor<1, dim> shift = shift_of_seam<dim>(cell, face);
                  for (int axis = 0; axis < dim; ++axis)
                    periodic[axis] = periodic[axis] || std::abs(shift[axis]) >
                                                         threshold::same_position * shift.norm();
                }
          }
      }

      MappedTriangulation
      make_triangulation(const int degree, const Communicator &, const Refinement &) const override
      {
        const auto         *polynomial = dynamic_cast<const dealii::MappingQ<dim> *>(&mapping);
        MappedTriangulation result;
        result.mapping_degree =
          polynomial != nullptr ? std::min<int>(degree, polynomial->get_degree()) :
          dynamic_cast<const dealii::MappingCartesian<dim> *>(&mapping) ? 1 :
                                                                          degree;
        result.parts_of_ids   = parts_of_ids;
        result.granted_levels = static_cast<int>(triangulation.n_global_levels()) - 1;

        // The pointers own nothing.
        result.cells = MappedTriangulation::In<dim>{{std::shared_ptr<void>(), &triangulation},
                                                    {std::shared_ptr<void>(), &mapping}};
        return result;
      }

      const dealii::Triangulation<dim> &triangulation;
      const dealii::Mapping<dim>       &mapping;
      std::map<unsigned int, int>       parts_of_ids;
    };
  } // namespace

  template <int dim>
  Host
  describe_host_mesh(const dealii::Triangulation<dim> &triangulation,
                     const dealii::Mapping<dim>       &mapping,
                     const Communicator               &communicator)
  {
    const auto domain = std::make_shared<HostDomain<dim>>(triangulation, mapping, communicator);
    return {domain, domain->periodic};
  }

  template Host
  describe_host_mesh(const dealii::Triangulation<1> &,
                     const dealii::Mapping<1> &,
                     const Communicator &);
  template Host
  describe_host_mesh(const dealii::Triangulation<2> &,
                     const dealii::Mapping<2> &,
                     const Communicator &);
  template Host
  describe_host_mesh(const dealii::Triangulation<3> &,
                     const dealii::Mapping<3> &,
                     const Communicator &);
} // namespace leeward
