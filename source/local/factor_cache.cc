#include <leeward/base/thresholds.h>
#include <leeward/element/matrices.h>
#include <leeward/local/factor_cache.h>

#include <Eigen/LU>

#include <unordered_map>

namespace leeward
{
  namespace
  {

    using Lu = Eigen::PartialPivLU<Eigen::MatrixXd>;

    Eigen::MatrixXd
    as_matrix(const std::vector<double> &entries, const int rows, const int columns)
    {
      return Eigen::Map<const ByRows>(entries.data(), rows, columns);
    }

    std::vector<double>
    by_columns(const Eigen::MatrixXd &matrix)
    {
      return {matrix.data(), matrix.data() + matrix.size()};
    }

    bool
    may_be_singular(const Lu &lu)
    {
      const Eigen::VectorXd pivots = lu.matrixLU().diagonal().cwiseAbs();
      return !(pivots.array() > threshold::suspect_pivot * pivots.maxCoeff()).all();
    }
  } // namespace

  struct FactorCache::Factors
  {
    std::unordered_map<long, Lu> kept;
    Lu                           latest;
  };

  FactorCache::FactorCache(const int         size,
                           MatrixOfSlot      matrix_of_slot,
                           const std::size_t budget_in_bytes,
                           Completion        complete)
    : size(size)
    , matrix_of_slot(std::move(matrix_of_slot))
    , complete(std::move(complete))
    , capacity(budget_in_bytes / (sizeof(double) * size * (size + 1) + sizeof(Lu)))
    , factors(std::make_unique<Factors>())
  {
  }

  FactorCache::~FactorCache() = default;

  void
  FactorCache::solve(const long slot, double *values, const int stride)
  {
    const auto found   = factors->kept.find(slot);
    const bool is_kept = found != factors->kept.end();
    Lu &lu = is_kept ? found->second : n_kept() < capacity ? factors->kept[slot] : factors->latest;
    if (!is_kept)
      {
        const std::vector<double> matrix = matrix_of_slot(slot);
        lu.compute(as_matrix(matrix, size, size));
        if (complete && may_be_singular(lu))
          lu.compute(as_matrix(complete(matrix), size, size));
      }

    Eigen::Map<Eigen::VectorXd, 0, Eigen::InnerStride<>> lane(values, size,
                                                              Eigen::InnerStride<>(stride));
    lane = Eigen::VectorXd(lu.solve(Eigen::VectorXd(lane)));
  }

  std::size_t
  FactorCache::n_kept() const
  {
    return factors->kept.size();
  }

  std::vector<double>
  dense_inverse(const std::vector<double> &matrix, const int size)
  {
    return by_columns(Lu(as_matrix(matrix, size, size)).inverse());
  }

  std::vector<double>
  capacitance_matrix(const std::vector<double> &left,
                     const std::vector<double> &matrix,
                     const std::vector<double> &right,
                     const int                  size,
                     const int                  rank)
  {
    const Eigen::MatrixXd solved =
      Lu(as_matrix(matrix, size, size)).solve(as_matrix(right, size, rank));
    const Eigen::MatrixXd result =
      Eigen::MatrixXd::Identity(rank, rank) - as_matrix(left, rank, size) * solved;
    return by_columns(result.transpose());
  }
} // namespace leeward
