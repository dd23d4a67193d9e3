#pragma once

#include "base/nodal_table.h"
#include "model/flow/flow.h"

namespace leeward
{
  /// The volumes that the nodes on hanging faces give to the mortar in unit time, and that they
  /// take from it. None is negative. For diffusion, both are the exchange rates.
  struct MortarRates
  {
    NodalTable leaving;
    NodalTable entering;

    /// From the signed volumes that leave the cells.
    static MortarRates
    of_outflows(const NodalTable &outward);
  };

  /// Carries values across the hanging faces (doc/method.md, "Hanging faces"). The mortar of a face
  /// is a cell without volume: it collects what leaves the cells on all sides, and passes the same
  /// amount on. From the values u on the sides, a node receives
  ///
  ///     P u + (leaving . u - entering . P u) / (entering . 1).
  ///
  /// P evaluates the coarse side's polynomial on the fine sides, and takes the L2 projection of the
  /// fine sides' polynomials on the coarse side.
  ///
  /// Tables are by hanging face, side and node. The nodes of a side are in the order of its own
  /// cell, so no caller needs to know how the cells are turned.
  class Mortar
  {
  public:
    /// A mortar costs nothing on a mesh without hanging faces.
    explicit Mortar(const Connectivity &mesh);

    NodalTable
    make_table() const
    {
      return {std::size_t(mesh.hanging.size()), mesh.hanging.n_sides, per_side};
    }

    /// Writes value_at(cell, face, k) into the local sides of one hanging face.
    template <typename ValueAt>
    void
    read(const int hanging_face, const ValueAt &value_at, NodalTable &table) const
    {
      mesh.hanging.for_each_local_side(
        hanging_face, [&](const HangingFace::Side &side, const std::size_t place) {
          for (int k = 0; k < per_side; ++k)
            table.values[place * per_side + k] = value_at(side.cell, side.face, k);
        });
    }

    /// The values on all hanging faces, with the sides of other ranks too. Collective.
    template <typename ValueAt>
    NodalTable
    gather(const ValueAt &value_at) const
    {
      NodalTable table = make_table();
      for (int hanging_face = 0; hanging_face < mesh.hanging.size(); ++hanging_face)
        read(hanging_face, value_at, table);
      mesh.hanging.share(table.values, per_side);
      return table;
    }

    /// Collective.
    MortarRates
    rates_of(const Flow &flow, int time_node) const;

    /// The formula above, for one hanging face. `own` and `received` are by side and node. Returns
    /// leaving . u.
    double
    apply(int hanging_face, const MortarRates &rates, const double *own, double *received) const;

    /// Applies the formula to value_at(cell, face, k) on all hanging faces, and calls
    /// take(cell, face, k, received) for each node of a local side. Collective.
    template <typename ValueAt, typename Take>
    void
    apply_everywhere(const MortarRates &rates, const ValueAt &value_at, const Take &take) const
    {
      const NodalTable own = gather(value_at);
      double           received[most_nodes];
      for (int hanging_face = 0; hanging_face < mesh.hanging.size(); ++hanging_face)
        {
          apply(hanging_face, rates, &own(hanging_face), received);
          mesh.hanging.for_each_local_side(hanging_face, [&](const HangingFace::Side &side,
                                                             const std::size_t        place) {
            for (int k = 0; k < per_side; ++k)
              take(side.cell, side.face, k, received[place % mesh.hanging.n_sides * per_side + k]);
          });
        }
    }

    /// The nodes of one side and of all sides, and the most that any hanging face can have.
    const int            per_side;
    const int            size;
    static constexpr int most_nodes = HangingFace::most_sides * power(max_line, 2);

  private:
    /// For each side and node, its place among nodes that all follow the coarse cell's axes.
    void
    turn_to_coarse_axes(int hanging_face, int *places) const;

    const Connectivity &mesh;

    /// The two blocks of P, by columns and in the coarse cell's axes.
    std::vector<double> to_fine;
    std::vector<double> to_coarse;
  };
} // namespace leeward
