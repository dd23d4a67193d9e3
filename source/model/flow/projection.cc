#include "base/text.h"
#include "base/thresholds.h"
#include "model/flow/projection.h"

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
        for (int face = 0; face < mesh.element.n_faces(); ++face, flux += mesh.element.n_face_nodes)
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
    area_shares.reserve(std::size_t(mesh.n_cells()) * element.n_faces() * element.n_face_nodes);
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      {
        mesh.geometry.metric_terms(cell, metric.data());
        for (int face = 0; face < element.n_faces(); ++face)
          {
            double &area = areas.emplace_back();
            for (int k = 0; k < element.n_face_nodes; ++k)
              {
                const int node   = element.face_node(face, k);
                Point     normal = {};
                for (int axis = 0; axis < dim; ++axis)
                  normal[axis] = metric[(face / 2 * dim + axis) * element.n_nodes + node];
                area += element.face_weights[k] *
                        area_shares.emplace_back(distance(normal, {}) *
                                                 mesh.thickness.area_factor(cell, face / 2, node));
              }
            std::for_each(area_shares.end() - element.n_face_nodes, area_shares.end(),
                          [&](double &share) { share = area > 0 ? share / area : 0; });

            const Neighbor &other = mesh.across(cell, face);
            is_open.push_back(other.is_boundary() && !equation.is_wall[other.index] && area > 0);
            n_open_faces[bodies.body_of_cell[cell]] += is_open.back() ? 1 : 0;
          }
      }
    mesh.communicator.reduce(n_open_faces, MPI_SUM);
    within_boundary.emplace(mesh, bodies, areas, std::vector<bool>(areas.size()));
  }

  std::vector<Projection::Budget>
  Projection::budgets_of(const FlowField &field) const
  {
    std::vector<double> sums(4 * bodies.first_cells.size());
    for_each_boundary_flux(
      mesh, field, [&](const int cell, const double weight, const double flux) {
        sums[4 * bodies.body_of_cell[cell] + (flux > 0 ? 1 : 0)] += weight * std::abs(flux);
      });
    for (const NodeSource &source : field.sources)
      sums[4 * bodies.body_of_cell[source.cell] + (source.rate > 0 ? 2 : 3)] +=
        std::abs(source.rate);
    mesh.communicator.reduce(sums, MPI_SUM);

    std::vector<Budget> budgets;
    for (std::size_t first = 0; first < sums.size(); first += 4)
      budgets.push_back({sums[first], sums[first + 1], sums[first + 2], sums[first + 3]});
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
    // For each body: the factors of its outflow and of its pumps, and what is left after those.
    const std::vector<Budget> budgets = budgets_of(field);
    std::vector<double>       of_outflow(budgets.size(), 0);
    std::vector<double>       of_pumps(budgets.size(), 1);
    std::vector<double>       surpluses(budgets.size(), 0);
    const std::string         where = budgets.size() > 1 ? "a part of the mesh" : "the domain";
    for (std::size_t body = 0; body < budgets.size(); ++body)
      {
        const auto [entering, leaving, injected, pumped] = budgets[body];
        const double surplus                             = entering + injected - pumped;
        if (surplus >= 0 && leaving > 0)
          of_outflow[body] = surplus / leaving;
        else if (injected + pumped == 0 && surplus > 0)
          throw equation.flow_expressions()[0].error(
            "a flow of " + rounded(entering) + " enters " + where +
            ", but there is no outflow, so it cannot be incompressible; take the outlet "
            "out of Boundary/Walls, or close the domain with Walls = all");
        else if (equation.face_rates && !equation.adds_wells_to_flow() && n_open_faces[body] == 0 &&
                 pumped > 0)
          of_pumps[body] = injected / pumped; // the reader has checked the flow solver's balance
        else if (std::abs(surplus) <=
                 (n_open_faces[body] > 0 ? threshold::same_number : unbalanced_sources) * pumped)
          of_pumps[body] = pumped > 0 ? (entering + injected) / pumped : 1;
        else if (n_open_faces[body] > 0)
          surpluses[body] = surplus;
        else
          throw bad_input(equation.wells[0].origin + ": the wells inject " + rounded(injected) +
                          " and pump " + rounded(pumped) + ", which cannot balance, since " +
                          where + " is closed; make the rates add up to zero, or " +
                          (equation.wells[0].package ? "put the well into the flow model" :
                                                       "take a boundary out of Boundary/Walls"));
      }

    largest_outflow_factor =
      std::max(largest_outflow_factor, *std::max_element(of_outflow.begin(), of_outflow.end()));
    for_each_boundary_flux(mesh, field, [&](const int cell, double, double &flux) {
      flux *= flux > 0 ? of_outflow[bodies.body_of_cell[cell]] : 1;
    });
    for (NodeSource &source : field.sources)
      source.rate *= source.rate < 0 ? of_pumps[bodies.body_of_cell[source.cell]] : 1;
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
    const auto body_of = [&](const std::size_t face) {
      return bodies.body_of_cell[face / mesh.element.n_faces()];
    };
    std::vector<double> totals(surpluses.size());
    for (std::size_t i = 0; i < flows.size(); ++i)
      totals[body_of(i)] += flows[i] = is_open[i] ? std::max(flows[i], 0.) : 0;
    mesh.communicator.reduce(totals, MPI_SUM);
    for (std::size_t i = 0; i < flows.size(); ++i)
      flows[i] *= flows[i] > 0 ? surpluses[body_of(i)] / totals[body_of(i)] : 0;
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
        for (int face = 0; face < mesh.element.n_faces(); ++face)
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
    std::vector<double>       energies = {0, 0};
    const std::vector<double> sources  = field.nodal_sources(mesh);
    field.is_mostly_projected.clear();
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      {
        double *fluxes = &field.contravariant[cell * n_inner];

        const double given = energy(element, fluxes);
        std::copy_n(fluxes, n_inner, change.begin());

        const std::size_t first = std::size_t(cell) * element.n_faces() * element.n_face_nodes;
        if (!outward.empty())
          interpolate_change(element, &outward[first], &field.outward[first], fluxes);

        // The second solve removes the round-off of the first, which grows with the degree.
        for (int solve = 0; solve < 2; ++solve)
          in_cell.apply(&field.outward[first], fluxes,
                        sources.empty() ? nullptr : &sources[std::size_t(cell) * element.n_nodes]);
        std::transform(change.begin(), change.end(), fluxes, change.begin(), std::minus<>());
        const double added = energy(element, change.data());
        field.is_mostly_projected.push_back(std::sqrt(added) > large_change * std::sqrt(given));
        energies[0] += given;
        energies[1] += added;
      }
    mesh.communicator.reduce(energies, MPI_SUM);
    return energies[1] > 0 ? std::sqrt(energies[1] / (equation.has_fluid_sources() ?
                                                        std::max(energies[0], energies[1]) :
                                                        energies[0])) :
                             0;
  }

  double
  Projection::apply(FlowField &field)
  {
    // The change that wells make is not small, and a revolved one is not even within a cell.
    const bool                is_shaped = equation.has_fluid_sources() || !mesh.thickness.is_unit;
    const std::vector<double> given     = is_shaped ? field.outward : std::vector<double>();
    balance_bodies(field);
    balance_cells(field);
    if (equation.adds_wells_to_flow())
      remove_rotation_since(given, field);
    const double change = balance_nodes(given, field);

    // Noise on a face that carried nothing would tie its two cells into a cycle.
    std::fill(field.round_off.begin(), field.round_off.end(), 0.);
    drop_round_off(mesh, field);
    rejoin(field);
    return change;
  }
} // namespace leeward
