#include "algebra/coarsening.h"
#include "algebra/multigrid.h"
#include "base/thresholds.h"

#include <Eigen/Dense>

#include <numeric>

namespace leeward
{
  namespace
  {
    /// Each rank takes all of a level this small, since messages would cost more.
    constexpr int most_gathered_rows = 2000;

    /// A level that keeps more of the rows than this is not worth its cost.
    constexpr double slowest_coarsening = 0.8;

    /// Gauss-Seidel alone solves a level whose ties are at most so many times its masses.
    constexpr double mildest_stiffness = 2;

    /// Where the masses dominate on no level, as in a steady state, a flow slows the cycle down. So
    /// many further pairs of sweeps then halve the iterations around it, which cost far more.
    constexpr int pairs_without_masses = 2;

    /// Conjugate gradients need some 20, and ten times that on very stretched cells.
    constexpr int most_conjugate_steps = 1000;

    template <int count>
    using Fields = Eigen::Matrix<double, count, 1>;

    template <typename Work>
    void
    with_known_count(const int count, const Work &work)
    {
      assert(count >= 1 && count <= 4);
      count == 1 ? work(std::integral_constant<int, 1>()) :
      count == 2 ? work(std::integral_constant<int, 2>()) :
      count == 3 ? work(std::integral_constant<int, 3>()) :
                   work(std::integral_constant<int, 4>());
    }

    template <int count>
    Eigen::Map<Fields<count>>
    fields_at(std::vector<double> &vector, const std::size_t row)
    {
      return Eigen::Map<Fields<count>>(&vector[row * count]);
    }

    /// The sum over some entries of a matrix, each times the fields of its column.
    template <int count>
    inline __attribute__((always_inline)) Fields<count>
    product_of(const SparseRows &matrix, const int first, const int end, const double *vector)
    {
      Fields<count> sum = Fields<count>::Zero();
#pragma GCC unroll 1
      for (int entry = first; entry < end; ++entry)
        sum += matrix.values[entry] *
               Eigen::Map<const Fields<count>>(vector + std::size_t(matrix.columns[entry]) * count);
      return sum;
    }
  } // namespace

  Multigrid::Level::Level(SparseMatrix given_matrix, std::vector<double> masses, const int n_fields)
    : matrix(std::move(given_matrix))
    , masses(std::move(masses))
    , pivots(std::size_t(matrix.n_rows()) * n_fields * n_fields)
    , rhs(std::size_t(matrix.n_rows()) * n_fields)
    , solution(std::size_t(matrix.numbers.n_local()) * n_fields)
  {
    add_upwinding(matrix);
    for (const int diagonal : matrix.diagonals)
      matrix.values[diagonal] *= 1 + threshold::regularizing_shift;
  }

  Multigrid::Multigrid(SparseMatrix matrix, const int n_fields, std::vector<double> masses)
    : n_fields(n_fields)
  {
    masses.resize(std::size_t(matrix.n_rows()) * n_fields);
    levels.emplace_back(std::move(matrix), std::move(masses), n_fields);
  }

  Multigrid::Multigrid(SparseMatrix matrix)
    : Multigrid(std::move(matrix), 1, {})
  {
    couple({0}, 0);
    further_pairs = 0;
  }

  bool
  Multigrid::add_level()
  {
    if (is_complete)
      return false;
    Level &fine                 = levels.back();
    auto [prolongation, matrix] = coarsen(fine.matrix);
    const RowNumbers makers     = matrix.numbers;
    const int        n_rows     = makers.firsts.back();
    const bool       is_slow    = n_rows > slowest_coarsening * fine.matrix.numbers.firsts.back();
    is_complete                 = n_rows == 0 || (is_slow && makers.communicator.size == 1);
    if (is_complete)
      return false;

    std::vector<double> masses(std::size_t(makers.n_owned) * n_fields);
    for (int row = 0; row < prolongation.n_rows(); ++row)
      prolongation.for_each_in(row, [&](const std::size_t column, const double weight) {
        for (int i = 0; i < n_fields; ++i)
          masses[column * n_fields + i] += weight * fine.masses[std::size_t(row) * n_fields + i];
      });
    fine.prolongation = std::move(prolongation);
    if (makers.communicator.size > 1 && (is_slow || n_rows <= most_gathered_rows))
      {
        SparseMatrix whole = matrix.gathered();
        levels.emplace_back(std::move(whole), makers.communicator.gather(masses), n_fields).makers =
          makers;
      }
    else
      levels.emplace_back(std::move(matrix), std::move(masses), n_fields);
    return true;
  }

  void
  Multigrid::couple(const std::vector<double> &coupling, const double rate)
  {
    bool is_stiff = true;
    for (n_used = 0; is_stiff && (n_used < levels.size() || add_level()); ++n_used)
      {
        Level              &level  = levels[n_used];
        const SparseMatrix &matrix = level.matrix;
        is_stiff                   = false;
        with_known_count(n_fields, [&](const auto count) {
          using Block = Eigen::Matrix<double, count, count>;
          for (int row = 0; row < matrix.n_rows(); ++row)
            {
              const auto   masses   = fields_at<count>(level.masses, row);
              const double diagonal = matrix.values[matrix.diagonals[row]];
              double       ties     = diagonal;
              matrix.for_each_in(row, [&](int, const double value) { ties -= value; });
              is_stiff = is_stiff || ties > mildest_stiffness * rate * masses.minCoeff();

              // An unknown that occurs in no equation stays zero.
              const Block block =
                Eigen::Map<const Block>(coupling.data()).transpose() * masses.asDiagonal() +
                diagonal * Block::Identity();
              const double size    = block.cwiseAbs().maxCoeff();
              const Block  inverse = (block / size).inverse() / size;
              Eigen::Map<Block>(level.pivots.data() + std::size_t(row) * count * count) =
                inverse.allFinite() ? inverse : Block::Zero();
            }
        });
        is_stiff = matrix.numbers.communicator.any(is_stiff);
      }
    further_pairs = is_stiff || rate == 0 ? pairs_without_masses : 0;
  }

  /// Gauss-Seidel starts forward and ends backward. From zero, its first sweep needs only the lower
  /// triangle. A forward sweep leaves the residual U (u before - u after), with the upper one U.
  template <int count>
  void
  Multigrid::cycle_from(const std::size_t index)
  {
    Level              &level    = levels[index];
    const SparseMatrix &matrix   = level.matrix;
    double *const       solution = level.solution.data();
    const auto          relax    = [&](const int row, const bool has_upper) {
      Fields<count> rest =
        fields_at<count>(level.rhs, row) -
        product_of<count>(matrix, matrix.starts[row], matrix.diagonals[row], solution);
      if (has_upper)
        rest -=
          product_of<count>(matrix, matrix.diagonals[row] + 1, matrix.starts[row + 1], solution);
      fields_at<count>(level.solution, row) = Eigen::Map<const Eigen::Matrix<double, count, count>>(
                                                &level.pivots[std::size_t(row) * count * count]) *
                                              rest;
    };
    const auto sweep = [&](const bool is_forward) {
      for (int i = 0, n = matrix.n_rows(); i < n; ++i)
        relax(is_forward ? i : n - 1 - i, true);
      matrix.numbers.update_ghosts(solution, count);
    };

    for (int row = 0; row < matrix.n_rows(); ++row)
      relax(row, false);
    matrix.numbers.update_ghosts(solution, count);
    for (int pair = 0; pair < further_pairs; ++pair)
      {
        sweep(false);
        level.change = level.solution;
        sweep(true);
      }

    if (index + 1 < n_used)
      {
        Level            &coarse       = levels[index + 1];
        const SparseRows &prolongation = level.prolongation;
        const int         first        = coarse.makers ? coarse.makers->first() : 0;
        if (further_pairs > 0)
          std::transform(level.solution.begin(), level.solution.end(), level.change.begin(),
                         level.change.begin(), std::minus<>());
        const double *change = further_pairs > 0 ? level.change.data() : solution;
        std::fill(coarse.rhs.begin(), coarse.rhs.end(), 0.);
        for (int row = 0; row < matrix.n_rows(); ++row)
          {
            const Fields<count> excess =
              product_of<count>(matrix, matrix.diagonals[row] + 1, matrix.starts[row + 1], change);
            prolongation.for_each_in(row, [&](const int column, const double weight) {
              fields_at<count>(coarse.rhs, first + column) -= weight * excess;
            });
          }
        if (coarse.makers)
          coarse.makers->communicator.reduce(coarse.rhs, MPI_SUM);
        cycle_from<count>(index + 1);
        for (int row = 0; row < matrix.n_rows(); ++row)
          fields_at<count>(level.solution, row) +=
            product_of<count>(prolongation, prolongation.starts[row], prolongation.starts[row + 1],
                              coarse.solution.data() + first * count);
        matrix.numbers.update_ghosts(solution, count);
      }

    for (int back = 0; back <= 2 * further_pairs; ++back)
      sweep(back % 2 == 1);
  }

  void
  Multigrid::cycle(double *values)
  {
    Level &finest = levels[0];

    std::copy_n(values, finest.rhs.size(), finest.rhs.begin());
    with_known_count(n_fields, [this](const auto count) { cycle_from<count>(0); });

    std::copy_n(finest.solution.begin(), finest.rhs.size(), values);
  }

  std::vector<double>
  Multigrid::solve(std::vector<double> rhs, const double tolerance)
  {
    assert(n_fields == 1 && further_pairs == 0);
    Level              &finest       = levels[0];
    const SparseMatrix &matrix       = finest.matrix;
    const Communicator &communicator = matrix.numbers.communicator;
    const int           n            = matrix.n_rows();
    std::vector<double> result(n);
    const double        size = communicator.max(largest_magnitude(rhs.data(), rhs.size()));
    if (size == 0)
      return result;

    using Vector = Eigen::Map<Eigen::VectorXd>;
    std::vector<double> with_ghosts(matrix.numbers.n_local());
    Vector              residual(finest.rhs.data(), n);
    Vector              direction(with_ghosts.data(), n);
    Vector              change(rhs.data(), n);
    const Vector        preconditioned(finest.solution.data(), n);
    residual              = change / size;
    const double aim      = tolerance * tolerance * communicator.sum(residual.squaredNorm());
    double       previous = infinity;
    for (int step = 0;
         step < most_conjugate_steps && communicator.sum(residual.squaredNorm()) > aim; ++step)
      {
        cycle_from<1>(0);
        const double energy = communicator.sum(residual.dot(preconditioned));
        direction           = preconditioned + energy / std::exchange(previous, energy) * direction;
        matrix.numbers.update_ghosts(with_ghosts.data(), 1);
        for (int row = 0; row < n; ++row)
          change[row] = product_of<1>(matrix, matrix.starts[row], matrix.starts[row + 1],
                                      with_ghosts.data())[0];
        const double length = energy / communicator.sum(direction.dot(change));
        if (!std::isfinite(length))
          break;
        Vector(result.data(), n) += length * size * direction;
        residual -= length * change;
      }
    return result;
  }
} // namespace leeward
