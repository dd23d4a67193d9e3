#include "element/analysis.h"
#include "element/matrices.h"
#include "solve/blocks/block_inverse.h"

#include <Eigen/LU>

#include <algorithm>
#include <utility>

namespace leeward
{
  namespace
  {
    /// A fast solve errs by some 1e-16 times the condition of its transforms. Above the first, one
    /// axis is made triangular; above the second, the solve is refined too.
    constexpr double triangular_condition = 1e3;
    constexpr double harmless_condition   = 3e4;

    constexpr std::size_t factor_budget = std::size_t(128) << 20;

    struct Axis
    {
      int           index;
      int           n;
      int           stride;
      PreciseMatrix matrix;
    };

    std::vector<Axis>
    axes_of(const BlockFamily &family)
    {
      const int         n = family.degree + 1;
      std::vector<Axis> axes;
      for (int axis = 0; axis < family.dim; ++axis)
        {
          axes.push_back(
            {axis, n, power(n, axis), transport_matrix(family.degree, family.backward[axis])});
          if (family.has_graph_viscosity)
            axes.back().matrix += viscosity_matrix(family.degree);
        }
      if (family.time_degree > 0)
        axes.push_back({time_axis, family.time_degree + 1, power(n, family.dim),
                        transport_matrix(family.time_degree)});
      return axes;
    }

    void
    copy(const PreciseMatrix &matrix, double *destination)
    {
      const std::vector<double> entries = to_doubles(matrix);
      std::copy(entries.begin(), entries.end(), destination);
    }

    std::vector<double>
    kronecker_sum(const std::vector<Axis> &axes, const CellRates &rates)
    {
      const std::size_t   size = std::size_t(axes.back().n) * axes.back().stride;
      std::vector<double> block(size * size);
      for (std::size_t row = 0; row < size; ++row)
        {
          block[row * size + row] = rates.shift;
          for (const Axis &axis : axes)
            {
              const int k = static_cast<int>(row) / axis.stride % axis.n;
              for (int l = 0; l < axis.n; ++l)
                block[row * size + row + std::ptrdiff_t(l - k) * axis.stride] +=
                  rates.axis[axis.index] * static_cast<double>(axis.matrix(k, l));
            }
        }
      return block;
    }

    /// I - V^T L0^-1 U, where V^T takes the mean of each line of nodes and U spreads it again.
    std::vector<double>
    woodbury_matrix(const std::vector<Axis> &inviscid_axes,
                    const InverseTables     &tables,
                    CellRates                rates)
    {
      const int       n      = inviscid_axes[0].n;
      const int       size   = n * inviscid_axes.back().stride;
      const int       rank   = static_cast<int>(inviscid_axes.size()) * size / n;
      Eigen::MatrixXd means  = Eigen::MatrixXd::Zero(rank, size);
      Eigen::MatrixXd spread = Eigen::MatrixXd::Zero(size, rank);
      int             line   = 0;
      for (const Axis &axis : inviscid_axes)
        {
          const double rate = tables.viscosity * rates.axis[axis.index];
          rates.shift += rate;
          for (int l = 0; l < size / n; ++l, ++line)
            for (int k = 0; k < n; ++k)
              {
                const int node     = line_start(n, axis.index, l) + k * axis.stride;
                means(line, node)  = tables.weights[k];
                spread(node, line) = rate;
              }
        }
      const Eigen::MatrixXd block =
        ByRows::Map(kronecker_sum(inviscid_axes, rates).data(), size, size);
      const Eigen::MatrixXd solved = block.partialPivLu().solve(spread);
      const ByRows          result = Eigen::MatrixXd::Identity(rank, rank) - means * solved;
      return {result.data(), result.data() + result.size()};
    }

    std::vector<ModeGroup>
    with_axis(const std::vector<ModeGroup> &groups, const Axis &axis, const Diagonalization &modes)
    {
      std::vector<ModeGroup> extended;
      int                    coordinate = 0;
      for (const std::complex<double> eigenvalue : modes.eigenvalues)
        {
          const bool is_pair = coordinate < 2 * modes.n_pairs;
          for (ModeGroup group : groups)
            {
              group.first += coordinate * axis.stride;
              group.real[axis.index] = eigenvalue.real();
              if (is_pair)
                {
                  group.pair_axis[group.n_pairs]        = axis.index;
                  group.pair_stride[group.n_pairs]      = axis.stride;
                  group.pair_imaginary[group.n_pairs++] = eigenvalue.imag();
                }
              extended.push_back(group);
            }
          coordinate += is_pair ? 2 : 1;
        }
      return extended;
    }

    double
    condition_of(const std::vector<Diagonalization> &axes)
    {
      double condition = 1;
      for (const Diagonalization &axis : axes)
        condition *= axis.condition;
      return condition;
    }

    bool
    is_defective(const BlockFamily &family)
    {
      return family.has_graph_viscosity && family.degree == 1;
    }
  } // namespace

  std::vector<double>
  dense_block(const BlockFamily &family, const CellRates &rates)
  {
    return kronecker_sum(axes_of(family), rates);
  }

  InverseKind
  fastest_inverse(const BlockFamily &family, const bool cells_are_alike)
  {
    if (family.dim == 1 && family.time_degree == 0 && !family.has_graph_viscosity)
      return InverseKind::closed_form;
    const bool is_plain_2d =
      family.dim == 2 && family.time_degree == 0 && !family.has_graph_viscosity;
    if (is_defective(family) || (cells_are_alike && (family.size() <= 27 || is_plain_2d)))
      return InverseKind::dense;
    return InverseKind::diagonalization;
  }

  InverseKind
  applicable_inverse(const BlockFamily               &family,
                     const bool                       cells_are_alike,
                     const std::optional<InverseKind> requested)
  {
    if (!requested)
      return fastest_inverse(family, cells_are_alike);
    if (*requested == InverseKind::woodbury && !family.has_graph_viscosity)
      return InverseKind::diagonalization;
    if (*requested == InverseKind::diagonalization && is_defective(family))
      return InverseKind::woodbury;
    return *requested;
  }

  BlockInverse::BlockInverse(const BlockFamily &family,
                             const InverseKind  kind,
                             const bool         cells_are_alike,
                             const RatesOfSlot &rates_of_slot)
  {
    data.kind                    = kind;
    data.n_time_nodes            = family.time_degree + 1;
    const std::vector<Axis> axes = axes_of(family);
    for (const Axis &axis : axes)
      copy(axis.matrix, data.axis[axis.index].matrix);

    switch (kind)
      {
        case InverseKind::closed_form:
          tabulate_closed_form(family);
          break;

        case InverseKind::diagonalization:
          diagonalize(family);
          break;

        case InverseKind::dense:
          prepare_dense_solve(family.size(), cells_are_alike, [=](const long slot) {
            return kronecker_sum(axes, rates_of_slot(slot));
          });
          break;

        case InverseKind::woodbury:
          {
            BlockFamily inviscid         = family;
            inviscid.has_graph_viscosity = false;
            diagonalize(inviscid);
            data.refinements += family.degree > 3 ? 1 : 0; // the large shift costs digits too
            data.viscosity = 2 * minimal_viscosity(family.degree);
            copy(PreciseLobatto(family.degree).weights, data.weights);
            prepare_dense_solve(
              family.dim * power(family.degree + 1, family.dim - 1), cells_are_alike,
              [this, rates_of_slot, inviscid_axes = axes_of(inviscid)](const long slot) {
                return woodbury_matrix(inviscid_axes, data, rates_of_slot(slot));
              });
          }
      }
  }

  void
  BlockInverse::diagonalize(const BlockFamily &family)
  {
    const std::vector<Axis>      axes = axes_of(family);
    std::vector<Diagonalization> modes;
    modes.reserve(axes.size());
    for (const Axis &axis : axes)
      modes.emplace_back(axis.matrix);

    // A triangular axis is a cheaper cure for lost digits than a refinement.
    const Axis &last          = axes[family.dim - 1];
    const bool  is_triangular = condition_of(modes) > triangular_condition;
    if (is_triangular)
      modes[last.index] = Diagonalization(last.matrix, true);
    copy(modes[last.index].coupling, data.coupling);
    // From degree 7 the back substitution itself loses a digit too many.
    data.refinements =
      condition_of(modes) > harmless_condition || (is_triangular && family.degree >= 7) ? 1 : 0;

    groups = {ModeGroup{}};
    for (std::size_t a = 0; a < axes.size(); ++a)
      {
        copy(modes[a].forward, data.axis[axes[a].index].forward);
        copy(modes[a].backward, data.axis[axes[a].index].backward);
        groups = with_axis(groups, axes[a], modes[a]);
      }

    // Within a stage, groups of one size stand together, so that the kernel's branch is
    // predictable.
    const auto coordinate = [&](const ModeGroup &group) {
      return is_triangular ? group.first / last.stride % last.n : 0;
    };
    std::stable_sort(groups.begin(), groups.end(), [&](const ModeGroup &a, const ModeGroup &b) {
      return std::pair(coordinate(a), a.n_pairs) > std::pair(coordinate(b), b.n_pairs);
    });
    int end_coordinate = last.n;
    for (std::size_t g = 0; g < groups.size(); ++g)
      if (const int first = coordinate(groups[g]);
          g + 1 == groups.size() || coordinate(groups[g + 1]) != first)
        data.stages[data.n_stages++] = {first, std::exchange(end_coordinate, first),
                                        static_cast<int>(g + 1)};
    data.groups = groups.data();
  }

  void
  BlockInverse::tabulate_closed_form(const BlockFamily &family)
  {
    const RationalInverse inverse(family.degree, family.backward[0]);
    for (const PreciseMatrix &coefficient : inverse.numerator)
      for (const double entry : to_doubles(coefficient))
        entries.push_back(entry);
    data.numerator = entries.data();
    std::copy(inverse.denominator.begin(), inverse.denominator.end(), data.denominator);
  }

  void
  BlockInverse::prepare_dense_solve(const int                        size,
                                    const bool                       cells_are_alike,
                                    const FactorCache::MatrixOfSlot &matrix_of_slot)
  {
    if (cells_are_alike)
      {
        entries             = dense_inverse(matrix_of_slot(0), size);
        data.shared_inverse = entries.data();
      }
    else
      data.cell_solver = &factors.emplace(size, matrix_of_slot, factor_budget);
  }
} // namespace leeward
