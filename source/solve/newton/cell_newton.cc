#include "base/thresholds.h"
#include "solve/newton/cell_newton.h"

namespace leeward
{
  namespace
  {
    constexpr int most_newton_steps = 40;
    constexpr int most_halvings     = 3;

    /// The factors of the matrix serve another step while each step cuts the residual to this
    /// share.
    constexpr double good_contraction = 0.05;

    /// A residual that stops falling below this share of the terms is round-off.
    constexpr double rounded_terms = 1e-11;

    /// A node without any term of its own, as in a steady flow at a wall, gets this share of the
    /// largest flow as its weight. The matrix then gets this shift, so that it is regular.
    constexpr double least_weight  = 1e-9;
    constexpr double regular_shift = 1e-13;

    /// As a first guess, finite volumes need few digits. As the result they get these many passes.
    constexpr double precision_of_guess = 1e-3;
    constexpr int    passes_for_result  = 10;

    /// A cell that has failed so often in one solve of the step keeps its finite volumes. If it
    /// went back and forth between the two results, the iteration on cycles would never settle.
    constexpr int most_failures = 3;
  } // namespace

  CellNewton::CellNewton(CellEquations &equations, const DenseLu &kernels, const double tolerance)
    : equations(equations)
    , nonlinear_laws(*equations.system.laws)
    , kernels(kernels)
    , tolerance(tolerance)
    , stride(CellOperator::padded(equations.size))
    , weights(equations.size)
    , rhs(equations.size)
    , residual(equations.size)
    , laws(equations.size)
    , previous(equations.size)
    , previous_laws(equations.size)
    , changes(stride)
    , upper(std::size_t(stride) * equations.size)
    , lower(upper.size())
    , inverse_pivots(equations.size)
    , swaps(equations.size)
    , factors{equations.size,        stride,      upper.data(), lower.data(),
              inverse_pivots.data(), swaps.data()}
    , failures(equations.system.mesh().n_cells())
  {
  }

  double
  CellNewton::solve(const CellData &data, const bool is_correction, double *u)
  {
    is_balanced = has_failed = false;
    here                     = {data.cell};
    given                    = data.old;
    for (const CellData::Inflow &inflow : data.inflows)
      given.push_back(inflow.value);
    given_laws.resize(given.size());
    nonlinear_laws.evaluate(given.data(), given.size(), given_laws.data(), here);
    for (std::size_t i = data.old.size(); i < given.size(); ++i)
      given[i] = given_laws[i].flux;
    equations.right_hand_side(data, given_laws.data(), given.data() + data.old.size(), rhs.data());

    const StepSystem &system  = equations.system;
    double            content = 0;
    for (int time_node = 0, i = 0; time_node < equations.n_time_nodes; ++time_node)
      for (int node = 0; node < equations.n_nodes; ++node, ++i)
        content += system.time_rule.weights[time_node] * rhs[i];

    const Range  range     = data.range();
    const bool   is_steady = data.old.empty();
    const Range &bounds    = nonlinear_laws.bounds();
    const auto   start     = [&] {
      for (int first = 0; first < equations.size; first += equations.n_nodes)
        for (int node = 0; node < equations.n_nodes; ++node)
          u[first + node] = !is_steady           ? data.old[node] :
                                  data.inflows.empty() ? std::clamp(0., bounds.lower, bounds.upper) :
                                                         range.lower;
    };
    start();
    if (!weigh_unknowns())
      return content;

    // In a steady state f(u) is carried along the streamlines, and there are no shocks to select.
    const double spread = nonlinear_laws.spread_of_speeds(range);
    upwinding = is_steady ? 0 : nonlinear_laws.upwinding(spread, system.mesh().element.degree);
    equations.set_upwinding(upwinding);
    std::uint8_t &failed = failures[data.cell];
    failed               = is_correction ? failed : 0;
    if (failed < most_failures)
      {
        if (!is_steady && spread < threshold::spread_with_full_upwinding)
          {
            follow_inflow(data, range, u);
            if (iterate(u))
              return content;
            start();
          }

        pass_finite_volumes(precision_of_guess, u);
        if (iterate(u))
          return content;
        ++failed;
        start();
      }
    has_failed = true;
    for (int pass = 0; pass < passes_for_result; ++pass)
      pass_finite_volumes(0, u);
    return content;
  }

  void
  CellNewton::follow_inflow(const CellData &data, const Range &range, double *u)
  {
    std::array<double, max_time_nodes> rates  = {};
    std::array<double, max_time_nodes> shifts = {};
    for (const CellData::Inflow &inflow : data.inflows)
      {
        rates[inflow.time_node] += inflow.rate;
        shifts[inflow.time_node] += inflow.rate * (inflow.value - data.old[inflow.node]);
      }
    for (int time_node = 0, i = 0; time_node < equations.n_time_nodes; ++time_node)
      {
        const double shift = rates[time_node] > 0 ? shifts[time_node] / rates[time_node] : 0;
        for (int node = 0; node < equations.n_nodes; ++node, ++i)
          u[i] = std::clamp(u[i] + shift, range.lower, range.upper);
      }
    nonlinear_laws.evaluate(u, equations.size, laws.data(), here);
  }

  bool
  CellNewton::weigh_unknowns()
  {
    double largest = 0;
    for (int time_node = 0, i = 0; time_node < equations.n_time_nodes; ++time_node)
      for (int node = 0; node < equations.n_nodes; ++node, ++i)
        {
          weights[i] = equations.own_weights(time_node, node);
          largest    = std::max(largest, weights[i].slope(nonlinear_laws.typical()));
        }
    const double least_flux = least_weight * largest / nonlinear_laws.typical().flux_slope;
    for (int i = 0; i < equations.size && equations.system.inverse_dt == 0; ++i)
      weights[i].flux = std::max(weights[i].flux, least_flux);
    return largest > 0;
  }

  void
  CellNewton::pass_finite_volumes(const double precision, double *u)
  {
    const Element &element = equations.system.mesh().element;
    const int      n       = element.rule.size;
    nonlinear_laws.evaluate(u, equations.size, laws.data(), here);
    for (int time_node = 0, first = 0; time_node < equations.n_time_nodes;
         ++time_node, first += equations.n_nodes)
      {
        const CellOperator   &flow = equations.transport(time_node);
        std::array<double, 3> sums = {};
        for (int axis = 0; axis < element.dim; ++axis)
          for (int node = 0; node < equations.n_nodes; ++node)
            sums[axis] += flow.passing(axis, node);

        for (int count = 0; count < equations.n_nodes; ++count)
          {
            int node = 0;
            for (int axis = 0, distance = 1; axis < element.dim; ++axis, distance *= n)
              node += distance * (sums[axis] >= 0 ? element.index_along(axis, count) :
                                                    n - 1 - element.index_along(axis, count));

            const int i    = first + node;
            double    gain = rhs[i];
            if (time_node > 0)
              gain += weights[i].storage * laws[i - equations.n_nodes].storage;
            for (int axis = 0, distance = 1; axis < element.dim; ++axis, distance *= n)
              {
                const int k = element.index_along(axis, node);
                if (k > 0)
                  gain +=
                    std::max(flow.passing(axis, node - distance), 0.) * laws[i - distance].flux;
                if (k + 1 < n)
                  gain += std::max(-flow.passing(axis, node), 0.) * laws[i + distance].flux;
              }
            u[i] = nonlinear_laws.solve(weights[i], gain, u[i], nonlinear_laws.bounds(), precision,
                                        {here.cell, i});
            laws[i] = nonlinear_laws.at(u[i], {here.cell, i});
          }
      }
  }

  double
  CellNewton::compute_residual(const double *u)
  {
    residual = rhs;
    equations.subtract_terms(u, laws.data(), residual.data());
    double sum = 0;
    terms      = 0;
    for (int i = 0; i < equations.size; ++i)
      {
        sum += std::abs(residual[i]);
        terms += weights[i].sum(nonlinear_laws.typical(), std::abs(u[i])) + std::abs(rhs[i]);
      }
    return sum;
  }

  bool
  CellNewton::iterate(double *u)
  {
    const int size             = equations.size;
    double    norm             = compute_residual(u);
    bool      has_good_factors = false;
    for (int step = 0; step < most_newton_steps && norm > tolerance * terms; ++step)
      {
        const bool is_fresh = !has_good_factors;
        if (is_fresh)
          factorize();
        std::copy(residual.begin(), residual.end(), changes.begin());
        std::fill(changes.begin() + size, changes.end(), 0.);
        kernels.solve(factors, changes.data());
        std::copy_n(u, size, previous.begin());
        std::swap(laws, previous_laws);

        const double before = norm;
        for (int halvings = 0; halvings == 0 || (halvings <= most_halvings && !(norm < before));
             ++halvings)
          {
            nonlinear_laws.change_sums(size, weights.data(), previous.data(), previous_laws.data(),
                                       changes.data(), 1. / (1 << halvings), u, laws.data(), here);
            norm = compute_residual(u);
          }
        has_good_factors = norm < good_contraction * before;
        if (is_fresh && !has_good_factors && norm < rounded_terms * terms)
          return true;
      }

    double imbalance = 0;
    for (int time_node = 0, i = 0; time_node < equations.n_time_nodes; ++time_node)
      for (int node = 0; node < equations.n_nodes; ++node, ++i)
        imbalance += equations.system.time_rule.weights[time_node] * residual[i];
    is_balanced = norm <= tolerance * terms &&
                  std::abs(imbalance) <=
                    threshold::epsilon * terms / (equations.n_time_nodes * equations.n_time_nodes);
    return norm <= tolerance * terms && terms < infinity;
  }

  void
  CellNewton::factorize()
  {
    const int n_nodes      = equations.n_nodes;
    const int n_time_nodes = equations.n_time_nodes;
    std::fill_n(upper.data(), upper.size(), 0.);
    for (int time_node = 0, i = 0; time_node < n_time_nodes; ++time_node)
      {
        const CellOperator &flow = equations.transport(time_node);
        for (int node = 0; node < n_nodes; ++node, ++i)
          {
            double *__restrict column = &upper[std::size_t(i) * stride];
            const double  scale       = 1 / weights[i].slope(laws[i]);
            const double  carried     = scale * laws[i].flux_slope;
            const double  stored      = scale * laws[i].storage_slope * equations.masses[i];
            const double *entries     = &flow.matrix[node * flow.stride];
            for (int row = 0; row < n_nodes; ++row)
              column[time_node * n_nodes + row] = carried * entries[row];
            for (int row = 0; row < n_nodes && !flow.damping.empty(); ++row)
              column[time_node * n_nodes + row] +=
                scale * flow.damping_factor * flow.damping[row * n_nodes + node];
            for (int to = 0; to < n_time_nodes; ++to)
              column[to * n_nodes + node] +=
                stored * equations.coupling[to * n_time_nodes + time_node];
            column[i] += scale * equations.reactions[i] + regular_shift;
          }
      }
    kernels.factorize(factors);
  }
} // namespace leeward
