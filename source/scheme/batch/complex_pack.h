#pragma once

// Complex numbers in each lane, with as much arithmetic as an elimination needs. The functions on a
// plain pack are their real twins.

#include "scheme/batch/simd.h"

namespace leeward
{
  template <typename Pack>
  struct ComplexPack
  {
    Pack real;
    Pack imaginary;
  };

  template <typename Pack>
  LEEWARD_INLINE Pack &
  real_part(Pack &value)
  {
    return value;
  }

  template <typename Pack>
  LEEWARD_INLINE Pack &
  real_part(ComplexPack<Pack> &value)
  {
    return value.real;
  }

  template <typename Pack>
  LEEWARD_INLINE ComplexPack<Pack>
                 operator*(const ComplexPack<Pack> &a, const ComplexPack<Pack> &b)
  {
    return {a.real * b.real - a.imaginary * b.imaginary,
            a.real * b.imaginary + a.imaginary * b.real};
  }

  template <typename Pack>
  LEEWARD_INLINE ComplexPack<Pack>
                 operator*(const ComplexPack<Pack> &a, const Pack b)
  {
    return {a.real * b, a.imaginary * b};
  }

  template <typename Pack>
  LEEWARD_INLINE void
  subtract_product(Pack &value, const Pack a, const Pack b)
  {
    value -= a * b;
  }

  template <typename Pack>
  LEEWARD_INLINE void
  subtract_product(ComplexPack<Pack> &value, const ComplexPack<Pack> &a, const ComplexPack<Pack> &b)
  {
    value.real      = value.real - a.real * b.real + a.imaginary * b.imaginary;
    value.imaginary = value.imaginary - a.real * b.imaginary - a.imaginary * b.real;
  }

  template <typename Pack>
  LEEWARD_INLINE Pack
  squared_magnitude(const Pack value)
  {
    return value * value;
  }

  template <typename Pack>
  LEEWARD_INLINE Pack
  squared_magnitude(const ComplexPack<Pack> &value)
  {
    return value.real * value.real + value.imaginary * value.imaginary;
  }

  template <typename Pack>
  LEEWARD_INLINE Pack
  reciprocal(const Pack value)
  {
    return 1. / value;
  }

  template <typename Pack>
  LEEWARD_INLINE ComplexPack<Pack>
                 reciprocal(const ComplexPack<Pack> &value)
  {
    return ComplexPack<Pack>{value.real, -value.imaginary} * (1. / squared_magnitude(value));
  }
} // namespace leeward
