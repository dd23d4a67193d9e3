#include "base/text.h"
#include "base/thresholds.h"
#include "mesh/polyhedra/polyhedra.h"
#include "model/flow/projection.h"

#include <numeric>

namespace leeward
{
  namespace
  {
    /// A net outflow is the round-off of its sum if it is below `balanced_cell` times the cell's
    /// flow, or below `balanced_slow_cell` times the flux that counts as zero there.
    constexpr double balanced_cell      = 4 * threshold::epsilon;
    constexpr double balanced_slow_cell = 1e-5;

    /// Relative to the inflow: an outflow below this is only what leaks beside the inlet, in a flow
    /// that has not started yet.
    constexpr double missing_outflow = 0.1;

    /// In a closed domain, sources and sinks may differ by this part, as those of a formula do by
    /// their quadrature. The sinks are then scaled to match.
    constexpr double unbalanced_sources = 1e-3;

    /// Beside pores that change, the pumps alone are scaled by up to this part.
    constexpr double most_change_of_pumps = 0.05;

    /// Each pass solves for what the ones before have left. Two reach round-off on most meshes.
    constexpr int most_passes = 6;

    /// A pass aims at this share of the round-off, since its norm hides the worst cell.
    constexpr double margin_of_pass = 1e-3;

    /// A cell whose flow changes by this part may have its direction from the projection alone.
    constexpr double large_change = 0.5;

    /// Calls visit(cell, weight, flux) for each node on the boundary.
    template <typename SomeFlowField, typename Visit>
    void
    for_each_boundary_flux(const Mesh &mesh, SomeFlowField &field, const Visit &visit)
    {
      auto *flux = field.outward.data();
      for (int cell = 0; cell < mesh.n_cells(); ++cell)
        for (int face = 0; face < mesh.n_faces(cell); ++face, flux += mesh.element.n_face_nodes)
          for (int k = 0; k < mesh.element.n_face_nodes && mesh.across(cell, face).is_boundary();
               ++k)
            visit(cell, mesh.element.face_weights[k], flux[k]);
    }

    /// Adds to the inner fluxes of a cell, linearly along each axis, how its outward fluxes have
    /// changed.
    void
    interpolate_change(const Element &element,
                       const double  *before,
                       const double  *after,
                       double        *fluxes)
    {
      for (int face = 0; face < element.n_faces(); ++face)
        for (int k = 0; k < element.n_face_nodes; ++k, ++before, ++after)
          {
            double *line =
              fluxes + face / 2 * element.n_nodes + element.face_node(face - face % 2, k);
            for (int m = 0; m < element.rule.size; ++m)
              line[m * power(element.rule.size, face / 2)] +=
                (*after - *before) * (element.rule.nodes[m] - (face % 2 == 0 ? 1 : 0));
          }
    }

    void
    turn_around(FlowField &field)
    {
      for (std::vector<double> *fluxes : {&field.contravariant, &field.outward})
        std::transform(fluxes->begin(), fluxes->end(), fluxes->begin(), std::negate<>());
      for (NodeSource &source : field.sources)
        source.rate = -source.rate;
    }

    /// The square of the L2 norm of a cell's fluxes, on the unit cell.
    double
    energy(const Element &element, const double *fluxes)
    {
      double sum = 0;
      for (int axis = 0; axis < element.dim; ++axis)
        for (int node = 0; node < element.n_nodes; ++node, ++fluxes)
          sum += element.weights[node] * *fluxes * *fluxes;
      return sum;
    }
  } // namespace

  Projection::Projection(const Mesh &mesh, const ScalarEquation &equation)
    : mesh(mesh)
    , equation(equation)
    , bodies(mesh)
    , in_cell(mesh.element)
    , n_open_faces(bodies.first_cells.size())
  {
    const Element      &element = mesh.element;
    const int           dim     = element.dim;
    std::vector<double> metric(dim * dim * element.n_nodes);
    area_shares.resize(mesh.n_sides() * element.n_face_nodes);
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      {
        if (!mesh.is_polyhedral())
          mesh.geometry.metric_terms(cell, metric.data());
        for (int face = 0; face < mesh.n_faces(cell); ++face)
          {
            double *const shares = &area_shares[mesh.side(cell, face) * element.n_face_nodes];
            measure_face(cell, face, metric, shares);
            const double area = areas.emplace_back(std::inner_product(
              element.face_weights.begin(), element.face_weights.end(), shares, 0.));
            std::for_each_n(shares, element.n_face_nodes,
                            [&](double &share) { share = area > 0 ? share / area : 0; });
            const Neighbor &other = mesh.across(cell, face);
            is_open.push_back(other.is_boundary() && !equation.is_wall[other.index] && area > 0);
            n_open_faces[bodies.body_of_cell[cell]] += is_open.back() ? 1 : 0;
          }
      }
    mesh.communicator.reduce(n_open_faces, MPI_SUM);
    within_boundary.emplace(mesh, bodies, areas, std::vector<bool>(areas.size()));
  }

  void
  Projection::measure_face(const int                  cell,
                           const int                  face,
                           const std::vector<double> &metric,
                           double                    *areas_of_nodes) const
  {
    const Element &element = mesh.element;
    for (int k = 0; k < element.n_face_nodes; ++k)
      if (mesh.is_polyhedral())
        areas_of_nodes[k] = mesh.polyhedra->facet_node(cell, face, k).area.norm() *
                            mesh.thickness.of_cell(cell) / element.face_weights[k];
      else
        {
          const int node   = element.face_node(face, k);
          Point     normal = {};
          for (int axis = 0; axis < element.dim; ++axis)
            normal[axis] = metric[(face / 2 * element.dim + axis) * element.n_nodes + node];
          areas_of_nodes[k] =
            distance(normal, {}) * mesh.thickness.area_factor(cell, face / 2, node);
        }
  }

  bool
  Projection::is_from_pores(const NodeSource &source) const
  {
    return source.part == NodeSource::from_pores || source.part == part_of_pores;
  }

  std::vector<Projection::Budget>
  Projection::budgets_of(const FlowField &field) const
  {
    constexpr int       n_sums = 6;
    std::vector<double> sums(n_sums * bodies.first_cells.size());
    for_each_boundary_flux(
      mesh, field, [&](const int cell, const double weight, const double flux) {
        sums[n_sums * bodies.body_of_cell[cell] + (flux > 0 ? 1 : 0)] += weight * std::abs(flux);
      });
    for (const NodeSource &source : field.sources)
      sums[n_sums * bodies.body_of_cell[source.cell] + (is_from_pores(source) ? 4 : 2) +
           (source.rate > 0 ? 0 : 1)] += std::abs(source.rate);
    mesh.communicator.reduce(sums, MPI_SUM);
    std::vector<Budget> budgets;
    for (const double *sum = sums.data(); sum < sums.data() + sums.size(); sum += n_sums)
      budgets.push_back({sum[0], sum[1], sum[2], sum[3], sum[4], sum[5]});
    return budgets;
  }

  bool
  Projection::lacks_outflow(const FlowField &field) const
  {
    const std::vector<Budget> budgets = budgets_of(field);
    return std::any_of(budgets.begin(), budgets.end(), [](const Budget &body) {
      return body.leaving < missing_outflow * body.entering;
    });
  }

  void
  Projection::copy_missing_outflow(const FlowField &pattern, FlowField &field) const
  {
    const std::vector<Budget> budgets = budgets_of(field);
    for_each_boundary_flux(mesh, field, [&](const int cell, double, double &flux) {
      const Budget &body = budgets[bodies.body_of_cell[cell]];
      if (flux >= 0 && body.leaving < missing_outflow * body.entering)
        flux = std::max(pattern.outward[&flux - field.outward.data()], 0.);
    });
  }

  void
  Projection::balance_bodies(FlowField &field)
  {
    // For each body: the factors of its outflow, of its pumps and of what its pores take, and what
    // is left after those.
    const std::vector<Budget> budgets = budgets_of(field);
    std::vector<double>       of_outflow(budgets.size(), 0);
    std::vector<double>       of_pumps(budgets.size(), 1);
    std::vector<double>       of_pores(budgets.size(), 1);
    std::vector<double>       surpluses(budgets.size(), 0);
    const std::string         where = budgets.size() > 1 ? "a part of the mesh" : "the domain";
    for (std::size_t body = 0; body < budgets.size(); ++body)
      {
        const auto [entering, leaving, injected, pumped, released, absorbed] = budgets[body];
        const double taken                                                   = pumped + absorbed;
        const double surplus = entering + injected + released - taken;

        // The reader has checked a flow solver's balance.
        const bool is_checked = equation.face_rates && !equation.adds_wells_to_flow() &&
                                n_open_faces[body] == 0 &&
                                (equation.follows_water || !equation.porosity_changes);
        if (surplus >= 0 && leaving > 0)
          of_outflow[body] = surplus / leaving;
        else if (injected + released + taken == 0 && surplus > 0)
          throw equation.flow_expressions()[0].error(
            "a flow of " + rounded(entering) + " enters " + where +
            ", but there is no outflow, so it cannot be incompressible; take the outlet "
            "out of Boundary/Walls, or close the domain with Walls = all");
        else if ((is_checked && taken > 0) ||
                 std::abs(surplus) <=
                   (n_open_faces[body] > 0 ? threshold::same_number : unbalanced_sources) * taken)
          {
            // The pores keep their water unless the pumps are too weak to make up for it.
            if (pumped > 0 &&
                std::abs(surplus) <= (absorbed > 0 ? most_change_of_pumps * pumped : infinity))
              of_pumps[body] = 1 + surplus / pumped;
            else if (taken > 0)
              of_pumps[body] = of_pores[body] = 1 + surplus / taken;
          }
        else if (n_open_faces[body] > 0)
          surpluses[body] = surplus;
        else if (equation.porosity_changes && !equation.follows_water)
          throw equation.flow_expressions()[0].error(
            "the pores and the wells give " + rounded(injected + released) + " and take " +
            rounded(taken) + ", which cannot balance, since " + where +
            " is closed; take a boundary out of Boundary/Walls, or set Equation/Incompressible = "
            "false");
        else
          throw bad_input(equation.wells[0].origin + ": the wells inject " +
                          rounded(injected + released) + " and pump " + rounded(taken) +
                          ", which cannot balance, since " + where +
                          " is closed; make the rates add up to zero, or " +
                          (equation.wells[0].package ? "put the well into the flow model" :
                                                       "take a boundary out of Boundary/Walls"));
      }
    largest_outflow_factor =
      std::max(largest_outflow_factor, *std::max_element(of_outflow.begin(), of_outflow.end()));
    for_each_boundary_flux(mesh, field, [&](const int cell, double, double &flux) {
      flux *= flux > 0 ? of_outflow[bodies.body_of_cell[cell]] : 1;
    });
    for (NodeSource &source : field.sources)
      source.rate *=
        source.rate < 0 ?
          (is_from_pores(source) ? of_pores : of_pumps)[bodies.body_of_cell[source.cell]] :
          1;
    if (largest_magnitude(surpluses.data(), surpluses.size()) > 0)
      exchange_through_open_faces(surpluses, field);
  }

  void
  Projection::exchange_through_open_faces(const std::vector<double> &surpluses, FlowField &field)
  {
    if (!through_boundary)
      through_boundary.emplace(mesh, bodies, areas, is_open);
    std::vector<double> strengths(mesh.n_cells());
    for (const NodeSource &source : field.sources)
      strengths[source.cell] +=
        surpluses[bodies.body_of_cell[source.cell]] != 0 ? std::abs(source.rate) : 0;
    std::vector<double> flows =
      through_boundary->with_outflows(strengths, threshold::rounded_value);
    through_boundary->remove_rotation(flows);

    // All these faces take the flow one way, even where the discrete pattern turns at a corner.
    std::vector<int> body_of_side;
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      body_of_side.insert(body_of_side.end(), mesh.n_faces(cell), bodies.body_of_cell[cell]);
    std::vector<double> totals(surpluses.size());
    for (std::size_t i = 0; i < flows.size(); ++i)
      totals[body_of_side[i]] += flows[i] = is_open[i] ? std::max(flows[i], 0.) : 0;
    mesh.communicator.reduce(totals, MPI_SUM);
    for (std::size_t i = 0; i < flows.size(); ++i)
      flows[i] *= flows[i] > 0 ? surpluses[body_of_side[i]] / totals[body_of_side[i]] : 0;
    add_flows(flows, field);
  }

  std::pair<std::vector<double>, double>
  Projection::missing_outflows(const FlowField &field) const
  {
    std::vector<double> missing(mesh.n_cells());
    std::vector<double> gross(mesh.n_cells());
    std::vector<double> of_bodies(2 * bodies.first_cells.size());
    for (const NodeSource &source : field.sources)
      {
        missing[source.cell] += source.rate;
        gross[source.cell] += std::abs(source.rate);
      }
    const double *flux = field.outward.data();
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      {
        for (int face = 0; face < mesh.n_faces(cell); ++face)
          for (const double weight : mesh.element.face_weights)
            {
              missing[cell] -= weight * *flux;
              gross[cell] += weight * std::abs(*flux++);
            }
        of_bodies[2 * bodies.body_of_cell[cell]] += missing[cell];
        of_bodies[2 * bodies.body_of_cell[cell] + 1] += gross[cell];
      }
    mesh.communicator.reduce(of_bodies, MPI_SUM);

    // No potential removes the round-off of a whole body. Each cell keeps its share of that
    // round-off.
    double excess = 0;
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      if (const double *of_body = &of_bodies[2 * bodies.body_of_cell[cell]]; of_body[1] > 0)
        {
          missing[cell] -= of_body[0] * (gross[cell] / of_body[1]);
          if (missing[cell] != 0)
            excess = std::max(excess, std::abs(missing[cell]) /
                                        (balanced_cell * gross[cell] +
                                         balanced_slow_cell *
                                           field.round_off[std::size_t(cell) * mesh.element.dim]));
        }
    return {std::move(missing), mesh.communicator.max(excess)};
  }

  void
  Projection::add_flows(const std::vector<double> &flows, FlowField &field) const
  {
    for (std::size_t i = 0; i < field.outward.size(); ++i)
      field.outward[i] += flows[i / mesh.element.n_face_nodes] * area_shares[i];
  }

  void
  Projection::balance_cells(FlowField &field) const
  {
    for (int pass = 0; pass < most_passes; ++pass)
      {
        const auto [missing, excess] = missing_outflows(field);
        if (!(excess > 1))
          return;
        add_flows(within_boundary->with_outflows(
                    missing, std::max(margin_of_pass / excess, projection_pass)),
                  field);
        rejoin(field);
      }
  }

  void
  Projection::remove_rotation_since(const std::vector<double> &outward, FlowField &field) const
  {
    const std::size_t   n = mesh.element.n_face_nodes;
    std::vector<double> added(areas.size());
    for (std::size_t i = 0; i < outward.size(); ++i)
      added[i / n] += mesh.element.face_weights[i % n] * (field.outward[i] - outward[i]);
    std::vector<double> change = added;
    within_boundary->remove_rotation(change);
    std::transform(change.begin(), change.end(), added.begin(), change.begin(), std::minus<>());
    add_flows(change, field);
    rejoin(field);
    balance_cells(field);
  }

  void
  Projection::rejoin(FlowField &field) const
  {
    join_at_faces(mesh, std::vector<bool>(mesh.n_parts()), Sampling::nodal, field);
    join_at_hanging_faces(mesh, Sampling::nodal, field);
  }

  double
  Projection::balance_nodes(const std::vector<double> &outward, FlowField &field) const
  {
    const Element    &element = mesh.element;
    const std::size_t n_inner = element.dim * element.n_nodes;

    std::vector<double>       change(n_inner);
    std::vector<double>       on_facets;
    std::vector<double>       energies = {0, 0};
    const std::vector<double> sources  = field.nodal_sources(mesh);
    field.is_mostly_projected.clear();
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      {
        double *fluxes = &field.contravariant[cell * n_inner];

        const double given = energy(element, fluxes);
        std::copy_n(fluxes, n_inner, change.begin());

        const std::size_t first = mesh.side(cell, 0) * element.n_face_nodes;
        if (mesh.is_polyhedral())
          {
            on_facets.resize(std::size_t(mesh.n_faces(cell)) * element.n_face_nodes);
            std::transform(&field.outward[first], &field.outward[first] + on_facets.size(),
                           &outward[first], on_facets.begin(), std::minus<>());
            add_fitted_velocity(mesh, cell, on_facets.data(), fluxes);
          }
        else if (!outward.empty())
          interpolate_change(element, &outward[first], &field.outward[first], fluxes);

        // The second solve removes the round-off of the first, which grows with the degree.
        for (int solve = 0; solve < 2 && !mesh.is_polyhedral(); ++solve)
          in_cell.apply(&field.outward[first], fluxes,
                        sources.empty() ? nullptr : &sources[std::size_t(cell) * element.n_nodes]);
        std::transform(change.begin(), change.end(), fluxes, change.begin(), std::minus<>());
        const double added = energy(element, change.data());
        field.is_mostly_projected.push_back(std::sqrt(added) > large_change * std::sqrt(given));
        energies[0] += given;
        energies[1] += added;
      }
    mesh.communicator.reduce(energies, MPI_SUM);
    return energies[1] > 0 ?
             std::sqrt(energies[1] / (equation.has_fluid_sources() || equation.porosity_changes ?
                                        std::max(energies[0], energies[1]) :
                                        energies[0])) :
             0;
  }

  double
  Projection::apply(FlowField &field)
  {
    // The projection keeps the inflow and changes the outflow, so it must see the real flow.
    if (equation.is_backward)
      turn_around(field);

    // The change that wells make is not small, and a revolved one is not even within a cell.
    const bool is_shaped = equation.has_fluid_sources() || equation.porosity_changes ||
                           !mesh.thickness.is_unit || mesh.is_polyhedral();
    const std::vector<double> given = is_shaped ? field.outward : std::vector<double>();
    balance_bodies(field);
    balance_cells(field);
    if (equation.adds_wells_to_flow() || (equation.porosity_changes && !equation.follows_water))
      remove_rotation_since(given, field);
    const double change = balance_nodes(given, field);

    if (equation.is_backward)
      turn_around(field);

    // Noise on a face that carried nothing would tie its two cells into a cycle.
    std::fill(field.round_off.begin(), field.round_off.end(), 0.);
    drop_round_off(mesh, field);
    rejoin(field);
    return change;
  }
} // namespace leeward
