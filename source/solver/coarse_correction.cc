#include <leeward/base/thresholds.h>
#include <leeward/solver/coarse_correction.h>

#include <Eigen/LU>

#include <numeric>

namespace leeward
{
  namespace
  {
    /// The sweep has removed a part of the rougher errors already, and the full correction
    /// overshoots.
    constexpr double damping = 0.55;

    double
    thinning_of(const Element &element)
    {
      return 2 * element.rule.weights[0] / std::max(2, element.dim);
    }

    /// Of the last layer, without the time derivative, and with or without diffusion.
    CellBalance
    balance_of(const StepSystem &system, const double thinning)
    {
      const Mesh &mesh  = system.mesh();
      const int   layer = system.layers() - 1;
      CellBalance balance;
      for (int cell = 0; cell < mesh.n_cells(); ++cell)
        {
          double &sink = balance.sinks.emplace_back();
          for (int node = 0; node < mesh.element.n_nodes; ++node)
            sink += mesh.pores.mass(cell, node) * system.reaction(layer, cell, node);
          for (int face = 0; face < mesh.element.n_faces(); ++face)
            {
              // A hanging face lies halfway.
              const double conductance = (mesh.across(cell, face).is_hanging() ? 2 : 1) * thinning *
                                         system.diffusion->exchange_through(layer, cell, face);
              double &leaving  = balance.leaving.emplace_back(conductance);
              double &entering = balance.entering.emplace_back(conductance);
              for (int k = 0; k < mesh.element.n_face_nodes; ++k)
                {
                  const double flux =
                    mesh.element.face_weights[k] * system.flow.outward(layer, cell, face, k);
                  (flux > 0 ? leaving : entering) += std::abs(flux);
                }
            }
        }
      return balance;
    }
  } // namespace

  bool
  CoarseCorrection::is_needed(const StepSystem &system)
  {
    const Mesh       &mesh     = system.mesh();
    const CellBalance others   = balance_of(system, 0);
    bool              is_found = false;
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      {
        double conducts = 0;
        double flows    = 0;
        for (int face = 0; face < mesh.element.n_faces(); ++face)
          {
            conducts += thinning_of(mesh.element) *
                        system.diffusion->exchange_through(system.layers() - 1, cell, face);
            flows += others.leaving[std::size_t(cell) * mesh.element.n_faces() + face];
          }
        const double stores = others.sinks[cell] + mesh.pores.volume(cell) * system.inverse_dt;
        is_found            = is_found || (conducts > 10 * stores &&
                                conducts > threshold::conducting_over_flowing * flows);
      }

    return mesh.communicator.any(is_found);
  }

  CoarseCorrection::CoarseCorrection(const StepSystem &system)
    : system(system)
    , mesh(system.mesh())
    , first_trace(std::size_t(system.schedule.n_lagged) * system.layers() *
                  mesh.element.n_face_nodes)
    , thinning(thinning_of(mesh.element))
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

    CellBalance balance = balance_of(system, thinning);
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      balance.sinks[cell] += shift * mesh.pores.volume(cell);
    multigrid.emplace(mesh, balance);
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
    Layers          sums(system.layers(), std::vector<double>(mesh.n_cells()));
    for (int layer = 0; layer < system.layers(); ++layer)
      {
        std::vector<double> &sum            = sums[layer];
        const auto           start_of_inlet = [&](const std::size_t inlet) {
          return (inlet * system.layers() + layer) * n;
        };
        for (int inlet = 0; inlet < schedule.n_lagged; ++inlet)
          for (int k = 0; k < n; ++k)
            {
              const auto [cell, face] = schedule.inlets[schedule.n_boundary_inlets() + inlet];
              const std::size_t i     = start_of_inlet(inlet) + k;
              sum[cell] += element.face_weights[k] *
                           std::max(-system.flow.outward(layer, cell, face, k), 0.) *
                           (image[i] - before[i]);
            }
        for (std::size_t inlet = 0; inlet < exchange.inlets.size(); ++inlet)
          for (int k = 0; k < n; ++k)
            {
              const auto [cell, face] = exchange.inlets[inlet];
              const std::size_t i     = start_of_inlet(inlet) + k;
              sum[cell] += system.diffusion->exchanges(layer, cell, face)[k] *
                           (exchange.inlet_values[i] - inlets_before[i]);
            }
        for (int cell = 0; cell < mesh.n_cells(); ++cell)
          for (int face = 0; face < element.n_faces(); ++face)
            if (const Neighbor &other = mesh.across(cell, face);
                other.is_local() &&
                schedule.layout.batch_of(other.index) >= schedule.layout.batch_of(cell))
              {
                const double *rates = system.diffusion->exchanges(layer, other.index, other.face);
                for (std::size_t k = 0,
                                 i = first_trace + exchange.index(other.index, layer, other.face);
                     k < std::size_t(n); ++k, i += schedule.layout.lanes)
                  sum[cell] += rates[k] * (image[i] - before[i]);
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
        std::vector<double> source(mesh.n_cells());
        for (std::size_t from = 0; from < first.size(); ++from)
          for (int cell = 0; cell < mesh.n_cells(); ++cell)
            source[cell] +=
              coupling[to * first.size() + from] * mesh.pores.volume(cell) * first[from][cell];
        source = multigrid->cycle(std::move(source));
        std::transform(source.begin(), source.end(), result[to].begin(), result[to].begin(),
                       std::plus<>());
      }
    return result;
  }

  /// A trace gets the value that a straight line between two cell centres has at its depth, so that
  /// the exchange carries the flux of the coarse balance.
  void
  CoarseCorrection::spread(const ExchangeTraces      &exchange,
                           const int                  layer,
                           const std::vector<double> &values,
                           Iterate                   &image) const
  {
    const Diffusion    &diffusion = *system.diffusion;
    const Schedule     &schedule  = system.schedule;
    const int           n         = mesh.element.n_face_nodes;
    std::vector<double> remote;
    for (const CellFace &at : mesh.remote_faces)
      remote.push_back(values[at.cell]);
    remote = mesh.exchange(remote, 1);
    const std::vector<double> on_hanging =
      mesh.hanging.weighted_means([&](const HangingFace::Side &side) {
        return std::pair(diffusion.exchange_through(layer, side.cell, side.face),
                         values[side.cell]);
      });
    const auto across = [&](const Neighbor &other) {
      return other.is_boundary() ? 0 :
             other.is_local()    ? values[other.index] :
             other.is_remote()   ? remote[other.index] :
                                   on_hanging[other.index];
    };

    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      for (int face = 0; face < mesh.element.n_faces(); ++face)
        {
          const Neighbor &other     = mesh.across(cell, face);
          const double   *penalties = diffusion.penalties(layer, cell, face);
          const double    rate      = diffusion.exchange_through(layer, cell, face);
          const double    share     = rate == 0 ? 0 :
                                      other.is_hanging() ?
                                                  1 :
                                                  rate / std::accumulate(penalties, penalties + n, 0.);
          const double    change =
            values[cell] + (1 - thinning) * share * (across(other) - values[cell]);
          for (std::size_t k = 0, i = first_trace + exchange.index(cell, layer, face);
               k < std::size_t(n); ++k, i += schedule.layout.lanes)
            image[i] += change;
        }
    for (int inlet = 0; inlet < schedule.n_lagged; ++inlet)
      {
        const auto [cell, face] = schedule.inlets[schedule.n_boundary_inlets() + inlet];
        const double upwind     = across(mesh.across(cell, face));
        std::for_each_n(&image[(std::size_t(inlet) * system.layers() + layer) * n], n,
                        [upwind](double &value) { value += upwind; });
      }
  }

  void
  CoarseCorrection::apply(const ExchangeTraces      &exchange,
                          const Iterate             &before,
                          const std::vector<double> &inlets_before,
                          Iterate                   &image) const
  {
    Layers sources = imbalances(exchange, before, inlets_before, image);
    for (int cell = 0; cell < mesh.n_cells() && sums_layers; ++cell)
      {
        double sum = 0;
        for (int layer = 0; layer < system.layers(); ++layer)
          sum += system.time_rule.weights[layer] * sources[layer][cell];
        for (std::vector<double> &source : sources)
          source[cell] = sum;
      }
    const Layers corrections = solve(sources);
    for (int layer = 0; layer < system.layers(); ++layer)
      spread(exchange, layer, corrections[layer], image);
  }
} // namespace leeward
