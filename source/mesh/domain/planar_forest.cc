#include "mesh/domain/distribution.h"

#include <deal.II/distributed/tria.h>

namespace leeward
{
  namespace
  {
    /// deal.II 9.4 balances the levels at the vertices of a seam. In 2D it joins the wrong vertices
    /// where the two faces run in opposite directions, and then refines cells that p4est has not.
    /// p4est's forest is balanced already, so this class only keeps the faces of a seam within one
    /// level, which the artificial cells need.
    class PlanarForest : public dealii::parallel::distributed::Triangulation<2>
    {
    public:
      using dealii::parallel::distributed::Triangulation<2>::Triangulation;

      bool
      prepare_coarsening_and_refinement() override
      {
        // NOLINTBEGIN(bugprone-parent-virtual-call): the parent's version has the faulty balance.
        bool has_changed = dealii::Triangulation<2>::prepare_coarsening_and_refinement();
        while (balance_seams())
          {
            dealii::Triangulation<2>::prepare_coarsening_and_refinement();
            has_changed = true;
          }
        // NOLINTEND(bugprone-parent-virtual-call)
        return has_changed;
      }

    private:
      static int
      next_level(const cell_iterator &cell)
      {
        return cell->level() + (cell->refine_flag_set() ? 1 : 0) -
               (cell->coarsen_flag_set() ? 1 : 0);
      }

      /// Returns whether it has changed a flag.
      bool
      balance_seams()
      {
        bool has_changed = false;
        for (const auto &[side, across] : get_periodic_face_map())
          if (const cell_iterator &cell = side.first, &other = across.first.first;
              cell->is_active() && other->is_active() && !other->refine_flag_set() &&
              next_level(cell) > next_level(other) + 1)
            {
              if (other->coarsen_flag_set())
                other->clear_coarsen_flag();
              else
                other->set_refine_flag();
              has_changed = true;
            }
        return has_changed;
      }
    };
  } // namespace

  std::shared_ptr<dealii::Triangulation<2>>
  planar_forest(const Communicator &communicator)
  {
    return std::make_shared<PlanarForest>(communicator.handle);
  }
} // namespace leeward
