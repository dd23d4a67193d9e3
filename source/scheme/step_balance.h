#pragma once

#include "scheme/forcing.h"

#include <unordered_map>

namespace leeward
{
  /// If what a body stores and loses is less than this part of what its cells exchange,
  /// round-off in the exchange would show in its mean. The mean is then set by the mass budget.
  constexpr double weakly_held_mean = 1e-6;

  /// The sums of a step's equations over each body, one for each time node i
  /// (doc/method.md, "Exact mass"):
  ///
  ///     sum_j time_coupling(i, j) (mass_j - old mass) + reaction_i + outflow_i
  ///       = source_i + inflow_i.
  ///
  /// All terms between cells cancel in these sums, so they are known exactly, however roughly the
  /// system is solved. A solution that meets the sums conserves the mass. If the cells have their
  /// own couplings, only the sum over the time nodes holds.
  ///
  /// Unknowns are in cell order. All functions that take them are collective.
  class StepBalance
  {
  public:
    /// Collective.
    explicit StepBalance(const StepSystem &system, bool opens_all_faces = false);

    const StepSystem system;

    /// For a species that does not move, but that a reaction may take beyond its bounds. The
    /// limiter can then pass its excess to the neighbours.
    const bool opens_all_faces;

    /// The cells that exchange nothing through any face form the last body, which is not connected.
    std::vector<int> body_of_cell;
    int              n_bodies;

    /// Whether flow or diffusion crosses a face.
    bool
    is_open(int cell, int face) const;

    /// The sum of e over the fixed faces of a body, as a mean over the step.
    double
    fixed_exchange(const int body) const
    {
      return fixed_exchanges[body];
    }

    bool
    has_fixed_values() const
    {
      return largest_magnitude(fixed_exchanges.data(), fixed_exchanges.size()) > 0;
    }

    /// The weight of each unknown of a cell in the mass budget of the whole step: mass over dt,
    /// reaction, and outflow through the boundary. Without laws, it is all in the weight of the
    /// value.
    void
    weights_of(int cell, LawWeights *weights) const;

    /// The mean value that leaves a polyhedron through a facet on the boundary, in a time node. It
    /// may lie beyond the nodal values.
    struct Exit
    {
      int                 time_node;
      std::vector<double> weights;
    };

    /// Null for a cell without any.
    const std::vector<Exit> *
    exits_of(const int cell) const
    {
      const auto found = exits.find(cell);
      return found != exits.end() ? &found->second : nullptr;
    }

    /// What the sums need of the data of a step.
    struct Data
    {
      /// The storage m(u) before the step.
      std::vector<double> old;

      /// The source and the inflow, by body and time node, less what the growth of the pores stores
      /// of the old values.
      std::vector<double> supplies;
      const double       *fixed_values;
    };

    /// Collective.
    Data
    data_of(const StepData &step) const;

    /// Adds a mass in unit time for each unknown to the supplies. Collective.
    Data
    with_gains(Data data, const std::vector<double> &gains) const;

    /// Meets the sums by a constant in each body whose mean is weakly held: see
    /// weakly_held_mean. Null `data` stand for zeros, as for a correction.
    void
    set_weak_means(const Data *data, double *unknowns) const;

    /// By body, what the budget of the whole step lacks. With laws it is the only sum that holds,
    /// since the cells differ in their upwinding. `fluxes` come from fluxes_through_fixed_faces().
    std::vector<double>
    defects_of_step(const Data                &data,
                    const double              *unknowns,
                    const std::vector<double> &fluxes) const;

    /// Calls work(cell, time node, e, index) for each node of the fixed faces, in the order of the
    /// fluxes.
    template <typename Work>
    void
    for_each_fixed_node(const Work &work) const
    {
      std::size_t index = 0;
      if (system.diffusion != nullptr)
        system.for_each_node_on(system.diffusion->fixed, [&](const int time_node, const int cell,
                                                             const int face, const int k) {
          work(cell, time_node, system.diffusion->exchanges(time_node, cell, face)[k], index++);
        });
    }

  private:
    /// By body and time node, what the equations lack.
    std::vector<double>
    defects(const Data *data, const double *unknowns, const std::vector<double> &fluxes) const;

    ByTimeNode<std::vector<double>>            masses;
    std::unordered_map<int, std::vector<Exit>> exits;

    /// The reaction times the mass, plus the outflow through the boundary, for each distinct time
    /// node.
    ByTimeNode<NodalTable> sinks;

    /// For the field 1, by body: the mass in each time node, and then the losses in each.
    std::vector<double> responses;

    /// By body.
    std::vector<double> fixed_exchanges;
    std::vector<bool>   is_weak;
  };
} // namespace leeward
