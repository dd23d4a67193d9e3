#include "base/prefetch.h"
#include "scheme/axis_damping.h"
#include "scheme/batch/simd.h"
#include "scheme/cell_equations.h"

namespace leeward
{
  CellEquations::CellEquations(const StepSystem &system)
    : system(system)
    , n_nodes(system.mesh().element.n_nodes)
    , n_time_nodes(system.n_time_nodes())
    , size(system.unknowns_per_cell())
    , masses(size)
    , old_masses(n_nodes)
    , reactions(size)
    , transports(system.flow.depends_on_time() ? n_time_nodes : 1,
                 CellOperator(system.mesh().element))
    , diverges_anywhere(system.flow.has_divergence() || system.flow.pores_change())
  {
    for (int time_node = 0; time_node < n_time_nodes; ++time_node)
      for (const NodeSource &source : system.flow.sources(time_node))
        if (source.rate != 0)
          {
            has_fluid_source.resize(system.mesh().n_cells());
            has_fluid_source[source.cell] = true;
          }
    for (int to = 0; to < n_time_nodes; ++to)
      {
        passing_time.push_back(system.inverse_dt / system.time_rule.weights[to]);
        for (int from = 0; from < n_time_nodes; ++from)
          plain_coupling.push_back(system.time_coupling(to, from));
      }
    coupling = plain_coupling;
  }

  void
  CellEquations::prefetch(const std::size_t cell) const
  {
    const Element    &element  = system.mesh().element;
    const std::size_t in_cell  = element.dim * element.n_nodes;
    const std::size_t on_faces = element.n_faces() * element.n_face_nodes;
    for (const FlowTerm &term : system.flow.terms(0))
      if (!system.flow.uniform_velocity())
        {
          prefetch_bytes(&term.field->contravariant[cell * in_cell], sizeof(double) * in_cell);
          prefetch_bytes(&term.field->outward[cell * on_faces], sizeof(double) * on_faces);
        }
  }

  void
  CellEquations::move_to(const int cell)
  {
    for (int node = 0; node < n_nodes; ++node)
      old_masses[node] = system.flow.old_pores().mass(cell, node);
    for (int time_node = 0, i = 0; time_node < n_time_nodes; ++time_node)
      for (int node = 0; node < n_nodes; ++node)
        masses[i++] = system.flow.pores_change() ? system.flow.pores(time_node).mass(cell, node) :
                                                   old_masses[node];
    if (system.has_couplings_by_cell())
      {
        system.write_time_coupling(cell, plain_coupling.data());
        coupling = plain_coupling;
      }
    const Coefficient &reaction = system.reaction.of_reaction;
    for (int time_node = 0; time_node < n_time_nodes && !reaction.expression.is_zero(); ++time_node)
      for (int node = 0; node < n_nodes; ++node)
        reactions[time_node * n_nodes + node] =
          masses[time_node * n_nodes + node] * reaction(time_node, cell, node);
    for (std::size_t time_node = 0; time_node < transports.size(); ++time_node)
      transports[time_node].read(system, static_cast<int>(time_node), cell,
                                 !has_fluid_source.empty() && has_fluid_source[cell]);
  }

  double
  CellEquations::least_reaction() const
  {
    double least = infinity;
    for (int first = 0; first < size; first += n_nodes)
      for (int node = 0; node < n_nodes; ++node)
        least = std::min(least, reactions[first + node] / masses[first + node]);
    return least;
  }

  void
  CellEquations::balance_weights(LawWeights *weights) const
  {
    for (int time_node = 0, i = 0; time_node < n_time_nodes; ++time_node)
      {
        const double share   = system.time_rule.weights[time_node];
        const double storing = time_node == n_time_nodes - 1 ? system.inverse_dt : 0;
        for (int node = 0; node < n_nodes; ++node, ++i)
          weights[i] = {storing * masses[i], share * transport(time_node).leaving[node],
                        share * reactions[i]};
      }
  }

  void
  CellEquations::right_hand_side(const CellData  &data,
                                 const LawValues *old,
                                 const double    *fluxes,
                                 double          *rows) const
  {
    for (int first = 0; first < size; first += n_nodes)
      for (int node = 0; node < n_nodes; ++node)
        rows[first + node] =
          data.sources.empty() ? 0 : masses[first + node] * data.sources[first + node];
    for (std::size_t node = 0; node < data.old.size(); ++node)
      rows[node] += passing_time[0] * old_masses[node] * old[node].storage;
    for (const CellData::Inflow &inflow : data.inflows)
      rows[inflow.time_node * n_nodes + inflow.node] += inflow.rate * *fluxes++;
  }

  void
  CellEquations::set_upwinding(const double upwinding)
  {
    for (CellOperator &one : transports)
      one.assemble(upwinding, system.laws->typical().flux_slope);
    for (int to = 0, i = 0; to < n_time_nodes; ++to)
      for (int from = 0; from < n_time_nodes; ++from, ++i)
        coupling[i] =
          (1 - upwinding) * plain_coupling[i] +
          upwinding * passing_time[to] * ((from == to ? 1 : 0) - (from + 1 == to ? 1 : 0));
  }

  void
  CellEquations::subtract_terms(const double *u, const LawValues *laws, double *rows) const
  {
    for (int time_node = 0, first = 0; time_node < n_time_nodes; ++time_node, first += n_nodes)
      {
        double *__restrict own = rows + first;
        for (int node = 0; node < n_nodes; ++node)
          {
            double stored = 0;
            for (int from = 0; from < n_time_nodes; ++from)
              stored += coupling[time_node * n_time_nodes + from] * masses[from * n_nodes + node] *
                        laws[from * n_nodes + node].storage;
            own[node] -= stored + reactions[first + node] * u[first + node];
          }

        // Eight rows at a time stay in registers. The padding of the columns allows that.
        constexpr int       block = 8;
        const CellOperator &flow  = transport(time_node);
        for (int row = 0; row < n_nodes; row += block)
          {
            PackOf<2> sums[block / 2] = {};
            for (int column = 0; column < n_nodes; ++column)
              for (int i = 0; i < block / 2; ++i)
                sums[i] += load<PackOf<2>>(&flow.matrix[column * flow.stride + row], i) *
                           laws[first + column].flux;
            for (int i = 0; i < std::min(block, n_nodes - row); ++i)
              own[row + i] -= sums[i / 2][i % 2];
          }
        if (!flow.damping.empty())
          add_axis_damping(flow.damping, u + first, own, -flow.damping_factor);
      }
  }
} // namespace leeward
