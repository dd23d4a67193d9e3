#pragma once

#include "scheme/batch/simd.h"

// Two packs of doubles as one pack of floats, with the first in the lower lanes.
namespace leeward
{
  template <typename Pack>
  using SingleOf = typename PackTypes<lanes_of<Pack>>::Singles;

#ifdef __SSE2__
  constexpr bool has_single_packs = true;

  // The masked forms spare GCC 12 a false warning about their plain twins.

  template <typename Pack>
  LEEWARD_INLINE SingleOf<Pack>
                 joined(const Pack first, const Pack second)
  {
    if constexpr (lanes_of<Pack> == 8)
      return _mm512_maskz_insertf32x8(0xFFFF,
                                      _mm512_castps256_ps512(_mm512_maskz_cvtpd_ps(0xFF, first)),
                                      _mm512_maskz_cvtpd_ps(0xFF, second), 1);
    else if constexpr (lanes_of<Pack> == 4)
      return _mm256_set_m128(_mm256_cvtpd_ps(second), _mm256_cvtpd_ps(first));
    else
      return _mm_movelh_ps(_mm_cvtpd_ps(first), _mm_cvtpd_ps(second));
  }

  /// Half 0 or 1.
  template <int half, typename Pack>
  LEEWARD_INLINE Pack
  half_of(const SingleOf<Pack> both)
  {
    if constexpr (lanes_of<Pack> == 8)
      return _mm512_maskz_cvtps_pd(0xFF, _mm512_maskz_extractf32x8_ps(0xFF, both, half));
    else if constexpr (lanes_of<Pack> == 4)
      return _mm256_cvtps_pd(_mm256_extractf128_ps(both, half));
    else
      return _mm_cvtps_pd(half == 0 ? both : _mm_movehl_ps(both, both));
  }
#else
  constexpr bool has_single_packs = false;

  template <typename Pack>
  SingleOf<Pack>
  joined(Pack first, Pack second);

  template <int half, typename Pack>
  Pack
  half_of(SingleOf<Pack> both);
#endif
} // namespace leeward
