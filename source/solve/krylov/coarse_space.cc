#include "base/thresholds.h"
#include "mesh/polyhedra/polyhedra.h"
#include "solve/krylov/block_store.h"
#include "solve/krylov/coarse_space.h"

#include <numeric>

namespace leeward
{
  namespace
  {
    /// A direction that is no axis is weak if another conducts this many times as well, as in a
    /// cell with an angle of 6 degrees.
    constexpr double weak_direction = 100;

    CoarseSpace::Basis
    basis_for(const Element &element, const unsigned int weak_axes)
    {
      CoarseSpace::Basis basis;
      for (int anchor = 0; anchor < element.n_nodes; ++anchor)
        {
          bool is_anchor = true;
          for (int axis = 0; axis < element.dim; ++axis)
            is_anchor = is_anchor && (contains(weak_axes, axis) ||
                                      element.index_along(axis, anchor) % element.degree == 0);
          basis.function_at.push_back(is_anchor ? basis.size() : -1);
          if (!is_anchor)
            continue;
          basis.anchors.push_back(anchor);
          for (int node = 0; node < element.n_nodes; ++node)
            {
              double &value = basis.by_function.emplace_back(1);
              for (int axis = 0; axis < element.dim; ++axis)
                {
                  const int    own   = element.index_along(axis, anchor);
                  const int    k     = element.index_along(axis, node);
                  const double place = element.rule.nodes[k];
                  value *= contains(weak_axes, axis) ? (k == own ? 1 : 0) :
                           own == 0                  ? 1 - place :
                                                       place;
                }
            }
        }
      basis.by_node = transposed(basis.by_function, basis.size());
      basis.by_function.resize(basis.by_function.size() + most_lanes);
      basis.by_node.resize(basis.by_function.size());
      return basis;
    }

  } // namespace

  std::vector<unsigned int>
  weak_axes(const SpatialTerms &terms, const double ratio)
  {
    const Element            &element = terms.mesh.element;
    std::vector<unsigned int> sets(terms.mesh.n_cells());
    for (int cell = 0; cell < terms.mesh.n_cells(); ++cell)
      {
        Point sums = {};
        for (int axis = 0; axis < element.dim; ++axis)
          {
            const double *conductances = terms.diffusion->conductances_at(cell, axis, axis);
            sums[axis] = std::accumulate(conductances, conductances + element.n_nodes, 0.);
          }
        for (int axis = 0; axis < element.dim; ++axis)
          if (ratio * sums[axis] < largest_magnitude(sums.data(), sums.size()))
            sets[cell] |= 1U << axis;
      }
    return sets;
  }

  bool
  is_sheared(const SpatialTerms &terms, const int cell)
  {
    const Element        &element = terms.mesh.element;
    const DiffusionRates &own     = *terms.diffusion;
    for (int axis = 1; axis < element.dim && !own.is_orthogonal; ++axis)
      for (int other = 0; other < axis; ++other)
        {
          // The squared cosine between two axes, in the metric of the conductances.
          int n_conducting = 0;
          int n_narrow     = 0;
          for (int node = 0; node < element.n_nodes; ++node)
            {
              const auto entry = [&](const int a, const int b) {
                return own.conductances_at(cell, a, b)[node];
              };
              const double squared_cosine =
                entry(axis, other) / entry(axis, axis) * (entry(axis, other) / entry(other, other));
              n_conducting += entry(axis, axis) > 0 ? 1 : 0;
              n_narrow += squared_cosine > 1 - 1 / weak_direction ? 1 : 0;
            }
          if (2 * n_narrow > n_conducting)
            return true;
        }
    return false;
  }

  bool
  is_overpenalized(const SpatialTerms &terms, const int cell)
  {
    const Element        &element = terms.mesh.element;
    const DiffusionRates &own     = *terms.diffusion;

    // Between like cells, the exchange rate at a node is about its conductance over this.
    const double squared_depth = element.rule.weights[0] * element.rule.weights[0];
    for (int face = 0; face < element.n_faces(); ++face)
      for (int k = 0; k < element.n_face_nodes && terms.mesh.across(cell, face).is_hanging(); ++k)
        if (squared_depth * own.exchanges(cell, face, k) >
            threshold::weak_axis *
              own.conductances_at(cell, face / 2, face / 2)[element.face_node(face, k)])
          return true;
    return false;
  }

  CoarseSpace::CoarseSpace(const Mesh &mesh, std::vector<unsigned int> weak_axes)
    : weak(std::move(weak_axes))
    , continuous_faces(mesh.n_cells())
    , mesh(mesh)
    , first_function(1)
  {
    if (mesh.is_polyhedral())
      {
        const std::vector<double> ones(mesh.element.n_nodes + most_lanes, 1.);
        const Eigen::MatrixXd    &modes = mesh.polyhedra->basis.to_nodes;
        std::vector<double>       by_mode(modes.data(), modes.data() + modes.size());
        std::vector<double>       by_node = transposed(by_mode, static_cast<int>(modes.cols()));
        by_mode.resize(by_mode.size() + most_lanes);
        by_node.resize(by_mode.size());
        bases = {{{0}, {}, ones, ones}, {std::vector<int>(modes.cols()), {}, by_mode, by_node}};
        for (int cell = 0; cell < mesh.n_cells(); ++cell)
          first_function.push_back(first_function.back() + basis(cell).size());
        has_weak_axes = mesh.communicator.any(!weak.empty() && weak[0] != 0);
        n_owned       = first_function.back();
        numbers.resize(n_owned);
        std::iota(numbers.begin(), numbers.end(),
                  static_cast<int>(mesh.communicator.sum_before(n_owned)));
        return;
      }

    for (unsigned int axes = 0; axes < 1U << mesh.element.dim; ++axes)
      bases.push_back(basis_for(mesh.element, axes));
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      first_function.push_back(first_function.back() + basis(cell).size());
    find_continuous_faces();
    has_weak_axes = mesh.communicator.any(
      std::any_of(weak.begin(), weak.end(), [](const unsigned int axes) { return axes != 0; }));

    number_unknowns();
  }

  /// A face is continuous if it lies across a strong axis of both cells, and their anchors match.
  void
  CoarseSpace::find_continuous_faces()
  {
    const Element      &element = mesh.element;
    std::vector<double> remote;
    for (const CellFace &at : mesh.remote_faces)
      remote.push_back(weak[at.cell]);
    remote = mesh.exchange(remote, 1);
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      for (int face = 0; face < element.n_faces(); ++face)
        if (const Neighbor &other = mesh.across(cell, face); other.is_local() || other.is_remote())
          {
            const auto theirs =
              other.is_local() ? weak[other.index] : static_cast<unsigned int>(remote[other.index]);
            bool matches = !contains(weak[cell], face / 2) && !contains(theirs, other.face / 2);
            for (int k = 0; k < element.n_face_nodes && matches && (weak[cell] | theirs) != 0; ++k)
              matches = (basis(cell).function_at[element.face_node(face, k)] < 0) ==
                        (bases[theirs].function_at[element.face_node(
                           other.face, element.node_across(other.orientation, k))] < 0);
            continuous_faces[cell] |= matches ? 1 << face : 0;
          }
  }

  void
  CoarseSpace::number_unknowns()
  {
    const Element &element     = mesh.element;
    const int      n           = element.n_face_nodes;
    const auto     function_on = [&](const int cell, const int face, const int k) {
      const int function = basis(cell).function_at[element.face_node(face, k)];
      return function >= 0 && contains(continuous_faces[cell], face) ?
                   first_function[cell] + function :
                   -1;
    };

    // The functions that are joined on this rank form a set, which its first function leads.
    numbers.resize(first_function.back());
    std::iota(numbers.begin(), numbers.end(), 0);
    const auto leader = [this](int function) {
      while (numbers[function] != function)
        function = numbers[function] = numbers[numbers[function]];
      return function;
    };
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      for (int face = 0; face < element.n_faces(); ++face)
        if (const Neighbor &other = mesh.across(cell, face);
            other.is_local() && other.index <= cell)
          for (int k = 0; k < n; ++k)
            if (const int ours = function_on(cell, face, k); ours >= 0)
              {
                const int a = leader(ours);
                const int b = leader(
                  function_on(other.index, other.face, element.node_across(other.orientation, k)));
                numbers[std::max(a, b)] = std::min(a, b);
              }
    int n_sets = 0;
    for (int function = 0; function < static_cast<int>(numbers.size()); ++function)
      numbers[function] = numbers[function] == function ? n_sets++ : numbers[numbers[function]];

    // Gives the sets that are joined across the ranks the smallest of their labels.
    std::vector<double> labels(n_sets);
    const auto          spread_smallest = [&] {
      for (bool has_changed = true; mesh.communicator.any(has_changed);)
        {
          std::vector<double> on_faces;
          for (const auto &[cell, face] : mesh.remote_faces)
            for (int k = 0; k < n; ++k)
              on_faces.push_back(function_on(cell, face, k) >= 0 ?
                                            labels[numbers[function_on(cell, face, k)]] :
                                            infinity);
          on_faces    = mesh.exchange(on_faces, n);
          has_changed = false;
          for (std::size_t i = 0; i < mesh.remote_faces.size(); ++i)
            for (int k = 0; k < n; ++k)
              {
                const auto [cell, face] = mesh.remote_faces[i];
                const double theirs =
                  on_faces[i * n + element.node_across(mesh.across(cell, face).orientation, k)];
                if (const int ours = function_on(cell, face, k);
                    ours >= 0 && theirs < labels[numbers[ours]])
                  std::tie(labels[numbers[ours]], has_changed) = std::pair(theirs, true);
              }
        }
    };

    // The first of those sets owns their unknown, and tells the others its number.
    const double first_label = mesh.communicator.sum_before(n_sets);
    std::iota(labels.begin(), labels.end(), first_label);
    spread_smallest();
    for (int set = 0; set < n_sets; ++set)
      labels[set] = labels[set] == first_label + set ? n_owned++ : infinity;
    const int first_number = mesh.communicator.sum_before(n_owned);
    for (double &label : labels)
      label += first_number;
    spread_smallest();
    for (int &number : numbers)
      number = static_cast<int>(labels[number]);
  }
} // namespace leeward
