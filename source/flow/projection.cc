#include <leeward/base/text.h>
#include <leeward/base/thresholds.h>
#include <leeward/flow/projection.h>
#include <leeward/mesh/metric_terms.h>

#include <numeric>

namespace leeward
{
  namespace
  {
    /// Each pass solves for what the ones before have left. Two reach round-off on most meshes.
    constexpr int most_passes = 6;

    /// For each face of each cell, the value of the cell across it. Where there is not just one
    /// such cell, it is its own.
    template <typename Value>
    std::vector<double>
    values_across(const Mesh &mesh, const Value &value_of)
    {
      std::vector<double> own;
      for (const auto &[cell, face] : mesh.remote_faces)
        own.push_back(value_of(cell, face));
      const std::vector<double> remote = mesh.exchange(own, 1);

      std::vector<double> values;
      values.reserve(std::size_t(mesh.n_cells()) * mesh.element.n_faces());
      for (int cell = 0; cell < mesh.n_cells(); ++cell)
        for (int face = 0; face < mesh.element.n_faces(); ++face)
          {
            const Neighbor &other = mesh.across(cell, face);
            values.push_back(other.is_remote() ? remote[other.index] :
                             other.is_local()  ? value_of(other.index, other.face) :
                                                 value_of(cell, face));
          }
      return values;
    }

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

  Projection::Projection(const Mesh &mesh, std::string origin)
    : mesh(mesh)
    , origin(std::move(origin))
    , parts(mesh)
    , in_cell(mesh.element)
  {
    measure_faces();

    laplacian.emplace(network_of_cells());
  }

  Network
  Projection::network_of_cells() const
  {
    Network                   network(mesh.n_cells(), mesh.communicator);
    const int                 n_faces = mesh.element.n_faces();
    const std::vector<double> rows =
      values_across(mesh, [&](const int cell, int) { return network.first_row + cell; });
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      for (int face = 0; face < n_faces; ++face)
        {
          const std::size_t i = std::size_t(cell) * n_faces + face;
          if (rows[i] != network.first_row + cell)
            network.tie(cell, rows[i], conductances[i]);

          // Grounding one cell of each part makes the matrix regular. Nothing flows to the ground.
          if (static_cast<double>(mesh.global_index(cell)) ==
              parts.first_cells[parts.part_of_cell[cell]])
            network.ground(cell, conductances[i]);
        }

    // Without its own potential, a hanging face ties each of its sides to each other one.
    const HangingFaces       &hanging = mesh.hanging;
    const std::vector<double> on_sides =
      hanging.gather(2, [&](const HangingFace::Side &side, double *row_and_conductance) {
        row_and_conductance[0] = network.first_row + side.cell;
        row_and_conductance[1] = conductances[std::size_t(side.cell) * n_faces + side.face];
      });
    for (int index = 0; index < hanging.size(); ++index)
      {
        const std::size_t first = std::size_t(index) * hanging.n_sides;
        double            total = 0;
        for (std::size_t place = first; place < first + hanging.n_sides; ++place)
          total += on_sides[2 * place + 1];
        hanging.for_each_local_side(
          index, [&](const HangingFace::Side &side, const std::size_t own) {
            for (std::size_t other = first; other < first + hanging.n_sides; ++other)
              if (other != own)
                network.tie(side.cell, on_sides[2 * other],
                            on_sides[2 * own + 1] * (on_sides[2 * other + 1] / total));
          });
      }
    return network;
  }

  void
  Projection::measure_faces()
  {
    const Element      &element = mesh.element;
    const int           dim     = element.dim;
    std::vector<double> metric(dim * dim * element.n_nodes);
    std::vector<double> areas;
    area_shares.reserve(std::size_t(mesh.n_cells()) * element.n_faces() * element.n_face_nodes);
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      {
        mesh.geometry.metric_terms(cell, metric.data());
        for (int face = 0; face < element.n_faces(); ++face)
          {
            double &area = areas.emplace_back();
            for (int k = 0; k < element.n_face_nodes; ++k)
              {
                Point normal = {};
                for (int axis = 0; axis < dim; ++axis)
                  normal[axis] =
                    metric[(face / 2 * dim + axis) * element.n_nodes + element.face_node(face, k)];
                area += element.face_weights[k] * area_shares.emplace_back(distance(normal, {}));
              }
            std::for_each(area_shares.end() - element.n_face_nodes, area_shares.end(),
                          [&](double &share) { share /= area; });
          }
      }

    // Two half cells in a row, each with the resistance of half its length over its area. A hanging
    // face has a potential of its own, and no resistance.
    const auto resistance = [&](const int cell, const int face) {
      const double area = areas[std::size_t(cell) * element.n_faces() + face];
      return mesh.volume(cell) / area / area / 2;
    };
    conductances = values_across(mesh, resistance);
    auto value   = conductances.begin();
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      for (int face = 0; face < element.n_faces(); ++face, ++value)
        *value = 1 / (*value + (mesh.across(cell, face).is_hanging() ? 0 : resistance(cell, face)));
  }

  std::vector<double>
  Projection::flows_of_parts(const FlowField &field) const
  {
    std::vector<double> flows(2 * parts.first_cells.size());
    for_each_boundary_flux(
      mesh, field, [&](const int cell, const double weight, const double flux) {
        flows[2 * parts.part_of_cell[cell] + (flux > 0 ? 1 : 0)] += weight * std::abs(flux);
      });
    mesh.communicator.reduce(flows, MPI_SUM);
    return flows;
  }

  bool
  Projection::lacks_outflow(const FlowField &field) const
  {
    const std::vector<double> flows = flows_of_parts(field);
    for (std::size_t first = 0; first < flows.size(); first += 2)
      if (flows[first] > 0 && flows[first + 1] <= threshold::missing_outflow * flows[first])
        return true;
    return false;
  }

  void
  Projection::copy_missing_outflow(const FlowField &pattern, FlowField &field) const
  {
    const std::vector<double> flows = flows_of_parts(field);
    for_each_boundary_flux(mesh, field, [&](const int cell, double, double &flux) {
      const double *of_part = &flows[2 * parts.part_of_cell[cell]];
      if (flux >= 0 && of_part[1] <= threshold::missing_outflow * of_part[0])
        flux = std::max(pattern.outward[&flux - field.outward.data()], 0.);
    });
  }

  void
  Projection::balance_parts(FlowField &field) const
  {
    const std::vector<double> flows = flows_of_parts(field);
    for (std::size_t first = 0; first < flows.size(); first += 2)
      if (flows[first] > 0 && flows[first + 1] == 0)
        throw bad_input(
          origin + ": a flow of " + rounded(flows[first]) + " enters " +
          (flows.size() > 2 ? "a part of the mesh" : "the domain") +
          ", but there is no outflow, so it cannot be incompressible; take the outlet "
          "out of Boundary/Walls, or close the domain with Walls = all");
    for_each_boundary_flux(mesh, field, [&](const int cell, double, double &flux) {
      const double *of_part = &flows[2 * parts.part_of_cell[cell]];
      flux *= flux > 0 ? of_part[0] / of_part[1] : 1;
    });
  }

  std::optional<std::vector<double>>
  Projection::missing_outflows(const FlowField &field) const
  {
    std::vector<double> missing(mesh.n_cells());
    std::vector<double> gross(mesh.n_cells());
    std::vector<double> of_parts(2 * parts.first_cells.size());
    const double       *flux = field.outward.data();
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      {
        for (int face = 0; face < mesh.element.n_faces(); ++face)
          for (const double weight : mesh.element.face_weights)
            {
              missing[cell] -= weight * *flux;
              gross[cell] += weight * std::abs(*flux++);
            }
        of_parts[2 * parts.part_of_cell[cell]] += missing[cell];
        of_parts[2 * parts.part_of_cell[cell] + 1] += gross[cell];
      }
    mesh.communicator.reduce(of_parts, MPI_SUM);

    // No potential removes the round-off of a whole part. Each cell keeps its share of that
    // round-off.
    bool is_needed = false;
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      if (const double *of_part = &of_parts[2 * parts.part_of_cell[cell]]; of_part[1] > 0)
        {
          missing[cell] -= of_part[0] * (gross[cell] / of_part[1]);
          is_needed = is_needed || std::abs(missing[cell]) >
                                     threshold::balanced_cell * gross[cell] +
                                       threshold::balanced_slow_cell *
                                         field.round_off[std::size_t(cell) * mesh.element.dim];
        }
    return mesh.communicator.any(is_needed) ? std::optional(missing) : std::nullopt;
  }

  void
  Projection::add_potential_flow(const std::vector<double> &potentials, FlowField &field) const
  {
    std::vector<double> across =
      values_across(mesh, [&](const int cell, int) { return potentials[cell]; });

    // No net flow leaves a hanging face, so its potential is the weighted mean of its sides'.
    const HangingFaces &hanging = mesh.hanging;
    const auto          entry   = [&](const HangingFace::Side &side) {
      return std::size_t(side.cell) * mesh.element.n_faces() + side.face;
    };
    const std::vector<double> means = hanging.weighted_means([&](const HangingFace::Side &side) {
      return std::pair(conductances[entry(side)], potentials[side.cell]);
    });
    for (int index = 0; index < hanging.size(); ++index)
      hanging.for_each_local_side(index, [&](const HangingFace::Side &side, std::size_t) {
        across[entry(side)] = means[index];
      });

    const std::size_t n = mesh.element.n_face_nodes;
    for (std::size_t face = 0; face < across.size(); ++face)
      {
        const double flow =
          conductances[face] * (potentials[face / mesh.element.n_faces()] - across[face]);
        for (std::size_t i = face * n; i < (face + 1) * n; ++i)
          field.outward[i] += flow * area_shares[i];
      }
  }

  void
  Projection::rejoin(FlowField &field) const
  {
    join_at_faces(mesh, std::vector<bool>(mesh.n_parts()), Sampling::nodal, field);
    join_at_hanging_faces(mesh, Sampling::nodal, field);
  }

  double
  Projection::balance_nodes(FlowField &field) const
  {
    const Element    &element = mesh.element;
    const std::size_t n_inner = element.dim * element.n_nodes;

    std::vector<double> change(n_inner);
    std::vector<double> energies = {0, 0};
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      {
        double *fluxes = &field.contravariant[cell * n_inner];

        energies[0] += energy(element, fluxes);
        std::copy_n(fluxes, n_inner, change.begin());

        // The second solve removes the round-off of the first, which grows with the degree.
        for (int solve = 0; solve < 2; ++solve)
          in_cell.apply(
            &field.outward[std::size_t(cell) * element.n_faces() * element.n_face_nodes], fluxes);
        std::transform(change.begin(), change.end(), fluxes, change.begin(), std::minus<>());
        energies[1] += energy(element, change.data());
      }
    mesh.communicator.reduce(energies, MPI_SUM);
    return energies[1] > 0 ? std::sqrt(energies[1] / energies[0]) : 0;
  }

  double
  Projection::apply(FlowField &field) const
  {
    balance_parts(field);
    for (int pass = 0; pass < most_passes; ++pass)
      {
        const std::optional<std::vector<double>> missing = missing_outflows(field);
        if (!missing)
          break;
        add_potential_flow(laplacian->solve(*missing, threshold::projection_pass), field);
        rejoin(field);
      }
    const double change = balance_nodes(field);

    // Noise on a face that carried nothing would tie its two cells into a cycle.
    std::fill(field.round_off.begin(), field.round_off.end(), 0.);
    drop_round_off(mesh, field);
    rejoin(field);
    return change;
  }
} // namespace leeward
