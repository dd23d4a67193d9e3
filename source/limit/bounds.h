#pragma once

#include "limit/limiter_tables.h"

#include <leeward/base/range.h>

namespace leeward
{
  inline BoundTables
  bound_tables(const Range &bounds)
  {
    return {bounds.lower, bounds.upper, bounds.magnitude()};
  }
} // namespace leeward
