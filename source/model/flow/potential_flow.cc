#include "mesh/metric_terms.h"
#include "model/flow/potential_flow.h"

#include <numeric>

namespace leeward
{
  namespace
  {
    /// A potential flow on skewed cells is iterated until its error has this part of its energy.
    constexpr double rotational_energy = 1e-8;

    /// Conjugate gradients need some 10 on split triangles, and more as their angles shrink.
    constexpr int most_energy_steps = 200;

    /// For each face of each cell, the value of the cell across it. Where there is not just one
    /// such cell, the cell's own value counts.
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

    double
    mean_area_factor(const Mesh &mesh, const int cell, const int face)
    {
      double mean = 0;
      for (int k = 0; k < mesh.element.n_face_nodes; ++k)
        mean += mesh.element.face_weights[k] *
                mesh.thickness.area_factor(cell, face / 2, mesh.element.face_node(face, k));
      return mean;
    }
  } // namespace

  PotentialFlow::PotentialFlow(const Mesh                &mesh,
                               const Bodies              &bodies,
                               const std::vector<double> &areas,
                               std::vector<bool>          open_faces)
    : mesh(mesh)
    , is_open(std::move(open_faces))
  {
    // Two half cells in a row, each with the resistance of half its length over its area. The
    // boundary has a potential of its own, and no resistance.
    const int  n_faces    = mesh.element.n_faces();
    const auto resistance = [&](const int cell, const int face) {
      const double thickness = mesh.thickness.is_unit ? 1 : mean_area_factor(mesh, cell, face);
      const double area      = areas[std::size_t(cell) * n_faces + face];
      return area > 0 ? thickness * mesh.volume(cell) / area / area / 2 : infinity;
    };
    conductances = values_across(mesh, resistance);
    for (std::size_t i = 0; i < conductances.size(); ++i)
      {
        const int cell  = static_cast<int>(i / n_faces);
        const int face  = static_cast<int>(i % n_faces);
        conductances[i] = 1 / (conductances[i] + (is_open[i] ? 0 : resistance(cell, face)));
      }
    const HangingFaces       &hanging = mesh.hanging;
    const std::vector<double> of_sides =
      hanging.gather(2, [&](const HangingFace::Side &side, double *area_and_resistance) {
        area_and_resistance[0] = areas[std::size_t(side.cell) * n_faces + side.face];
        area_and_resistance[1] = resistance(side.cell, side.face);
      });
    for (std::size_t first = 0; first < of_sides.size(); first += 2 * hanging.n_sides)
      {
        double fine_area = 0;
        for (int side = 1; side < hanging.n_sides; ++side)
          fine_area += of_sides[first + 2 * side];
        double total = 0;
        for (int side = 0; side < hanging.n_sides; ++side)
          total += std::pow(hanging_shares.emplace_back(
                              side == 0 ? 1 : -of_sides[first + 2 * side] / fine_area),
                            2) *
                   of_sides[first + 2 * side + 1];
        hanging_conductances.push_back(1 / total);
      }
    laplacian.emplace(conductances_of_cells(bodies));
  }

  SparseMatrix
  PotentialFlow::conductances_of_cells(const Bodies &bodies) const
  {
    const RowNumbers numbers(mesh.n_cells(), mesh.communicator);
    MatrixBuilder    matrix(numbers);
    const auto       tie = [&](const int cell, const double other, const double rate) {
      matrix.add(numbers.global(cell), numbers.global(cell), rate);
      matrix.add(numbers.global(cell), static_cast<int>(other), -rate);
    };
    const int                 n_faces = mesh.element.n_faces();
    const std::vector<double> rows =
      values_across(mesh, [&](const int cell, int) { return numbers.global(cell); });
    std::vector<double> has_opening(bodies.first_cells.size());
    for (std::size_t i = 0; i < is_open.size(); ++i)
      has_opening[bodies.body_of_cell[i / n_faces]] += is_open[i] ? 1 : 0;
    mesh.communicator.reduce(has_opening, MPI_MAX);
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      for (int face = 0; face < n_faces; ++face)
        {
          const std::size_t i = std::size_t(cell) * n_faces + face;
          if (rows[i] != numbers.global(cell))
            tie(cell, rows[i], conductances[i]);

          // Grounding one cell of a closed body makes the matrix regular. Nothing flows to the
          // ground.
          const int body = bodies.body_of_cell[cell];
          if (is_open[i] || (has_opening[body] == 0 && static_cast<double>(mesh.global_index(
                                                         cell)) == bodies.first_cells[body]))
            matrix.add(numbers.global(cell), numbers.global(cell), conductances[i]);
        }

    // The energy of a hanging face is its conductance times the square of the drop across it.
    const HangingFaces       &hanging  = mesh.hanging;
    const std::vector<double> of_sides = hanging.gather(
      1, [&](const HangingFace::Side &side, double *row) { *row = numbers.global(side.cell); });
    for (int index = 0; index < hanging.size(); ++index)
      hanging.for_each_local_side(index, [&](const HangingFace::Side &side, const std::size_t own) {
        for (std::size_t first = std::size_t(index) * hanging.n_sides, other = first;
             other < first + hanging.n_sides; ++other)
          if (other != own)
            tie(side.cell, of_sides[other],
                -hanging_conductances[index] * hanging_shares[own] * hanging_shares[other]);
      });
    return std::move(matrix).finish();
  }

  std::vector<double>
  PotentialFlow::driven_by(const std::vector<double> &on_sides) const
  {
    const auto entry = [&](const int cell, const int face) {
      return std::size_t(cell) * mesh.element.n_faces() + face;
    };
    std::vector<double> flows = values_across(
      mesh, [&](const int cell, const int face) { return on_sides[entry(cell, face)]; });

    for (std::size_t i = 0; i < flows.size(); ++i)
      flows[i] = conductances[i] * (on_sides[i] - (is_open[i] ? 0 : flows[i]));

    const HangingFaces       &hanging = mesh.hanging;
    const std::vector<double> potentials =
      hanging.gather(1, [&](const HangingFace::Side &side, double *potential) {
        *potential = on_sides[entry(side.cell, side.face)];
      });
    for (int index = 0; index < hanging.size(); ++index)
      {
        const std::size_t first = std::size_t(index) * hanging.n_sides;
        double            drop  = 0;
        for (std::size_t fine = first + 1; fine < first + hanging.n_sides; ++fine)
          drop += hanging_shares[fine] * (potentials[fine] - potentials[first]);
        hanging.for_each_local_side(index,
                                    [&](const HangingFace::Side &side, const std::size_t place) {
                                      flows[entry(side.cell, side.face)] =
                                        hanging_shares[place] * hanging_conductances[index] * drop;
                                    });
      }
    return flows;
  }

  std::vector<double>
  PotentialFlow::with_outflows(const std::vector<double> &outflows, const double tolerance) const
  {
    std::vector<double> on_sides;
    on_sides.reserve(conductances.size());
    for (const double potential : laplacian->solve(outflows, tolerance))
      on_sides.insert(on_sides.end(), mesh.element.n_faces(), potential);
    return driven_by(on_sides);
  }

  std::vector<double>
  PotentialFlow::circulation_by(const std::vector<double> &on_sides) const
  {
    std::vector<double> flows = driven_by(on_sides);
    std::vector<double> missing(mesh.n_cells());
    for (std::size_t i = 0; i < flows.size(); ++i)
      missing[i / mesh.element.n_faces()] -= flows[i];
    const std::vector<double> balancing = with_outflows(missing, projection_pass);
    std::transform(flows.begin(), flows.end(), balancing.begin(), flows.begin(), std::plus<>());
    return flows;
  }

  /// The energy is summed over the corners, each with the flows of its own faces. That is exact for
  /// a uniform flow on any quadrilateral (Wheeler and Yotov, SIAM J. Numer. Anal. 44, 2006).
  std::vector<double>
  PotentialFlow::resistance_matrices() const
  {
    const Element      &element = mesh.element;
    const int           dim     = element.dim;
    const int           n       = element.n_nodes;
    std::vector<double> matrices(conductances.size() * element.n_faces());
    std::vector<double> tangents(dim * dim * n);
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      {
        mesh.geometry.tangents(cell, tangents.data());
        std::array<double, 6> scales = {};
        for (int face = 0; face < element.n_faces(); ++face)
          if (const double thickness = mean_area_factor(mesh, cell, face); thickness > 0)
            scales[face] = (face % 2 == 0 ? -1 : 1) / std::sqrt(thickness);
        for (int corner = 0; corner < 1 << dim; ++corner)
          {
            const int    node   = corner_node(element.rule.size, corner);
            const double weight = std::ldexp(1 / jacobian(dim, tangents.data(), n, node), -dim);
            for (int a = 0; a < dim; ++a)
              for (int b = 0; b < dim; ++b)
                for (int component = 0; component < dim; ++component)
                  {
                    const int row    = 2 * a + (corner >> a & 1);
                    const int column = 2 * b + (corner >> b & 1);
                    matrices[(std::size_t(cell) * element.n_faces() + row) * element.n_faces() +
                             column] += weight * scales[row] * scales[column] *
                                        tangents[(a * dim + component) * n + node] *
                                        tangents[(b * dim + component) * n + node];
                  }
          }
      }
    return matrices;
  }

  /// By conjugate gradients among the flows without net outflow, with the network as
  /// preconditioner.
  void
  PotentialFlow::remove_rotation(std::vector<double> &flows) const
  {
    if (mesh.geometry.is_cartesian())
      return;
    const std::size_t         n_faces  = mesh.element.n_faces();
    const std::vector<double> matrices = resistance_matrices();
    const auto                drops_of = [&](const std::vector<double> &some) {
      std::vector<double> drops(some.size());
      for (std::size_t i = 0; i < drops.size(); ++i)
        drops[i] = std::inner_product(&matrices[i * n_faces], &matrices[i * n_faces] + n_faces,
                                                     &some[i - i % n_faces], 0.);
      return drops;
    };
    const auto product = [&](const std::vector<double> &a, const std::vector<double> &b) {
      return mesh.communicator.sum(std::inner_product(a.begin(), a.end(), b.begin(), 0.));
    };

    std::vector<double> drops = drops_of(flows);
    std::vector<double> direction(flows.size());
    const double        energy   = product(drops, flows);
    double              previous = infinity;
    for (int step = 0; step < most_energy_steps; ++step)
      {
        const std::vector<double> eddies = circulation_by(drops);
        const double              excess = product(drops, eddies);
        if (!(excess > rotational_energy * energy))
          return;
        for (std::size_t i = 0; i < flows.size(); ++i)
          direction[i] = excess / previous * direction[i] - eddies[i];
        const std::vector<double> change = drops_of(direction);
        const double              length = excess / product(change, direction);
        for (std::size_t i = 0; i < flows.size(); ++i)
          {
            flows[i] += length * direction[i];
            drops[i] += length * change[i];
          }
        previous = excess;
      }
  }
} // namespace leeward
