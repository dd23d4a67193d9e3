#include <leeward/base/thresholds.h>
#include <leeward/operator/low_order.h>
#include <leeward/solver/coarse_correction.h>

#include <Eigen/LU>

#include <numeric>

namespace leeward
{
  namespace
  {
    /// The sweep has removed a part of the rougher errors already, and the full correction
    /// overshoots.
    constexpr double damping = 0.7;
  } // namespace

  bool
  CoarseCorrection::is_needed(const StepSystem &system)
  {
    const Mesh &mesh  = system.mesh();
    const int   layer = system.layers() - 1;

    // The conductance of a face between two cell centres, over its sum of e.
    const double thinning = 2 * mesh.element.rule.weights[0] / std::max(2, mesh.element.dim);
    bool         is_found = false;
    for (int cell = 0; cell < mesh.n_cells() && !is_found; ++cell)
      {
        double stores   = 0;
        double conducts = 0;
        double flows    = 0;
        for (int node = 0; node < mesh.element.n_nodes; ++node)
          stores +=
            mesh.pores.mass(cell, node) * (system.inverse_dt + system.reaction(layer, cell, node));
        for (int face = 0; face < mesh.element.n_faces(); ++face)
          {
            conducts += thinning * system.diffusion->exchange_through(layer, cell, face);
            for (int k = 0; k < mesh.element.n_face_nodes; ++k)
              flows += mesh.element.face_weights[k] *
                       std::max(system.flow.outward(layer, cell, face, k), 0.);
          }
        is_found = conducts > threshold::conducting_over_storing * stores &&
                   conducts > threshold::conducting_over_flowing * flows;
      }
    return mesh.communicator.any(is_found);
  }

  CoarseCorrection::CoarseCorrection(const StepSystem &system)
    : system(system)
    , mesh(system.mesh())
    , first_trace(std::size_t(system.schedule.n_lagged) * system.layers() *
                  mesh.element.n_face_nodes)

  {
    const int layers = system.layers();
    if (system.inverse_dt > 0)
      {
        Eigen::MatrixXd derivative(layers, layers);
        for (int i = 0; i < layers * layers; ++i)
          derivative(i / layers, i % layers) =
            system.time_coupling(i / layers, i % layers) / system.inverse_dt;
        const double          mean = std::pow(derivative.determinant(), 1. / layers);
        const Eigen::MatrixXd matrix =
          system.inverse_dt * mean *
          (mean * derivative.inverse() - Eigen::MatrixXd::Identity(layers, layers));
        shift = mean * system.inverse_dt;
        for (int i = 0; i < layers * layers; ++i)
          coupling.push_back(matrix(i / layers, i % layers));
      }

    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      for (int node = 0; node < mesh.element.n_nodes; ++node)
        masses.push_back(mesh.pores.mass(cell, node));
    multigrid.emplace(low_order_network(system, shift), false);
  }

  /// A cell is balanced but for what has changed since it read it.
  CoarseCorrection::Layers
  CoarseCorrection::imbalances(const ExchangeTraces      &exchange,
                               const Iterate             &before,
                               const std::vector<double> &inlets_before,
                               const Iterate             &image) const
  {
    const Element  &element  = mesh.element;
    const Schedule &schedule = system.schedule;
    const int       n        = element.n_face_nodes;
    Layers          sums(system.layers(), std::vector<double>(masses.size()));
    for (int layer = 0; layer < system.layers(); ++layer)
      {
        const auto sum = [&](const std::size_t cell, const int face, const int k) -> double & {
          return sums[layer][cell * element.n_nodes + element.face_node(face, k)];
        };
        const auto start_of_inlet = [&](const std::size_t inlet) {
          return (inlet * system.layers() + layer) * n;
        };
        for (int inlet = 0; inlet < schedule.n_lagged; ++inlet)
          for (int k = 0; k < n; ++k)
            {
              const auto [cell, face] = schedule.inlets[schedule.n_boundary_inlets() + inlet];
              const std::size_t i     = start_of_inlet(inlet) + k;
              sum(cell, face, k) += element.face_weights[k] *
                                    std::max(-system.flow.outward(layer, cell, face, k), 0.) *
                                    (image[i] - before[i]);
            }
        for (std::size_t inlet = 0; inlet < exchange.inlets.size(); ++inlet)
          for (int k = 0; k < n; ++k)
            {
              const auto [cell, face] = exchange.inlets[inlet];
              const std::size_t i     = start_of_inlet(inlet) + k;
              sum(cell, face, k) += system.diffusion->exchanges(layer, cell, face)[k] *
                                    (exchange.inlet_values[i] - inlets_before[i]);
            }
        for (int cell = 0; cell < mesh.n_cells(); ++cell)
          for (int face = 0; face < element.n_faces(); ++face)
            if (const Neighbor &other = mesh.across(cell, face);
                other.is_local() &&
                schedule.layout.batch_of(other.index) >= schedule.layout.batch_of(cell))
              for (int k = 0; k < n; ++k)
                {
                  const std::size_t i =
                    first_trace + exchange.index(other.index, layer, other.face) +
                    std::size_t(element.node_across(other.orientation, k)) * schedule.layout.lanes;
                  sum(cell, face, k) +=
                    system.diffusion->exchanges(layer, cell, face)[k] * (image[i] - before[i]);
                }
      }
    return sums;
  }

  /// With P = 1 / (shift M + L), it takes P + P coupling M P for 1 / (T M + L). That is exact where
  /// either term dominates, and off by less than half in between.
  CoarseCorrection::Layers
  CoarseCorrection::solve(const Layers &sources) const
  {
    Layers first;
    for (const std::vector<double> &source : sources)
      for (double &value : first.emplace_back(multigrid->cycle(source)))
        value *= damping;

    Layers result = first;
    for (std::size_t to = 0; to < first.size() && first.size() > 1; ++to)
      {
        std::vector<double> source(masses.size());
        for (std::size_t from = 0; from < first.size(); ++from)
          for (std::size_t i = 0; i < masses.size(); ++i)
            source[i] += coupling[to * first.size() + from] * masses[i] * first[from][i];
        source = multigrid->cycle(std::move(source));
        std::transform(source.begin(), source.end(), result[to].begin(), result[to].begin(),
                       std::plus<>());
      }
    return result;
  }

  void
  CoarseCorrection::spread(const ExchangeTraces      &exchange,
                           const int                  layer,
                           const std::vector<double> &values,
                           Iterate                   &image) const
  {
    const Schedule &schedule = system.schedule;
    const Element  &element  = mesh.element;
    const auto      add_face = [&](const std::size_t cell, const int face, double *first,
                              const std::size_t stride) {
      for (int k = 0; k < element.n_face_nodes; ++k)
        first[k * stride] += values[cell * element.n_nodes + element.face_node(face, k)];
    };
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      for (int face = 0; face < element.n_faces(); ++face)
        add_face(cell, face, &image[first_trace + exchange.index(cell, layer, face)],
                 schedule.layout.lanes);
    for (int inlet = 0; inlet < schedule.n_lagged; ++inlet)
      {
        const auto [cell, face] = schedule.inlets[schedule.n_boundary_inlets() + inlet];
        add_face(cell, face,
                 &image[(std::size_t(inlet) * system.layers() + layer) * element.n_face_nodes], 1);
      }
  }

  void
  CoarseCorrection::apply(const ExchangeTraces      &exchange,
                          const Iterate             &before,
                          const std::vector<double> &inlets_before,
                          Iterate                   &image) const
  {
    Layers sources = imbalances(exchange, before, inlets_before, image);
    for (std::size_t i = 0; i < masses.size() && sums_layers; ++i)
      {
        double sum = 0;
        for (int layer = 0; layer < system.layers(); ++layer)
          sum += system.time_rule.weights[layer] * sources[layer][i];
        for (std::vector<double> &source : sources)
          source[i] = sum;
      }
    const Layers corrections = solve(sources);
    for (int layer = 0; layer < system.layers(); ++layer)
      spread(exchange, layer, corrections[layer], image);
  }
} // namespace leeward
