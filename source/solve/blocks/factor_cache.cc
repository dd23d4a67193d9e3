#include "element/matrices.h"
#include "solve/blocks/factor_cache.h"

#include <Eigen/LU>

#include <cmath>
#include <unordered_map>

namespace leeward
{
  namespace
  {
    /// Pivots this far apart, relative to the largest, make a block worth a closer look.
    constexpr double suspect_pivot = 1e-8;

    using Lu = Eigen::PartialPivLU<Eigen::MatrixXd>;

    Eigen::MatrixXd
    as_matrix(const std::vector<double> &entries, const int size)
    {
      return Eigen::Map<const ByRows>(entries.data(), size, size);
    }
  } // namespace

  /// LU of a matrix whose rows are brought to one size. The row of a node on an axis of symmetry
  /// is 1e12 times the others, and would otherwise win pivots by its size alone.
  class BalancedLu
  {
  public:
    void
    compute(const Eigen::MatrixXd &matrix)
    {
      // Powers of two add no round-off.
      row_factors = matrix.cwiseAbs().rowwise().maxCoeff().unaryExpr([](const double largest) {
        return std::isnormal(largest) ? std::ldexp(1., -std::ilogb(largest)) : 1.;
      });
      lu.compute(row_factors.asDiagonal() * matrix);
    }

    bool
    may_be_singular() const
    {
      const Eigen::VectorXd pivots = lu.matrixLU().diagonal().cwiseAbs();
      return !(pivots.array() > suspect_pivot * pivots.maxCoeff()).all();
    }

    Eigen::VectorXd
    solve(const Eigen::VectorXd &rhs) const
    {
      return lu.solve(row_factors.cwiseProduct(rhs));
    }

  private:
    Lu              lu;
    Eigen::VectorXd row_factors;
  };

  struct FactorCache::Factors
  {
    std::unordered_map<long, BalancedLu> kept;
    BalancedLu                           latest;
  };

  FactorCache::FactorCache(const int         size,
                           MatrixOfSlot      matrix_of_slot,
                           const std::size_t budget_in_bytes,
                           Completion        complete)
    : size(size)
    , matrix_of_slot(std::move(matrix_of_slot))
    , complete(std::move(complete))
    , capacity(budget_in_bytes / (sizeof(double) * size * (size + 2) + sizeof(BalancedLu)))
    , factors(std::make_unique<Factors>())
  {
  }

  FactorCache::~FactorCache() = default;

  void
  FactorCache::solve(const long slot, double *values, const int stride)
  {
    const auto  found   = factors->kept.find(slot);
    const bool  is_kept = found != factors->kept.end();
    BalancedLu &lu      = is_kept             ? found->second :
                          n_kept() < capacity ? factors->kept[slot] :
                                                factors->latest;
    if (!is_kept)
      {
        const std::vector<double> matrix = matrix_of_slot(slot);
        lu.compute(as_matrix(matrix, size));
        if (complete && lu.may_be_singular())
          lu.compute(as_matrix(complete(matrix), size));
      }

    Eigen::Map<Eigen::VectorXd, 0, Eigen::InnerStride<>> lane(values, size,
                                                              Eigen::InnerStride<>(stride));
    lane = lu.solve(lane);
  }

  std::size_t
  FactorCache::n_kept() const
  {
    return factors->kept.size();
  }

  std::vector<double>
  dense_inverse(const std::vector<double> &matrix, const int size)
  {
    const Eigen::MatrixXd inverse = Lu(as_matrix(matrix, size)).inverse();
    return {inverse.data(), inverse.data() + inverse.size()};
  }
} // namespace leeward
