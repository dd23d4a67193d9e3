#pragma once

#include "base/index.h"

#include <cstddef>
#include <cstdlib>
#include <memory>

namespace leeward
{
  /// An array of doubles for the SIMD kernels: zeroed, aligned, on huge pages if it is large, and
  /// with a margin at both ends, so that a shifted load may reach past them.
  class Field
  {
  public:
    Field() = default;
    explicit Field(std::size_t size);

    std::size_t
    size() const
    {
      return length;
    }
    double *
    data()
    {
      return first;
    }
    const double *
    data() const
    {
      return first;
    }
    double &
    operator[](const std::size_t i)
    {
      assert(i < length);
      return first[i];
    }
    double
    operator[](const std::size_t i) const
    {
      assert(i < length);
      return first[i];
    }

  private:
    std::unique_ptr<double, void (*)(void *)> storage = {nullptr, std::free};
    double                                   *first   = nullptr;
    std::size_t                               length  = 0;
  };
} // namespace leeward
