#include "base/thresholds.h"
#include "scheme/mixing.h"

namespace leeward
{
  Mixing::Mixing(const ScalarEquation &equation, const Mesh &mesh)
    : equation(equation)
    , mesh(mesh)
  {
    if (!exists())
      return;
    mixtures_of_part.resize(equation.boundary.size());
    for (std::size_t mixture = 0; mixture < equation.mixtures.size(); ++mixture)
      for (const int part : equation.mixtures[mixture].parts)
        mixtures_of_part[part].push_back(static_cast<int>(mixture));
    faces.emplace(mesh, [&](int, int, const int part) { return !mixtures_of_part[part].empty(); });
  }

  PointSet
  Mixing::with_unknowns(PointSet points) const
  {
    if (exists())
      points.fill = [this, size = points.group_size,
                     fill_others = points.fill](const std::size_t group, const int variable,
                                                const double time, double *result) {
        const int unknown = variable - Formula::first_unknown;
        if (unknown < 0)
          return fill_others(group, variable, time, result);
        const int                  mixture      = unknown / 2;
        const std::size_t          n_time_nodes = values.size() / equation.mixtures.size();
        const std::vector<double> &list =
          unknown == Mixture::unknown_of_value(mixture) ? values : shares;
        std::fill_n(result, size, list[mixture * n_time_nodes + sampled_time_node]);
      };
    return points;
  }

  template <typename Visit>
  void
  Mixing::for_each_node(const StepSystem &system, const int time_node, const Visit &visit) const
  {
    const Element &element = mesh.element;
    for (const CellFace &at : faces->faces)
      for (int k = 0; k < element.n_face_nodes; ++k)
        mesh.for_each_term_of_trace(at.cell, at.face, k, [&](const int node, const double weight) {
          const double outflow =
            element.face_weights[k] * system.flow.outward(time_node, at.cell, at.face, k);
          visit(mesh.across(at.cell, at.face).index, at.cell, node,
                outflow < 0 ? mesh.share_of_input(at.cell, node, weight) : weight, outflow);
        });
    for (const NodeSource &source : system.flow.sources(time_node))
      if (source.rate >= 0 || system.flow.is_pump(source))
        visit(source.part, source.cell, source.node, 1., -source.rate);
  }

  std::vector<double>
  Mixing::start_step(const StepSystem &system, const Field &old, const Range &bounds)
  {
    const std::size_t   n_mixtures = equation.mixtures.size();
    const int           n          = system.n_time_nodes();
    std::vector<double> inflows(n_mixtures * n);
    std::vector<double> masses(n_mixtures);
    outflows.assign(n_mixtures * n, 0.);
    standing.assign(n_mixtures, 0.);
    for (int time_node = 0; time_node < n; ++time_node)
      for_each_node(system, time_node,
                    [&](const int part, const int cell, const int node, const double weight,
                        const double outflow) {
                      for (const int mixture : mixtures_of_part[part])
                        {
                          (outflow > 0 ? outflows : inflows)[mixture * n + time_node] +=
                            weight * std::abs(outflow);
                          masses[mixture] += mesh.pores.mass(cell, node);
                          standing[mixture] +=
                            mesh.pores.mass(cell, node) * old[system.layout.index(cell, node)];
                        }
                    });
    for (std::vector<double> *sums : {&outflows, &inflows, &masses, &standing})
      mesh.communicator.reduce(*sums, MPI_SUM);

    for (std::size_t mixture = 0; mixture < n_mixtures; ++mixture)
      {
        if (outflows[mixture * n] == 0 && !system.flow.depends_on_time())
          throw bad_input(equation.mixtures[mixture].origin +
                          ": nothing leaves through what mixed() names");
        const double mean = masses[mixture] > 0 ? standing[mixture] / masses[mixture] : 0;
        standing[mixture] = std::min(std::max(mean, bounds.lower), bounds.upper);
      }
    shares.resize(outflows.size());
    for (std::size_t i = 0; i < shares.size(); ++i)
      shares[i] = outflows[i] < inflows[i] ? outflows[i] / inflows[i] : 1;

    std::vector<double> guess = values_in(system, std::vector(n, &old), bounds);
    for (double &value : guess)
      value = std::min(std::max(value, bounds.lower), bounds.upper);
    return guess;
  }

  std::vector<double>
  Mixing::values_in(const StepSystem                 &system,
                    const std::vector<const Field *> &fields,
                    const Range                      &bounds) const
  {
    const int           n = system.n_time_nodes();
    std::vector<double> means(outflows.size());
    for (int time_node = 0; time_node < n; ++time_node)
      for_each_node(system, time_node,
                    [&](const int part, const int cell, const int node, const double weight,
                        const double outflow) {
                      const double u = (*fields[time_node])[system.layout.index(cell, node)];
                      for (const int mixture : mixtures_of_part[part])
                        if (outflow > 0)
                          means[mixture * n + time_node] +=
                            weight * outflow *
                            (system.laws != nullptr ? system.laws->at(u).flux : u);
                    });
    mesh.communicator.reduce(means, MPI_SUM);

    // With a nonlinear flux, the mean is the value that carries as much.
    for (std::size_t i = 0; i < means.size(); ++i)
      if (outflows[i] == 0)
        means[i] = standing[i / n];
      else if (means[i] /= outflows[i]; system.laws != nullptr)
        means[i] = system.laws->solve({0, 1, 0}, means[i], standing[i / n], bounds);
      else if (bounds.holds({means[i], means[i]}, threshold::rounded_value))
        means[i] = std::min(std::max(means[i], bounds.lower), bounds.upper);
    return means;
  }

  Range
  Mixing::range_of_trials(const Range &bounds) const
  {
    if (std::all_of(equation.boundary.begin(), equation.boundary.end(),
                    [](const BoundaryCondition &condition) {
                      return condition.only_returns || !condition.value.names_unknowns();
                    }))
      return bounds;

    // A formula such as that of a heater may lead far beyond the data so far.
    return {equation.lower_bound.value_or(bounds.lower >= 0 ? 0 : -infinity),
            equation.upper_bound.value_or(bounds.upper <= 0 && bounds.lower < 0 ? 0 : infinity)};
  }

  std::vector<double>
  Mixing::lost_shares(const std::vector<double> &leaving, const std::vector<double> &entering) const
  {
    std::vector<double> shares_lost(leaving.size(), 1.);
    if (!exists())
      return shares_lost;
    std::vector<double> left_and_returned = {0, 0};
    for (std::size_t part = 0; part < leaving.size(); ++part)
      {
        left_and_returned[0] += mixtures_of_part[part].empty() ? 0 : leaving[part];
        left_and_returned[1] += equation.boundary[part].value.names_unknowns() ? entering[part] : 0;
      }
    mesh.communicator.reduce(left_and_returned, MPI_SUM);
    const auto [left, returned] = std::pair(left_and_returned[0], left_and_returned[1]);
    for (std::size_t part = 0; part < leaving.size() && left != 0; ++part)
      if (!mixtures_of_part[part].empty())
        shares_lost[part] = std::clamp(1 - returned / left, 0., 1.);
    return shares_lost;
  }
} // namespace leeward
