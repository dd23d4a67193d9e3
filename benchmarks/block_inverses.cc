// The time to solve one cell block, for each way of doing it: the paper's fig:app_perf, redone.
// A benchmark is named <function>/<block>_<method>/<dimension>/<degree>, and its items are cells.

#include "base/field.h"
#include "solve/blocks/block_inverse.h"
#include "solve/kernel_choice.h"

#include <benchmark/benchmark.h>

extern "C"
{
  // NOLINTBEGIN(readability-identifier-naming): LAPACK's names.
  void
  dgetrf_(
    const int *rows, const int *columns, double *matrix, const int *stride, int *pivots, int *info);
  void
  dgetrs_(const char   *transpose,
          const int    *size,
          const int    *n_rhs,
          const double *factors,
          const int    *stride,
          const int    *pivots,
          double       *rhs,
          const int    *rhs_stride,
          int          *info,
          std::size_t);
  // NOLINTEND(readability-identifier-naming)
}

namespace
{
  using namespace leeward;

  const CellRates rates = {{5, 3.5, 2, 0}, 1};

  BlockFamily
  family_of(const benchmark::State &state, const bool has_graph_viscosity)
  {
    return {static_cast<int>(state.range(0)),
            static_cast<int>(state.range(1)),
            0,
            has_graph_viscosity,
            {}};
  }

  void
  lapack_lu(benchmark::State &state, const bool has_graph_viscosity, const bool is_cached)
  {
    const BlockFamily         family = family_of(state, has_graph_viscosity);
    const int                 size   = family.size();
    const int                 one    = 1;
    const std::vector<double> block  = dense_block(family, rates);
    std::vector<double>       factors;
    std::vector<double>       values;
    std::vector<int>          pivots(size);
    int                       info = 0;

    const auto factorize = [&] {
      factors = block;
      dgetrf_(&size, &size, factors.data(), &size, pivots.data(), &info);
    };
    factorize();
    for ([[maybe_unused]] const auto iteration : state)
      {
        if (!is_cached)
          factorize();
        values.assign(size, 1.);
        dgetrs_("N", &size, &one, factors.data(), &size, pivots.data(), values.data(), &size, &info,
                1);
      }
    state.SetItemsProcessed(static_cast<std::int64_t>(state.iterations()));
  }

  void
  simd_inverse(benchmark::State &state, const bool has_graph_viscosity, const InverseKind kind)
  {
    const BlockFamily family = family_of(state, has_graph_viscosity);
    if (applicable_inverse(family, true, kind) != kind)
      return state.SkipWithError("this block is defective");

    const Kernels      kernels = kernels_for(InstructionSet::automatic, family.dim, family.degree);
    const BlockInverse inverse(family, kind, true, [](long) { return rates; });
    const std::size_t  lanes = kernels.lanes;
    Field              lane_rates((n_axes + 1) * lanes);
    for (std::size_t i = 0; i < lane_rates.size(); ++i)
      lane_rates[i] = i / lanes < n_axes ? rates.axis[i / lanes] : rates.shift;
    Field rhs(family.size() * lanes);
    Field solution(rhs.size());
    std::fill_n(rhs.data(), rhs.size(), 1.);

    for ([[maybe_unused]] const auto iteration : state)
      kernels.solve_blocks(inverse.tables(), 1, lane_rates.data(), rhs.data(), solution.data());
    state.SetItemsProcessed(static_cast<std::int64_t>(state.iterations() * lanes));
  }

  void
  all_sizes(benchmark::internal::Benchmark *benchmark)
  {
    benchmark->ArgsProduct({{2, 3}, benchmark::CreateDenseRange(1, max_degree, 1)});
  }
} // namespace

BENCHMARK_CAPTURE(lapack_lu, inviscid_each_time, false, false)->Apply(all_sizes);
BENCHMARK_CAPTURE(lapack_lu, inviscid_cached, false, true)->Apply(all_sizes);
BENCHMARK_CAPTURE(simd_inverse, inviscid_dense, false, InverseKind::dense)->Apply(all_sizes);
BENCHMARK_CAPTURE(simd_inverse, inviscid_diagonalization, false, InverseKind::diagonalization)
  ->Apply(all_sizes);
BENCHMARK_CAPTURE(simd_inverse, viscous_diagonalization, true, InverseKind::diagonalization)
  ->Apply(all_sizes);
BENCHMARK_CAPTURE(simd_inverse, viscous_woodbury, true, InverseKind::woodbury)->Apply(all_sizes);
BENCHMARK_MAIN();
