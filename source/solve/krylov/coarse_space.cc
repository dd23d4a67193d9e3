#include "base/thresholds.h"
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
      basis.by_function.resize(basis.by_function.size() + pack_padding);
      basis.by_node.resize(basis.by_function.size());
      return basis;
    }

    /// Calls work(cell, face, node of the cell, index by cell, face and node).
    template <typename Work>
    void
    for_each_face_node(const Mesh &mesh, const Work &work)
    {
      std::size_t index = 0;
      for (int cell = 0; cell < mesh.n_cells(); ++cell)
        for (int face = 0; face < mesh.element.n_faces(); ++face)
          for (int k = 0; k < mesh.element.n_face_nodes; ++k)
            work(cell, face, mesh.element.face_node(face, k), index++);
    }

    std::vector<double>
    zeros_on_faces(const Mesh &mesh)
    {
      return std::vector<double>(std::size_t(mesh.n_cells()) * mesh.element.n_faces() *
                                 mesh.element.n_face_nodes);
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
            const double *conductances = terms.of_cell(cell).conductances + axis * element.n_nodes;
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
    const Element   &element = terms.mesh.element;
    const CellTerms &own     = terms.of_cell(cell);
    for (int axis = 1; axis < element.dim && !own.is_orthogonal; ++axis)
      for (int other = 0; other < axis; ++other)
        {
          // The squared cosine between two axes, in the metric of the conductances.
          int n_conducting = 0;
          int n_narrow     = 0;
          for (int node = 0; node < element.n_nodes; ++node)
            {
              const auto entry = [&](const int a, const int b) {
                return own.conductances[axis_pair(element.dim, a, b) * element.n_nodes + node];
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
    const Element   &element = terms.mesh.element;
    const CellTerms &own     = terms.of_cell(cell);

    // Between like cells, the exchange rate at a node is about its conductance over this.
    const double squared_depth = element.rule.weights[0] * element.rule.weights[0];
    for (int face = 0; face < element.n_faces(); ++face)
      for (int k = 0; k < element.n_face_nodes && terms.mesh.across(cell, face).is_hanging(); ++k)
        if (squared_depth * own.exchanges[face * element.n_face_nodes + k] >
            threshold::weak_axis *
              own.conductances[face / 2 * element.n_nodes + element.face_node(face, k)])
          return true;
    return false;
  }

  CoarseSpace::CoarseSpace(const Mesh &mesh, std::vector<unsigned int> weak_axes)
    : continuous_faces(mesh.n_cells())
    , mesh(mesh)
    , weak(std::move(weak_axes))
    , first_function(1)
  {
    for (unsigned int axes = 0; axes < 1U << mesh.element.dim; ++axes)
      bases.push_back(basis_for(mesh.element, axes));
    for (int cell = 0; cell < mesh.n_cells(); ++cell)
      first_function.push_back(first_function.back() + basis(cell).size());
    find_continuous_faces();
    has_weak_axes = mesh.communicator.any(
      std::any_of(weak.begin(), weak.end(), [](const unsigned int axes) { return axes != 0; }));

    // Of the functions that are joined, the first owns their unknown, and tells the others its
    // number.
    std::vector<double> labels(first_function.back());
    const double        first_label = mesh.communicator.sum_before(static_cast<int>(labels.size()));
    std::iota(labels.begin(), labels.end(), first_label);
    spread_smallest(labels);
    const auto is_owner = [&](const std::size_t i) {
      return labels[i] == first_label + static_cast<double>(i);
    };
    for (std::size_t i = 0; i < labels.size(); ++i)
      n_owned += is_owner(i) ? 1 : 0;
    int next_number = mesh.communicator.sum_before(n_owned);
    for (std::size_t i = 0; i < labels.size(); ++i)
      labels[i] = is_owner(i) ? next_number++ : infinity;
    spread_smallest(labels);
    numbers.assign(labels.begin(), labels.end());
    n_global = static_cast<int>(mesh.communicator.sum(std::uint64_t(n_owned)));
  }

  /// A face is continuous if it lies across a strong axis of both cells, and their anchors match.
  void
  CoarseSpace::find_continuous_faces()
  {
    std::vector<double> kinds = zeros_on_faces(mesh);
    for_each_face_node(mesh, [&](const int cell, const int face, const int node,
                                 const std::size_t i) {
      const Neighbor &other = mesh.across(cell, face);
      kinds[i] = contains(weak[cell], face / 2) || other.is_boundary() || other.is_hanging() ? NAN :
                 basis(cell).function_at[node] < 0                                           ? 0 :
                                                                                               1;
    });
    const std::vector<double> across = mesh.swap_across_faces(kinds);
    std::fill(continuous_faces.begin(), continuous_faces.end(), all_faces);
    for_each_face_node(mesh, [&](const int cell, const int face, int, const std::size_t i) {
      if (kinds[i] != across[i])
        continuous_faces[cell] &= ~(1 << face);
    });
  }

  void
  CoarseSpace::spread_smallest(std::vector<double> &labels) const
  {
    // The pairs of a face node and of the function that is joined there.
    std::vector<std::pair<std::size_t, std::size_t>> joints;
    for_each_face_node(mesh,
                       [&](const int cell, const int face, const int node, const std::size_t i) {
                         if (const int function = basis(cell).function_at[node];
                             function >= 0 && contains(continuous_faces[cell], face))
                           joints.emplace_back(i, first_function[cell] + function);
                       });

    std::vector<double> on_faces = zeros_on_faces(mesh);
    for (bool has_changed = true; mesh.communicator.any(has_changed);)
      {
        for (const auto &[node, function] : joints)
          on_faces[node] = labels[function];
        on_faces    = mesh.swap_across_faces(on_faces);
        has_changed = false;
        for (const auto &[node, function] : joints)
          if (on_faces[node] < labels[function])
            {
              labels[function] = on_faces[node];
              has_changed      = true;
            }
      }
  }
} // namespace leeward
