#include <leeward/block/factor_cache.h>

#include <Eigen/LU>
#include <Eigen/QR>

#include <unordered_map>

namespace leeward
{
  namespace
  {
    using ByRows = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
    using Lu     = Eigen::PartialPivLU<Eigen::MatrixXd>;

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
    class Factorization
    {
    public:
      void
      compute(const Eigen::MatrixXd &matrix)
      {
        lu.compute(matrix);
        const Eigen::VectorXd pivots = lu.matrixLU().diagonal().cwiseAbs();
        const bool            is_singular =
          !(pivots.minCoeff() > 1e-8 * pivots.maxCoeff()) && !(lu.rcond() > 1e-14);
        smoothest_inverse = is_singular ? smoothest_least_squares(matrix) : Eigen::MatrixXd();
      }

      Eigen::VectorXd
      solve(const Eigen::VectorXd &rhs) const
      {
        if (smoothest_inverse.size() > 0)
          return smoothest_inverse * rhs;
        return lu.solve(rhs);
      }

    private:
      /// A steady cell around a stagnation point has a null mode, the image of a solution such as 1
      /// / x. Of all solutions, the one nearest to a constant leaves it out.
      static Eigen::MatrixXd
      smoothest_least_squares(const Eigen::MatrixXd &matrix)
      {
        const Eigen::Index    n = matrix.rows();
        const Eigen::MatrixXd deviation =
          Eigen::MatrixXd::Identity(n, n).array() - 1. / static_cast<double>(n);
        Eigen::MatrixXd stacked(2 * n, n);
        stacked << matrix, 1e-8 * matrix.norm() * deviation;
        return Eigen::HouseholderQR<Eigen::MatrixXd>(stacked).solve(
          Eigen::MatrixXd::Identity(2 * n, n).eval());
      }

      Lu              lu;
      Eigen::MatrixXd smoothest_inverse;
    };
  } // namespace

  struct FactorCache::Factors
  {
    std::unordered_map<long, Factorization> kept;
    Factorization                           latest;
  };

  FactorCache::FactorCache(const int         size,
                           MatrixOfSlot      matrix_of_slot,
                           const std::size_t budget_in_bytes)
    : size(size)
    , matrix_of_slot(std::move(matrix_of_slot))
    , capacity(budget_in_bytes / (sizeof(double) * size * (size + 1) + sizeof(Factorization)))
    , factors(std::make_unique<Factors>())
  {
  }

  FactorCache::~FactorCache() = default;

  void
  FactorCache::solve(const long slot, double *values, const int stride)
  {
    const auto     found   = factors->kept.find(slot);
    const bool     is_kept = found != factors->kept.end();
    Factorization &lu      = is_kept             ? found->second :
                             n_kept() < capacity ? factors->kept[slot] :
                                                   factors->latest;
    if (!is_kept)
      lu.compute(as_matrix(matrix_of_slot(slot), size, size));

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
