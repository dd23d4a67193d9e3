#pragma once

#include <leeward/scheme/forcing.h>

namespace leeward
{
  /// The sums of a step's equations over each connected part of the mesh, one for each time node i
  /// (doc/method.md, "Exact mass"):
  ///
  ///     sum_j time_coupling(i, j) (mass_j - old mass) + reaction_i + outflow_i = source_i +
  ///     inflow_i.
  ///
  /// All terms between cells cancel in these sums, so they are known exactly, however roughly the
  /// system is solved. A solution that meets the sums conserves the mass.
  ///
  /// Unknowns are in cell order. All functions that take them are collective.
  class StepBalance
  {
  public:
    /// Collective.
    explicit StepBalance(const StepSystem &system);

    const StepSystem system;

    /// The cells that exchange nothing through any face form the last part, which is not connected.
    std::vector<int> part_of_cell;
    int              n_parts;

    /// Whether flow or diffusion crosses a face.
    bool
    is_open(int cell, int face) const;

    /// The sum of e over the fixed faces of a part, as a mean over the step.
    double
    fixed_exchange(const int part) const
    {
      return fixed_exchanges[part];
    }

    /// The weight of each unknown of a cell in the mass budget of the whole step: mass over dt,
    /// reaction, and outflow through the boundary. Without laws, it is all in the weight of the
    /// value.
    void
    weights_of(int cell, LawWeights *weights) const;

    /// What the sums need of the data of a step.
    struct Data
    {
      /// The storage m(u) before the step.
      std::vector<double> old;

      /// The source and the inflow, by part and time node.
      std::vector<double> supplies;
      const double       *fixed_values;
    };

    /// Collective.
    Data
    data_of(const StepData &step) const;

    /// Meets the sums, for unknowns that are off by about `tolerance` times their change in the
    /// step. Each cell is shifted in proportion to its own change, so a state at rest stays as it
    /// is. Returns the mass that the budget of the step lacked, in unit time.
    double
    restore(const Data &data, double tolerance, double *unknowns) const;

    /// Meets the sums by a constant in each part whose mean is weakly held: see
    /// threshold::weakly_held_mean. Null `data` stand for zeros, as for a correction.
    void
    set_weak_means(const Data *data, double *unknowns) const;

    /// By part, what the budget of the whole step lacks. With laws it is the only sum that holds,
    /// since the cells differ in their upwinding. `fluxes` come from fluxes_through_fixed_faces().
    std::vector<double>
    defects_of_step(const Data                &data,
                    const double              *unknowns,
                    const std::vector<double> &fluxes) const;

    /// Changes the fluxes through the fixed faces by what the budget of their part still lacks.
    void
    close_at_fixed_values(const Data          &data,
                          const double        *unknowns,
                          std::vector<double> &fluxes) const;

  private:
    /// Calls work(cell, time node, e, index) for each node of the fixed faces, in the order of the
    /// fluxes.
    template <typename Work>
    void
    for_each_fixed_node(const Work &work) const;

    const double *
    sinks_in(int time_node, int cell) const;

    /// By part and time node, what the equations lack, with the unknowns' own `fluxes` or with
    /// others.
    std::vector<double>
    defects(const Data *data, const double *unknowns) const;
    std::vector<double>
    defects(const Data *data, const double *unknowns, const std::vector<double> &fluxes) const;

    /// By part: the mass, and then the losses in each time node, of a field that is constant in
    /// each cell.
    std::vector<double>
    responses(const std::vector<double> &shape) const;

    /// By part and time node, the multiples of the field with these `responses` that make up for
    /// the defects.
    std::vector<double>
    multiples(const std::vector<double> &responses, std::vector<double> defects) const;
    void
    add_multiples(const std::vector<double> &multiples,
                  const std::vector<double> &shape,
                  double                    *unknowns) const;

    std::vector<double> masses;

    /// The reaction times the mass, plus the outflow through the boundary, for each distinct time
    /// node.
    ByTimeNode<std::vector<double>> sinks;

    /// The field 1, and its responses.
    std::vector<double> ones;
    std::vector<double> responses_of_one;

    /// By part.
    std::vector<double> fixed_exchanges;
    std::vector<bool>   is_weak;
  };
} // namespace leeward
