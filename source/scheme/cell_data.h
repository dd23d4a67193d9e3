#pragma once

#include "scheme/forcing.h"

namespace leeward
{
  /// The right-hand side of one cell's equations, for ordinary code.
  struct CellData
  {
    int cell = 0;

    /// By node. It is empty in steady mode.
    std::vector<double> old;

    /// By time node and node, for each unit of pore volume. It is empty without a source.
    std::vector<double> sources;

    /// `rate` is the volume that enters at a node in unit time. A polyhedron has one for each
    /// facet, with the mean value there and without a node.
    struct Inflow
    {
      int    time_node;
      int    node;
      double rate;
      double value;
    };
    static constexpr int no_node = -1;
    std::vector<Inflow>  inflows;

    /// Of a polyhedron: the most that its own mean on a facet differs from the inflow.
    double jump_on_facets = 0;

    /// Reads the old values and the sources from fields, and empties `inflows`. Any may be null.
    void
    move_to(const StepSystem    &system,
            int                  new_cell,
            const double        *old_field,
            const double *const *source_fields,
            double               source_factor);

    /// Adds the nodes of a face at which the flow enters, with the values value_at(k).
    template <typename ValueAt>
    void
    add_inflows(const StepSystem &system,
                const int         time_node,
                const int         face,
                const ValueAt    &value_at)
    {
      const Element &element = system.mesh().element;
      for (int k = 0; k < element.n_face_nodes; ++k)
        if (const double outward = system.flow.outward(time_node, cell, face, k); outward < 0)
          {
            Inflow &inflow   = inflows.emplace_back();
            inflow.time_node = time_node;
            inflow.node      = element.face_node(face, k);
            inflow.rate      = -element.face_weights[k] * outward;
            inflow.value     = value_at(k);
          }
    }

    /// Of the old values and the inflow.
    Range
    range() const;
  };

  /// The CellData of all cells, with the inflow that a given solution implies.
  class CellDataOfStep
  {
  public:
    /// `nodal` is in cell order. It holds the values u or, with `are_fluxes`, the fluxes f(u), and
    /// the inflows then hold the same. If it is null, the cells have no inflows. Collective.
    CellDataOfStep(const StepSystem &system,
                   const StepData   &step,
                   const double     *nodal,
                   bool              are_fluxes);

    /// The result lasts until the next call.
    const CellData &
    of_cell(int cell);

  private:
    const StepSystem &system;
    const StepData   &step;

    void
    read_boxes(const double *nodal, bool are_fluxes);
    void
    read_polyhedra(const double *nodal, bool are_fluxes);
    void
    add_inflows_of_facets(int time_node, int cell);

    /// For each time node, by cell, face and node. Polyhedra have their means by side, and their
    /// own means too.
    std::vector<NodalTable>          upwind;
    std::vector<std::vector<double>> own_means;
    CellData                         data;
  };
} // namespace leeward
