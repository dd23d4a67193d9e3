#pragma once

#include <cstring>
#include <type_traits>
#include <utility>

#ifdef __SSE2__
#include <immintrin.h>
#endif

// A pack holds one double for each cell of a batch. Packs are the compiler's vector types, so
// arithmetic, comparisons and ?: work on them as on a double, which is the pack of one lane.
//
// Kernel code is compiled once for each instruction set. All of it must be a template on the pack,
// or be inlined: the linker keeps only one copy of any other function, and it may be the widest.
#define LEEWARD_INLINE inline __attribute__((always_inline))
#define LEEWARD_UNROLL _Pragma("GCC unroll 16")
#define LEEWARD_UNROLL_LINES _Pragma("GCC unroll 4")

namespace leeward
{
  template <int lanes>
  struct PackTypes
  {
    // NOLINTBEGIN(modernize-use-using): GCC drops a dependent vector_size from an alias.
    typedef double Values __attribute__((vector_size(8 * lanes)));
    typedef float  Singles __attribute__((vector_size(8 * lanes)));
    // NOLINTEND(modernize-use-using)
  };

  template <>
  struct PackTypes<1>
  {
    using Values = double;
  };

  template <int lanes>
  using PackOf = typename PackTypes<lanes>::Values;

  template <typename Pack>
  constexpr auto
  zero_of()
  {
    if constexpr (std::is_arithmetic_v<Pack>)
      return Pack();
    else
      return std::decay_t<decltype(std::declval<Pack>()[0])>();
  }

  /// Double, or float for the packs of single_pack.h. Arithmetic on a pack takes only this scalar.
  template <typename Pack>
  using ScalarOf = decltype(zero_of<Pack>());

  template <typename Pack>
  constexpr int lanes_of = sizeof(Pack) / sizeof(ScalarOf<Pack>);

  template <typename Pack>
  constexpr bool is_single = std::is_same_v<ScalarOf<Pack>, float>;

  template <typename Pack>
  LEEWARD_INLINE Pack
  broadcast(const double value)
  {
    return ScalarOf<Pack>(value) - Pack{};
  }

  /// Pack number `index` of an array, which need not be aligned.
  template <typename Pack>
  LEEWARD_INLINE Pack
  load(const double *array, const long index = 0)
  {
    Pack pack;
    std::memcpy(&pack, array + index * lanes_of<Pack>, sizeof(Pack));
    return pack;
  }

  /// The counterpart of load(). Unlike memcpy it is one instruction, from which a later load can
  /// take its value at once.
  template <typename Pack>
  LEEWARD_INLINE void
  store(const Pack pack, double *array, const long index = 0)
  {
    struct __attribute__((packed, may_alias)) Unaligned
    {
      Pack value;
    };
    reinterpret_cast<Unaligned *>(array)[index].value = pack;
  }

  /// Asks for memory ahead of its use. The address need not be valid.
  template <int doubles>
  LEEWARD_INLINE void
  prefetch(const double *values)
  {
    LEEWARD_UNROLL
    for (int i = 0; i < doubles; i += 8)
      __builtin_prefetch(values + i);
  }

  /// An aligned array, as packs.
  template <typename Pack>
  LEEWARD_INLINE Pack *
  packs(double *array)
  {
    return reinterpret_cast<Pack *>(array);
  }

  template <typename Pack>
  LEEWARD_INLINE const Pack *
  packs(const double *array)
  {
    return reinterpret_cast<const Pack *>(array);
  }

  /// Like std::min, it keeps a NaN in `a`.
  template <typename Pack>
  LEEWARD_INLINE Pack
  smaller(const Pack a, const Pack b)
  {
#ifdef __SSE2__
    if constexpr (is_single<Pack>)
      return b < a ? b : a;
    else if constexpr (lanes_of<Pack> == 8)
      return _mm512_maskz_min_pd(0xFF, b, a);
    else if constexpr (lanes_of<Pack> == 4)
      return _mm256_min_pd(b, a);
    else if constexpr (lanes_of<Pack> == 2)
      return _mm_min_pd(b, a);
#endif
    return b < a ? b : a;
  }

  template <typename Pack>
  LEEWARD_INLINE Pack
  larger(const Pack a, const Pack b)
  {
#ifdef __SSE2__
    if constexpr (is_single<Pack>)
      return b > a ? b : a;
    else if constexpr (lanes_of<Pack> == 8)
      return _mm512_maskz_max_pd(0xFF, b, a);
    else if constexpr (lanes_of<Pack> == 4)
      return _mm256_max_pd(b, a);
    else if constexpr (lanes_of<Pack> == 2)
      return _mm_max_pd(b, a);
#endif
    return b > a ? b : a;
  }

  template <typename Pack>
  LEEWARD_INLINE Pack
  clamped(const Pack value, const Pack lower, const Pack upper)
  {
    return smaller(larger(value, lower), upper);
  }

  template <typename Pack>
  LEEWARD_INLINE Pack
  magnitude(const Pack value)
  {
    return larger(value, -value);
  }

  /// A set of lanes, with one bit for each.
  using LaneSet = unsigned int;

  template <typename Pack>
  LEEWARD_INLINE LaneSet
  lanes_below(const Pack a, const Pack b)
  {
    if constexpr (lanes_of<Pack> == 1)
      return a < b ? 1 : 0;
#ifdef __SSE2__
    else if constexpr (is_single<Pack> && lanes_of<Pack> == 16)
      return _mm512_cmp_ps_mask(a, b, _CMP_LT_OQ);
    else if constexpr (is_single<Pack> && lanes_of<Pack> == 8)
      return _mm256_movemask_ps(_mm256_cmp_ps(a, b, _CMP_LT_OQ));
    else if constexpr (is_single<Pack>)
      return _mm_movemask_ps(_mm_cmplt_ps(a, b));
    else if constexpr (lanes_of<Pack> == 8)
      return _mm512_cmp_pd_mask(a, b, _CMP_LT_OQ);
    else if constexpr (lanes_of<Pack> == 4)
      return _mm256_movemask_pd(_mm256_cmp_pd(a, b, _CMP_LT_OQ));
    else
      return _mm_movemask_pd(_mm_cmplt_pd(a, b));
#else
    else
      {
        LaneSet set = 0;
        for (int lane = 0; lane < lanes_of<Pack>; ++lane)
          set |= LaneSet(a[lane] < b[lane]) << lane;
        return set;
      }
#endif
  }

  /// `inside` in the lanes of `set`, and `outside` in the others.
  template <typename Pack>
  LEEWARD_INLINE Pack
  select(const LaneSet set, const Pack inside, const Pack outside)
  {
    if constexpr (lanes_of<Pack> == 1)
      return set != 0 ? inside : outside;
#ifdef __SSE2__
    else if constexpr (lanes_of<Pack> == 16)
      return _mm512_mask_blend_ps(set, outside, inside);
    else if constexpr (sizeof(Pack) == 64)
      return _mm512_mask_blend_pd(set, outside, inside);
#endif
    else
      {
        decltype(inside < outside) bits = {};
        LEEWARD_UNROLL
        for (int lane = 0; lane < lanes_of<Pack>; ++lane)
          bits[lane] = 1 << lane;
        return (bits & int(set)) != 0 ? inside : outside;
      }
  }

  /// Combines the lanes with a generic, associative `operation`.
  template <typename Pack, typename Operation>
  LEEWARD_INLINE double
  across_lanes(const Pack pack, const Operation &operation)
  {
    if constexpr (lanes_of<Pack> == 1)
      return pack;
    else if constexpr (lanes_of<Pack> == 2)
      return operation(pack[0], pack[1]);
    else if constexpr (lanes_of<Pack> == 4)
      return across_lanes(operation(PackOf<2>{pack[0], pack[1]}, PackOf<2>{pack[2], pack[3]}),
                          operation);
    else
      return across_lanes(operation(PackOf<4>{pack[0], pack[1], pack[2], pack[3]},
                                    PackOf<4>{pack[4], pack[5], pack[6], pack[7]}),
                          operation);
  }

  template <typename Pack>
  LEEWARD_INLINE double
  smallest_lane(const Pack pack)
  {
    return across_lanes(pack, [](const auto a, const auto b) { return smaller(a, b); });
  }

  template <typename Pack>
  LEEWARD_INLINE double
  largest_lane(const Pack pack)
  {
    return across_lanes(pack, [](const auto a, const auto b) { return larger(a, b); });
  }

  template <typename Pack>
  LEEWARD_INLINE double
  sum_of_lanes(const Pack pack)
  {
    return across_lanes(pack, [](const auto a, const auto b) { return a + b; });
  }

  /// While it lives, denormal numbers count as zero. Implicit steps leave tails that decay into
  /// them, and on many processors each one costs a hundred cycles.
  class FlushDenormals
  {
#ifdef __SSE2__
  public:
    LEEWARD_INLINE
    FlushDenormals()
    {
      _mm_setcsr(saved | _MM_FLUSH_ZERO_ON | _MM_DENORMALS_ZERO_ON);
    }
    LEEWARD_INLINE ~FlushDenormals()
    {
      _mm_setcsr(saved);
    }
    FlushDenormals(const FlushDenormals &) = delete;
    FlushDenormals &
    operator=(const FlushDenormals &) = delete;

  private:
    unsigned int saved = _mm_getcsr();
#endif
  };
} // namespace leeward
